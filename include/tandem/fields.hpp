#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <nlohmann/json.hpp>
#include <string>
#include <type_traits>

#include "tandem/converter.hpp"
#include "tandem/detail/describe.hpp"
#include "tandem/detail/for_each.hpp"
#include "tandem/detail/list_items.hpp"
#include "tandem/field.hpp"
#include "tandem/id.hpp"

// The macros that say how a program's types are stored. Write each after its type, in the type's
// namespace, and before the type is first used with Tandem. A list has at most 1,024 items. Put a
// type whose name has a comma in parentheses: `TANDEM_FIELDS((Range<int, 3>), low, high)`.

/// Lists a struct's stored members, inherited ones included. `(member, "key")` stores a member
/// under another key, and `(member, "key", getter)` also lets queries call its getter. A key
/// missing from a stored document reads as the member's default, so defaults must be constants. A
/// static member, a reference, a bit-field or a function does not compile.
///
///     TANDEM_FIELDS(Runbook, id, name, (owner, "owned-by"))
#define TANDEM_FIELDS(Struct, ...)                                                               \
  TANDEM_DETAIL_CHECK_LENGTH(__VA_ARGS__)                                                        \
  [[maybe_unused]] inline void tandem_has_fields(TANDEM_DETAIL_TAG(Struct)) {}                   \
  template <class TandemSelf>                                                                    \
  constexpr auto tandem_check(TANDEM_DETAIL_TAG(Struct), const TandemSelf*) {                    \
    if constexpr (requires {                                                                     \
                    sizeof(TandemSelf);                                                          \
                    TANDEM_DETAIL_EACH(TANDEM_DETAIL_IS_DATA, __VA_ARGS__)                       \
                  }) {                                                                           \
      return ::std::true_type();                                                                 \
    } else {                                                                                     \
      TANDEM_DETAIL_EACH(TANDEM_DETAIL_REFUSE, __VA_ARGS__)                                      \
      return ::std::false_type();                                                                \
    }                                                                                            \
  }                                                                                              \
  template <class TandemSelf>                                                                    \
  ::tandem::detail::FieldList tandem_fields(TANDEM_DETAIL_TAG(Struct),                           \
                                            [[maybe_unused]] const TandemSelf& tandem_self) {    \
    if constexpr (::tandem::detail::ListIsSound<TandemSelf>) {                                   \
      static constexpr ::std::initializer_list<::tandem::detail::ListedField> tandem_listed{     \
          TANDEM_DETAIL_EACH(TANDEM_DETAIL_FIELD, __VA_ARGS__)};                                 \
      return {tandem_listed, {TANDEM_DETAIL_EACH(TANDEM_DETAIL_ADDRESS, __VA_ARGS__)}};          \
    }                                                                                            \
    return {{}, {}};                                                                             \
  }                                                                                              \
  template <class TandemSelf>                                                                    \
  auto tandem_proxy(TANDEM_DETAIL_TAG(Struct), const TandemSelf*,                                \
                    const ::tandem::detail::TermPtr& tandem_self) {                              \
    struct ListedInTandemFields {                                                                \
      const ::tandem::detail::TermPtr tandem_term;                                               \
      TANDEM_DETAIL_EACH(TANDEM_DETAIL_PROXY, __VA_ARGS__)                                       \
    };                                                                                           \
    return ListedInTandemFields{tandem_self};                                                    \
  }                                                                                              \
  template <class TandemSelf>                                                                    \
  auto tandem_id(TANDEM_DETAIL_TAG(Struct), const TandemSelf*) {                                 \
    return (::tandem::detail::Tag<void>() TANDEM_DETAIL_EACH(TANDEM_DETAIL_IF_ID, __VA_ARGS__)); \
  }                                                                                              \
  template <class TandemSelf, class TandemGetter>                                                \
  const char* tandem_key_of(TANDEM_DETAIL_TAG(Struct), const TandemSelf*,                        \
                            [[maybe_unused]] TandemGetter tandem_getter) {                       \
    TANDEM_DETAIL_EACH(TANDEM_DETAIL_IF_GETTER, __VA_ARGS__)                                     \
    return nullptr;                                                                              \
  }

/// Lists an enum's values, which are stored by name and compare by value. `(value, "name")` stores
/// a value under another name.
#define TANDEM_ENUM(Enum, ...)                                                \
  TANDEM_DETAIL_CHECK_LENGTH(__VA_ARGS__)                                     \
  template <class TandemSelf = TANDEM_DETAIL_TYPE(Enum)>                      \
  const ::tandem::detail::FieldTable& tandem_names(TANDEM_DETAIL_TAG(Enum)) { \
    return ::tandem::detail::make_field_table(                                \
        {TANDEM_DETAIL_EACH(TANDEM_DETAIL_NAME, __VA_ARGS__)});               \
  }

/// Stores a type as its one data member. Queries compare and order it as they do that member, and
/// it can be a map's key or, if the member is text, an id. A third argument names a getter that
/// queries may call.
///
///     TANDEM_VALUE(Slug, text)
#define TANDEM_VALUE(Struct, member, ...)                                             \
  [[maybe_unused]] inline void tandem_has_value(TANDEM_DETAIL_TAG(Struct)) {}         \
  template <class TandemSelf>                                                         \
  auto tandem_value(TANDEM_DETAIL_TAG(Struct), const TandemSelf*) {                   \
    TANDEM_DETAIL_REFUSE(member, , )                                                  \
    if constexpr (requires { TANDEM_DETAIL_IS_DATA(member, , ) }) {                   \
      return ::tandem::detail::wrapped_tag<decltype(TandemSelf::member)>();           \
    } else {                                                                          \
      return ::tandem::detail::Tag<::std::string>();                                  \
    }                                                                                 \
  }                                                                                   \
  template <class TandemSelf>                                                         \
  auto tandem_proxy(TANDEM_DETAIL_TAG(Struct), const TandemSelf*,                     \
                    const ::tandem::detail::TermPtr& tandem_self) {                   \
    struct ListedInTandemValue {                                                      \
      ::tandem::detail::ProxyOf<::tandem::detail::Wrapped<TandemSelf>> member;        \
      __VA_OPT__(const auto& __VA_ARGS__() const { return member; })                  \
    };                                                                                \
    return ListedInTandemValue{                                                       \
        ::tandem::detail::proxy<::tandem::detail::Wrapped<TandemSelf>>(tandem_self)}; \
  }

/// Lists the alternatives of a std::variant. A value is stored as its alternative's object, with
/// the alternative's tag under `key`. An alternative that is no struct is stored under "value".
/// Write this in the namespace of one of the alternatives.
///
///     TANDEM_VARIANT(Action, "type", (RunScript, "script"), (Approve, "approval"))
#define TANDEM_VARIANT(Variant, key, ...) \
  TANDEM_DETAIL_TAGS(tandem_alternatives, Variant, key, __VA_ARGS__)

/// Lists the classes that a std::unique_ptr or std::shared_ptr to `Base` may point to. They are
/// stored as a variant's alternatives are. Each needs TANDEM_FIELDS, inherited members included.
/// Storing an object of any other class throws InvalidDocument.
///
///     TANDEM_SUBTYPES(Trigger, "type", (Nightly, "nightly"), (OnPush, "push"))
#define TANDEM_SUBTYPES(Base, key, ...) TANDEM_DETAIL_TAGS(tandem_subtypes, Base, key, __VA_ARGS__)

/// Names the members that identify a struct among the elements of a list or set. Diffs, merges and
/// repairs match elements by them, and an element's comments and unknown keys follow them. Classes
/// that derive from `Struct` have the same key.
///
///     TANDEM_KEY(Step, name)
#define TANDEM_KEY(Struct, ...)                                                          \
  template <class = void>                                                                \
  TANDEM_DETAIL_TAG(Struct)                                                              \
  tandem_keyed_type(const TANDEM_DETAIL_TYPE(Struct)*);                                  \
  template <class TandemSelf>                                                            \
  ::std::vector<const void*> tandem_key(TANDEM_DETAIL_TAG(Struct),                       \
                                        const TandemSelf& tandem_self) {                 \
    TANDEM_DETAIL_EACH(TANDEM_DETAIL_REFUSE, __VA_ARGS__)                                \
    if constexpr (requires { TANDEM_DETAIL_EACH(TANDEM_DETAIL_IS_DATA, __VA_ARGS__) }) { \
      return {TANDEM_DETAIL_EACH(TANDEM_DETAIL_ADDRESS, __VA_ARGS__)};                   \
    }                                                                                    \
    return {};                                                                           \
  }

/// Written inside a class, lets Tandem use its private members and its private default constructor.
/// The argument is the class that the other macros name: this one, or one that derives from it.
#define TANDEM_FRIEND(...)                                                               \
  friend struct ::tandem::detail::Maker;                                                 \
  template <class TandemSelf>                                                            \
  friend constexpr auto tandem_check(TANDEM_DETAIL_TAG(__VA_ARGS__), const TandemSelf*); \
  template <class TandemSelf>                                                            \
  friend ::tandem::detail::FieldList tandem_fields(TANDEM_DETAIL_TAG(__VA_ARGS__),       \
                                                   const TandemSelf&);                   \
  template <class TandemSelf>                                                            \
  friend auto tandem_proxy(TANDEM_DETAIL_TAG(__VA_ARGS__), const TandemSelf*,            \
                           const ::tandem::detail::TermPtr&);                            \
  template <class TandemSelf>                                                            \
  friend auto tandem_id(TANDEM_DETAIL_TAG(__VA_ARGS__), const TandemSelf*);              \
  template <class TandemSelf>                                                            \
  friend auto tandem_value(TANDEM_DETAIL_TAG(__VA_ARGS__), const TandemSelf*);           \
  template <class TandemSelf>                                                            \
  friend ::std::vector<const void*> tandem_key(TANDEM_DETAIL_TAG(__VA_ARGS__), const TandemSelf&);

namespace tandem {

/// A type that can be stored in a collection: a struct with TANDEM_FIELDS and an id that is stored
/// as text. The id is the public member `id`, or else the member that is listed under the key "id".
template <class T>
concept Document = detail::Listed<T> &&
                   (std::same_as<decltype(T::id), std::string> || detail::TextId<detail::IdOf<T>>);

/// A type that a DocumentStore can hold: a Document, or nlohmann::json for untyped access.
template <class T>
concept Storable = std::same_as<T, nlohmann::json> || Document<T>;

namespace detail {

/// Stops the compilation with a sentence on why T is no Document.
template <class T>
consteval bool explain_no_document() {
  if constexpr (!Listed<T>) {
    static_assert(never<T>,
                  "tandem: list this type's members with TANDEM_FIELDS, in its own namespace and "
                  "before this use");
  } else if constexpr (std::is_void_v<IdOf<T>>) {
    static_assert(never<T>,
                  "tandem: give this document a member `id`, or list its id as (member, \"id\")");
  } else {
    static_assert(never<T>,
                  "tandem: make the id a std::string, an Id, or a TANDEM_VALUE or Converter that "
                  "is stored as text");
  }
  return false;
}

// These are Document and Storable, but they say what is wrong before the compiler does.
template <class T>
concept RequiredDocument = Document<T> || explain_no_document<T>();
template <class T>
concept RequiredStorable = Storable<T> || explain_no_document<T>();

}  // namespace detail
}  // namespace tandem
