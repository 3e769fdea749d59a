#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <nlohmann/json.hpp>
#include <optional>
#include <type_traits>
#include <typeinfo>
#include <utility>

#include "tandem/fields.hpp"

// Converts a program's types to and from JSON, for a handler that takes or returns them. The JSON
// is what Tandem stores, except that it has the id and no schema version.
namespace tandem {
namespace detail {

/// Whether T is a type that a macro or a Converter describes, or holds such types.
template <class T>
consteval bool is_described() {
  if constexpr (Listed<T> || NamedEnum<T> || Wrapper<T> || HasConverter<T> || ListedVariant<T> ||
                ListedBase<T> || is_secret<T>()) {
    return true;
  } else if constexpr (SmartPointer<T>) {
    return is_described<Pointee<T>>();
  } else if constexpr (AnyMap<T>) {
    return is_described<typename T::key_type>() || is_described<typename T::mapped_type>();
  } else if constexpr (AnyList<T> || AnySet<T> || is_a<T, std::optional>) {
    return is_described<typename T::value_type>();
  } else {
    return false;
  }
}
template <class T>
concept Described = is_described<T>();

nlohmann::json to_json_tree(const Type& type, const void* object);
/// Calls `take` with the address of the decoded object, which it may move from.
void from_json_tree(const Type& type, const nlohmann::json& json,
                    const std::function<void(void*)>& take);

}  // namespace detail

namespace without_adl {

/// Returns a value as JSON. A reference to a base class with TANDEM_SUBTYPES gives the object that
/// it refers to, with its tag. Throws InvalidDocument for a value that cannot be stored.
template <detail::Described T>
[[nodiscard]] nlohmann::json encode(const T& value) {
  if constexpr (detail::ListedBase<T>) {
    const T* pointer = std::addressof(value);
    return detail::to_json_tree(detail::subtypes_of<const T*>, &pointer);
  } else {
    return detail::to_json_tree(detail::type_of<T>, std::addressof(value));
  }
}

/// Reads a T from JSON as strictly as from a stored document. A missing key leaves its member at
/// the default, and an unknown key is ignored. Throws InvalidDocument, which names the field, for a
/// value that its member cannot hold exactly.
template <detail::Described T>
[[nodiscard]] T decode(const nlohmann::json& json) {
  std::optional<T> result;
  detail::from_json_tree(detail::type_of<T>, json, [&](void* decoded) {
    result.emplace(std::move(*static_cast<T*>(decoded)));
  });
  return std::move(*result);
}

}  // namespace without_adl
using namespace without_adl;

}  // namespace tandem
