#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/formats/tree/shape.hpp"

namespace tandem::detail::text {

/// Receives each value from a parser, in the order of the file.
class Visitor {
 public:
  virtual ~Visitor() = default;
  /// Called when a value begins. `key` is the end of the compact JSON written so far: `"name":` for
  /// an object's member, and otherwise empty. `begin` is the value's offset in the file. `start` is
  /// the key's offset, or equals `begin` if there is no key.
  virtual void enter(std::string_view key, std::size_t start, std::size_t begin) = 0;
  /// Called when a value ends. `json` is that value within the compact JSON written so far, and
  /// `end` is the offset just past the value in the file.
  virtual void leave(std::string_view json, std::size_t end) = 0;
};

/// The parser of one file format. It writes the file's value to `json` as compact JSON, and
/// reports each value to the visitor, if there is one. The visitor keeps views into `json`, so the
/// parser must not reallocate that string once it has begun. Throws Malformed.
using Parse = void (*)(std::string_view utf8, const Shape& shape, std::string& json,
                       Visitor* visitor);

/// Where a value is in its file, as offsets into Tree::source(). `start` is the offset of the key,
/// or of the value if it has no key. `begin` and `end` enclose the value.
struct Span {
  std::uint32_t start = 0;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
};

/// A parsed file: its values as nodes, and the bytes that each value occupies. Those spans let an
/// editor replace one value and copy the rest of the file unchanged. The file's text must outlive
/// the tree. The constructor throws Malformed.
class Tree final : Visitor {
 public:
  Tree(std::string_view file, Parse parse, const Shape& shape = {});
  Tree(const Tree&) = delete;
  Tree& operator=(const Tree&) = delete;

  [[nodiscard]] const Node& root() const { return nodes_.front(); }
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  /// The file's text, converted to UTF-8 if it was in UTF-16.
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
  /// One span for each node. Left empty to save memory when the file is already compact JSON, since
  /// a node's own offsets then give its span.
  std::vector<Span> spans_;
  std::vector<std::size_t> open_;
};

}  // namespace tandem::detail::text
