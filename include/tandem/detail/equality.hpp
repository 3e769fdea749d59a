#pragma once

#include <concepts>
#include <cstddef>
#include <memory>
#include <optional>
#include <ranges>
#include <tuple>
#include <type_traits>
#include <typeinfo>
#include <utility>
#include <variant>

#include "tandem/detail/traits.hpp"

// Compares values with their type's own ==, if it has one that compiles. A declaration does not
// prove that: std::vector<T> declares == whatever T is, and so does a struct that holds such a
// vector and defaults its own ==. In these templates, `Outer` lists the types that are being
// examined already, which ends the search in a recursive type.
namespace tandem::detail {

template <class T>
concept Complete = requires { sizeof(T); };

template <class T>
concept DeclaresEquality = !std::is_array_v<T> && requires(const T& value) {
  { value == value } -> std::convertible_to<bool>;
};

template <class T, class... Outer>
constexpr bool equality_compiles();
template <class T, class... Outer>
constexpr bool parts_compare();

/// Whether the template instance T stores values of this argument. An empty or incomplete argument
/// is taken to be a tag or a policy.
template <class T, class Argument>
concept HoldsValuesOf = std::is_object_v<Argument> && Complete<Argument> &&
                        (!std::is_empty_v<Argument> || PairOrTuple<T> || is_a<T, std::variant>);

template <class... Outer, template <class...> class Template, class... Arguments>
constexpr bool arguments_compare(std::type_identity<Template<Arguments...>> /*type*/) {
  using T = Template<Arguments...>;
  const auto compares = []<class Argument>(std::type_identity<Argument>) {
    if constexpr (HoldsValuesOf<T, Argument>) {
      return equality_compiles<std::remove_cv_t<Argument>, Outer...>();
    } else {
      return true;
    }
  };
  return (compares(std::type_identity<Arguments>()) && ...);
}
template <class... Outer, class T>
constexpr bool arguments_compare(std::type_identity<T> /*type*/) {
  return true;
}

// These two types stand in for an aggregate's members in a trial initialization. AnyMember converts
// to anything, which counts the members. SoundMember refuses to convert to a member whose declared
// == would not compile. Neither conversion is ever called.
struct AnyMember {
  template <class T>
  operator T() const {  // NOLINT(*-explicit-constructor)
    throw std::bad_cast();
  }
};
template <class... Outer>
struct SoundMember {
  template <class T>
    requires(parts_compare<T, Outer...>())
  operator T() const {  // NOLINT(*-explicit-constructor)
    throw std::bad_cast();
  }
  template <class T>
    requires(!parts_compare<T, Outer...>())
  operator T() const = delete;  // NOLINT(*-explicit-constructor)
};

template <class T, class Initializer, std::size_t... index>
concept TakesInitializers = requires { T{(void(index), Initializer())...}; };

template <class T, class Sound, std::size_t... index>
constexpr bool members_compare() {
  constexpr std::size_t most = 32;
  if constexpr (sizeof...(index) < most && TakesInitializers<T, AnyMember, index..., 0>) {
    return members_compare<T, Sound, index..., 0>();
  } else {
    return sizeof...(index) == 0 || TakesInitializers<T, Sound, index...>;
  }
}

template <class T, class... Outer>
constexpr bool parts_compare() {
  if constexpr ((std::same_as<T, Outer> || ...) || std::is_scalar_v<T> ||
                is_a<T, std::shared_ptr> || is_a<T, std::unique_ptr>) {
    return true;
  } else if constexpr (requires { requires Complete<typename T::value_type>; }) {
    return equality_compiles<std::remove_cv_t<typename T::value_type>, T, Outer...>();
  } else if constexpr (!arguments_compare<T, Outer...>(std::type_identity<T>())) {
    return false;
  } else if constexpr (std::is_aggregate_v<T>) {
    return members_compare<T, SoundMember<T, Outer...>>();
  }
  return true;
}

// Examine the members before the type itself, since GCC compiles a defaulted == as soon as it is
// asked whether there is one.
template <class T, class... Outer>
constexpr bool equality_compiles() {
  if constexpr ((std::same_as<T, Outer> || ...)) {
    return true;
  } else if constexpr (parts_compare<T, Outer...>()) {
    return DeclaresEquality<T>;
  } else {
    return false;
  }
}

/// Whether two values are known to be equal; false if their type has no usable ==. A shared_ptr is
/// compared by what it points to, also inside optionals, tuples and ordered containers.
template <class T>
bool equal_values(const T& one, const T& other) {
  if constexpr (is_a<T, std::shared_ptr>) {
    if (!one || !other) return !one && !other;
    if constexpr (Complete<typename T::element_type> && requires { *one; }) {
      const auto& left = *one;
      const auto& right = *other;
      // The == of a base class may not see the members of a derived one.
      const auto& declared = typeid(typename T::element_type);
      return typeid(left) == declared && typeid(right) == declared && equal_values(left, right);
    } else {
      return false;
    }
  } else if constexpr (is_a<T, std::optional>) {
    return one && other ? equal_values(*one, *other) : !one && !other;
  } else if constexpr (PairOrTuple<T>) {
    return all_parts<T>([&]<std::size_t index>() {
      return equal_values(std::get<index>(one), std::get<index>(other));
    });
  } else if constexpr (requires {
                         requires ItemRange<T> && !HasOwnReader<T>;
                         requires !requires { typename T::hasher; };
                       }) {
    auto right = std::ranges::begin(other);
    for (const auto& left : one) {
      if (right == std::ranges::end(other) || !equal_values<ItemOf<T>>(left, *right)) return false;
      ++right;
    }
    return right == std::ranges::end(other);
  } else if constexpr (equality_compiles<T>()) {
    return one == other;
  } else {
    return false;
  }
}

}  // namespace tandem::detail
