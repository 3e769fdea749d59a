#pragma once

#include <string>
#include <vector>

#include "unitofwork/commit/changes.hpp"
#include "unitofwork/coordination/admission.hpp"
#include "unitofwork/coordination/conflicts.hpp"

namespace tandem::detail {

/// A branch was not where the commit was built. The unit's reads may still hold at its new head.
class BranchMoved : public Lost {
 public:
  explicit BranchMoved(const BranchId& branch);
};

/// The Git half of a commit. It holds the queue lock of each branch from queue() to leave_queue(),
/// or to its own end.
class BranchMoves {
 public:
  BranchMoves(Unit& unit, const Changes& changes);
  BranchMoves(const BranchMoves&) = delete;
  BranchMoves& operator=(const BranchMoves&) = delete;
  ~BranchMoves();

  [[nodiscard]] bool empty() const { return moves_.empty(); }
  [[nodiscard]] std::vector<const TrackedRef*> views() const;
  [[nodiscard]] std::vector<TransactionLock> locks() const;
  [[nodiscard]] std::vector<BranchCommit> commits() const;

  /// Outside a transaction: throws Restart for a branch that has become a symbolic ref, and
  /// Rejected for one that is protected under another name.
  void check_names();

  // The protocol's steps, in order. From stage() on they may be repeated after take_back().

  /// While it waits for a local branch, it writes its commit on top of the one that is claimed.
  void queue();
  /// Settles each branch if needed, validates what was read from it, and writes its commit.
  void stage();
  void claim();
  /// In the write transaction: checks that the claims are still ours, and sets the heads.
  void record(Connection& connection);
  void move();
  /// After the commit: lets `git gc` have the branches that the unit deleted.
  void remove_anchors() noexcept;
  /// With no claim open: lets other writers go first. queue() may be called again.
  void leave_queue() noexcept;

  /// Outside a transaction, after a failure: releases the claims, and reverts what may have moved.
  /// What cannot be done now is left to the next settler; false if that includes a revert. Throws
  /// OutcomeUnknown if a revert had to keep a person's edit.
  bool take_back();
  /// The message of the last error that take_back() met; empty if there was none.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }

 private:
  enum class Progress {
    none,
    /// The ref has certainly not moved, and never will.
    claimed,
    may_have_moved,
    /// As may_have_moved, though the server said no. Only the ref can show that it meant it.
    refused,
  };
  struct Move {
    TrackedRef* view;
    std::vector<const CollectionChanges*> changes{};
    /// The projects whose protected and default branches forbid this move.
    std::vector<Project> guardians{};
    Claim claim{};
    Progress progress = Progress::none;
    bool ref_is_ahead = false;
    /// The claim was validated and its commit written during the wait.
    bool staged_early = false;
  };

  [[nodiscard]] BranchRow row_of(const Move& move) const;
  void stage_early(Move& move);
  [[nodiscard]] Oid settled_head(Move& move);
  [[nodiscard]] Oid write_commit(const Move& move, const Oid& base) const;
  void add_anchor(const Move& move);
  void release(const Move& move);
  void note_refusal(const Move& move);
  /// Whether nothing is left for a later settler.
  [[nodiscard]] bool revert(const Move& move, Progress progress, std::vector<KeptEdit>& kept);

  Unit* unit_;
  LockingConnection* locking_;
  std::vector<Move> moves_;
  Admission admission_;
  bool has_queued_ = false;
  std::string obstacle_;
};

}  // namespace tandem::detail
