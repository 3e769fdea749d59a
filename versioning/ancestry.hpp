#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "backends/git/repository.hpp"

// A repository's history as Tandem's readers saw it. An abandoned unit leaves a commit and its
// revert in Git, but no reader ever saw that commit. So histories skip the pair, and an abandoned
// merge does not count as having merged anything, although Git itself would count it.
namespace tandem::detail {

/// Recognises the commits of abandoned units, and their reverts, during a walk through history.
class AbandonedUnits {
 public:
  enum class Role { ordinary, abandoned, repair };
  /// Classifies the next commit of the walk, which must visit each commit after its children.
  [[nodiscard]] Role meet(const Commit& commit);

 private:
  std::set<std::string, std::less<>> reverted_;
};

/// A commit's message without Tandem's trailer and without a final newline.
[[nodiscard]] std::string message_of(const Commit& commit);

/// The latest commits that are ancestors of both, newest first. Abandoned merges are ignored.
[[nodiscard]] std::vector<Oid> merge_bases(Objects& objects, const Oid& one, const Oid& other);

/// The base of a three-way merge. It is usually one commit. When two branches have each been merged
/// into the other there are several, and the base is the result of merging those.
struct MergeBase {
  /// The base, if `parts` is empty. A null commit stands for the empty tree.
  Oid commit{};
  /// Either empty or three bases: a common base, and the two that are to be merged from it.
  std::vector<MergeBase> parts{};
  /// Set if the history has too many criss-cross merges to work the base out.
  bool unknown = false;
};
/// Builds one MergeBase from the result of merge_bases().
[[nodiscard]] MergeBase combine_bases(Objects& objects, const std::vector<Oid>& bases);

}  // namespace tandem::detail
