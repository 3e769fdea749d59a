#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <ranges>
#include <string>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>

#include "tandem/detail/traits.hpp"

// Checks for members that nlohmann::json converts, such as a std::array or a std::deque. nlohmann's
// conversions lose data silently: they cast numbers, ignore surplus elements and repeated keys, and
// read an unknown enum name as the first enumerator. These checks run before a conversion, and
// throw if it would lose anything. They do not look inside a type that has the program's own
// from_json, unless that type is an enum.
namespace tandem::detail {

/// The path from a member to a value nested in it, as a linked list from the value outwards. The
/// JsonPlace of the member itself has a null `outer`.
struct JsonPlace {
  const JsonPlace* outer = nullptr;
  std::size_t index = 0;
  /// The value's key if its parent is a JSON object. If this is null, `index` applies.
  const std::string* key = nullptr;
};

// These functions reject a value by throwing a Fault, which callers of the codec report as an
// InvalidDocument that names `place`.
[[noreturn]] void refuse_at(const JsonPlace& place, std::string_view cause);
[[noreturn]] void refuse_enum_name(const nlohmann::json& in, const JsonPlace& place);
void check_integer(const nlohmann::json& in, const JsonPlace& place, int bits, bool is_signed);
void check_real(const nlohmann::json& in, const JsonPlace& place, bool is_float);
void check_length(const nlohmann::json& in, const JsonPlace& place, std::size_t length);

/// Whether `value` is what the enum's from_json returns for a name that it does not know.
template <class Enum, class Json>
bool is_fallback(Enum value) {
  try {
    return Json("\x01 no such name").template get<Enum>() == value;
  } catch (...) {
    return false;
  }
}

template <class T, class Json>
void check_reads_exactly(const Json& in, const JsonPlace& place);

template <class T, class Json>
void check_items_read_exactly(const Json& in, const JsonPlace& place) {
  if (in.is_array()) {
    if constexpr (std::is_array_v<T>) {
      check_length(in, place, std::extent_v<T>);
    } else if constexpr (requires { std::tuple_size<T>::value; }) {
      check_length(in, place, std::tuple_size<T>::value);
    }
    for (std::size_t i = 0; i < in.size(); ++i) check_reads_exactly<ItemOf<T>>(in[i], {&place, i});
  } else if (!in.is_object()) {
    return;
  } else if constexpr (requires { typename T::mapped_type; }) {
    for (auto item = in.begin(); item != in.end(); ++item) {
      check_reads_exactly<typename T::mapped_type>(*item, {&place, 0, &item.key()});
    }
  }
  if constexpr (requires(T& keyed) {
                  typename T::key_type;
                  keyed.size();
                  in.template get<T>();
                }) {
    if (static_cast<std::size_t>(in.template get<T>().size()) != in.size()) {
      refuse_at(place, "repeats a key or an element, which its container holds only once");
    }
  }
}

template <class T, class Json>
void check_reads_exactly(const Json& in, const JsonPlace& place) {
  if constexpr (HasOwnReader<T>) {
    if constexpr (std::is_enum_v<T>) {
      const auto value = in.template get<T>();
      const Json written(value);
      // The enum writes this value differently from how it was given. That is an error if a number
      // changed or the name may be unknown; otherwise the input is an alias that from_json accepts.
      if (written != in &&
          ((in.is_number() && written.is_number()) || is_fallback<T, Json>(value))) {
        refuse_enum_name(in, place);
      }
    }
  } else if constexpr (std::is_enum_v<T>) {
    check_reads_exactly<std::underlying_type_t<T>>(in, place);
  } else if constexpr (std::integral<T> && !std::same_as<T, bool>) {
    check_integer(in, place, std::numeric_limits<T>::digits, std::is_signed_v<T>);
  } else if constexpr (std::floating_point<T>) {
    check_real(in, place, std::same_as<T, float>);
  } else if constexpr (is_a<T, std::optional>) {
    if (!in.is_null()) check_reads_exactly<typename T::value_type>(in, place);
  } else if constexpr (PairOrTuple<T>) {
    check_length(in, place, std::tuple_size_v<T>);
    all_parts<T>([&]<std::size_t index>() {
      check_reads_exactly<PartOf<index, T>>(in[index], {&place, index});
      return true;
    });
  } else if constexpr (ItemRange<T>) {
    check_items_read_exactly<T>(in, place);
  }
}

template <class Json, class T>
void check_writes_exactly(const T& value, const JsonPlace& place);

template <class Json, class T>
void check_items_write_exactly(const T& items, const JsonPlace& place) {
  if constexpr (requires(const ItemOf<T>& item) {
                  requires std::convertible_to<typename T::key_type, std::string>;
                  item.second;
                  items.count(item.first);
                }) {
    for (const auto& item : items) {
      const std::string key = item.first;
      const JsonPlace inner{&place, 0, &key};
      if (items.count(item.first) > 1) {
        refuse_at(inner, "has several values, but a JSON object holds one for each key");
      }
      check_writes_exactly<Json>(item.second, inner);
    }
  } else {
    std::size_t index = 0;
    for (const auto& item : items) check_writes_exactly<Json>(item, {&place, index++});
  }
}

template <class Json, class T>
void check_writes_exactly(const T& value, const JsonPlace& place) {
  if constexpr (HasOwnReader<T>) {
    if constexpr (std::is_enum_v<T>) {
      if (Json(value).template get<T>() != value) {
        refuse_at(place, "is an enum value that its to_json does not list");
      }
    }
  } else if constexpr (std::is_arithmetic_v<T> && sizeof(T) > sizeof(double)) {
    using Stored = std::conditional_t<std::integral<T>, std::int64_t, double>;
    if (static_cast<T>(static_cast<Stored>(value)) != value) {
      refuse_at(place, "does not fit the 64 bits of a stored number");
    }
  } else if constexpr (is_a<T, std::optional>) {
    if (value) check_writes_exactly<Json>(*value, place);
  } else if constexpr (PairOrTuple<T>) {
    all_parts<T>([&]<std::size_t index>() {
      check_writes_exactly<Json>(std::get<index>(value), {&place, index});
      return true;
    });
  } else if constexpr (ItemRange<T>) {
    check_items_write_exactly<Json>(value, place);
  }
}

}  // namespace tandem::detail
