#pragma once

#include "documentstore/formats/tree/comments.hpp"

namespace tandem::detail::text {

/// A file's value and its comments.
struct CommentedValue {
  const Node* root = nullptr;
  FileComments comments{};
};

/// Works out the comments of a file that has the merged values of three others. Each member or
/// element of `merged` is matched with its versions in those files. The comments above it, after
/// its key and beside it are then merged separately.
[[nodiscard]] FileComments merge_file_comments(const Node& merged, const CommentedValue& base,
                                               const CommentedValue& ours,
                                               const CommentedValue& theirs);

}  // namespace tandem::detail::text
