#pragma once

#include <concepts>
#include <cstdint>
#include <nlohmann/json.hpp>
#include <string>
#include <type_traits>

#include "tandem/detail/for_each.hpp"
#include "tandem/detail/type.hpp"
#include "tandem/field.hpp"

/// Lists a struct's stored members, up to 160, inherited ones included. Write it after the struct,
/// in the struct's namespace. `(member, "key")` stores a member under another key. A key missing
/// from a stored document reads as the member's default, so defaults must be constants. A static
/// member, a reference, a bit-field or a function does not compile.
///
///     TANDEM_FIELDS(Runbook, id, name, (owner, "owned-by"))
#define TANDEM_FIELDS(Struct, ...)                                                                 \
  template <class TandemSelf>                                                                      \
  const ::tandem::detail::FieldTable& tandem_fields(::tandem::detail::Tag<Struct>,                 \
                                                    const TandemSelf& tandem_self) {               \
    if constexpr (requires { TANDEM_DETAIL_EACH(TANDEM_DETAIL_IS_DATA, __VA_ARGS__) }) {           \
      static constexpr std::initializer_list<::tandem::detail::ListedField> tandem_listed{         \
          TANDEM_DETAIL_EACH(TANDEM_DETAIL_FIELD, __VA_ARGS__)};                                   \
      return ::tandem::detail::make_field_table(                                                   \
          &tandem_self, tandem_listed, {TANDEM_DETAIL_EACH(TANDEM_DETAIL_ADDRESS, __VA_ARGS__)});  \
    } else {                                                                                       \
      TANDEM_DETAIL_EACH(TANDEM_DETAIL_REFUSE, __VA_ARGS__)                                        \
      return ::tandem::detail::make_field_table(&tandem_self, {}, {});                             \
    }                                                                                              \
  }                                                                                                \
  template <class TandemSelf = Struct>                                                             \
  auto tandem_proxy(::tandem::detail::Tag<Struct>, const ::tandem::detail::TermPtr& tandem_self) { \
    struct ListedInTandemFields {                                                                  \
      const ::tandem::detail::TermPtr tandem_term;                                                 \
      TANDEM_DETAIL_EACH(TANDEM_DETAIL_PROXY, __VA_ARGS__)                                         \
    };                                                                                             \
    return ListedInTandemFields{tandem_self};                                                      \
  }

/// Lists an enum's values, which are stored by name and compare by value. Write it in the enum's
/// namespace. `(value, "name")` stores a value under another name.
#define TANDEM_ENUM(Enum, ...)                                                    \
  template <class TandemSelf = Enum>                                              \
  const ::tandem::detail::FieldTable& tandem_names(::tandem::detail::Tag<Enum>) { \
    return ::tandem::detail::make_field_table(                                    \
        {TANDEM_DETAIL_EACH(TANDEM_DETAIL_NAME, __VA_ARGS__)});                   \
  }

// NOLINTBEGIN(bugprone-macro-parentheses): these arguments are names, not expressions.
#define TANDEM_DETAIL_IS_DATA(member, key) \
  requires ::std::is_member_object_pointer_v<decltype(&TandemSelf::member)>;
#define TANDEM_DETAIL_REFUSE(member, key)              \
  static_assert(                                       \
      requires { TANDEM_DETAIL_IS_DATA(member, key) }, \
      "tandem: `" #member                              \
      "` must be a public data member that is not static, a reference or a bit-field");
#define TANDEM_DETAIL_FIELD(member, key) \
  {key, &::tandem::detail::type_of<decltype(TandemSelf::member)>},
#define TANDEM_DETAIL_ADDRESS(member, key) __builtin_addressof(tandem_self.member),
#define TANDEM_DETAIL_PROXY(member, key)                           \
  ::tandem::detail::ProxyOf<decltype(TandemSelf::member)> member = \
      ::tandem::detail::member_proxy<decltype(TandemSelf::member)>(tandem_term, key);
#define TANDEM_DETAIL_NAME(value, name) {name, static_cast<std::int64_t>(TandemSelf::value)},
// NOLINTEND(bugprone-macro-parentheses)

namespace tandem {

/// A type that can be stored in a collection: a struct with TANDEM_FIELDS and a `std::string id`.
template <class T>
concept Document = detail::Listed<T> && std::same_as<decltype(T::id), std::string>;

/// A type that a DocumentStore can hold: a Document, or nlohmann::json for untyped access.
template <class T>
concept Storable = std::same_as<T, nlohmann::json> || Document<T>;

}  // namespace tandem
