#include "documentstore/codec/decode.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>

#include "documentstore/codec/converted.hpp"
#include "documentstore/codec/copy.hpp"
#include "documentstore/codec/elements.hpp"
#include "documentstore/codec/fault.hpp"
#include "documentstore/codec/parsed_json.hpp"
#include "documentstore/types/float_text.hpp"
#include "documentstore/types/secret.hpp"
#include "documentstore/types/time_text.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

using NodeType = simdjson::dom::element_type;

[[noreturn]] void refuse(ParsedJson node, std::string_view expected) {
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

/// Like refuse(), but does not repeat a scalar that stands where secrets belong.
[[noreturn]] void refuse_as(const Type& type, ParsedJson node, std::string_view expected) {
  if ((!node.is_string() && !node.is_number()) || !holds_secrets(type)) refuse(node, expected);
  throw Fault(concat("is ", node.is_string() ? "text" : "a number", "; expected ", expected, "; ",
                     text::leak_warning));
}

template <class T>
T expect(ParsedJson node, const Type& type) {
  T value{};
  if (node.get(value) != simdjson::SUCCESS) refuse_as(type, node, kind_name(type));
  return value;
}

simdjson::dom::array expect_array_of(std::size_t length, ParsedJson node, const Type& type) {
  if (!node.is_array()) refuse_as(type, node, concat("an array of ", length));
  const simdjson::dom::array items = node.get_array().value_unsafe();
  if (items.size() == length) return items;
  throw Fault(concat("is an array of ", items.size(), "; expected an array of ", length));
}

nlohmann::json to_tree(ParsedJson node) {
  switch (node.type()) {
    case NodeType::ARRAY: {
      auto out = nlohmann::json::array();
      for (const ParsedJson child : simdjson::dom::array(node)) out.push_back(to_tree(child));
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
  /// Whether the JSON is a document that is, or is to be, stored.
  bool is_stored = false;

  void value(const Type& type, ParsedJson node, void* object) {
    switch (type.kind) {
      case Kind::boolean:
        *static_cast<bool*>(object) = expect<bool>(node, type);
        break;
      case Kind::integer:
        integer(type, node, object);
        break;
      case Kind::real:
        real(type, node, object);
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
      case Kind::converted:
        assign_from_stored(type, object, stored_scalar(type, node).get());
        break;
      case Kind::optional:
        optional(type, node, object);
        break;
      case Kind::structure:
        members(type, node, object, {});
        break;
      case Kind::tuple:
        tuple(type, node, object);
        break;
      case Kind::variant:
        variant(type, node, object);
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

  Value make(const Type& type, ParsedJson node) {
    if (type.kind == Kind::converted)
      return make_from_stored(type, stored_scalar(type, node).get());
    Value made(type);
    value(type, node, made.get());
    return made;
  }

  /// `outer_key` is a key that belongs to what holds the struct: `$version`, a tag's key, or none.
  void members(const Type& type, ParsedJson node, void* object, std::string_view outer_key) {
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
        } else if (outer_key.empty() || field.key != outer_key) {
          for (const auto& known : field_table.members) refuse_misspelled_key(field.key, known.key);
          if (!outer_key.empty()) refuse_misspelled_key(field.key, outer_key);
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
  static void reset_to_default(const Type& type, void* object) {
    move_into(type, object, Value(type).get());
  }

  /// Reads the scalar that is stored for a converted type.
  Value stored_scalar(const Type& type, ParsedJson node) {
    if (!is_secret(type)) return make(as_stored(type), node);
    if (node.is_null()) return Value(as_stored(type));
    const std::string_view text = node.is_string() ? std::string_view(node) : "no text";
    if (text == unsaved_reference && is_stored) throw Fault(unsaved_cause);
    if (text.empty() || text == unsaved_reference || is_secret_reference(text))
      return make(as_stored(type), node);
    throw Fault(
        "is a secret, but holds something other than a reference; treat that value as leaked: "
        "write "
        "\"\" in its place, in the file or by putting the whole document, and then set a new "
        "value");
  }

  static void integer(const Type& type, ParsedJson node, void* object) {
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
  static void real(const Type& type, ParsedJson node, void* object) {
    const auto number = expect<double>(node, type);
    const bool is_float = type.size == sizeof(float);
    const auto nearest = is_float ? float_spelled_as(number) : std::nullopt;
    const double held = nearest ? *nearest : number;
    if ((is_float && !nearest) ||
        (node.type() == NodeType::INT64 &&
         (held >= 0x1p63 || static_cast<std::int64_t>(held) != std::int64_t(node)))) {
      refuse(node, concat("a number that a ", is_float ? "float" : "double", " holds exactly"));
    }
    if (is_float) {
      *static_cast<float*>(object) = *nearest;
    } else {
      *static_cast<double*>(object) = number;
    }
  }
  static void enumeration(const Type& type, ParsedJson node, void* object) {
    const auto& field_table = type.field_table(type);
    const auto* number =
        node.is_string() ? field_table.value_named(std::string_view(node)) : nullptr;
    if (number == nullptr || !store_integer(type, object, *number)) {
      refuse(node, "one of " + field_table.choices());
    }
  }
  static void time(const Type& type, ParsedJson node, void* object) {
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

  void optional(const Type& type, ParsedJson node, void* object) {
    void* const element = type.container->reset(type, object, node.is_null() ? 0 : 1);
    if (node.is_null()) return;
    if (type.container->add == nullptr) return value(*type.element, node, element);
    type.container->add(type, object, nullptr, make(*type.element, node).get());
  }
  void tuple(const Type& type, ParsedJson node, void* object) {
    const auto& parts = type.field_table(type).members;
    const auto* part = parts.data();
    reset_to_default(type, object);
    for (const ParsedJson item : expect_array_of(parts.size(), node, type)) {
      within(part->key, [&] { value(*part->type, item, part->in(object)); });
      ++part;
    }
  }
  void variant(const Type& type, ParsedJson node, void* object) {
    const auto& alternatives = *type.alternatives;
    const auto index = tagged_alternative(type, node);
    alternatives.emplace(type, object, index);
    members(*alternatives.listed[index].type, node, const_cast<void*>(alternatives.get(object)),
            alternatives.tag_key);
  }

  static void refuse_repeats(const Type& type, const void* container, std::size_t given) {
    if (type.container->size(container) == given) return;
    throw Fault("repeats a key or an element, which its container holds only once");
  }
  static Value map_key(const Type& type, std::string_view text) try {
    return key_from_text(type, text);
  } catch (Fault& fault) {
    fault.part = text::Part::key;
    throw;
  }
  void entry(const Type& type, std::string_view name, ParsedJson node, void* map) {
    // Most keys are plain strings, which need no Value of their own.
    if (type.key == &type_of<std::string>) {
      std::string key(name);
      return type.container->add(type, map, &key, make(*type.element, node).get());
    }
    auto key = map_key(*type.key, name);
    type.container->add(type, map, key.get(), make(*type.element, node).get());
  }
  void pair(const Type& type, ParsedJson node, void* map) {
    const auto parts = expect_array_of(2, node, type);
    Value key;
    Value element;
    within(0, [&] { key = make(*type.key, parts.at(0).value_unsafe()); });
    within(1, [&] { element = make(*type.element, parts.at(1).value_unsafe()); });
    type.container->add(type, map, key.get(), element.get());
  }
  void map(const Type& type, ParsedJson node, void* object) {
    type.container->reset(type, object, 0);
    std::size_t given = 0;
    if (is_pair_list(type)) {
      for (const ParsedJson item : expect<simdjson::dom::array>(node, type)) {
        within(given++, [&] { pair(type, item, object); });
      }
    } else {
      for (const auto field : expect<simdjson::dom::object>(node, type)) {
        within(field.key, [&] { entry(type, field.key, field.value, object); });
        ++given;
      }
    }
    refuse_repeats(type, object, given);
  }
  void array(const Type& type, ParsedJson node, void* object) {
    const auto items = type.length != 0 ? expect_array_of(type.length, node, type)
                                        : expect<simdjson::dom::array>(node, type);
    if (type.length != 0) reset_to_default(type, object);
    const auto& container = *type.container;
    auto* const first = static_cast<std::byte*>(container.reset(type, object, items.size()));
    std::size_t index = 0;
    for (const ParsedJson item : items) {
      within(index, [&] {
        container.add == nullptr
            ? value(*type.element, item, first + (index * type.element->size))
            : container.add(type, object, nullptr, make(*type.element, item).get());
      });
      ++index;
    }
    if (type.nlohmann_spelling) refuse_repeats(type, object, index);
    if (type.kind == Kind::set && container.size(object) != index)
      refuse_dropped(type, items, object);
  }
  /// A set may be given one element twice. Two that only its ordering takes for one would lose
  /// data.
  void refuse_dropped(const Type& type, simdjson::dom::array items, const void* set) {
    if (holds_own_json(*type.element)) return;
    std::set<std::string> held;
    for (const void* element : Elements(type, set).addresses())
      held.insert(text_if_any(*type.element, element));
    std::size_t index = 0;
    for (const ParsedJson item : items) {
      within(index++, [&] {
        // A set of numbers takes -0.0 and 0.0 for one, which loses nothing.
        const bool is_zero = item.is_number() && item.get_double().value_unsafe() == 0;
        if (is_zero || held.contains(text_if_any(*type.element, make(*type.element, item).get())))
          return;
        throw Fault(
            "differs from an earlier element, yet its set takes the two for one; remove one");
      });
    }
  }
  void opaque(const Type& type, ParsedJson node, void* object) {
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

std::int64_t version_in(const Envelope& envelope, ParsedJson root) {
  ParsedJson given;
  const auto object = expect<simdjson::dom::object>(root, *envelope.type);
  if (object[version_key].get(given) != simdjson::SUCCESS) return 1;
  std::int64_t version = 0;
  if (given.get(version) != simdjson::SUCCESS || version < 1) {
    within(version_key, [&] { refuse(given, "a schema version: a whole number from 1"); });
  }
  return version;
}

}  // namespace

std::size_t tagged_alternative(const Type& type, ParsedJson node) {
  const auto& tag = type.field_table(type).members.front();
  const auto tags = [&] { return "one of " + tag.type->field_table(*tag.type).choices(); };
  ParsedJson given;
  if (expect<simdjson::dom::object>(node, type)[tag.key].get(given) != simdjson::SUCCESS) {
    throw Fault(concat("lacks the key ", quote(tag.key), ", which must be ", tags()));
  }
  const auto index =
      given.is_string() ? alternative_named(type, std::string_view(given)) : Alternatives::none;
  if (index == Alternatives::none) within(tag.key, [&] { refuse(given, tags()); });
  return index;
}

Value decode_parsed(const Type& type, ParsedJson node) { return Decoder().make(type, node); }

Value decode(const Type& type, std::string_view json) {
  return with_parsed(json, [&](ParsedJson root) { return Decoder().make(type, root); });
}

void set_id(const Envelope& envelope, void* document, std::string_view id) {
  const auto& type = *envelope.id->type;
  void* const member = envelope.id->in(document);
  if (type.kind == Kind::string) {
    *static_cast<std::string*>(member) = id;
  } else {
    within(envelope.id->key, [&] { move_into(type, member, key_from_text(type, id).get()); });
  }
}

Decoded decode(const Envelope& envelope, std::string_view json, std::string_view id) {
  return with_parsed(json, [&](ParsedJson root) {
    Decoded out{.version = version_in(envelope, root)};
    if (out.version != envelope.version) return out;
    out.value = Value(*envelope.type);
    // Input that has no id yet is checked too, and a Converter may refuse empty text.
    const bool has_id = !id.empty() || envelope.id->type->kind == Kind::string;
    if (has_id) set_id(envelope, out.value.get(), id);
    Decoder decoder{.defaults_may_share = envelope.may_share, .is_stored = true};
    decoder.members(*envelope.type, root, out.value.get(), version_key);
    std::string converted;
    const auto own_id =
        has_id ? key_view(*envelope.id->type, envelope.id->in(out.value.get()), converted) : id;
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

}  // namespace tandem::detail
