#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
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

struct MergeRules {
  /// Merges three versions of a text, or returns std::nullopt if they conflict. If this is empty,
  /// any text that both sides changed is a conflict.
  std::function<std::optional<std::string>(std::string_view base, std::string_view ours,
                                           std::string_view theirs)>
      merge_text{};
  /// Settles the conflicts that an earlier merge returned, in their order.
  std::vector<bool> takes_theirs{};
};

/// Merges three values field by field, and returns the result as compact JSON. The same change on
/// both sides is no conflict. A set, a tuple and a list of keyed elements are merged by element.
/// Any other array that both sides changed is merged by element only where there is one possible
/// result; otherwise the whole array is one conflict.
[[nodiscard]] Merged merge_values(const Node& base, const Node& ours, const Node& theirs,
                                  const MergeRules& rules);

/// Implements FileSyntax::undo() for the values alone, and returns the result as compact JSON.
/// `before_as_read` is `before` with its defaults filled in, or null if those are unknown.
[[nodiscard]] Merged undo_values(const Node& written, const Node& now, const Node& before,
                                 const Node* before_as_read);

}  // namespace tandem::detail::text
