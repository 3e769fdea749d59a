#include "documentstore/formats/yaml/scalar_values.hpp"

#include <charconv>
#include <optional>

#include "documentstore/formats/yaml/lines.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text::yaml {
namespace {

using Kind = Shape::Kind;

bool is_among(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::ranges::find(words, text) != words.end();
}

bool is_among_in_any_case(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(words, [&](auto word) { return equals_in_any_case(text, word); });
}

bool is_null_word(std::string_view text) {
  return is_among(text, {"", "~", "null", "Null", "NULL"});
}

std::optional<bool> boolean_in(std::string_view text, Kind kind) {
  if (kind == Kind::boolean) {
    if (is_among_in_any_case(text, {"true", "yes", "on"})) return true;
    if (is_among_in_any_case(text, {"false", "no", "off"})) return false;
  }
  if (is_among(text, {"true", "True", "TRUE"})) return true;
  if (is_among(text, {"false", "False", "FALSE"})) return false;
  return std::nullopt;
}

// A scalar that is written as a number: its JSON or, if that is empty, why a document cannot hold
// it.
struct Number {
  std::string json{};
  std::string_view fault{};
};

constexpr std::string_view too_wide = "does not fit in 64 signed bits; write a smaller number";

std::string_view take_digits(std::string_view& text) {
  const std::string_view digits(text.begin(), std::ranges::find_if_not(text, is_digit));
  text.remove_prefix(digits.size());
  return digits;
}

bool take_one_of(std::string_view& text, std::string_view characters) {
  if (text.empty() || characters.find(text[0]) == std::string_view::npos) return false;
  text.remove_prefix(1);
  return true;
}

template <class T>
bool fits(std::string_view text) {
  T number{};
  return std::from_chars(text.begin(), text.end(), number).ec == std::errc{};
}

std::optional<Number> number_with_base(std::string_view digits, int base) {
  std::int64_t value = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value, base);
  if (digits.empty() || digits[0] == '-' || end != digits.end()) return std::nullopt;
  return error == std::errc{} ? Number{std::to_string(value)} : Number{{}, too_wide};
}

std::optional<Number> number_in(std::string_view text) {
  if (text.starts_with("0x")) return number_with_base(text.substr(2), 16);
  if (text.starts_with("0o")) return number_with_base(text.substr(2), 8);
  const std::string_view sign = text.starts_with('-') ? "-" : "";
  take_one_of(text, "+-");
  if (is_among(text, {".inf", ".Inf", ".INF", ".nan", ".NaN", ".NAN"}))
    return Number{{}, "is no finite number; write one"};
  auto whole = take_digits(text);
  const bool has_point = take_one_of(text, ".");
  const auto fraction = take_digits(text);
  const auto exponent = text;
  if (whole.empty() && fraction.empty()) return std::nullopt;
  if (take_one_of(text, "eE")) {
    take_one_of(text, "+-");
    if (take_digits(text).empty()) return std::nullopt;
  }
  if (!text.empty()) return std::nullopt;
  if (!has_point && exponent.empty()) {
    if (whole.size() > 1 && whole[0] == '0') {
      return Number{{},
                    "has an ambiguous base: it is octal in YAML 1.1 and decimal in 1.2; remove the "
                    "leading zeros, or start it with 0o for octal"};
    }
    auto json = concat(sign, whole);
    return fits<std::int64_t>(json) ? Number{std::move(json)} : Number{{}, too_wide};
  }
  whole.remove_prefix(std::min(whole.find_first_not_of('0'), whole.size()));
  auto json = concat(sign, whole.empty() ? "0" : whole, has_point ? "." : "",
                     has_point && fraction.empty() ? "0" : fraction, exponent);
  if (fits<double>(json)) return Number{std::move(json)};
  return Number{{}, "is beyond the range of a double; write a smaller number"};
}

// The JSON for a scalar that is no text by the core schema. Empty for any other.
std::string typed_value(const Document& document, Index scalar, Kind kind) {
  const auto text = document.text(scalar);
  if (is_null_word(text)) return "null";
  if (const auto boolean = boolean_in(text, kind)) return *boolean ? "true" : "false";
  auto number = number_in(text);
  if (!number) return {};
  if (number->json.empty() && kind != Kind::unknown)
    document.fail(document.content(scalar),
                  concat(quote(text), ' ', number->fault,
                         kind == Kind::any ? "; if it is text, put it in quotes" : ""));
  return std::move(number->json);
}

std::string tagged_value(const Document& document, Index scalar) {
  const Tag tag = document[scalar].tag;
  auto json = typed_value(document, scalar, Kind::boolean);
  const bool is_boolean = json == "true" || json == "false";
  const bool is_number = !json.empty() && !is_boolean && json != "null";
  const bool is_whole = is_number && json.find_first_of(".eE") == std::string::npos;
  if (tag == Tag::real && is_number) return is_whole ? json + ".0" : json;
  if ((tag == Tag::integer && is_whole) || (tag == Tag::boolean && is_boolean) ||
      (tag == Tag::null && json == "null")) {
    return json;
  }
  document.fail(document[scalar].begin,
                concat(quote(document.text(scalar)), " is not what its tag says; remove the tag"));
}

// Where text is expected, `key:` is empty text and `key: null` is no text at all.
void check_null_as_text(const Document& document, Index scalar, const Shape& shape) {
  const Element& element = document[scalar];
  if (!element.is_omitted() && !shape.is_optional) {
    document.fail(document.content(scalar),
                  concat(quote(document.text(scalar)), " means no value, but text is expected; ",
                         R"(write "" for empty text, or put the word in quotes)"));
  }
  if (!element.is_omitted()) return;
  if (element.has_anchor && !element.has_alias) {
    document.fail(element.begin,
                  concat("& starts an anchor, which leaves no value here; put the text ",
                         quote(concat('&', document.anchor(scalar))), " in quotes"));
  }
  const auto source = document.source();
  const std::size_t next = std::min(source.find_first_not_of(" \t", element.end), source.size());
  if (source.size() - next > 1 && source[next] == '#' && !is_space(source[next + 1])) {
    document.fail(next, concat("# starts a comment, which leaves no value here; put the text ",
                               quote(Line(source, next).text),
                               " in quotes, or a space after the # of a comment"));
  }
}

}  // namespace

void append_scalar(std::string& json, const Document& document, Index scalar, const Shape& shape) {
  const Element& element = document[scalar];
  const auto text = document.text(scalar);
  if (element.tag == Tag::binary) {
    std::string base64(text);
    std::erase_if(base64, is_space);
    return append_json_string(json, base64);
  }
  if (element.tag > Tag::binary) {
    json += tagged_value(document, scalar);
    return;
  }
  if (element.tag == Tag::text || element.form != Form::plain)
    return append_json_string(json, text);
  if (shape.kind == Kind::text) {
    if (!is_null_word(text)) return append_json_string(json, text);
    check_null_as_text(document, scalar, shape);
    json += shape.is_optional ? "null" : "\"\"";
  } else if (text.empty() && !shape.is_optional && shape.kind >= Kind::array) {
    json += shape.kind == Kind::array ? "[]" : "{}";
  } else if (const auto value = typed_value(document, scalar, shape.kind); !value.empty()) {
    json += value;
  } else {
    append_json_string(json, text);
  }
}

}  // namespace tandem::detail::text::yaml
