#pragma once

#include <optional>
#include <string>
#include <vector>

// The three-way merge of values, shared by all file formats. It serves both to merge branches and
// to revert a commit that people have since built on. A conflict never loses our value, and is
// always reported.
namespace tandem::detail::text {

struct Node;

/// A value that both sides changed in different ways. The three versions are compact JSON, or
/// std::nullopt where the key is absent.
struct FieldConflict {
  std::string pointer;
  std::optional<std::string> base;
  std::optional<std::string> ours;
  std::optional<std::string> theirs;
};

struct Merged {
  /// Our version with their changes made in it. Where the changes conflict, our value stays.
  std::string file;
  std::vector<FieldConflict> conflicts;
};

/// Merges three values field by field, and returns the result as compact JSON. The same change on
/// both sides is no conflict. A set, a tuple and a list of keyed elements are merged by element.
/// Any other array that both sides changed is merged by element only where there is one possible
/// result; otherwise the whole array is one conflict.
///
/// `takes_theirs` settles the conflicts that an earlier call returned, in their order.
[[nodiscard]] Merged merge_values(const Node& base, const Node& ours, const Node& theirs,
                                  std::vector<bool> takes_theirs);

/// Implements FileSyntax::undo() for the values alone, and returns the result as compact JSON.
/// `before_as_read` is `before` with its defaults filled in, or null if those are unknown.
[[nodiscard]] Merged undo_values(const Node& written, const Node& now, const Node& before,
                                 const Node* before_as_read);

}  // namespace tandem::detail::text
