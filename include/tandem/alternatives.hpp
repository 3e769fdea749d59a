#pragma once

#include <concepts>
#include <memory>
#include <optional>
#include <type_traits>
#include <typeinfo>
#include <variant>

#include "tandem/field.hpp"

// Tests of which alternative a variant holds, or which subtype a pointer points to. Both accept
// Fields and plain values, so the same lambda works in a query and on a loaded struct.
namespace tandem {
namespace detail {

template <class V>
concept HasAlternatives =
    AnyVariant<V> || SmartPointer<V> || std::is_pointer_v<V> || std::is_polymorphic_v<V>;

template <class T, class V>
auto held(V& value) {
  using Bare = std::remove_const_t<V>;
  if constexpr (AnyVariant<Bare>) {
    return std::get_if<T>(&value);
  } else if constexpr (std::is_polymorphic_v<Bare>) {
    using Result = std::conditional_t<std::is_const_v<V>, const T*, T*>;
    return typeid(value) == typeid(T) ? dynamic_cast<Result>(std::addressof(value)) : nullptr;
  } else {
    return value ? held<T>(*value) : nullptr;
  }
}

/// The key of the tag of a field of type V, and the tag that stands for T there.
template <class T, class V>
auto tag_in(const Field<V>& /*field*/) {
  using Holder = Plain<V>;
  if constexpr (requires { requires ListedVariant<Holder> || ListedBase<Pointee<Holder>>; }) {
    constexpr auto tags = tags_of<Holder>();
    static_assert(
        tags.template has<T>,
        "tandem: name a type that TANDEM_VARIANT or TANDEM_SUBTYPES lists for this field");
    if constexpr (tags.template has<T>) return std::pair(tags.key, tags.template tag_of<T>());
  } else {
    static_assert(never<V>,
                  "tandem: holds and as need a field with TANDEM_VARIANT or TANDEM_SUBTYPES");
  }
  return std::pair<const char*, const char*>("", "");
}

}  // namespace detail

// Argument-dependent lookup does not follow a using-directive, so these short names cannot capture
// a program's calls to functions of its own.
namespace without_adl {

/// Returns a pointer to the T that a variant holds, or that a pointer to a base class points to. It
/// is null for any other alternative, for a class that derives from T, and for an empty optional or
/// pointer. In a query, pass the result to any_of().
template <std::destructible T, class V>
  requires detail::HasAlternatives<detail::Plain<std::remove_cvref_t<V>>> ||
           detail::is_a<std::remove_cvref_t<V>, Field>
[[nodiscard]] auto as(V&& value) {
  if constexpr (detail::is_a<std::remove_cvref_t<V>, Field>) {
    return Field<const T*>(detail::member_term(term_in(value), detail::tag_in<T>(value).second));
  } else {
    return detail::held<T>(value);
  }
}

/// Tests whether as<T>() would find a T.
template <std::destructible T, class V>
  requires detail::HasAlternatives<detail::Plain<V>> || detail::is_a<V, Field>
[[nodiscard]] auto holds(const V& value) {
  if constexpr (detail::is_a<V, Field>) {
    const auto [key, tag] = detail::tag_in<T>(value);
    return Predicate(detail::make_term(
        detail::Op::equal, {detail::member_term(term_in(value), key), detail::term_of(tag)}));
  } else {
    return detail::held<T>(value) != nullptr;
  }
}

}  // namespace without_adl
using namespace without_adl;

}  // namespace tandem
