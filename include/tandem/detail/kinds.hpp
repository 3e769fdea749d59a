#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <type_traits>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <variant>
#include <vector>

#include "tandem/converter.hpp"
#include "tandem/detail/traits.hpp"
#include "tandem/detail/type.hpp"
#include "tandem/id.hpp"
#include "tandem/secret.hpp"

// Decides at compile time which Kind a C++ type is stored as. The macros of tandem/fields.hpp
// declare functions beside the program's types, and the concepts here find those functions by
// argument-dependent lookup on a Tag.
namespace tandem::detail {

template <class T>
struct Tag {
  using type = T;
};

template <class T>
inline constexpr bool never = false;

/// Whether T has a TANDEM_FIELDS list.
template <class T>
concept Listed = requires { tandem_has_fields(Tag<T>{}); };
/// Whether T has a TANDEM_ENUM list.
template <class T>
concept NamedEnum = requires { tandem_names(Tag<T>{}); };
/// Whether T has a TANDEM_VARIANT list.
template <class T>
concept ListedVariant = requires { tandem_alternatives(Tag<T>{}); };
/// Whether T has a TANDEM_SUBTYPES list.
template <class T>
concept ListedBase = requires { tandem_subtypes(Tag<T>{}); };
/// Whether T or a base of T has a TANDEM_KEY list.
template <class T>
concept Keyed = requires(const T* value) { tandem_keyed_type(value); };
template <class T>
concept HasConverter = requires { sizeof(Converter<T>); };

template <class T>
void tandem_has_value(Tag<Id<T>>);
template <class T>
Tag<std::string> tandem_value(Tag<Id<T>>, const Id<T>*);

/// Whether T is an Id or a TANDEM_VALUE. It holds one member, at its own address.
template <class T>
concept Wrapper = requires { tandem_has_value(Tag<T>{}); };
template <Wrapper T>
using Wrapped = typename decltype(tandem_value(Tag<T>{}, static_cast<const T*>(nullptr)))::type;

template <Wrapper T>
const Wrapped<T>& unwrap(const T& value) {
  return *reinterpret_cast<const Wrapped<T>*>(std::addressof(value));
}

/// Whether T is a Secret, or a value type of one.
template <class T>
consteval bool is_secret() {
  if constexpr (Wrapper<T>) {
    return is_secret<Wrapped<T>>();
  } else {
    return std::same_as<T, Secret>;
  }
}

/// The alternatives of a variant or the subtypes of a base class, with their tags.
template <class... Types>
struct TagList {
  const char* key;
  std::array<const char*, sizeof...(Types)> tags;

  template <class T>
  static constexpr bool has = (std::same_as<T, Types> || ...);
  template <class T>
  [[nodiscard]] constexpr const char* tag_of() const {
    constexpr std::array matches{std::same_as<T, Types>...};
    return tags[static_cast<std::size_t>(std::ranges::find(matches, true) - matches.begin())];
  }
};
template <class T>
struct Tagged {
  const char* tag;
};
template <class... Types>
constexpr TagList<Types...> list_tags(const char* key, Tagged<Types>... tagged) {
  return {key, {tagged.tag...}};
}

template <class T>
concept StoredInteger = std::integral<T> && sizeof(T) <= 8;
template <class T>
concept EnumWithOwnJson = std::is_enum_v<T> && !NamedEnum<T> && HasOwnReader<T>;
template <class T>
concept SystemTime = is_a<T, std::chrono::time_point> &&
                     std::same_as<typename T::clock, std::chrono::system_clock> &&
                     std::signed_integral<typename T::rep>;
template <class T>
concept AnyDuration = is_a<T, std::chrono::duration> && std::is_arithmetic_v<typename T::rep>;
/// A duration that can be stored, which one that counts in a long double, such as `1.5s`, cannot.
template <class T>
concept Duration = AnyDuration<T> && sizeof(typename T::rep) <= 8;
template <class T>
concept Date = std::same_as<T, std::chrono::year_month_day>;
template <class T>
concept Bytes = std::same_as<T, std::vector<std::byte>> && !HasOwnReader<typename T::value_type>;
template <class T>
concept SmartPointer = (std::same_as<T, std::unique_ptr<typename T::element_type>> ||
                        std::same_as<T, std::shared_ptr<typename T::element_type>>) &&
                       std::is_object_v<typename T::element_type>;
template <class P>
using Pointee = std::remove_cv_t<typename std::pointer_traits<P>::element_type>;

template <class... Types>
Tag<std::variant<Types...>> variant_base(const std::variant<Types...>*);
/// A std::variant, or a class that derives from one, as a recursive variant must.
template <class T>
concept AnyVariant = requires(const T* value) { detail::variant_base(value); };

template <class T>
inline constexpr bool is_std_array = false;
template <class T, std::size_t length>
inline constexpr bool is_std_array<std::array<T, length>> = length != 0;

template <class T>
concept AnyList =
    is_a<T, std::vector> || is_a<T, std::deque> || is_a<T, std::list> || is_std_array<T>;
template <class T>
concept AnySet = is_a<T, std::set> || is_a<T, std::unordered_set>;
template <class T>
concept AnyMap = is_a<T, std::map> || is_a<T, std::unordered_map>;
template <class T>
concept StringMap = std::same_as<T, std::map<std::string, typename T::mapped_type>> ||
                    std::same_as<T, std::map<std::string, typename T::mapped_type, std::less<>>> ||
                    std::same_as<T, std::unordered_map<std::string, typename T::mapped_type>>;
template <class T>
concept PlainSet = std::same_as<T, std::set<typename T::key_type>> ||
                   std::same_as<T, std::set<typename T::key_type, std::less<>>>;
template <class T, class Json = nlohmann::json>
concept ConvertsToJson = requires(Json& json, T& value) {
  json = std::as_const(value);
  std::as_const(json).get_to(value);
};

/// Whose spelling a value is stored in; see Type::nlohmann_spelling. In nlohmann's, an enum is its
/// number.
enum class Spelling : std::uint8_t { tandem, nlohmann };

template <class T, Spelling spelling = Spelling::tandem>
consteval Kind kind_of();

/// The kind of the scalar that is stored for a T, looking through any conversion.
template <class T>
consteval Kind stored_kind() {
  if constexpr (HasConverter<T>) {
    return kind_of<std::remove_cvref_t<decltype(Converter<T>::to(std::declval<const T&>()))>>();
  } else if constexpr (Wrapper<T>) {
    return stored_kind<Wrapped<T>>();
  } else {
    return kind_of<T>() == Kind::converted ? Kind::string : kind_of<T>();
  }
}

template <class T>
concept MapKey =
    !is_secret<T>() && (stored_kind<T>() == Kind::string || stored_kind<T>() == Kind::integer ||
                        stored_kind<T>() == Kind::enumeration);

/// What nlohmann::json, and so release 0.1, made of a type. Data that it stored must keep its form.
/// The order matters: a container is as far down this list as the furthest of its parts.
enum class ByNlohmann : std::uint8_t {
  /// It holds only numbers, text and enums, so Tandem can read and write the same form itself.
  predictable,
  /// Somewhere in it is the program's own from_json, or a type that only nlohmann knows.
  opaque,
  refused,
};

template <class T>
consteval ByNlohmann by_nlohmann() {
  using enum ByNlohmann;
  if constexpr (Wrapper<T> || HasConverter<T>) {
    return !is_a<T, Id> && HasOwnReader<T> ? predictable : refused;
  } else if constexpr (HasOwnReader<T>) {
    return opaque;
  } else if constexpr (StoredInteger<T> || std::same_as<T, float> || std::same_as<T, double> ||
                       std::is_enum_v<T> || std::same_as<T, std::string>) {
    return predictable;
  } else if constexpr (PairOrTuple<T>) {
    return []<std::size_t... index>(std::index_sequence<index...>) {
      return std::max(
          {sizeof...(index) == 0 ? opaque : predictable, by_nlohmann<PartOf<index, T>>()...});
    }(std::make_index_sequence<std::tuple_size_v<T>>());
  } else if constexpr (AnyMap<T>) {
    using Key = typename T::key_type;
    return std::max({MapKey<Key> ? predictable : opaque, by_nlohmann<Key>(),
                     by_nlohmann<typename T::mapped_type>()});
  } else if constexpr (AnyList<T> || AnySet<T> || is_a<T, std::optional>) {
    // Only some versions of nlohmann::json take an optional, and the form must not depend on that.
    return by_nlohmann<typename T::value_type>();
  } else {
    return ConvertsToJson<T> ? opaque : refused;
  }
}

/// The kind of a standard type that release 0.1 left to the program's or nlohmann's conversions.
template <class T>
consteval Kind standard_kind() {
  if constexpr (Duration<T>) return std::integral<typename T::rep> ? Kind::integer : Kind::real;
  if constexpr (Date<T>) return Kind::converted;
  if constexpr (SmartPointer<T>) return Kind::optional;
  if constexpr (AnyList<T>) return Kind::list;
  if constexpr (AnySet<T>) return Kind::set;
  if constexpr (AnyMap<T>) return Kind::map;
  if constexpr (PairOrTuple<T>) return Kind::tuple;
  return Kind::opaque;
}

template <class T>
concept LeftToNlohmann = standard_kind<T>() == Kind::opaque ||
                         (by_nlohmann<T>() == ByNlohmann::opaque && ConvertsToJson<T>);

template <class T, Spelling spelling>
consteval Kind kind_of() {
  if constexpr (HasConverter<T> || std::same_as<T, Secret>) {
    return Kind::converted;
  } else if constexpr (Listed<T>) {
    return Kind::structure;
  } else if constexpr (std::same_as<T, bool>) {
    return Kind::boolean;
  } else if constexpr (StoredInteger<T>) {
    return Kind::integer;
  } else if constexpr (std::same_as<T, double> || std::same_as<T, float>) {
    return Kind::real;
  } else if constexpr (std::same_as<T, std::string>) {
    return Kind::string;
  } else if constexpr (std::is_enum_v<T>) {
    if constexpr (EnumWithOwnJson<T>) return Kind::opaque;
    return spelling == Spelling::tandem ? Kind::enumeration : Kind::integer;
  } else if constexpr (SystemTime<T>) {
    return Kind::time;
  } else if constexpr (is_a<T, std::optional>) {
    return Kind::optional;
  } else if constexpr (is_a<T, std::vector>) {
    return Bytes<T> && spelling == Spelling::tandem ? Kind::converted : Kind::list;
  } else if constexpr (PlainSet<T>) {
    return Kind::set;
  } else if constexpr (StringMap<T>) {
    return Kind::map;
  } else if constexpr (Wrapper<T>) {
    return kind_of<Wrapped<T>>();
  } else if constexpr (ListedVariant<T>) {
    return Kind::variant;
  } else if constexpr (LeftToNlohmann<T>) {
    return Kind::opaque;
  } else {
    return standard_kind<T>();
  }
}

/// The spelling of the elements of a container that is itself in the spelling `outer`.
template <class T>
consteval Spelling spelling_inside(Spelling outer) {
  if constexpr (is_a<T, std::optional> || is_a<T, std::vector> || PlainSet<T> || StringMap<T>) {
    return outer;
  } else {
    return by_nlohmann<T>() == ByNlohmann::predictable ? Spelling::nlohmann : Spelling::tandem;
  }
}

}  // namespace tandem::detail
