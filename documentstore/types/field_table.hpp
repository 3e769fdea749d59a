#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tandem/detail/describe.hpp"

// The run-time form of a TANDEM_FIELDS or TANDEM_ENUM list. A struct's Type points to a FieldTable,
// which gives the key, type and offset of each stored member, so that code compiled once can walk
// any struct. A tuple and a variant have such a table too, and an enum has one of names. A finished
// table never changes, and threads share it. The kinds of member are in tandem/detail/type.hpp,
// which says how to add one.
namespace tandem::detail {

/// A string that is computed on first use, under the mutex. It is empty until then.
struct CachedText {
  std::mutex mutex;
  std::string text;
};

/// One stored member of a struct, or one part of a tuple or variant.
struct Member {
  enum class Role : std::uint8_t {
    field,
    /// An element of a tuple. Its key is its index.
    position,
    /// The name of the alternative that a variant holds. Its type is an enum of those names.
    tag,
    /// An alternative of a variant, which is absent while the variant holds another. Its key is its
    /// tag, and is no key in the JSON.
    alternative,
  };

  std::string key;
  /// The key as the encoder writes it, with its quotation marks and colon: `"key":`.
  std::string label;
  const Type* type = nullptr;
  std::size_t offset = 0;
  Role role = Role::field;
  /// Whether TANDEM_KEY lists the member.
  bool identifies = false;
  /// For an alternative, the operations of its variant.
  const Alternatives* variant = nullptr;
  /// True for a member of struct type whose initializer, in the outer struct, differs from a
  /// default-constructed value of the member's type.
  bool overrides_defaults = false;
  /// The member's default value as JSON. Read it through encoded_default(), in codec/defaults.hpp.
  std::shared_ptr<CachedText> default_json = std::make_shared<CachedText>();

  /// Returns the address of this member in `object`, an instance of the struct that lists it.
  [[nodiscard]] const void* in(const void* object) const {
    return static_cast<const std::byte*>(object) + offset;
  }
  [[nodiscard]] void* in(void* object) const { return static_cast<std::byte*>(object) + offset; }
};

/// The members of a struct, or the names of an enum, in the order listed. A variant's members are
/// its tag, and then its alternatives.
struct FieldTable {
  std::vector<Member> members{};
  /// A default-constructed instance of the struct, which supplies each member's default value.
  const void* prototype = nullptr;
  /// The stored name and the numeric value of each enumerator. Empty for a struct.
  std::vector<std::pair<std::string, std::int64_t>> names{};
  /// Owns the type of a variant's tag.
  std::shared_ptr<const Type> tag_type{};

  /// Returns the member that is stored under `key`, or null if there is none.
  [[nodiscard]] const Member* member(std::string_view key) const;
  /// Returns the value of the enumerator that is stored as `name`, or null if there is none.
  [[nodiscard]] const std::int64_t* value_named(std::string_view name) const;
  /// Lists the struct's keys or the enum's names, quoted and joined by commas, for an error
  /// message.
  [[nodiscard]] std::string choices() const;

  /// Appends a member. Throws UsageError if the key is a duplicate or cannot be stored.
  void add(std::string key, const Type& type, std::size_t offset);
  /// Appends the next element of a tuple.
  void add_position(const Type& type, std::size_t offset);
};

/// Builds the table of a variant. Throws UsageError if a tag is repeated, or if an alternative has
/// a member under the tag's key.
[[nodiscard]] FieldTable variant_table(const Type& variant);
/// Returns the position of the alternative that has this tag, or Alternatives::none.
[[nodiscard]] std::size_t alternative_named(const Type& variant, std::string_view tag);
/// Returns the type of the alternative that `object` holds. It is null if that is none of them.
[[nodiscard]] const Type* held_type(const Type& variant, const void* object);

/// The chain of members that leads from a struct to a nested field, outermost first.
using MemberPath = std::vector<const Member*>;

/// Returns the address of the field at `path` in `object`. The path must not cross an optional.
[[nodiscard]] inline const void* follow(const MemberPath& path, const void* object) {
  for (const auto* member : path) object = member->in(object);
  return object;
}
/// Returns the member of `type` that is stored under `key`. Throws UsageError if `type` has no
/// such member. Only a variant's parts may be named through an optional.
[[nodiscard]] const Member& member_named(const Type& type, std::string_view key);
/// Returns the member that lies at `address` in the struct's prototype, which is how a member
/// pointer is mapped to a key. Throws UsageError if TANDEM_FIELDS does not list that member.
[[nodiscard]] const Member& member_at(const Type& type, const void* address);
/// Joins the keys of a path with dots, as in `check.timeout`.
[[nodiscard]] std::string dotted(const MemberPath& path);

[[nodiscard]] inline const Type& without_optional(const Type& type) {
  return type.kind == Kind::optional ? *type.element : type;
}
/// The type whose JSON is stored for `type`, which differs only for a converted type.
[[nodiscard]] inline const Type& as_stored(const Type& type) {
  return type.kind == Kind::converted ? *type.conversion->stored : type;
}
[[nodiscard]] inline bool has_members(const Type& type) {
  return type.kind == Kind::structure || type.kind == Kind::tuple;
}
/// Whether a map is stored as an array of `[key, value]` pairs, and not as an object.
[[nodiscard]] inline bool is_pair_list(const Type& type) {
  return type.kind == Kind::map && type.nlohmann_spelling;
}
[[nodiscard]] inline bool is_converted_from(const Type& type, ScalarConversion::Source source) {
  return type.kind == Kind::converted && type.conversion->source == source;
}
[[nodiscard]] inline bool is_secret(const Type& type) {
  return is_converted_from(type, ScalarConversion::Source::secret);
}
/// Whether the type is stored as a bool, number, string, enum or time: the types that queries
/// compare.
[[nodiscard]] inline bool is_scalar(const Type& type) { return type.kind < Kind::optional; }
/// Whether `type`, or any type nested in it, passes `test`.
[[nodiscard]] bool reaches(const Type& type, bool (*test)(const Type&));
/// Whether `type`, or any type nested in it, is converted by to_json and from_json.
[[nodiscard]] bool holds_own_json(const Type& type);
[[nodiscard]] inline bool holds_secrets(const Type& type) { return reaches(type, is_secret); }
/// Describes the type for an error message, as in "a whole number" or "text".
[[nodiscard]] std::string_view kind_name(const Type& type);

}  // namespace tandem::detail
