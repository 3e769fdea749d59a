#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/formats/tree/encoding.hpp"

// The parsed form of a value, which is the same for every file format. A node points into the
// compact JSON of its document, so comparing and merging never depend on how a file was written.
//
// Two values are equal whatever their key order, escapes or spelling of a number. Numbers compare
// by exact value, and -0.0 differs from 0.
namespace tandem::detail::text {

/// The position of a child in its object or array. The limit on a document's size keeps it within
/// 32 bits.
using Index = std::uint32_t;
inline constexpr Index no_index = std::numeric_limits<Index>::max();

/// What a document's type says about a value, beyond what its JSON shows.
enum class Mark : std::uint8_t {
  /// An array whose order means nothing.
  set = 1,
  /// An array of a fixed length, whose elements are known by their places.
  tuple = 2,
  /// A container that is identified, among the elements of an array, by its `key` children.
  keyed = 4,
  key = 8,
  /// The member that names the alternative which its object is.
  tag = 16,
  /// A value in a member of no fixed type, where `1` and `1.0` are read as different values.
  untyped = 32,
};

/// One value in a document. A tree keeps its nodes in one array in the order of the file, so a
/// node's descendants follow it in memory. Iterating over a node visits its direct children.
struct Node {
  /// Points at `"key":value`, or at `value` alone, in the document's compact JSON.
  const char* text = nullptr;
  /// Equal values have equal hashes.
  std::uint64_t hash = 0;
  std::uint32_t key_size : 26 = 0;
  /// The node's Marks. They share a word with `key_size`, since a file may have millions of nodes.
  mutable std::uint32_t marks : 6 = 0;
  std::uint32_t json_size = 0;
  /// The number of nodes in this subtree, counting this one.
  std::uint32_t extent = 0;
  /// The number of direct children.
  Index size = 0;

  /// The member's key with its quotes and colon, or empty if the node is not an object's member.
  /// Equal keys have equal bytes.
  [[nodiscard]] std::string_view key() const { return {text, key_size}; }
  [[nodiscard]] std::string_view json() const { return {text + key_size, json_size}; }
  [[nodiscard]] bool is_object() const { return text[key_size] == '{'; }
  [[nodiscard]] bool is_array() const { return text[key_size] == '['; }
  [[nodiscard]] bool is_container() const { return is_object() || is_array(); }
  [[nodiscard]] bool is_string() const { return text[key_size] == '"'; }
  [[nodiscard]] bool is_number() const { return text[key_size] == '-' || is_digit(text[key_size]); }

  [[nodiscard]] bool is(Mark wanted) const { return (marks & static_cast<unsigned>(wanted)) != 0; }
  void mark(Mark added) const { marks = (marks | static_cast<unsigned>(added)) & 63U; }

  /// Whether this node and `other`, one of which is known to be a container, are both objects or
  /// both arrays.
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

/// Looks up the members of an object by key, in the form that Node::key() returns.
class Members {
 public:
  /// A null pointer is treated as an object with no members.
  explicit Members(const Node* object);
  /// Returns no_index if the object has no such member.
  [[nodiscard]] Index index_of(std::string_view key) const;
  [[nodiscard]] const Node* find(std::string_view key) const;
  [[nodiscard]] const Nodes& all() const { return members_; }

 private:
  Nodes members_;
  /// Indexes into `members_`, sorted by key. Left empty for a small object, where a linear search
  /// is quicker.
  std::vector<Index> by_key_;
};

/// Combines two hashes into one. The order of the arguments matters.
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
/// Computes the value for Node::hash. The node's children must already have their hashes.
[[nodiscard]] std::uint64_t hash_value(const Node& node);

/// A hash of the values that identify a keyed element, or std::nullopt if the element is not keyed.
[[nodiscard]] std::optional<std::uint64_t> key_hash(const Node& element);
/// Whether two values are different alternatives of a variant, or only one is an alternative. Their
/// members then have nothing to do with each other, even under the same key.
[[nodiscard]] bool tags_differ(const Node& one, const Node& other);

[[nodiscard]] bool equal(const Node& left, const Node& right);
/// A null pointer stands for an absent value, which equals only another absent value.
[[nodiscard]] bool equal(const Node* left, const Node* right);
[[nodiscard]] std::optional<std::string> json_of(const Node* node);

}  // namespace tandem::detail::text
