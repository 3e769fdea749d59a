#pragma once

#include <string>
#include <vector>

#include "unitofwork/commit/changes.hpp"
#include "unitofwork/coordination/conflicts.hpp"

namespace tandem::detail {

/// A branch was not at the commit that the unit's Git commit was built on. The unit's reads may
/// still hold at the new head, so the commit can be tried again without running the unit's
/// function.
class BranchMoved : public StaleRead {
 public:
  explicit BranchMoved(const BranchId& branch)
      : StaleRead(branch_fairness_key(branch), branch.title()) {}
};

/// The Git half of a commit: steps 1, 2 and 4 of the protocol in committer.hpp for every branch
/// that the unit changes, and undoing them after a failure. It remembers how far each branch has
/// come, so that it releases the claim of a ref that has certainly not moved, and settles any
/// other. It holds each branch's queue lock from stage() until leave_queue() or its own end.
class BranchMoves {
 public:
  /// Throws Rejected if a branch is protected or checked out. The snapshot must be open.
  BranchMoves(Unit& unit, const Changes& changes);
  BranchMoves(const BranchMoves&) = delete;
  BranchMoves& operator=(const BranchMoves&) = delete;
  ~BranchMoves() { leave_queue(); }

  [[nodiscard]] bool empty() const { return moves_.empty(); }
  [[nodiscard]] std::vector<const TrackedRef*> refs() const;
  /// The exclusive locks on the branches' rows, sorted.
  [[nodiscard]] std::vector<TransactionLock> locks() const;
  [[nodiscard]] std::vector<BranchCommit> commits() const;

  /// The line in which the unit may wait to commit with others (see group_queue.hpp). It has one
  /// only if all that it does in Git is to change documents on one branch.
  [[nodiscard]] std::optional<LockKey> line() const;

  /// Calls check_symbolic_refs() (protection.hpp) for each branch.
  void check_names();

  /// Step 1. Waits for each branch's other writers, settles the branch if need be, validates what
  /// the unit read from it, and writes the Git commit.
  void stage();
  // The next three are for a unit that has a line().
  /// The claim that stage() prepared.
  [[nodiscard]] const Claim& claim() const { return moves_.front().claim; }
  /// Step 1 for a follower: validates and writes the Git commit on top of `base`.
  void stage_on(const Oid& base, std::string_view unit_id);
  /// Makes the claim end at the commit that a follower has staged on top of it.
  void extend_claim(const BranchMoves& follower);

  /// Step 2. Records a claim in each branch's row, in a transaction of its own.
  void record_claims();
  /// Part of step 3. Checks that the claims are still this unit's, and replaces them with new
  /// heads.
  void set_heads(Connection& connection);
  /// Step 4. Moves each Git ref by compare-and-swap. Throws BranchMoved if a person pushed first.
  void move();
  /// After the commit, lets `git gc` prune the commits of the branches that the unit deleted.
  void remove_anchors() noexcept;
  /// Lets other writers go first. No claim may be open. stage() may be called again afterwards.
  void leave_queue() noexcept;

  /// After a failure, and outside a transaction: releases the claims, and reverts each ref that may
  /// have moved. What cannot be done now is left to whoever settles the branch next; the result is
  /// false if that includes a revert. Throws OutcomeUnknown if a revert had to keep a person's
  /// edit.
  bool release_and_revert();
  /// The message of the last error that release_and_revert() met, or empty.
  [[nodiscard]] const std::string& last_error() const { return last_error_; }

 private:
  enum class Progress {
    none,
    /// The branch is claimed, and its ref has certainly not moved and never will.
    claimed,
    may_have_moved,
    /// The server refused the push. Servers do that after applying one, so the ref may have moved.
    refused,
  };
  struct Move {
    TrackedRef* ref;
    std::vector<const CollectionChanges*> changes{};
    /// The projects that might protect the branch under the name of a symbolic ref.
    std::vector<Project> protecting_projects{};
    /// The unit's own commit. The claim ends at a later one if the unit has followers.
    Oid commit{};
    Claim claim{};
    Progress progress = Progress::none;
    bool ref_is_ahead = false;
    /// Set if the reads were validated and the Git commit was written during the wait in the queue.
    bool staged_early = false;
  };

  void queue();
  void stage_early(Move& move);
  [[nodiscard]] Oid settled_head(Move& move);
  void add_anchor(const Move& move);
  /// Changes the branch's row in a transaction, unless `change` returns false, and then removes the
  /// claim's anchor.
  void finish_claim(const Move& move, const std::function<bool(BranchRow&)>& change);
  void release(const Move& move);
  void note_refusal(const Move& move);
  /// Settles the branch, and returns true if the unit's push can no longer land unreverted.
  [[nodiscard]] bool revert(const Move& move, Progress progress, std::vector<KeptEdit>& kept);

  Unit* unit_;
  LockingConnection* locking_;
  const Settler* settler_;
  const CheckedOptions* options_;
  std::vector<Move> moves_;
  Admission admission_;
  bool has_queued_ = false;
  std::string last_error_;
};

}  // namespace tandem::detail
