#pragma once

#include <string>

#include "cli/globals.hpp"

// The commands `branch`, `diff`, `merge` and `revert`.
namespace tandem::cli {

struct BranchRequest {
  std::string name;
  std::string from;
  bool tags = false;
};
Exit list_branches(const Globals& globals, const BranchRequest& request);
Exit create_branch(const Globals& globals, const BranchRequest& request);
Exit delete_branch(const Globals& globals, const BranchRequest& request);

struct DiffRequest {
  std::string from;
  std::string to;
};
Exit show_diff(const Globals& globals, const DiffRequest& request);

struct MergeRequest {
  std::string source;
  /// The side that wins each conflict: `ours`, `theirs`, or empty to stop at conflicts.
  std::string prefer;
  /// How to merge text: `by-line`, `whole`, or empty for as the file format says.
  std::string text;
  bool dry_run = false;
};
Exit merge_ref(const Globals& globals, const MergeRequest& request);
Exit revert_commit(const Globals& globals, const MergeRequest& request);

}  // namespace tandem::cli
