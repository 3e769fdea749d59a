#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "documentstore/formats/tree/node.hpp"

// The comments of a file, sorted by the values that they belong to. Each format reads its comments
// into this form and writes them from it, so that merging comments, and carrying them from one
// format to another, is the same code for all.
namespace tandem::detail::text {

struct Comment {
  /// The comment, including its `#`, `//` or `/* */`. Line ends are normalised to `\n`, and
  /// trailing white space is removed.
  std::string text;
  /// The white space before and after the comment, in the file that it came from.
  std::string_view before{};
  std::string_view after{};

  bool operator==(const Comment& other) const { return text == other.text; }
  [[nodiscard]] bool ends_line() const { return !text.starts_with("/*"); }
};
using Comments = std::vector<Comment>;

/// The comments of one member or element. A container's brackets count as one more item, with a
/// null node: its `beside` comments follow the opening bracket, and its `above` comments precede
/// the closing one.
struct ItemComments {
  const Node* node = nullptr;
  Comments above{};
  Comments after_key{};
  Comments beside{};

  bool operator==(const ItemComments&) const = default;
};

struct FileComments {
  /// The comments before and after the whole value.
  Comments header{};
  Comments footer{};
  /// The result of items_of() for each container that has a comment of its own.
  std::unordered_map<const Node*, std::vector<ItemComments>> containers{};

  bool operator==(const FileComments&) const = default;
  /// The comments of each item of a container, in order. The last entry is for its brackets.
  [[nodiscard]] std::vector<ItemComments> items_of(const Node& container) const;
  /// Stores what items_of() is to return, unless that holds no comment.
  void set_items(const Node& container, std::vector<ItemComments> items);
  /// Rewrites each comment for a format whose line comments start with `marker`. A `/* */` comment
  /// becomes one comment for each of its lines.
  void translate(std::string_view marker);
};

/// Makes the Comment for the `size` bytes at an offset of some text.
[[nodiscard]] Comment comment_at(std::string_view text, std::size_t offset, std::size_t size);

/// Merges three versions of a list of comments, comment by comment, and line by line inside a `/*
/// */`. Where both sides changed the same comment or line, ours stays.
[[nodiscard]] Comments combine_comments(const Comments& base, const Comments& ours,
                                        const Comments& theirs);

/// Counts the line ends in some white space, up to two, so that several blank lines count as one.
[[nodiscard]] std::size_t line_breaks(std::string_view space);

}  // namespace tandem::detail::text
