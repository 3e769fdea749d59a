#pragma once

#include "unitofwork/commit/pending_commit.hpp"
#include "unitofwork/coordination/group_queue.hpp"

// The commit protocol, for a leader and the followers that it gathers. A unit that commits alone is
// a leader without followers. tests/protocol/model.py checks the protocol in every order of steps.
//
// 1. Stage: write the Git commits, durably, without moving a ref.
// 2. Claim: record in each branch's row, durably, which commit is about to be pushed.
// 3. Validate and write: begin a transaction, lock, check the reads, write rows, heads and feed.
// 4. Move the branches: move each Git ref by compare-and-swap.
// 5. Commit the transaction. This is the one commit point, since readers see only heads in rows.
//
// Conflicts and constraints fail by step 3, before any ref has moved. A member that fails by then
// fails alone, and the rest start again without it. From step 4 on, all share one outcome. After a
// crash in step 4 or 5, the claims tell the next Settler what to revert.
namespace tandem::detail {

enum class GroupOutcome {
  committed,
  /// The push was refused, perhaps for another member's sake. The followers are back in their line,
  /// to form smaller groups, and the leader must wait there again too.
  split,
};

/// Runs the protocol, and tells the followers their outcomes. If this throws anything but
/// OutcomeUnknown, the leader's unit has no effect.
[[nodiscard]] GroupOutcome run_protocol(PendingCommit& leader, CommitGroup& group);

}  // namespace tandem::detail
