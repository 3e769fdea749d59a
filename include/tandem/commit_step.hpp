#pragma once

#include <string_view>

namespace tandem::testing {

/// The points at which a test's Hook is called. Most are in the commit of a unit of work. The last
/// four are in the settling of a branch, when Tandem reverts an unfinished unit or adopts an
/// outside push. A unit that changes nothing reaches no step, and a unit that changes no branch
/// skips the steps marked "Git". A later release may add steps.
enum class Step {
  changes_found,    ///< The unit's changes are found and checked; no lock is held yet.
  objects_written,  ///< Git: the new commits exist, but no ref points to them yet.
  claimed,          ///< Git: the database durably records the commits about to be pushed.
  validated,        ///< The open transaction has its locks, has checked reads, and has written.
  branch_moved,     ///< Git: a branch's ref has moved. Reached once for each branch.
  before_commit,    ///< Everything is done except the database's COMMIT.
  committed,        ///< The unit has taken effect; a hook's exception goes only to the Listener.
  claim_abandoned,  ///< Settling: a unit that had claimed the branch can no longer commit.
  revert_written,   ///< Settling: a revert commit exists, but no ref points to it yet.
  reverted,         ///< Settling: the branch's ref has moved to the revert commit.
  before_adopt,     ///< Settling: the database is about to record the branch's new head.
};

/// Returns the name of the step, as it is written above.
[[nodiscard]] std::string_view to_string(Step step);

}  // namespace tandem::testing
