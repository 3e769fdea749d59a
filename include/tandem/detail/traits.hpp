#pragma once

#include <concepts>
#include <cstddef>
#include <nlohmann/json_fwd.hpp>
#include <ranges>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>

// Compile-time tests on the types of members, chiefly those that are converted through
// nlohmann::json.
namespace tandem::detail {

/// Whether T is a specialization of the class template, as in `is_a<T, std::vector>`.
template <class T, template <class...> class Template>
inline constexpr bool is_a = false;
template <class... Arguments, template <class...> class Template>
inline constexpr bool is_a<Template<Arguments...>, Template> = true;

namespace lookup {

// This declaration hides any from_json in the enclosing namespaces, so that the concepts below find
// a from_json only by argument-dependent lookup.
template <class>
void from_json() = delete;

/// An argument that converts to JSON, and adds the namespaces of T to argument-dependent lookup.
template <class T>
struct JsonWithNamespacesOf {
  operator const nlohmann::json&() const;  // NOLINT(*-explicit-constructor)
};

// Whether argument-dependent lookup finds a from_json that the program wrote for T. Passing
// `{json}` in braces keeps nlohmann's own overloads out of the lookup. They still enter it if
// nlohmann::json is a template argument of T, and that case is detected by finding nlohmann's
// from_json for bool.
template <class T, class Json>
concept FindsFromJson =
    requires(const Json& json, T& value) { from_json({json}, value); } ||
    (!requires(bool& flag) { from_json<Json>(JsonWithNamespacesOf<T>{}, flag); } &&
     requires(const Json& json, T& value) { from_json<Json>({json}, value); });

/// Whether adl_serializer<T> is nlohmann's primary template rather than the program's
/// specialization. Only the primary template can also read an unrelated type, such as bool.
template <class T, class Json>
concept HasPrimarySerializer = requires(const Json& json, bool& flag) {
  nlohmann::adl_serializer<T, void>::from_json(json, flag);
};

}  // namespace lookup

/// Whether the program provides a from_json or an adl_serializer for T. If it does not, T is read
/// by nlohmann's built-in conversions.
template <class T, class Json = nlohmann::json>
concept HasOwnReader = !lookup::HasPrimarySerializer<T, Json> || lookup::FindsFromJson<T, Json>;

template <class T>
concept PairOrTuple = is_a<T, std::pair> || is_a<T, std::tuple>;

template <class T>
using ItemOf = std::remove_cv_t<std::ranges::range_value_t<const T>>;

/// Whether T is a container of items. Strings are excluded, and so are ranges whose items have the
/// range's own type, such as std::filesystem::path and nlohmann::json.
template <class T>
concept ItemRange = std::ranges::range<const T> && !std::same_as<ItemOf<T>, T> &&
                    !std::convertible_to<const T&, std::string>;

/// Whether copying a T copies its items, as with a std::array or a container that has an allocator.
template <class T>
concept OwningRange =
    ItemRange<T> &&
    (requires { typename T::allocator_type; } || requires { std::tuple_size<T>::value; });

template <std::size_t index, class T>
using PartOf = std::remove_cvref_t<std::tuple_element_t<index, T>>;

/// Calls `visit.operator()<index>()` for each element of the pair or tuple T, and stops at the
/// first call that returns false. Returns whether every call returned true.
template <class T, class Visit>
constexpr bool all_parts(Visit visit) {
  return [&]<std::size_t... index>(std::index_sequence<index...>) {
    return (visit.template operator()<index>() && ...);
  }(std::make_index_sequence<std::tuple_size_v<T>>());
}

/// Whether a copy of a T may share state with the original, as a shared_ptr does. The answer is
/// true unless copies are known to be independent.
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
