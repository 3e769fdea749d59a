#pragma once

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <nlohmann/json_fwd.hpp>
#include <span>
#include <string_view>
#include <typeinfo>
#include <vector>

// Run-time descriptors of C++ types. A Type tells the library how to construct, walk and convert an
// object. The code that reads, writes, compares and queries documents works from these descriptors,
// so it is compiled once, in the library, and not for each document type.
//
// To add a kind of member:
//
// 1. Add a Kind here, recognise the C++ type in kinds.hpp, and fill in its Type in describe.hpp.
// 2. Name the kind for messages in kind_name(), in documentstore/types/field_table.cpp.
// 3. Encode, decode, copy and compare it; documentstore/codec/codec.hpp lists the places.
// 4. Record it for tools in documentstore/schema/: declaration_json, runtime_types and
//    collection_description.
// 5. For queries, give it operations in tandem/field.hpp, bind them in query/bind.cpp, and run
//    them in query/evaluate.cpp and in the SQL that backends/sql/ writes. A scalar also needs
//    cases in query/scalar.cpp.
//
// A type that is stored as some scalar needs none of that, only a ScalarConversion.
namespace tandem::detail {

/// How a member is stored. The scalar kinds must come before `optional`, as is_scalar() relies on
/// that. A TANDEM_VALUE, an Id and a duration have the kind of the one member that they hold.
enum class Kind : std::uint8_t {
  boolean,
  integer,
  real,
  string,
  enumeration,
  time,
  /// A type that is stored as another scalar, through a ScalarConversion.
  converted,
  /// A std::optional or a smart pointer.
  optional,
  list,
  set,
  map,
  structure,
  /// A pair or a tuple. It has a table of members as a struct has, but is stored as an array.
  tuple,
  /// A std::variant, or the object that a pointer to a class hierarchy points to.
  variant,
  /// nlohmann::json, or any type that is converted through it.
  opaque,
};

struct Type;
struct FieldTable;

enum class LifecycleStep : std::uint8_t { construct, copy, move, destroy };

/// One element of a container. `key` is null unless the container is a map.
struct Element {
  const void* key;
  const void* value;
};

/// The operations on an optional, list, set or map. Its elements are read through `data` if they
/// are contiguous, and otherwise through `list`. They are written through `add` if there is one,
/// and otherwise in place, after a `reset`.
struct Container {
  std::size_t (*size)(const void* self);
  /// Empties the container. One without `add` is then given `count` default elements, and the
  /// address of the first is returned. A std::array is left as it is.
  void* (*reset)(const Type& type, void* self, std::size_t count);
  const void* (*data)(const void* self) = nullptr;
  /// Writes size() elements to `out`.
  void (*list)(const void* self, Element* out) = nullptr;
  /// Inserts an element by moving from `element` and, in a map, from `key`.
  void (*add)(const Type& type, void* self, void* key, void* element) = nullptr;
  /// Whether two equal containers may list their elements in different orders.
  bool is_unordered = false;
  /// For a pointer to a polymorphic class: the class of the object, if storing it would slice it.
  const std::type_info* (*unlisted_subtype)(const void* self) = nullptr;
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

/// Converts a type to and from the scalar that is stored for it. Each function may throw.
struct ScalarConversion {
  /// Who wrote the conversion: the program, as a Converter, or Tandem, for one of these types.
  enum class Source : std::uint8_t { program, date, bytes, secret };

  const Type* stored;
  void (*to)(const void* self, void* stored);
  /// Assigns to the object at `self`.
  void (*from)(void* self, const void* stored);
  /// Constructs an object at `memory`, which is the only way to make one that has no default.
  void (*construct_from)(void* memory, const void* stored);
  Source source = Source::program;
};

/// A struct's member under its key, or a variant's alternative under its tag.
struct ListedField {
  const char* key;
  const Type* type;
};

/// The operations on a variant. Each alternative is a struct, and is stored as that struct's object
/// with one more key, `tag_key`, which names the alternative.
struct Alternatives {
  static constexpr std::size_t none = static_cast<std::size_t>(-1);

  std::string_view tag_key;
  std::span<const ListedField> listed;
  /// The position in `listed` of the alternative that is held, or `none`.
  std::size_t (*index)(const void* self);
  /// The address of the alternative that is held.
  const void* (*get)(const void* self);
  /// Replaces the value with a default one of the alternative at `index`.
  void (*emplace)(const Type& type, void* self, std::size_t index);
};

/// The length of a duration's tick, as a fraction of a second. It is 0/0 for any other type.
struct TimeUnit {
  std::int64_t numerator = 0;
  std::int64_t denominator = 0;

  bool operator==(const TimeUnit&) const = default;
};

enum class Ownership : std::uint8_t { value, unique_pointer, shared_pointer };

/// The listed members of one instance of a struct, with their addresses in that instance.
struct FieldList {
  FieldList(std::span<const ListedField> listed, std::initializer_list<const void*> members);
  FieldList(const FieldList&) = delete;
  FieldList& operator=(const FieldList&) = delete;
  ~FieldList();

  std::span<const ListedField> fields;
  std::vector<const void*> addresses;
};

/// Describes one C++ type. Members that do not apply to the type's kind are zero or null.
struct Type {
  Kind kind = Kind::opaque;
  bool is_signed = false;
  /// Whether the value is spelled as nlohmann::json spells it, which release 0.1 did for every
  /// standard container but vector, set and string maps. An enum is then an integer, a float has
  /// the digits of a double, a map is an array of pairs, and a set refuses a repeated element.
  bool nlohmann_spelling = false;
  Ownership ownership = Ownership::value;
  /// Which steps `lifecycle` offers besides `destroy`. Structs and containers are copied member by
  /// member instead, because C++ cannot tell whether a struct's copy constructor would compile.
  bool can_construct = true;
  bool can_copy = false;
  bool can_move = true;
  std::size_t size = 0;
  std::size_t alignment = 0;
  /// Constructs or destroys an object at `self`. A copy or a move takes its value from `from`.
  void (*lifecycle)(LifecycleStep step, const Type& type, void* self, void* from) = nullptr;
  /// The type's own copy assignment, for built-in scalars and containers of nothing else.
  void (*assign)(void* to, const void* from) = nullptr;
  /// For a time point, the length of one tick.
  std::int64_t tick_nanoseconds = 0;
  TimeUnit unit{};
  /// For a std::array, the number of elements.
  std::size_t length = 0;
  const Type* key = nullptr;
  const Type* element = nullptr;
  const Container* container = nullptr;
  /// Returns the table of a struct's, tuple's or variant's members, or of an enum's names. The
  /// table is built on first use.
  const FieldTable& (*field_table)(const Type& type) = nullptr;
  /// Set for a struct that may have a virtual base class. If it has, the offsets in its field table
  /// are wrong for an instance that is the base of a derived object, and this finds the members.
  FieldList (*list_fields)(const void* self) = nullptr;
  const ScalarConversion* conversion = nullptr;
  const Alternatives* alternatives = nullptr;
  /// The conversions of an opaque type. Null for nlohmann::json itself, and for every other kind.
  const OwnJson* own_json = nullptr;
};

struct ListedName {
  const char* name;
  std::int64_t value;
};

// Field tables and prototypes (default-constructed instances of a struct) are never freed, because
// a Storage may still be in use while the program's static objects are being destroyed.

/// `list_key` returns the addresses of the members that TANDEM_KEY lists, if there is one.
const FieldTable& make_field_table(const Type& type, FieldList (*list_fields)(const void*),
                                   std::vector<const void*> (*list_key)(const void*) = nullptr);
const FieldTable& make_field_table(std::initializer_list<ListedName> names);
const FieldTable& make_tuple_table(const void* prototype, const FieldList& list);
const FieldTable& make_variant_table(const Type& variant);
/// Throws UsageError unless `subtype` lists each of `inherited`, which are members of its
/// prototype.
void require_base_members(const Type& subtype, const std::type_info& identity,
                          const FieldList& inherited);
const void* make_prototype(const Type& type);
const void* prototype_of(const Type& type);

}  // namespace tandem::detail
