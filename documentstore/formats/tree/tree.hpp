#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/formats/tree/node.hpp"

namespace tandem::detail::text {

/// Hears of each value in the order of the file.
class Visitor {
 public:
  virtual ~Visitor() = default;
  /// `key` is the tail of the JSON so far, `"name":` or empty, and the value will follow it.
  /// Offsets are in the source; `start` is the key's, or `begin` when there is none.
  virtual void enter(std::string_view key, std::size_t start, std::size_t begin) = 0;
  /// `json` is the value, in the JSON so far.
  virtual void leave(std::string_view json, std::size_t end) = 0;
};

/// The parser of one file format. It writes the file's value to `json` as compact JSON, and
/// reports each value to the visitor, if there is one. The visitor keeps views into `json`, so the
/// parser must not reallocate that string once it has begun. Throws Malformed.
using Parse = void (*)(std::string_view utf8, std::string& json, Visitor* visitor);

/// Offsets in Tree::source(): of the key (or else the value), of the value, and past the value.
struct Span {
  std::uint32_t start = 0;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// A parsed file, which must outlive the tree. Throws Malformed.
class Tree final : Visitor {
 public:
  Tree(std::string_view file, Parse parse);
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
