#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/formats/tree/encoding.hpp"

namespace tandem::detail::text {

/// The place of a child in its container. A document is too small to need more bits.
using Index = std::uint32_t;
inline constexpr Index no_index = std::numeric_limits<Index>::max();

/// One value. Its descendants follow it in memory, in the order of the file.
struct Node {
  const char* text = nullptr;  ///< `"key":value` or `value`, in the tree's compact JSON.
  std::uint64_t hash = 0;      ///< The same for equal values.
  std::uint32_t key_size = 0;
  std::uint32_t json_size = 0;
  std::uint32_t extent = 0;  ///< This node and its descendants.
  Index size = 0;            ///< Its children.

  /// With its quotes and colon; empty outside an object. Equal keys have equal bytes.
  [[nodiscard]] std::string_view key() const { return {text, key_size}; }
  [[nodiscard]] std::string_view json() const { return {text + key_size, json_size}; }
  [[nodiscard]] bool is_object() const { return text[key_size] == '{'; }
  [[nodiscard]] bool is_array() const { return text[key_size] == '['; }
  [[nodiscard]] bool is_container() const { return is_object() || is_array(); }
  [[nodiscard]] bool is_string() const { return text[key_size] == '"'; }
  [[nodiscard]] bool is_number() const { return text[key_size] == '-' || is_digit(text[key_size]); }

  /// For a container: whether both are objects or both are arrays.
  [[nodiscard]] bool is_same_kind(const Node& other) const { return json()[0] == other.json()[0]; }

  struct Iterator {
    const Node* node;
    const Node& operator*() const { return *node; }
    void operator++() { node += node->extent; }
    bool operator==(const Iterator&) const = default;
  };
  [[nodiscard]] Iterator begin() const { return {this + 1}; }
  [[nodiscard]] Iterator end() const { return {this + extent}; }
};

using Nodes = std::vector<const Node*>;
[[nodiscard]] Nodes children(const Node& container);

/// A node for a scalar, `[]` or `{}` that belongs to no tree. `json` must outlive the node.
[[nodiscard]] Node leaf_node(std::string_view json);

/// The letters that may follow a backslash in a JSON string, and the character that each means.
inline constexpr std::string_view escape_letters = "\"\\/bfnrt";
inline constexpr std::string_view escaped_characters = "\"\\/\b\f\n\r\t";
/// Decodes the string that `json` starts with, which must be escaped as in compact JSON.
[[nodiscard]] std::string unquote(std::string_view json);

/// Finds the members of an object by Node::key().
class Members {
 public:
  /// A null object has none.
  explicit Members(const Node* object);
  [[nodiscard]] Index index_of(std::string_view key) const;
  [[nodiscard]] const Node* find(std::string_view key) const;
  [[nodiscard]] const Nodes& all() const { return members_; }

 private:
  Nodes members_;
  std::vector<Index> by_key_;  // Empty while a scan is quicker.
};

[[nodiscard]] constexpr std::uint64_t mix(std::uint64_t first, std::uint64_t second) {
  std::uint64_t bits = first * 0x9E3779B97F4A7C15 + second + 1;
  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EB;
  return bits ^ (bits >> 31U);
}
[[nodiscard]] inline std::uint64_t hash_text(std::string_view text) {
  return std::hash<std::string_view>{}(text);
}
/// The hash of a node's key and value together.
[[nodiscard]] inline std::uint64_t member_hash(const Node& node) {
  return mix(hash_text(node.key()), node.hash);
}
/// What Node::hash is to be, once the node's children have theirs.
[[nodiscard]] std::uint64_t hash_value(const Node& node);

[[nodiscard]] bool equal(const Node& left, const Node& right);
/// Null is an absent value, which equals only another.
[[nodiscard]] bool equal(const Node* left, const Node* right);
[[nodiscard]] std::optional<std::string> json_of(const Node* node);

}  // namespace tandem::detail::text
