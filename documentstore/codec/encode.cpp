#include "documentstore/codec/encode.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstring>
#include <nlohmann/json.hpp>

#include "documentstore/codec/converted.hpp"
#include "documentstore/codec/elements.hpp"
#include "documentstore/codec/fault.hpp"
#include "documentstore/types/float_text.hpp"
#include "documentstore/types/time_text.hpp"
#include "documentstore/types/value.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

/// Whether `text` consists of ASCII characters that a JSON string can hold without escapes. It
/// tests eight bytes at a time.
bool needs_no_escape(std::string_view text) {
  constexpr std::uint64_t ones = 0x0101010101010101;
  std::uint64_t marks = 0;
  // Sets the top bit of a byte in `marks` if any of the eight bytes is outside ASCII, is a control
  // character, or is a quotation mark or a backslash.
  const auto mark = [&](std::uint64_t bytes) {
    marks |= bytes | (bytes - (ones * ' ')) | ((bytes ^ (ones * '"')) - ones) |
             ((bytes ^ (ones * '\\')) - ones);
  };
  if (text.size() < sizeof marks) {
    for (const char c : text) mark(ones * static_cast<unsigned char>(c));
  } else {
    for (std::size_t at = 0; at < text.size(); at += sizeof marks) {
      std::uint64_t bytes = 0;
      std::memcpy(&bytes, &text[std::min(at, text.size() - sizeof bytes)], sizeof bytes);
      mark(bytes);
    }
  }
  return (marks & (ones << 7U)) == 0;
}

/// How many secrets this thread has encoded. It shows whether a to_json has called tandem::encode()
/// on one, where no unit of work would find it and save its value.
thread_local std::uint64_t secrets_encoded = 0;

class Encoder {
 public:
  explicit Encoder(std::string& out, const GivenTexts* given = nullptr)
      : out_(out), given_(given) {}

  bool met_own_code = false;

  void value(const Type& type, const void* object) {
    switch (type.kind) {
      case Kind::boolean:
        out_ += *static_cast<const bool*>(object) ? "true" : "false";
        break;
      case Kind::integer:
        integer(load_integer(type, object), type.is_signed);
        break;
      case Kind::real:
        real(type.size == sizeof(float) && !type.nlohmann_spelling
                 ? shortest_spelling(*static_cast<const float*>(object))
                 : load_real(type, object));
        break;
      case Kind::string:
        string(*static_cast<const std::string*>(object));
        break;
      case Kind::enumeration:
        append_json_string(out_, enum_name(type, object));
        break;
      case Kind::time:
        time(type, load_integer(type, object));
        break;
      case Kind::converted:
        if (is_secret(type)) ++secrets_encoded;
        met_own_code = met_own_code || is_converted_from(type, ScalarConversion::Source::program);
        value(as_stored(type), to_stored(type, object).get());
        break;
      case Kind::tuple:
        tuple(type, object);
        break;
      case Kind::variant:
        variant(type, object);
        break;
      case Kind::optional:
        optional(type, object);
        break;
      case Kind::structure:
        out_ += '{';
        members(type, object, nullptr);
        break;
      case Kind::opaque:
        opaque(type, object);
        break;
      default:
        container(type, object);
    }
  }

  void members(const Type& type, const void* object, const Member* left_out) {
    enter();
    for (const auto& member : type.field_table(type).members) {
      if (&member == left_out) continue;
      out_ += member.label;
      within(member.key, [&] { value(*member.type, member.in(object)); });
      out_ += ',';
    }
    leave('}');
  }

 private:
  void enter() {
    if (++depth_ > limits::nesting) {
      throw Fault(concat("is nested deeper than the limit of ", limits::nesting, " levels"));
    }
  }
  void leave(char bracket) {
    --depth_;
    close_with(out_, bracket);
    check_size_limit(0);
  }
  void check_size_limit(std::size_t bytes) const {
    if (out_.size() + bytes > limits::document_bytes) {
      throw Fault(concat("goes past the limit of ", limits::document_bytes, " bytes a document"));
    }
  }

  template <class Number>
  std::string_view digits(Number number) {
    const auto end = std::to_chars(buffer_.begin(), buffer_.end(), number).ptr;
    return {buffer_.data(), end};
  }
  void integer(std::int64_t number, bool is_signed) {
    if (number < 0 && !is_signed) {
      throw Fault(concat("is ", static_cast<std::uint64_t>(number),
                         ", above 2^63 - 1, the most that every backend holds exactly"));
    }
    out_ += digits(number);
  }
  void real(double number) {
    if (!std::isfinite(number)) {
      throw Fault(
          concat("is ", std::isnan(number) ? "NaN" : "infinite", ", which JSON cannot hold"));
    }
    const auto text = digits(number);
    out_ += text;
    // Without a decimal point, a JSON parser would read the number as an integer, and -0.0 would
    // lose its sign.
    if (text.find_first_of(".e") == std::string_view::npos) out_ += ".0";
  }
  void string(std::string_view text) {
    check_size_limit(text.size());
    if (needs_no_escape(text)) {
      out_ += '"';
      out_.append(text) += '"';
      return;
    }
    // Escaping can make a string six times as long, so a long string's escaped size is checked
    // against the document limit before any memory is allocated for it.
    if (text.size() > limits::document_bytes / 6) {
      const auto spelled_out = std::ranges::count_if(
          text, [](unsigned char c) { return c < '\b' || c == '\v' || (c > '\r' && c < ' '); });
      check_size_limit(text.size() + (5 * static_cast<std::size_t>(spelled_out)));
    }
    if (text.find('\0') != std::string_view::npos) {
      throw Fault("holds a NUL character, which not every backend can store");
    }
    if (!is_utf8(text)) throw Fault(concat("is not valid UTF-8: ", quote(text)));
    append_json_string(out_, text);
  }
  void time(const Type& type, std::int64_t ticks) {
    const auto instant = instant_of(ticks, type.tick_nanoseconds);
    if (instant < earliest_time || instant > latest_time) {
      throw Fault("is a time outside the years 0000 to 9999");
    }
    const auto text = sortable_time(instant);
    out_ += '"';
    out_ += is_date(type) ? text.substr(0, text.find('T')) : text + 'Z';
    out_ += '"';
  }

  void optional(const Type& type, const void* object) {
    refuse_unlisted_subtype(type, object);
    const void* inner = type.container->data(object);
    if (inner == nullptr) {
      out_ += "null";
      return;
    }
    const auto start = out_.size();
    value(*type.element, inner);
    if (std::string_view(out_).substr(start) == "null") {
      throw Fault("is an optional that holds a JSON null, which would read back as empty");
    }
  }

  template <class Write>
  void entry(std::string_view key, Write write) {
    within(key, [&] {
      string(key);
      out_ += ':';
      write();
    });
  }

  void tuple(const Type& type, const void* object) {
    out_ += '[';
    enter();
    for (const auto& part : type.field_table(type).members) {
      within(part.key, [&] { value(*part.type, part.in(object)); });
      out_ += ',';
    }
    leave(']');
  }

  void variant(const Type& type, const void* object) {
    const auto& [tag, alternative] = type.alternatives->listed[held_index(type, object)];
    open_alternative(out_, type, tag);
    members(*alternative, type.alternatives->get(object), nullptr);
  }

  void map_entry(const Type& type, std::size_t index, Element element) {
    const auto write = [&] { value(*type.element, element.value); };
    if (is_pair_list(type)) {
      within(index, [&] {
        out_ += '[';
        enter();
        within(0, [&] { value(*type.key, element.key); });
        out_ += ',';
        within(1, write);
        leave(']');
      });
    } else if (type.key->kind == Kind::string) {
      entry(*static_cast<const std::string*>(element.key), write);
    } else {
      met_own_code =
          met_own_code || is_converted_from(*type.key, ScalarConversion::Source::program);
      entry(key_text(*type.key, element.key), write);
    }
  }

  void container(const Type& type, const void* object) {
    const bool is_object = type.kind == Kind::map && !is_pair_list(type);
    out_ += is_object ? '{' : '[';
    enter();
    const Elements elements(type, object);
    check_size_limit(elements.size());
    for (std::size_t i = 0; i < elements.size(); ++i) {
      if (type.kind == Kind::map) {
        map_entry(type, i, elements[i]);
      } else {
        within(i, [&] { value(*type.element, elements[i].value); });
      }
      out_ += ',';
    }
    leave(is_object ? '}' : ']');
  }

  void opaque(const Type& type, const void* object) {
    if (type.own_json == nullptr) {
      json(*static_cast<const nlohmann::json*>(object));
      return;
    }
    met_own_code = true;
    if (given_ != nullptr) {
      if (const auto text = given_->find({&type, object}); text != given_->end()) {
        out_ += text->second;
        return;
      }
    }
    nlohmann::json written;
    const auto secrets_before = secrets_encoded;
    call_user_code("to_json", [&] { type.own_json->to_json(object, written); });
    if (secrets_encoded != secrets_before)
      throw Fault("has a Secret inside its own to_json; give its type TANDEM_FIELDS instead");
    json(written);
  }

  // Writes a JSON tree. nlohmann's dump() is not used, because it writes NaN as null and overflows
  // the stack on deeply nested values.
  void json(const nlohmann::json& node) {
    if (node.is_structured()) {
      out_ += node.is_object() ? '{' : '[';
      enter();
      std::size_t index = 0;
      for (auto child = node.begin(); child != node.end(); ++child) {
        const auto write = [&] { json(*child); };
        node.is_object() ? entry(child.key(), write) : within(index++, write);
        out_ += ',';
      }
      leave(node.is_object() ? '}' : ']');
    } else if (node.is_string()) {
      string(node.get_ref<const std::string&>());
    } else if (node.is_number_float()) {
      real(node.get<double>());
    } else if (node.is_number()) {
      integer(node.get<std::int64_t>(), !node.is_number_unsigned());
    } else if (node.is_boolean() || node.is_null()) {
      out_ += node.dump();
    } else {
      throw Fault("is binary or discarded, which JSON text cannot hold");
    }
  }

  std::string& out_;
  const GivenTexts* given_;
  std::size_t depth_ = 0;
  std::array<char, 32> buffer_{};
};

}  // namespace

void close_with(std::string& out, char bracket) {
  if (out.back() == ',') out.pop_back();
  out += bracket;
}

std::string open_document(std::int64_t version) {
  return version == 1 ? "{" : concat("{\"", version_key, "\":", version, ',');
}

void open_alternative(std::string& out, const Type& variant, std::string_view tag) {
  out += '{';
  out += variant.field_table(variant).members.front().label;
  append_json_string(out, tag);
  out += ',';
}

bool encode_into(std::string& out, const Type& type, const void* object) {
  Encoder encoder(out);
  encoder.value(type, object);
  return encoder.met_own_code;
}

std::string encode_unchecked(const Type& type, const void* object) {
  std::string out;
  encode_into(out, type, object);
  return out;
}

std::string text_if_any(const Type& type, const void* object) {
  try {
    return encode_unchecked(type, object);
  } catch (const Fault&) {
    return {};
  }
}

std::string encode(const Envelope& envelope, const void* document, const GivenTexts* given) {
  auto out = open_document(envelope.version);
  out.reserve(1000);
  Encoder(out, given).members(*envelope.type, document, envelope.id);
  return out;
}

}  // namespace tandem::detail
