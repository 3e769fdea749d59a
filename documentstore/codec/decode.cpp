#include "documentstore/codec/decode.hpp"

#include <simdjson.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <nlohmann/json.hpp>
#include <set>

#include "documentstore/codec/defaults.hpp"
#include "documentstore/codec/equality.hpp"
#include "documentstore/codec/fault.hpp"
#include "documentstore/types/time_text.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

using Node = simdjson::dom::element;
using NodeType = simdjson::dom::element_type;

template <class Use>
auto with_parsed(std::string_view json, Use use) {
  // Each thread reuses one parser. A parser never shrinks its buffers, so a large document gets a
  // temporary parser instead.
  constexpr std::size_t large = std::size_t{256} << 10U;
  thread_local std::unique_ptr<simdjson::dom::parser> kept;
  const bool reuse = json.size() <= large;
  // The thread's parser is moved out while in use, because decoding may re-enter this function to
  // parse a member's default.
  auto parser = reuse && kept ? std::move(kept)
                              : std::make_unique<simdjson::dom::parser>(limits::document_bytes);
  Node root;
  if (const auto error = parser->parse(json.data(), json.size()).get(root)) {
    throw Fault(concat("is not valid JSON: ", simdjson::error_message(error)));
  }
  auto result = use(root);
  if (reuse) kept = std::move(parser);
  return result;
}

[[noreturn]] void refuse(Node node, std::string_view expected) {
  std::string found = "an object";
  if (node.is_string()) {
    found = "the text " + quote(node.get_string().value_unsafe());
  } else if (node.is_array()) {
    found = "an array";
  } else if (!node.is_object()) {
    found = simdjson::minify(node);
  }
  throw Fault(concat("is ", found, "; expected ", expected));
}

template <class T>
T expect(Node node, const Type& type) {
  T value{};
  if (node.get(value) != simdjson::SUCCESS) refuse(node, kind_name(type));
  return value;
}

nlohmann::json to_tree(Node node) {
  switch (node.type()) {
    case NodeType::ARRAY: {
      auto out = nlohmann::json::array();
      for (const Node child : simdjson::dom::array(node)) out.push_back(to_tree(child));
      return out;
    }
    case NodeType::OBJECT: {
      auto out = nlohmann::json::object();
      for (const auto [key, child] : simdjson::dom::object(node)) out[key] = to_tree(child);
      return out;
    }
    case NodeType::STRING:
      return node.get_string().value_unsafe();
    case NodeType::INT64:
      return node.get_int64().value_unsafe();
    case NodeType::UINT64:
      return node.get_uint64().value_unsafe();
    case NodeType::DOUBLE:
      return node.get_double().value_unsafe();
    case NodeType::BOOL:
      return node.get_bool().value_unsafe();
    default:
      return nullptr;
  }
}

std::string without_case_or_spaces(std::string_view key) {
  std::string out;
  for (std::size_t i = 0; i < key.size(); ++i) {
    if (key.substr(i).starts_with("\xC2\xA0")) {
      ++i;
    } else if (key[i] != ' ' && key[i] != '\t') {
      out += key[i] >= 'A' && key[i] <= 'Z' ? static_cast<char>(key[i] - 'A' + 'a') : key[i];
    }
  }
  return out;
}

void refuse_misspelled_key(std::string_view key, std::string_view known) {
  if (without_case_or_spaces(key) != without_case_or_spaces(known)) return;
  throw Fault(concat("differs from the key ", quote(known), " only in case or spaces; spell it so"),
              text::Part::key);
}

class Decoder {
 public:
  bool has_more = false;
  /// Whether a member's default may share state, such as a copy of a global shared_ptr. If so, the
  /// members that the JSON omits are passed to unshare().
  bool defaults_may_share = true;

  void value(const Type& type, Node node, void* object) {
    switch (type.kind) {
      case Kind::boolean:
        *static_cast<bool*>(object) = expect<bool>(node, type);
        break;
      case Kind::integer:
        integer(type, node, object);
        break;
      case Kind::real:
        *static_cast<double*>(object) = real(type, node);
        break;
      case Kind::string:
        *static_cast<std::string*>(object) = expect<std::string_view>(node, type);
        break;
      case Kind::enumeration:
        enumeration(type, node, object);
        break;
      case Kind::time:
        time(type, node, object);
        break;
      case Kind::optional:
        type.container->reset(type, object, node.is_null() ? 0 : 1);
        if (!node.is_null()) value(*type.element, node, first_element(type, object));
        break;
      case Kind::structure:
        members(type, node, object, false);
        break;
      case Kind::map:
        map(type, node, object);
        break;
      case Kind::opaque:
        opaque(type, node, object);
        break;
      default:
        array(type, node, object);
    }
  }

  void members(const Type& type, Node node, void* object, bool is_document) {
    const auto& field_table = type.field_table(type);
    const auto* const end = field_table.members.data() + field_table.members.size();
    const auto* next = field_table.members.data();
    std::size_t given = 0;
    for (const auto field : expect<simdjson::dom::object>(node, type)) {
      // Keys nearly always come in declaration order, so the next member is tried before a search.
      const auto* member =
          next != end && next->key == field.key ? next : field_table.member(field.key);
      within(field.key, [&] {
        if (member != nullptr) {
          if (member->overrides_defaults) reset_to_default(*member->type, member->in(object));
          value(*member->type, field.value, member->in(object));
          next = member + 1;
          ++given;
        } else if (!is_document || field.key != version_key) {
          for (const auto& known : field_table.members) refuse_misspelled_key(field.key, known.key);
          if (is_document) refuse_misspelled_key(field.key, version_key);
          has_more = true;
        }
      });
    }
    if (!defaults_may_share || given == field_table.members.size()) return;
    for (const auto& member : field_table.members) {
      if (is_scalar(*member.type) || node[member.key].error() == simdjson::SUCCESS) continue;
      unshare(*member.type, member.in(object));
    }
  }

 private:
  static void* first_element(const Type& type, void* container) {
    return const_cast<void*>(type.container->data(container));
  }
  static void reset_to_default(const Type& type, void* object) {
    move_into(type, object, Value(type).get());
  }

  static void integer(const Type& type, Node node, void* object) {
    std::int64_t number = 0;
    if (node.get(number) != simdjson::SUCCESS) {
      // Spreadsheets and scripts write 3 as 3.0, so whole doubles are accepted. From 2^53 on they
      // are refused, because parsing may have rounded them.
      const auto real = expect<double>(node, type);
      if (real != std::trunc(real) || std::abs(real) >= 0x1p53) refuse(node, kind_name(type));
      number = static_cast<std::int64_t>(real);
    }
    if (!store_integer(type, object, number)) {
      const auto [least, most] = integer_range(type);
      refuse(node, concat("a whole number from ", least, " to ", most));
    }
  }
  static double real(const Type& type, Node node) {
    const auto number = expect<double>(node, type);
    if (node.type() == NodeType::INT64 &&
        (number >= 0x1p63 || static_cast<std::int64_t>(number) != std::int64_t(node))) {
      refuse(node, "a number that a double holds exactly");
    }
    return number;
  }
  static void enumeration(const Type& type, Node node, void* object) {
    const auto& field_table = type.field_table(type);
    const auto* number =
        node.is_string() ? field_table.value_named(std::string_view(node)) : nullptr;
    if (number == nullptr || !store_integer(type, object, *number)) {
      refuse(node, "one of " + field_table.choices());
    }
  }
  static void time(const Type& type, Node node, void* object) {
    constexpr std::size_t date_alone = 10;
    const auto text = expect<std::string_view>(node, type);
    const auto instant = parse_time(text);
    if (!instant || (text.size() <= date_alone && !is_date(type))) {
      refuse(node, is_date(type) ? "an ISO 8601 date, such as 2030-01-31"
                                 : "an ISO 8601 time with an offset, such as 2030-01-31T09:30:00Z");
    }
    const auto ticks = ticks_of(*instant, type.tick_nanoseconds);
    if (!ticks || !store_integer(type, object, *ticks)) {
      refuse(node, "a time within the field's range and no finer than its precision");
    }
  }

  void add(const Type& type, std::string_view key, Node node, void* container) {
    Value element(*type.element);
    value(*type.element, node, element.get());
    type.container->add(type, container, key, element.get());
  }
  void map(const Type& type, Node node, void* object) {
    type.container->reset(type, object, 0);
    for (const auto field : expect<simdjson::dom::object>(node, type)) {
      within(field.key, [&] { add(type, field.key, field.value, object); });
    }
  }
  void array(const Type& type, Node node, void* object) {
    const auto items = expect<simdjson::dom::array>(node, type);
    type.container->reset(type, object, items.size());
    const bool flat = type.container->data != nullptr;
    auto* const first = flat ? static_cast<std::byte*>(first_element(type, object)) : nullptr;
    std::size_t index = 0;
    for (const Node item : items) {
      within(index, [&] {
        flat ? value(*type.element, item, first + (index * type.element->size))
             : add(type, {}, item, object);
      });
      ++index;
    }
  }
  void opaque(const Type& type, Node node, void* object) {
    if (type.own_json == nullptr) {
      *static_cast<nlohmann::json*>(object) = to_tree(node);
      return;
    }
    has_more = true;
    reset_to_default(type, object);
    const auto tree = to_tree(node);
    call_user_code("from_json", [&] { type.own_json->from_json(object, tree); });
  }
};

/// Implements normalise(): copies parsed JSON to `out`, rewriting each value as the encoder would.
class Normaliser {
 public:
  explicit Normaliser(std::string& out) : out_(out) {}

  void members(const Type& type, Node node, const Member* id) {
    const auto& field_table = type.field_table(type);
    for (const auto& member : field_table.members) {
      if (&member == id) continue;
      out_ += member.label;
      if (Node given; node[member.key].get(given) == simdjson::SUCCESS) {
        value(*member.type, given);
      } else {
        out_ += encoded_default(field_table, member);
      }
      out_ += ',';
    }
    for (const auto [key, child] : simdjson::dom::object(node)) {
      if (field_table.member(key) != nullptr || (id != nullptr && key == version_key)) continue;
      entry(key, type_of<nlohmann::json>, child);
    }
    close_with(out_, '}');
  }

 private:
  static bool may_hold_unknown_keys(const Type& type) {
    return type.element != nullptr ? may_hold_unknown_keys(*type.element) : !is_scalar(type);
  }

  void entry(std::string_view key, const Type& type, Node node) {
    append_json_string(out_, key);
    out_ += ':';
    value(type, node);
    out_ += ',';
  }

  void value(const Type& type, Node node) {
    if (type.kind == Kind::opaque) {
      const auto tree = to_tree(node);
      encode_into(out_, type_of<nlohmann::json>, &tree);
    } else if (!may_hold_unknown_keys(type) || node.is_null()) {
      Value plain(type);
      Decoder().value(type, node, plain.get());
      encode_into(out_, type, plain.get());
    } else if (type.kind == Kind::optional) {
      value(*type.element, node);
    } else if (type.kind == Kind::structure) {
      out_ += '{';
      members(type, node, nullptr);
    } else if (type.kind == Kind::map) {
      out_ += '{';
      for (const auto [key, child] : simdjson::dom::object(node)) entry(key, *type.element, child);
      close_with(out_, '}');
    } else {
      array(type, node);
    }
  }

  void array(const Type& type, Node node) {
    std::set<std::string> seen;
    out_ += '[';
    for (const Node child : simdjson::dom::array(node)) {
      const auto start = out_.size();
      value(*type.element, child);
      out_ += ',';
      if (type.kind == Kind::set && !seen.insert(out_.substr(start)).second) out_.resize(start);
    }
    close_with(out_, ']');
  }

  std::string& out_;
};

std::int64_t version_in(const Envelope& envelope, Node root) {
  Node given;
  const auto object = expect<simdjson::dom::object>(root, *envelope.type);
  if (object[version_key].get(given) != simdjson::SUCCESS) return 1;
  std::int64_t version = 0;
  if (given.get(version) != simdjson::SUCCESS || version < 1) {
    within(version_key, [&] { refuse(given, "a schema version: a whole number from 1"); });
  }
  return version;
}

std::string sorted_characters(std::string text) {
  std::ranges::sort(text);
  return text;
}

void replace_by_round_trip(const Type& type, void* object) try {
  const auto written = encode_unchecked(type, object);
  auto copy = decode(type, written);
  const auto again = encode_unchecked(type, copy.get());
  // The decoded copy of a set of pointers writes the same elements in another order, so the texts
  // are also compared with their characters sorted.
  if (again == written || sorted_characters(again) == sorted_characters(written) ||
      !texts_always_differ(type, object, copy.get())) {
    move_into(type, object, copy.get());
  }
} catch (const Fault&) {
  return;
}

/// Calls unshare() on copies of a set's elements and rebuilds the set, because a set's elements
/// cannot be changed in place.
void unshare_set(const Type& type, void* set) {
  const Elements elements(type, set);
  std::vector<Value> copies;
  copies.reserve(elements.size());
  for (std::size_t i = 0; i < elements.size(); ++i) {
    copies.push_back(Value::copy_of(*type.element, elements[i].value));
    unshare(*type.element, copies.back().get());
  }
  type.container->reset(type, set, 0);
  for (auto& copy : copies) type.container->add(type, set, {}, copy.get());
}

}  // namespace

Value decode(const Type& type, std::string_view json) {
  return with_parsed(json, [&](Node root) {
    Value value(type);
    Decoder().value(type, root, value.get());
    return value;
  });
}

Decoded decode(const Envelope& envelope, std::string_view json, std::string_view id) {
  return with_parsed(json, [&](Node root) {
    Decoded out{.version = version_in(envelope, root)};
    if (out.version != envelope.version) return out;
    out.value = Value(*envelope.type);
    auto& own_id = *static_cast<std::string*>(envelope.id->in(out.value.get()));
    own_id = id;
    Decoder decoder{.defaults_may_share = envelope.may_share};
    decoder.members(*envelope.type, root, out.value.get(), true);
    if (own_id != id) {
      within(envelope.id->key, [&] {
        throw Fault(concat("is ", quote(own_id), ", but the document is stored as ", quote(id),
                           "; remove the key, or rename the file"));
      });
    }
    out.has_more = decoder.has_more || envelope.has_own_json;
    return out;
  });
}

std::string normalise(const Envelope& envelope, std::string_view json) {
  return with_parsed(json, [&](Node root) {
    auto out = open_document(envelope.version);
    Normaliser(out).members(*envelope.type, root, envelope.id);
    return out;
  });
}

void unshare(const Type& type, void* object) {
  if (const auto* own = type.own_json) {
    if (own->may_share != nullptr && own->may_share(object)) replace_by_round_trip(type, object);
  } else if (type.kind == Kind::structure) {
    for (const auto& member : type.field_table(type).members)
      unshare(*member.type, member.in(object));
  } else if (type.element == nullptr || is_scalar(*type.element)) {
    return;
  } else if (type.kind == Kind::set) {
    unshare_set(type, object);
  } else {
    const Elements elements(type, object);
    for (std::size_t i = 0; i < elements.size(); ++i) {
      unshare(*type.element, const_cast<void*>(elements[i].value));
    }
  }
}

}  // namespace tandem::detail
