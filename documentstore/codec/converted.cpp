#include "documentstore/codec/converted.hpp"

#include <algorithm>
#include <charconv>

#include "documentstore/codec/fault.hpp"
#include "documentstore/types/field_table.hpp"

namespace tandem::detail {
namespace {

/// Runs `work`, which reads `stored` through the type's conversion.
template <class Work>
auto reading(const Type& type, const void* stored, Work work) {
  if (is_converted_from(type, ScalarConversion::Source::program))
    return call_user_code("Converter", work);
  try {
    return work();
  } catch (const std::invalid_argument& expected) {
    throw Fault(concat("is the text ", quote(*static_cast<const std::string*>(stored)),
                       "; expected ", expected.what()));
  }
}

Value parse_key(const Type& type, std::string_view text) {
  if (type.kind == Kind::converted) {
    return make_from_stored(type, parse_key(as_stored(type), text).get());
  }
  Value key(type);
  if (type.kind == Kind::string) {
    *static_cast<std::string*>(key.get()) = text;
  } else if (type.kind == Kind::enumeration) {
    const auto& names = type.field_table(type);
    const auto* number = names.value_named(text);
    if (number == nullptr || !store_integer(type, key.get(), *number)) {
      throw Fault("is not one of " + names.choices());
    }
  } else {
    std::int64_t number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    if (error != std::errc() || end != text.end() || !store_integer(type, key.get(), number)) {
      const auto [least, most] = integer_range(type);
      throw Fault(concat("is not a whole number from ", least, " to ", most));
    }
  }
  return key;
}

}  // namespace

Value to_stored(const Type& type, const void* object) {
  Value stored(as_stored(type));
  const auto convert = [&] { type.conversion->to(object, stored.get()); };
  if (is_converted_from(type, ScalarConversion::Source::program)) {
    call_user_code("Converter", convert);
    return stored;
  }
  try {
    convert();
  } catch (const std::range_error& expected) {
    throw Fault(concat("is not ", expected.what()));
  }
  return stored;
}

Value to_stored_if_valid(const Type& type, const void* object) {
  try {
    return to_stored(type, object);
  } catch (const Fault&) {
    return {};
  }
}

void assign_from_stored(const Type& type, void* object, const void* stored) {
  reading(type, stored, [&] { type.conversion->from(object, stored); });
}

Value make_from_stored(const Type& type, const void* stored) {
  return reading(type, stored, [&] { return Value::converted_from(type, stored); });
}

std::string key_text(const Type& type, const void* object) {
  if (type.kind == Kind::string) return *static_cast<const std::string*>(object);
  if (type.kind == Kind::converted) return key_text(as_stored(type), to_stored(type, object).get());
  if (type.kind == Kind::enumeration) return enum_name(type, object);
  const auto number = load_integer(type, object);
  if (number < 0 && !type.is_signed) {
    throw Fault("has a key above 2^63 - 1, the most that every backend holds exactly");
  }
  return std::to_string(number);
}

std::string_view key_view(const Type& type, const void* object, std::string& buffer) {
  if (type.kind == Kind::string) return *static_cast<const std::string*>(object);
  return buffer = key_text(type, object);
}

Value key_from_text(const Type& type, std::string_view text) {
  auto key = parse_key(type, text);
  if (type.kind == Kind::string) return key;
  if (const auto usual = key_text(type, key.get()); usual != text) {
    throw Fault(concat("is another spelling of ", quote(usual), "; write that instead"));
  }
  return key;
}

const std::string& enum_name(const Type& type, const void* object) {
  const auto& names = type.field_table(type).names;
  const auto number = load_integer(type, object);
  const auto found =
      std::ranges::find(names, number, &std::pair<std::string, std::int64_t>::second);
  if (found == names.end()) {
    throw Fault(concat("is the enum value ", number, ", which TANDEM_ENUM does not list"));
  }
  return found->first;
}

}  // namespace tandem::detail
