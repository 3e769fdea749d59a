#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/formats/json/parser.hpp"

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

/// Offsets in Tree::source(): of the key (or else the value), of the value, and past the value.
struct Span {
  std::uint32_t start = 0;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// A parsed file, which must outlive the tree. Throws Malformed.
class Tree final : Visitor {
 public:
  explicit Tree(std::string_view file);
  Tree(const Tree&) = delete;
  Tree& operator=(const Tree&) = delete;

  [[nodiscard]] const Node& root() const { return nodes_.front(); }
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  /// The file in UTF-8.
  [[nodiscard]] std::string_view source() const { return source_; }
  [[nodiscard]] std::string_view source(std::size_t from, std::size_t to) const {
    return source_.substr(from, to - from);
  }
  [[nodiscard]] Span span(const Node& node) const;

 private:
  void enter(std::string_view key, std::size_t start, std::size_t begin) override;
  void leave(std::string_view json, std::size_t end) override;

  std::string converted_;
  std::string_view source_;
  std::string json_;
  std::vector<Node> nodes_;
  std::vector<Span> spans_;  // Empty when the source is its own compact JSON.
  std::vector<std::size_t> open_;
};

}  // namespace tandem::detail::text
