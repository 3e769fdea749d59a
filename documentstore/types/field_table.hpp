#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tandem/detail/type.hpp"

// The run-time form of a TANDEM_FIELDS or TANDEM_ENUM list. A struct's Type points to a FieldTable,
// which gives the key, type and offset of each stored member, so that code compiled once can walk
// any struct. An enum's Type points to a FieldTable of names. A finished table never changes, and
// threads share it. The kinds of member are in tandem/detail/type.hpp, which says how to add one.
namespace tandem::detail {

/// A string that is computed on first use, under the mutex. It is empty until then.
struct CachedText {
  std::mutex mutex;
  std::string text;
};

/// One stored member of a struct.
struct Member {
  std::string key;
  /// The key as the encoder writes it, with its quotation marks and colon: `"key":`.
  std::string label;
  const Type* type = nullptr;
  std::size_t offset = 0;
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

/// The members of a struct, or the names of an enum, in the order listed.
struct FieldTable {
  std::vector<Member> members{};
  /// A default-constructed instance of the struct, which supplies each member's default value.
  const void* prototype = nullptr;
  /// The stored name and the numeric value of each enumerator. Empty for a struct.
  std::vector<std::pair<std::string, std::int64_t>> names{};

  /// Returns the member that is stored under `key`, or null if there is none.
  [[nodiscard]] const Member* member(std::string_view key) const;
  /// Returns the value of the enumerator that is stored as `name`, or null if there is none.
  [[nodiscard]] const std::int64_t* value_named(std::string_view name) const;
  /// Lists the struct's keys or the enum's names, quoted and joined by commas, for an error
  /// message.
  [[nodiscard]] std::string choices() const;

  /// Appends a member. Throws UsageError if the key is a duplicate or cannot be stored.
  void add(std::string key, const Type& type, std::size_t offset);
};

/// The chain of members that leads from a struct to a nested field, outermost first.
using MemberPath = std::vector<const Member*>;

/// Returns the address of the field at `path` in `object`. The path must not cross an optional.
[[nodiscard]] inline const void* follow(const MemberPath& path, const void* object) {
  for (const auto* member : path) object = member->in(object);
  return object;
}
/// Returns the member of `type` that is stored under `key`. Throws UsageError if `type` is not a
/// struct, or has no such member.
[[nodiscard]] const Member& member_named(const Type& type, std::string_view key);
/// Returns the member that lies at `address` in the struct's prototype, which is how a member
/// pointer is mapped to a key. Throws UsageError if TANDEM_FIELDS does not list that member.
[[nodiscard]] const Member& member_at(const Type& type, const void* address);
/// Joins the keys of a path with dots, as in `check.timeout`.
[[nodiscard]] std::string dotted(const MemberPath& path);

[[nodiscard]] inline const Type& without_optional(const Type& type) {
  return type.kind == Kind::optional ? *type.element : type;
}
/// Whether the type is a bool, number, string, enum or time point: the types that queries compare.
[[nodiscard]] inline bool is_scalar(const Type& type) { return type.kind < Kind::optional; }
/// Whether `type`, or any type nested in it, is converted by to_json and from_json.
[[nodiscard]] bool holds_own_json(const Type& type);
/// Whether `type`, or any type nested in it, is converted by to_json and from_json and may share
/// state with its copies.
[[nodiscard]] bool holds_shared_state(const Type& type);
/// Describes the type for an error message, as in "a whole number" or "text".
[[nodiscard]] std::string_view kind_name(const Type& type);

}  // namespace tandem::detail
