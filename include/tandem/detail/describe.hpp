#pragma once

#include <array>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <memory>
#include <new>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "tandem/detail/containers.hpp"
#include "tandem/detail/equality.hpp"
#include "tandem/detail/exact_json.hpp"
#include "tandem/detail/kinds.hpp"

// Builds the Type of a C++ type at compile time. `type_of<T>` is the constant that the rest of the
// library is given. A type that cannot be stored is refused here, with a sentence that says why.
namespace tandem::detail {

template <class T, Spelling spelling>
consteval Type describe();

template <class T, Spelling spelling = Spelling::tandem>
inline constexpr Type type_of = describe<std::remove_const_t<T>, spelling>();

/// Whether T's copy constructor compiles, which a container claims whatever it holds.
template <class T>
consteval bool copy_compiles() {
  if constexpr (PairOrTuple<T>) {
    return []<std::size_t... index>(std::index_sequence<index...>) {
      return (copy_compiles<PartOf<index, T>>() && ...);
    }(std::make_index_sequence<std::tuple_size_v<T>>());
  } else if constexpr (OwningRange<T>) {
    return std::is_copy_constructible_v<T> && copy_compiles<ItemOf<T>>();
  } else {
    return std::is_copy_constructible_v<T>;
  }
}

/// Whether a T is a built-in scalar, or a container of nothing else.
template <class T>
consteval bool is_plain() {
  if constexpr (AnyMap<T>) {
    return is_plain<typename T::key_type>() && is_plain<typename T::mapped_type>();
  } else if constexpr (AnyList<T> || AnySet<T> || is_a<T, std::optional>) {
    return is_plain<typename T::value_type>();
  } else {
    return std::is_arithmetic_v<T> || std::is_enum_v<T> || std::same_as<T, std::string> ||
           SystemTime<T> || Duration<T> || Date<T>;
  }
}

template <class T>
concept Makeable = requires { T(); } || Maker::can_make<T>();
/// A variant whose first alternative has a private default constructor has none of its own.
template <class T>
concept Constructible =
    Makeable<T> || (is_a<T, std::variant> && Makeable<std::variant_alternative_t<0, T>>);

template <class T>
concept Movable = requires(void* memory, T& from) { ::new (memory) T(static_cast<T&&>(from)); };

/// Which of its own constructors, besides the default one, a type is used through.
enum class Constructors : std::uint8_t { none, move, move_and_copy };

template <class T, Constructors constructors>
void lifecycle_of(LifecycleStep step, const Type& /*type*/, void* self,
                  [[maybe_unused]] void* from) {
  if (step == LifecycleStep::destroy) {
    static_cast<T*>(self)->~T();
  } else if (step == LifecycleStep::construct) {
    if constexpr (requires { T(); }) {
      ::new (self) T();
    } else if constexpr (Makeable<T>) {
      Maker::make_at<T>(self);
    } else if constexpr (Constructible<T>) {
      ::new (self) T(std::in_place_index<0>, Maker::make<std::variant_alternative_t<0, T>>());
    }
  } else if (step == LifecycleStep::move) {
    if constexpr (constructors != Constructors::none)
      ::new (self) T(static_cast<T&&>(*static_cast<T*>(from)));
  } else if constexpr (constructors == Constructors::move_and_copy) {
    ::new (self) T(*static_cast<const T*>(from));
  }
}

template <class T, Constructors constructors>
consteval void describe_lifecycle(Type& type) {
  static_assert(HasConverter<T> || Constructible<T>,
                "tandem: give this type a default constructor; TANDEM_FRIEND lets it be private, "
                "except in a pair, tuple or array");
  type.can_construct = Constructible<T>;
  type.can_move = constructors != Constructors::none;
  type.can_copy = constructors == Constructors::move_and_copy;
  type.size = sizeof(T);
  type.alignment = alignof(T);
  type.lifecycle = lifecycle_of<T, constructors>;
}

template <class T>
void assign_plain(void* to, const void* from) {
  *static_cast<T*>(to) = *static_cast<const T*>(from);
}

template <class T>
const FieldTable& enum_table_of(const Type& /*type*/) {
  static const FieldTable& table = tandem_names(Tag<T>{});
  return table;
}

template <class T>
FieldList list_fields_of(const void* self) {
  return tandem_fields(Tag<T>{}, *static_cast<const T*>(self));
}

/// Whether an alternative of this type is stored as an object of its own. Any other is stored under
/// the key "value".
template <class T>
concept StoredAsObject = !HasConverter<T> && (Listed<T> || std::is_empty_v<T>);

/// Lists the members of an alternative that has no TANDEM_FIELDS: none, or the value itself.
template <class T>
FieldList list_boxed([[maybe_unused]] const void* self) {
  if constexpr (StoredAsObject<T>) {
    return {{}, {}};
  } else {
    static constexpr std::array boxed{ListedField{"value", &type_of<T>}};
    return {boxed, {self}};
  }
}

template <class T>
std::vector<const void*> list_key_of(const void* self) {
  const auto* object = static_cast<const T*>(self);
  using Owner = typename decltype(tandem_keyed_type(object))::type;
  return tandem_key(Tag<Owner>{}, static_cast<const Owner&>(*object));
}

template <class T>
const FieldTable& struct_table_of(const Type& type) {
  if constexpr (!Listed<T> || HasConverter<T>) {
    static const FieldTable& table = make_field_table(type, list_boxed<T>);
    return table;
  } else if constexpr (Keyed<T>) {
    static const FieldTable& table = make_field_table(type, list_fields_of<T>, list_key_of<T>);
    return table;
  } else {
    static const FieldTable& table = make_field_table(type, list_fields_of<T>);
    return table;
  }
}

template <class T, Spelling spelling>
const FieldTable& tuple_table_of(const Type& type) {
  static const FieldTable& table =
      [&]<std::size_t... index>(std::index_sequence<index...>) -> const FieldTable& {
    static constexpr std::array parts{ListedField{"", &type_of<PartOf<index, T>, spelling>}...};
    const auto* prototype = static_cast<const T*>(make_prototype(type));
    return make_tuple_table(prototype, {parts, {std::addressof(std::get<index>(*prototype))...}});
  }(std::make_index_sequence<std::tuple_size_v<T>>());
  return table;
}

/// Describes a struct that is only ever constructed in place, as an alternative or behind a
/// pointer. Such a class often declares a destructor, and may then be impossible to move.
template <class T>
consteval Type describe_in_place() {
  Type type{.kind = Kind::structure, .field_table = struct_table_of<T>};
  static_assert(Constructible<T> || !HasConverter<T>,
                "tandem: an alternative needs a default constructor; put this type in a struct");
  describe_lifecycle<T, Constructors::none>(type);
  return type;
}
template <class T>
inline constexpr Type in_place_type_of = describe_in_place<T>();

template <class Holder>
constexpr auto tags_of() {
  if constexpr (AnyVariant<Holder>) {
    return tandem_alternatives(Tag<Holder>{});
  } else {
    return tandem_subtypes(Tag<Pointee<Holder>>{});
  }
}

template <class Holder, class List = decltype(tags_of<Holder>())>
struct VariantOf;
template <class Holder, class... Types>
struct VariantOf<Holder, TagList<Types...>> {
  using Operations = AlternativesOf<Holder, Types...>;
  static constexpr auto tags = tags_of<Holder>();
  static constexpr std::array listed{
      ListedField{tags.template tag_of<Types>(), &in_place_type_of<Types>}...};
  static constexpr Alternatives table{tags.key, listed, Operations::index, Operations::get,
                                      Operations::emplace};

  static consteval bool is_complete() {
    return []<class... Held>(Tag<std::variant<Held...>>) {
      return sizeof...(Held) == sizeof...(Types) && (tags.template has<Held> && ...);
    }(decltype(variant_base(static_cast<const Holder*>(nullptr)))());
  }
  static consteval bool all_have_fields() { return (Listed<Types> && ...); }
};

/// Throws UsageError unless each subtype stores every member that its base class lists.
template <class Base, class... Subtypes>
void check_subtypes(const TagList<Subtypes...>& /*list*/) {
  if constexpr (Listed<Base> && (Listed<Subtypes> && ...)) {
    const auto check = []<class Subtype>(const Type& type, Tag<Subtype>) {
      const Base& base = *static_cast<const Subtype*>(prototype_of(type));
      require_base_members(type, typeid(Subtype), tandem_fields(Tag<Base>{}, base));
    };
    (check(in_place_type_of<Subtypes>, Tag<Subtypes>()), ...);
  }
}

template <class Holder>
const FieldTable& variant_table_of(const Type& type) {
  static const FieldTable& table = [&]() -> const FieldTable& {
    if constexpr (!AnyVariant<Holder>) check_subtypes<Pointee<Holder>>(tags_of<Holder>());
    return make_variant_table(type);
  }();
  return table;
}

/// Describes the object that a pointer to a base class points to. Its address is the pointer's.
template <class Pointer>
consteval Type describe_subtypes() {
  using Base = Pointee<Pointer>;
  static_assert(std::is_polymorphic_v<Base> &&
                    (!is_a<Pointer, std::unique_ptr> || std::has_virtual_destructor_v<Base>),
                "tandem: give the base class of TANDEM_SUBTYPES a virtual destructor");
  static_assert(VariantOf<Pointer>::all_have_fields(),
                "tandem: give each subtype TANDEM_FIELDS, even one that has no members");
  return {.kind = Kind::variant,
          .can_construct = false,
          .can_move = false,
          .field_table = variant_table_of<Pointer>,
          .alternatives = &VariantOf<Pointer>::table};
}
template <class Pointer>
inline constexpr Type subtypes_of = describe_subtypes<Pointer>();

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

/// The conversions of the standard types that are stored as text, and of a Secret to its reference.
struct StandardConverter {
  static std::string to(const std::chrono::year_month_day& date);
  static std::string to(const std::vector<std::byte>& bytes);
  static std::string to(const Secret& secret);
  static void from(const std::string& text, Secret& secret);
  static void from(const std::string& text, std::chrono::year_month_day& date);
  static void from(const std::string& text, std::vector<std::byte>& bytes);
};

template <class T>
struct ConversionOf {
  using Own = std::conditional_t<HasConverter<T>, Converter<T>, StandardConverter>;
  using Stored = std::remove_cvref_t<decltype(Own::to(std::declval<const T&>()))>;
  static_assert(std::is_arithmetic_v<Stored> || std::same_as<Stored, std::string>,
                "tandem: make the Converter's `to` return a std::string, a number or a bool");

  static T read(const void* stored) {
    if constexpr (HasConverter<T>) {
      return Own::from(*static_cast<const Stored*>(stored));
    } else {
      T value{};
      Own::from(*static_cast<const Stored*>(stored), value);
      return value;
    }
  }
  static void to(const void* self, void* stored) {
    *static_cast<Stored*>(stored) = Own::to(*static_cast<const T*>(self));
  }
  static void from(void* self, const void* stored) { *static_cast<T*>(self) = read(stored); }
  static void construct_from(void* memory, const void* stored) { ::new (memory) T(read(stored)); }

  static constexpr ScalarConversion table{&type_of<Stored>, to, from, construct_from,
                                          HasConverter<T> ? ScalarConversion::Source::program
                                          : Date<T>       ? ScalarConversion::Source::date
                                          : Bytes<T>      ? ScalarConversion::Source::bytes
                                                          : ScalarConversion::Source::secret};
};

template <class T>
consteval void describe_opaque(Type& type) {
  if constexpr (std::floating_point<T>) {
    static_assert(never<T>, "tandem: use double or float; a long double would be rounded");
  } else if constexpr (ConvertsToJson<T>) {
    type.own_json = &OwnJsonOf<T>::table;
  } else if constexpr (AnyVariant<T>) {
    static_assert(never<T>,
                  "tandem: list this variant's alternatives with TANDEM_VARIANT, in the namespace "
                  "of one of them");
  } else if constexpr (std::is_pointer_v<T>) {
    static_assert(never<T>,
                  "tandem: use std::unique_ptr, std::shared_ptr or an Id, not a raw pointer");
  } else {
    static_assert(never<T>,
                  "tandem: this field's type needs TANDEM_FIELDS, TANDEM_VALUE, a Converter, or "
                  "to_json and from_json");
  }
}

template <class T, Spelling spelling>
consteval void describe_scalar(Type& type) {
  if constexpr (Duration<T>) {
    type.is_signed = std::is_signed_v<typename T::rep>;
    type.unit = {T::period::num, T::period::den};
  } else if constexpr (std::is_enum_v<T>) {
    type.is_signed = std::is_signed_v<std::underlying_type_t<T>>;
    type.nlohmann_spelling = spelling == Spelling::nlohmann;
    if constexpr (spelling == Spelling::tandem) {
      static_assert(NamedEnum<T>, "tandem: list this enum's names with TANDEM_ENUM");
      if constexpr (NamedEnum<T>) type.field_table = enum_table_of<T>;
    }
  } else if constexpr (SystemTime<T>) {
    using Tick = std::ratio_divide<typename T::period, std::nano>;
    static_assert(Tick::den == 1 && (std::nano::den % Tick::num == 0 || T::period::den == 1),
                  "tandem: a time point must count whole seconds, or an even part of one");
    type.is_signed = true;
    type.tick_nanoseconds = Tick::num;
  } else {
    type.is_signed = std::is_signed_v<T>;
    type.nlohmann_spelling = std::same_as<T, float> && spelling == Spelling::nlohmann;
  }
}

template <class P>
consteval void describe_pointer(Type& type) {
  using Item = Pointee<P>;
  type.ownership = is_a<P, std::shared_ptr> ? Ownership::shared_pointer : Ownership::unique_pointer;
  if constexpr (ListedBase<Item>) {
    type.element = &subtypes_of<P>;
  } else if constexpr (std::is_abstract_v<Item>) {
    static_assert(never<P>, "tandem: list this base class's subtypes with TANDEM_SUBTYPES");
  } else if constexpr (kind_of<Item>() == Kind::structure) {
    type.element = &in_place_type_of<Item>;
  } else {
    static_assert(kind_of<Item>() != Kind::optional,
                  "tandem: JSON cannot hold a pointer to an optional");
    type.element = &type_of<Item>;
  }
}

template <class T, Spelling outer>
consteval void describe_container(Type& type) {
  constexpr Spelling spelling = spelling_inside<T>(outer);
  if constexpr (AnyMap<T>) {
    using Key = typename T::key_type;
    static_assert(MapKey<Key>,
                  "tandem: a map's key must be text, an integer, an enum, or a value type of one");
    type.nlohmann_spelling =
        spelling == Spelling::nlohmann && !std::is_constructible_v<std::string, Key>;
    type.key = &type_of<Key, spelling>;
    type.element = &type_of<typename T::mapped_type, spelling>;
  } else {
    using Item = typename T::value_type;
    if constexpr (is_a<T, std::optional>) {
      static_assert(kind_of<Item>() != Kind::optional,
                    "tandem: JSON cannot hold an optional of an optional or of a pointer");
    }
    if constexpr (is_std_array<T>) type.length = std::tuple_size_v<T>;
    type.nlohmann_spelling = AnySet<T> && spelling == Spelling::nlohmann;
    type.element = &type_of<Item, spelling>;
  }
}

template <class T, Spelling spelling>
consteval Type describe() {
  constexpr Kind kind = kind_of<T, spelling>();
  Type type{.kind = kind};
  if constexpr (kind == Kind::structure) {
    type.field_table = struct_table_of<T>;
    if constexpr (!std::is_aggregate_v<T> && !std::is_standard_layout_v<T>) {
      type.list_fields = list_fields_of<T>;
    }
  } else if constexpr (Wrapper<T> && !HasConverter<T>) {
    static_assert(sizeof(T) == sizeof(Wrapped<T>),
                  "tandem: TANDEM_VALUE needs a type with one data member and no virtual function; "
                  "give any other a Converter");
    type = type_of<Wrapped<T>>;
  } else if constexpr (kind == Kind::converted) {
    type.conversion = &ConversionOf<T>::table;
  } else if constexpr (kind < Kind::optional) {
    describe_scalar<T, spelling>(type);
  } else if constexpr (kind == Kind::tuple) {
    type.field_table = tuple_table_of<T, spelling_inside<T>(spelling)>;
  } else if constexpr (kind == Kind::variant) {
    static_assert(VariantOf<T>::is_complete(),
                  "tandem: list each of the variant's alternatives once in TANDEM_VARIANT");
    type.field_table = variant_table_of<T>;
    type.alternatives = &VariantOf<T>::table;
  } else if constexpr (kind == Kind::opaque) {
    if constexpr (!std::same_as<T, nlohmann::json>) describe_opaque<T>(type);
  } else {
    if constexpr (SmartPointer<T>) {
      describe_pointer<T>(type);
    } else {
      describe_container<T, spelling>(type);
    }
    type.container = &container_of<T>;
  }
  if constexpr (kind != Kind::structure) {
    if constexpr (is_plain<T>()) type.assign = assign_plain<T>;
  }
  if constexpr (kind == Kind::converted || kind == Kind::opaque) {
    describe_lifecycle<T, copy_compiles<T>() ? Constructors::move_and_copy : Constructors::move>(
        type);
  } else {
    describe_lifecycle<T, Movable<T> ? Constructors::move : Constructors::none>(type);
  }
  return type;
}

}  // namespace tandem::detail
