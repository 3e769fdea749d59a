#pragma once

#include <concepts>
#include <cstddef>
#include <nlohmann/json_fwd.hpp>
#include <ranges>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>

// What can be known at compile time about a member that is converted through nlohmann::json.
namespace tandem::detail {

template <class T, template <class...> class Template>
inline constexpr bool is_a = false;
template <class... Arguments, template <class...> class Template>
inline constexpr bool is_a<Template<Arguments...>, Template> = true;

namespace lookup {

// Hides the enclosing namespaces, so that only argument-dependent lookup finds a from_json.
template <class>
void from_json() = delete;

/// Converts to JSON, and brings the namespaces of T into the lookup.
template <class T>
struct Beside {
  operator const nlohmann::json&() const;  // NOLINT(*-explicit-constructor)
};

// The braces keep nlohmann's own overloads out of the lookup. They still enter it when T has JSON
// among its template arguments, which shows in that one for bool is found.
template <class T, class Json>
concept FindsFromJson =
    requires(const Json& json, T& value) { from_json({json}, value); } ||
    (!requires(bool& flag) { from_json<Json>(Beside<T>{}, flag); } &&
     requires(const Json& json, T& value) { from_json<Json>({json}, value); });

/// The primary template converts any type, and a specialization only its own.
template <class T, class Json>
concept HasPrimarySerializer = requires(const Json& json, bool& flag) {
  nlohmann::adl_serializer<T, void>::from_json(json, flag);
};

}  // namespace lookup

/// The program gives T a from_json or an adl_serializer. Other types are read by nlohmann itself.
template <class T, class Json = nlohmann::json>
concept HasOwnReader = !lookup::HasPrimarySerializer<T, Json> || lookup::FindsFromJson<T, Json>;

template <class T>
concept PairOrTuple = is_a<T, std::pair> || is_a<T, std::tuple>;

template <class T>
using ItemOf = std::remove_cv_t<std::ranges::range_value_t<const T>>;

/// A container. Text is none, nor is a path or a JSON value, whose items are of its own type.
template <class T>
concept ItemRange = std::ranges::range<const T> && !std::same_as<ItemOf<T>, T> &&
                    !std::convertible_to<const T&, std::string>;

/// A container that copies its items: one with an allocator, or a std::array.
template <class T>
concept OwningRange =
    ItemRange<T> &&
    (requires { typename T::allocator_type; } || requires { std::tuple_size<T>::value; });

template <std::size_t index, class T>
using PartOf = std::remove_cvref_t<std::tuple_element_t<index, T>>;

/// Calls `visit.operator()<index>()` for each part of a pair or tuple, until one returns false.
template <class T, class Visit>
constexpr bool all_parts(Visit visit) {
  return [&]<std::size_t... index>(std::index_sequence<index...>) {
    return (visit.template operator()<index>() && ...);
  }(std::make_index_sequence<std::tuple_size_v<T>>());
}

/// False if a copy of a T is known to be independent of the original.
template <class T>
constexpr bool copies_may_share() {
  if constexpr (std::is_trivially_copyable_v<T>) {
    return std::is_pointer_v<T>;
  } else if constexpr (is_a<T, std::basic_string> || std::same_as<T, nlohmann::json>) {
    return false;
  } else if constexpr (PairOrTuple<T>) {
    return !all_parts<T>([]<std::size_t index>() { return !copies_may_share<PartOf<index, T>>(); });
  } else if constexpr (OwningRange<T>) {
    if constexpr (HasOwnReader<T>) {
      return true;
    } else {
      return copies_may_share<ItemOf<T>>();
    }
  } else {
    return true;
  }
}

}  // namespace tandem::detail
