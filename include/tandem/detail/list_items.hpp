#pragma once

#include <cstdint>
#include <string_view>
#include <type_traits>

#include "tandem/detail/for_each.hpp"
#include "tandem/detail/kinds.hpp"

// What the macros of tandem/fields.hpp write for each item of their lists. In them, `TandemSelf` is
// the listed type. It is a template parameter, so that a list costs little until it is used.
namespace tandem::detail {

/// Whether every item of T's TANDEM_FIELDS names a member that can be stored. If one does not,
/// asking also reports that, and the caller then avoids the list so as to cause no more errors.
template <class T>
concept ListIsSound = decltype(tandem_check(Tag<T>{}, static_cast<const T*>(nullptr)))::value;

template <class Member, bool is_id>
struct IdCandidate {};
template <class Found, class Member, bool is_id>
Tag<std::conditional_t<is_id, Member, Found>> operator|(Tag<Found> /*found*/,
                                                        IdCandidate<Member, is_id> /*next*/) {
  return {};
}
constexpr bool is_id_key(std::string_view key) { return key == "id"; }

template <class Member>
auto wrapped_tag() {
  static_assert(!Listed<Member>, "tandem: TANDEM_VALUE cannot hold a struct; use TANDEM_FIELDS");
  return Tag<std::remove_const_t<Member>>();
}

template <class T>
concept HasPublicId = std::is_member_object_pointer_v<decltype(&T::id)>;

template <class T>
auto id_tag() {
  if constexpr (HasPublicId<T>) {
    return Tag<decltype(T::id)>();
  } else if constexpr (ListIsSound<T>) {
    return tandem_id(Tag<T>{}, static_cast<const T*>(nullptr));
  } else {
    return Tag<std::string>();
  }
}
/// The type of a struct's id: of its public member `id`, or else of the member that is stored under
/// the key "id". It is void if there is neither.
template <class T>
using IdOf = std::remove_const_t<typename decltype(id_tag<T>())::type>;

template <class I>
concept TextId = !std::is_void_v<I> && stored_kind<I>() == Kind::string;

}  // namespace tandem::detail

#define TANDEM_DETAIL_TAG(...) ::tandem::detail::Tag<TANDEM_DETAIL_TYPE(__VA_ARGS__)>

#define TANDEM_DETAIL_IS_DATA(member, key, ...) \
  requires ::std::is_member_object_pointer_v<decltype(&TandemSelf::member)>;
#define TANDEM_DETAIL_REFUSE(member, key, ...)                                  \
  static_assert(                                                                \
      requires { TANDEM_DETAIL_IS_DATA(member, key, ) },                        \
      "tandem: `" #member                                                       \
      "` must be a public data member that is not static, a "                   \
      "reference or a bit-field; check its spelling or, if it is private, add " \
      "TANDEM_FRIEND to its class");
#define TANDEM_DETAIL_FIELD(member, key, ...) \
  {key, &::tandem::detail::type_of<decltype(TandemSelf::member)>},
#define TANDEM_DETAIL_ADDRESS(member, key, ...) __builtin_addressof(tandem_self.member),
#define TANDEM_DETAIL_PROXY(member, key, ...)                                         \
  ::tandem::detail::ProxyOf<decltype(TandemSelf::member)> member =                    \
      ::tandem::detail::member_proxy<decltype(TandemSelf::member)>(tandem_term, key); \
  __VA_OPT__(const auto& __VA_ARGS__() const { return member; })
#define TANDEM_DETAIL_IF_ID(member, key, ...) \
  | ::tandem::detail::IdCandidate<decltype(TandemSelf::member), ::tandem::detail::is_id_key(key)>()
#define TANDEM_DETAIL_IF_GETTER(member, key, ...)                                  \
  __VA_OPT__(if constexpr (requires { TandemGetter{&TandemSelf::__VA_ARGS__}; }) { \
    if (tandem_getter == TandemGetter{&TandemSelf::__VA_ARGS__}) return key;       \
  })
#define TANDEM_DETAIL_NAME(value, name, ...) {name, static_cast<::std::int64_t>(TandemSelf::value)},
#define TANDEM_DETAIL_TAGGED(Type, tag, ...) \
  , ::tandem::detail::Tagged<TANDEM_DETAIL_TYPE(Type)> { tag }

#define TANDEM_DETAIL_TAGS(function, Type, key, ...)                                               \
  TANDEM_DETAIL_CHECK_LENGTH(__VA_ARGS__)                                                          \
  [[maybe_unused]] constexpr auto function(TANDEM_DETAIL_TAG(Type)) {                              \
    return ::tandem::detail::list_tags(key TANDEM_DETAIL_EACH(TANDEM_DETAIL_TAGGED, __VA_ARGS__)); \
  }
