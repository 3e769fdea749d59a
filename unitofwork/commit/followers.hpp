#pragma once

#include <chrono>
#include <functional>
#include <vector>

#include "unitofwork/commit/pending_commit.hpp"
#include "unitofwork/coordination/group_queue.hpp"

namespace tandem::detail {

/// The part of each commit step that a leader does for its followers, after doing it for itself. A
/// follower that fails in a step leaves the group, which may then no longer be intact.
class Followers {
 public:
  Followers(PendingCommit& leader, CommitGroup& group) : leader_(&leader), group_(&group) {}

  /// Step 1. Gathers the followers. Each validates what it read from the branch against the commit
  /// of the member before it, and writes its own on top. The leader's claim then covers them all.
  void stage();
  /// Before step 3. Adds the followers' locks, out of order.
  void add_locks(std::vector<TransactionLock>& locks);
  /// Starts to ask, in the write transaction, whether a fairness lock is in any follower's way.
  [[nodiscard]] std::function<bool()> may_be_held_off(Connection& connection) const;
  /// Step 3. Validates and writes each follower in turn, so that it sees the writes of the members
  /// before it. A group that writes no branch is gathered here.
  void validate_and_write(Connection& connection, CatalogueVersionQuery& catalogue_version,
                          const std::function<bool()>& may_be_held_off);
  /// Calls the test hooks on each follower's thread.
  void reach(Step step);
  /// The longest timeout of any member.
  [[nodiscard]] std::chrono::milliseconds longest_timeout();

 private:
  PendingCommit* leader_;
  CommitGroup* group_;
  std::vector<LockKey> fairness_keys_;
};

}  // namespace tandem::detail
