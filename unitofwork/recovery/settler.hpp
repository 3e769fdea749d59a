#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "support/signal.hpp"
#include "tandem/projects.hpp"
#include "unitofwork/coordination/feed.hpp"
#include "unitofwork/recovery/revert.hpp"

namespace tandem::detail {

/// A branch's row after settling, and the reverts that settling made.
struct Settled {
  BranchRow row;
  std::vector<Repair> repairs{};
};

/// What to do with a branch whose claims came with a copy of the database. In the original database
/// those units may have committed, so only a caller that means to use the copy for good settles
/// them.
enum class Inherited { leave, settle };

/// Is told that a branch's head has become this commit, with the feed rows that report the changes.
/// It is called outside a transaction, and must not throw.
using OnAdoption = std::function<void(const LockingConnection& locking, const BranchId& branch,
                                      const Oid& head, std::span<const FeedRow> changes)>;

/// Settles branches: makes a branch's Git ref and its row in the database agree again. They differ
/// after a person has pushed, or after a unit has moved the ref and then failed to commit. Settling
/// has three steps: abandon the open claim, revert what abandoned claims pushed, and adopt the ref
/// as the head. Any node may do it at any time, and may die at any point: the next one starts again
/// from the row. A symbolic ref gets no head, since it is read and written under its target's name.
///
/// Call every function outside a transaction. Thread-safe.
class Settler {
 public:
  /// `on_adoption` may be empty, and may be set later.
  Settler(RepairServices services, Signal& feed_grew, const OnAdoption& on_adoption)
      : services_(services), feed_grew_(&feed_grew), on_adoption_(&on_adoption) {}

  /// The caller should hold the branch's queue lock. Without it the result is still correct, but a
  /// live unit may lose its claim and have to try again.
  [[nodiscard]] Settled settle(LockingConnection& locking, const BranchId& branch,
                               Inherited inherited = Inherited::leave) const;
  /// Takes the branch's queue lock and settles the branch. Returns nothing if the lock is not free
  /// within `wait`, or if the Storage is read-only. May swap the caller's connection for another.
  [[nodiscard]] std::optional<Settled> settle_if_free(LockingConnection& locking,
                                                      const BranchId& branch,
                                                      std::chrono::milliseconds wait,
                                                      Inherited inherited = Inherited::leave) const;
  /// Like settle_if_free(), but waits for the lock up to the connection's wait limit, and then
  /// throws Unavailable. Throws UsageError if the Storage is read-only.
  [[nodiscard]] Settled wait_and_settle(LockingConnection& locking, const BranchId& branch,
                                        Inherited inherited = Inherited::leave) const;

  /// Repoints a project whose default branch has gone, and returns whether it did. The new branch
  /// is the one that the old name is now a symbolic ref to or, if the project's settings name no
  /// branch, the one that the repository's HEAD names.
  [[nodiscard]] bool follow_default_branch(LockingConnection& locking,
                                           const Project& project) const;

  /// Removes the anchor ref of a claim that deletes a branch (see Claim::anchors). A failure only
  /// goes to the listener, since an anchor that stays just keeps some commits from being pruned.
  void remove_anchor(const BranchId& branch, const Claim& claim,
                     const WaitLimit& wait_limit) const noexcept;

  [[nodiscard]] bool is_read_only() const { return services_.options->read_only; }

 private:
  class Steps;

  RepairServices services_;
  Signal* feed_grew_;
  const OnAdoption* on_adoption_;
};

/// The branch that this one was a symbolic ref to when last seen; nothing for an ordinary branch.
[[nodiscard]] std::optional<BranchId> symbolic_ref_target(Repository& repository,
                                                          const BranchId& branch);

}  // namespace tandem::detail
