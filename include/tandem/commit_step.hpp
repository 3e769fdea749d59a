#pragma once

#include <string_view>

namespace tandem::testing {

/// The points in a commit, and in the settling of a branch, where a test can step in. A unit that
/// changes nothing reaches none, and one that changes no branch skips those marked Git. A later
/// release may add steps.
enum class Step {
  changes_found,    ///< The changes are known and checked; no lock is held.
  objects_written,  ///< Git: the commits exist, and nothing points to them.
  claimed,          ///< Git: the claims are durable.
  validated,        ///< The write transaction is open, locked, checked and written.
  branch_moved,     ///< Git: once for each branch.
  before_commit,    ///< Only the database's commit is left.
  committed,        ///< The unit has taken effect; a throw from here reaches only the Listener.
  claim_abandoned,  ///< Settling: any claim can no longer commit.
  revert_written,   ///< Settling: a revert commit exists, and nothing points to it.
  reverted,         ///< Settling: the branch has moved to the revert.
  before_adopt,     ///< Settling: only recording the branch's head is left.
};

[[nodiscard]] std::string_view to_string(Step step);

}  // namespace tandem::testing
