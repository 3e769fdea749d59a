#include "query/scalar.hpp"

#include <bit>
#include <charconv>
#include <cmath>
#include <limits>
#include <numeric>

#include "documentstore/codec/converted.hpp"
#include "documentstore/types/field_table.hpp"
#include "documentstore/types/float_text.hpp"
#include "documentstore/types/time_text.hpp"
#include "documentstore/types/value.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tandem/field.hpp"

namespace tandem::detail {
namespace {

constexpr double past_int64 = 0x1p63;
constexpr double past_uint64 = 0x1p64;
constexpr auto most_int64 = std::numeric_limits<std::int64_t>::max();

std::partial_ordering compare_mixed(std::int64_t whole, double real) {
  if (const auto order = static_cast<double>(whole) <=> real; std::is_neq(order)) return order;
  if (real >= past_int64) return std::partial_ordering::less;
  return whole <=> static_cast<std::int64_t>(real);
}

void append_bits(std::string& key, std::uint64_t bits) {
  for (unsigned shift = 64; shift != 0; shift -= 8) key += static_cast<char>(bits >> (shift - 8));
}

template <class Number>
std::optional<Number> parse_number(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

/// Parses `text` as a value of `type`. Returns the text as a ParsedText if it is no such value.
Literal read_as(const Type& type, const std::string& text) {
  if (is_converted_from(type, ScalarConversion::Source::date)) {
    if (text == date_literal({})) return text;
    if (const auto time = parse_time(text)) return *time;
  } else if (type.kind == Kind::converted) {
    return read_as(as_stored(type), text);
  }
  if (type.kind == Kind::string) return text;
  if (type.kind == Kind::boolean && (text == "true" || text == "false")) return text == "true";
  if (type.kind == Kind::integer || type.kind == Kind::real) {
    if (const auto whole = parse_number<std::int64_t>(text)) return *whole;
    if (const auto real = parse_number<double>(text); real && std::isfinite(*real)) {
      const bool is_float = type.kind == Kind::real && type.size == sizeof(float);
      const auto narrow = is_float ? float_spelled_as(*real) : std::nullopt;
      return narrow ? double{*narrow} : *real;
    }
  }
  if (type.kind == Kind::enumeration) {
    if (const auto* value = type.field_table(type).value_named(text)) return *value;
  }
  if (type.kind == Kind::time) {
    if (const auto time = parse_time(text)) return *time;
  }
  return ParsedText{text};
}

std::optional<ConvertedLiteral> convert_to_integer(const Literal& literal) {
  if (const auto* whole = std::get_if<std::int64_t>(&literal)) return ConvertedLiteral{*whole};
  if (const auto* whole = std::get_if<std::uint64_t>(&literal)) {
    return *whole < sign_bit ? ConvertedLiteral{static_cast<std::int64_t>(*whole)}
                             : ConvertedLiteral{most_int64, false};
  }
  const double real = std::get<double>(literal);
  if (std::isnan(real)) return std::nullopt;
  if (real >= past_int64) return ConvertedLiteral{most_int64, false};
  if (real < -past_int64) return ConvertedLiteral{{}, false};
  return ConvertedLiteral{static_cast<std::int64_t>(std::floor(real)), real == std::floor(real)};
}

std::optional<ConvertedLiteral> convert_to_real(const Literal& literal) {
  double nearest = 0;
  auto order = std::partial_ordering::equivalent;
  if (const auto* whole = std::get_if<std::int64_t>(&literal)) {
    nearest = static_cast<double>(*whole);
    order = compare_mixed(*whole, nearest);
  } else if (const auto* natural = std::get_if<std::uint64_t>(&literal)) {
    nearest = static_cast<double>(*natural);
    order = nearest >= past_uint64 ? std::strong_ordering::less
                                   : *natural <=> static_cast<std::uint64_t>(nearest);
  } else {
    nearest = std::get<double>(literal);
  }
  if (std::isnan(nearest)) return std::nullopt;
  if (std::is_lt(order)) nearest = std::nextafter(nearest, std::numeric_limits<double>::lowest());
  return ConvertedLiteral{nearest, std::is_eq(order)};
}

/// Converts a duration to a count in the unit of `type`. Whole counts are converted exactly.
std::optional<ConvertedLiteral> convert_duration(const Type& type, const DurationLiteral& given) {
  __extension__ using Wide = __int128;
  const auto common_numerator = std::gcd(given.unit.numerator, type.unit.numerator);
  const auto common_denominator = std::gcd(given.unit.denominator, type.unit.denominator);
  const Wide times =
      Wide{given.unit.numerator / common_numerator} * (type.unit.denominator / common_denominator);
  const Wide over =
      Wide{given.unit.denominator / common_denominator} * (type.unit.numerator / common_numerator);
  const auto* whole = std::get_if<std::int64_t>(&given.count);
  Wide scaled = 0;
  if (type.kind == Kind::integer && whole != nullptr &&
      !__builtin_mul_overflow(*whole, times, &scaled)) {
    const Wide floor = (scaled / over) - (scaled % over < 0 ? 1 : 0);
    if (floor > most_int64) return ConvertedLiteral{most_int64, false};
    if (floor < -Wide{most_int64} - 1) return ConvertedLiteral{{}, false};
    return ConvertedLiteral{static_cast<std::int64_t>(floor), scaled % over == 0};
  }
  const double count =
      std::visit([](auto each) { return static_cast<double>(each); }, given.count) *
      static_cast<double>(times) / static_cast<double>(over);
  if (type.kind == Kind::integer) return convert_to_integer(count);
  // C++ compares a float count with a whole one as floats.
  const bool rounds = whole != nullptr && type.size == sizeof(float) &&
                      std::abs(count) <= std::numeric_limits<float>::max();
  return convert_to_real(rounds ? double{static_cast<float>(count)} : count);
}

/// Converts a time for comparison with a date that is stored as text.
ConvertedLiteral convert_to_date(Instant time) {
  if (time < earliest_time) return {date_literal({}), false};
  const auto text = sortable_time(std::min(time, latest_time));
  return {text.substr(0, text.find('T')), text.ends_with("T00:00:00")};
}

[[noreturn]] void refuse_literal(const Type& type, const Literal& literal, std::string_view field) {
  std::string given = "a number";
  if (std::holds_alternative<bool>(literal)) given = "true or false";
  if (std::holds_alternative<Instant>(literal)) given = "a time";
  if (std::holds_alternative<DurationLiteral>(literal)) given = "a duration";
  if (const auto* text = std::get_if<std::string>(&literal)) given = "the text " + quote(*text);
  if (const auto* text = std::get_if<ParsedText>(&literal)) given = quote(text->text);
  const auto holds = type.kind == Kind::enumeration ? "one of " + type.field_table(type).choices()
                                                    : std::string(kind_name(type));
  throw UsageError(concat(quote(field), " is ", holds, ", and cannot be compared with ", given));
}

}  // namespace

ScalarView view_of(const Scalar& scalar) {
  return std::visit([](const auto& value) { return ScalarView(value); }, scalar);
}

Scalar copy_of(const ScalarView& view) {
  return std::visit(
      []<class T>(const T& value) {
        return Scalar(std::conditional_t<std::same_as<T, std::string_view>, std::string, T>(value));
      },
      view);
}

ScalarView scalar_at(const Type& type, const void* object, Value& converted) {
  if (object == nullptr) return {};
  switch (type.kind) {
    case Kind::boolean:
      return std::int64_t{*static_cast<const bool*>(object) ? 1 : 0};
    case Kind::integer:
    case Kind::enumeration:
      // A variant's tag is an enum whose object is the variant itself.
      return type.alternatives != nullptr
                 ? static_cast<std::int64_t>(type.alternatives->index(object))
                 : load_integer(type, object);
    case Kind::real:
      return load_real(type, object);
    case Kind::converted:
      converted = to_stored_if_valid(type, object);
      return scalar_at(as_stored(type), converted.get(), converted);
    case Kind::string:
      return std::string_view(*static_cast<const std::string*>(object));
    case Kind::time:
      return instant_of(load_integer(type, object), type.tick_nanoseconds);
    default:
      return std::int64_t{0};
  }
}

std::partial_ordering compare_scalars(const ScalarView& one, const ScalarView& other) {
  if (const auto* whole = std::get_if<std::int64_t>(&one)) {
    if (const auto* real = std::get_if<double>(&other)) return compare_mixed(*whole, *real);
  } else if (const auto* real = std::get_if<double>(&one)) {
    if (const auto* right = std::get_if<std::int64_t>(&other)) {
      return 0 <=> compare_mixed(*right, *real);
    }
  }
  return one <=> other;
}

void append_key(std::string& key, const ScalarView& value) {
  key += value.index() == 0 ? '\0' : '\1';
  if (const auto* whole = std::get_if<std::int64_t>(&value)) {
    append_bits(key, static_cast<std::uint64_t>(*whole) ^ sign_bit);
  } else if (const auto* real = std::get_if<double>(&value)) {
    const auto bits = std::bit_cast<std::uint64_t>(*real == 0 ? 0.0 : *real);
    append_bits(key, (bits & sign_bit) != 0 ? ~bits : bits | sign_bit);
  } else if (const auto* text = std::get_if<std::string_view>(&value)) {
    key += *text;
    key += '\0';
  } else if (const auto* time = std::get_if<Instant>(&value)) {
    append_bits(key, static_cast<std::uint64_t>(time->seconds) ^ sign_bit);
    append_bits(key, static_cast<std::uint64_t>(time->nanoseconds));
  }
}

std::optional<ConvertedLiteral> convert_literal(const Type& type, const Literal& literal,
                                                std::string_view field) {
  if (std::holds_alternative<std::monostate>(literal)) return ConvertedLiteral{};
  const auto* text = std::get_if<std::string>(&literal);
  const auto* parsed = std::get_if<ParsedText>(&literal);
  if (parsed != nullptr || (text != nullptr && type.kind == Kind::enumeration)) {
    const auto read = read_as(type, parsed != nullptr ? parsed->text : *text);
    if (std::holds_alternative<ParsedText>(read)) refuse_literal(type, literal, field);
    return convert_literal(type, read, field);
  }
  if (const auto* time = std::get_if<Instant>(&literal);
      time != nullptr && is_converted_from(type, ScalarConversion::Source::date)) {
    return convert_to_date(*time);
  }
  if (type.kind == Kind::converted) return convert_literal(as_stored(type), literal, field);
  if (const auto* duration = std::get_if<DurationLiteral>(&literal);
      duration != nullptr && type.unit != TimeUnit()) {
    return convert_duration(type, *duration);
  }
  if (text != nullptr && type.kind == Kind::string) {
    if (text->find('\0') == std::string::npos && is_utf8(*text)) return ConvertedLiteral{*text};
    throw UsageError(concat("a query cannot use the text ", quote(*text),
                            ": it holds a NUL or invalid UTF-8, which no document does"));
  }
  if (const auto* flag = std::get_if<bool>(&literal);
      flag != nullptr && type.kind == Kind::boolean) {
    return ConvertedLiteral{std::int64_t{*flag ? 1 : 0}};
  }
  if (const auto* time = std::get_if<Instant>(&literal);
      time != nullptr && type.kind == Kind::time) {
    if (*time < earliest_time) return ConvertedLiteral{{}, false};
    return ConvertedLiteral{std::min(*time, latest_time), *time <= latest_time};
  }
  if (std::holds_alternative<std::int64_t>(literal) || std::holds_alternative<double>(literal) ||
      std::holds_alternative<std::uint64_t>(literal)) {
    if (type.kind == Kind::integer || type.kind == Kind::enumeration)
      return convert_to_integer(literal);
    if (type.kind == Kind::real) return convert_to_real(literal);
  }
  refuse_literal(type, literal, field);
}

}  // namespace tandem::detail
