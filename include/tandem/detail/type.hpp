#pragma once

#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <map>
#include <memory>
#include <new>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <type_traits>
#include <unordered_map>
#include <utility>
#include <vector>

#include "tandem/detail/equality.hpp"
#include "tandem/detail/exact_json.hpp"
#include "tandem/detail/traits.hpp"

// Run-time descriptors of C++ types. `type_of<T>` is a constant that tells the library how to
// construct, walk and convert a T. The code that reads, writes, compares and queries documents
// works from these descriptors, so it is compiled once, in the library, and not for each document
// type.
//
// To add a kind of member:
//
// 1. Here, add a Kind, recognise the C++ type in kind_of(), and fill in its Type in describe().
// 2. Name the kind for messages in kind_name(), in documentstore/types/field_table.cpp.
// 3. Encode, decode and compare it; documentstore/codec/codec.hpp lists the places.
// 4. Record it for tools in documentstore/schema/: description, runtime_types and json_schema.
// 5. For queries, give it operations in tandem/field.hpp, bind them in query/bind.cpp, and run
//    them in query/evaluate.cpp and in the SQL that backends/sql/ writes. A scalar also needs
//    cases in query/scalar.cpp.
namespace tandem::detail {

/// How a member is stored. The scalar kinds must come before `optional`, as is_scalar() relies on
/// that. `opaque` is nlohmann::json, or any type that is converted through it.
enum class Kind : std::uint8_t {
  boolean,
  integer,
  real,
  string,
  enumeration,
  time,
  optional,
  list,
  set,
  map,
  structure,
  opaque,
};

struct Type;
struct FieldTable;

enum class LifecycleStep : std::uint8_t { construct, copy, move, destroy };

/// One element of a container. `key` is empty unless the container is a map.
struct Element {
  std::string_view key;
  const void* value;
};

/// The operations on an optional, list, set or map. A container whose elements are contiguous sets
/// `data`; any other sets `list` and `add` instead.
struct Container {
  std::size_t (*size)(const void* self);
  /// Empties the container. A contiguous container is then given `count` default elements.
  void (*reset)(const Type& type, void* self, std::size_t count);
  const void* (*data)(const void* self);
  void (*list)(const void* self, std::vector<Element>& out);
  /// Inserts an element by moving from `element`. Only a map uses `key`.
  void (*add)(const Type& type, void* self, std::string_view key, void* element);
};

/// The operations on a type that is converted through nlohmann::json, whether by the program's
/// to_json and from_json or by nlohmann's built-in conversions. Tandem can assume little about such
/// a type. A copy may share state with the original; the text may differ on each call, as a
/// ciphertext with a fresh nonce does; and == may be absent, compare addresses, or ignore something
/// that is stored.
struct OwnJson {
  void (*to_json)(const void* self, nlohmann::json& out);
  void (*from_json)(void* self, const nlohmann::json& in);
  /// Compares two values with the type's operator==. Returns false if the type has none.
  bool (*equal)(const void* one, const void* other);
  /// Returns whether a value may share state with its copies. Null if no value of the type can.
  bool (*may_share)(const void* self);
};

/// Describes one C++ type. Members that do not apply to the type's kind are zero or null.
struct Type {
  Kind kind = Kind::opaque;
  bool is_signed = false;
  /// Whether the struct may have a virtual base class. If it does, the offsets in its field table
  /// are wrong for an instance that is the base of a derived object.
  bool may_have_virtual_base = false;
  std::size_t size = 0;
  std::size_t alignment = 0;
  /// Constructs or destroys an object at `self`. A copy or a move takes its value from `from`.
  void (*lifecycle)(LifecycleStep step, const Type& type, void* self, void* from) = nullptr;
  /// For a time point, the length of one tick.
  std::int64_t tick_nanoseconds = 0;
  const Type* element = nullptr;
  const Container* container = nullptr;
  /// Returns the table of a struct's members or of an enum's names, which is built on first use.
  const FieldTable& (*field_table)(const Type& type) = nullptr;
  /// The conversions of an opaque type. Null for nlohmann::json itself, and for every other kind.
  const OwnJson* own_json = nullptr;
};

struct ListedField {
  const char* key;
  const Type* type;
};
struct ListedName {
  const char* name;
  std::int64_t value;
};

// Field tables and prototypes (default-constructed instances of a struct) are never freed, because
// a Storage may still be in use while the program's static objects are being destroyed.
const FieldTable& make_field_table(const void* prototype, std::initializer_list<ListedField> fields,
                                   std::initializer_list<const void*> addresses);
const FieldTable& make_field_table(std::initializer_list<ListedName> names);
const void* make_prototype(const Type& type);
const void* prototype_of(const Type& type);

template <class T>
struct Tag {};

/// Whether T has a TANDEM_FIELDS list.
template <class T>
concept Listed = requires(const T& value) { tandem_fields(Tag<T>{}, value); };
/// Whether T has a TANDEM_ENUM list.
template <class T>
concept NamedEnum = requires { tandem_names(Tag<T>{}); };

template <class T>
concept EnumWithOwnJson = std::is_enum_v<T> && !NamedEnum<T> && HasOwnReader<T>;

template <class T>
concept SystemTime = is_a<T, std::chrono::time_point> &&
                     std::same_as<typename T::clock, std::chrono::system_clock> &&
                     std::signed_integral<typename T::rep>;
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

template <class T>
consteval Kind kind_of() {
  if constexpr (std::same_as<T, bool>) return Kind::boolean;
  if constexpr (std::integral<T> && sizeof(T) <= 8) return Kind::integer;
  if constexpr (std::same_as<T, double>) return Kind::real;
  if constexpr (std::same_as<T, std::string>) return Kind::string;
  if constexpr (std::is_enum_v<T> && !EnumWithOwnJson<T>) return Kind::enumeration;
  if constexpr (SystemTime<T>) return Kind::time;
  if constexpr (is_a<T, std::optional>) return Kind::optional;
  if constexpr (is_a<T, std::vector>) return Kind::list;
  if constexpr (PlainSet<T>) return Kind::set;
  if constexpr (StringMap<T>) return Kind::map;
  if constexpr (Listed<T>) return Kind::structure;
  return Kind::opaque;
}

template <class T>
void lifecycle_of(LifecycleStep step, const Type& /*type*/, void* self, void* from) {
  if (step == LifecycleStep::construct) {
    ::new (self) T();
  } else if (step == LifecycleStep::copy) {
    ::new (self) T(*static_cast<const T*>(from));
  } else if (step == LifecycleStep::move) {
    ::new (self) T(std::move(*static_cast<T*>(from)));
  } else {
    static_cast<T*>(self)->~T();
  }
}

template <class C>
struct ContainerOf {
  static constexpr bool is_array =
      is_a<C, std::optional> || (is_a<C, std::vector> && !std::same_as<C, std::vector<bool>>);

  static const C& as(const void* self) { return *static_cast<const C*>(self); }

  static std::size_t size(const void* self) {
    if constexpr (is_a<C, std::optional>) {
      return as(self) ? 1 : 0;
    } else {
      return as(self).size();
    }
  }
  static void reset(const Type& /*type*/, void* self, std::size_t count) {
    auto& container = *static_cast<C*>(self);
    if constexpr (is_a<C, std::optional>) {
      count == 0 ? container.reset() : void(container.emplace());
    } else if constexpr (is_array) {
      container = C(count);
    } else {
      container.clear();
    }
  }
  static const void* data(const void* self) {
    if constexpr (is_a<C, std::optional>) {
      return as(self) ? std::addressof(*as(self)) : nullptr;
    } else {
      return as(self).data();
    }
  }
  static void list(const void* self, std::vector<Element>& out) {
    static constexpr bool yes = true;
    static constexpr bool no = false;
    for (const auto& item : as(self)) {
      if constexpr (StringMap<C>) {
        out.push_back({item.first, std::addressof(item.second)});
      } else if constexpr (PlainSet<C>) {
        out.push_back({{}, std::addressof(item)});
      } else {
        out.push_back({{}, item ? &yes : &no});
      }
    }
  }
  static void add(const Type& /*type*/, void* self, std::string_view key, void* element) {
    auto& container = *static_cast<C*>(self);
    if constexpr (StringMap<C>) {
      container.emplace(key, std::move(*static_cast<typename C::mapped_type*>(element)));
    } else {
      container.insert(container.end(), std::move(*static_cast<typename C::value_type*>(element)));
    }
  }
  static consteval Container table() {
    if constexpr (is_array) {
      return {size, reset, data, nullptr, nullptr};
    } else {
      return {size, reset, nullptr, list, add};
    }
  }
};

template <class C>
inline constexpr Container container_of = ContainerOf<C>::table();

template <class T>
const FieldTable& field_table_of(const Type& type) {
  if constexpr (std::is_enum_v<T>) {
    static const FieldTable& field_table = tandem_names(Tag<T>{});
    return field_table;
  } else {
    static const FieldTable& field_table =
        tandem_fields(Tag<T>{}, *static_cast<const T*>(make_prototype(type)));
    return field_table;
  }
}

template <class T>
consteval Type describe();

template <class T>
inline constexpr Type type_of = describe<T>();

template <class T, class Json = nlohmann::json>
struct OwnJsonOf {
  static const T& as(const void* self) { return *static_cast<const T*>(self); }

  static void write(const void* self, Json& out) {
    check_writes_exactly<Json>(as(self), {});
    out = as(self);
  }
  static void read(void* self, const Json& in) {
    check_reads_exactly<T>(in, {});
    in.get_to(*static_cast<T*>(self));
  }
  static bool equal(const void* one, const void* other) { return equal_values(as(one), as(other)); }
  static bool may_share([[maybe_unused]] const void* self) {
    if constexpr (is_a<T, std::shared_ptr> || std::is_pointer_v<T>) {
      return as(self) != nullptr;
    } else {
      return true;
    }
  }
  static constexpr OwnJson table{write, read, equal, copies_may_share<T>() ? may_share : nullptr};
};

template <class T>
consteval void describe_opaque(Type& type) {
  static_assert(!std::floating_point<T>, "tandem: use double; other floating types would round");
  static_assert(ConvertsToJson<T>,
                "tandem: this field's type needs TANDEM_FIELDS, or to_json and from_json");
  if constexpr (ConvertsToJson<T>) type.own_json = &OwnJsonOf<T>::table;
}

template <class T>
consteval Type describe() {
  constexpr Kind kind = kind_of<T>();
  Type type{.kind = kind, .size = sizeof(T), .alignment = alignof(T), .lifecycle = lifecycle_of<T>};
  if constexpr (kind == Kind::integer) {
    type.is_signed = std::is_signed_v<T>;
  } else if constexpr (kind == Kind::enumeration) {
    static_assert(NamedEnum<T>, "tandem: list this enum's names with TANDEM_ENUM");
    type.is_signed = std::is_signed_v<std::underlying_type_t<T>>;
    if constexpr (NamedEnum<T>) type.field_table = field_table_of<T>;
  } else if constexpr (kind == Kind::time) {
    using Tick = std::ratio_divide<typename T::period, std::nano>;
    static_assert(Tick::den == 1 && (std::nano::den % Tick::num == 0 || T::period::den == 1),
                  "tandem: a time point must count whole seconds, or an even part of one");
    type.is_signed = true;
    type.tick_nanoseconds = Tick::num;
  } else if constexpr (kind == Kind::structure) {
    type.may_have_virtual_base = !std::is_aggregate_v<T> && !std::is_standard_layout_v<T>;
    type.field_table = field_table_of<T>;
  } else if constexpr (kind == Kind::map) {
    type.element = &type_of<typename T::mapped_type>;
    type.container = &container_of<T>;
  } else if constexpr (kind == Kind::optional || kind == Kind::list || kind == Kind::set) {
    using Inner = typename T::value_type;
    static_assert(kind != Kind::optional || !is_a<Inner, std::optional>,
                  "tandem: JSON cannot hold an optional of an optional");
    type.element = &type_of<Inner>;
    type.container = &container_of<T>;
  } else if constexpr (kind == Kind::opaque && !std::same_as<T, nlohmann::json>) {
    describe_opaque<T>(type);
  }
  return type;
}

}  // namespace tandem::detail
