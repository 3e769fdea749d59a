#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tandem/detail/type.hpp"

namespace tandem::detail {

struct Member {
  std::string key;
  /// `"key":`, ready to write.
  std::string label;
  const Type* type = nullptr;
  std::size_t offset = 0;
  /// A nested struct whose default here is not that struct's own default.
  bool overrides_defaults = false;
  struct DefaultJson;
  std::shared_ptr<DefaultJson> default_json{};

  [[nodiscard]] const void* in(const void* object) const {
    return static_cast<const std::byte*>(object) + offset;
  }
  [[nodiscard]] void* in(void* object) const { return static_cast<std::byte*>(object) + offset; }
};

struct FieldTable {
  std::vector<Member> members{};
  /// A default struct.
  const void* prototype = nullptr;
  std::vector<std::pair<std::string, std::int64_t>> names{};

  [[nodiscard]] const Member* member(std::string_view key) const;
  [[nodiscard]] const std::int64_t* value_named(std::string_view name) const;
  /// For messages: the keys or the names.
  [[nodiscard]] std::string choices() const;
  /// A member's default. It is encoded once, since a type's own to_json may give another text each
  /// time. Throws Fault.
  [[nodiscard]] const std::string& default_of(const Member& member) const;

  void add(std::string key, const Type& type, std::size_t offset);
  /// Once the prototype and all members are there.
  void finish();
};

/// The members that lead from a struct to a field inside it.
using MemberPath = std::vector<const Member*>;

[[nodiscard]] inline const void* follow(const MemberPath& path, const void* object) {
  for (const auto* member : path) object = member->in(object);
  return object;
}
/// The member of a struct with this key. Throws UsageError.
[[nodiscard]] const Member& member_named(const Type& type, std::string_view key);
/// The member at this address in the struct's prototype. Throws UsageError.
[[nodiscard]] const Member& member_at(const Type& type, const void* address);
[[nodiscard]] std::string dotted(const MemberPath& path);

[[nodiscard]] inline const Type& without_optional(const Type& type) {
  return type.kind == Kind::optional ? *type.element : type;
}
[[nodiscard]] inline bool is_scalar(const Type& type) { return type.kind < Kind::optional; }
/// For messages: "a whole number", "text"...
[[nodiscard]] std::string_view kind_name(const Type& type);

}  // namespace tandem::detail
