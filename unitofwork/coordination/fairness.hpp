#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <set>
#include <thread>
#include <vector>

#include "unitofwork/coordination/branch_rows.hpp"
#include "unitofwork/coordination/locking_connection.hpp"

// Validation alone would let quick units starve a slow one for ever. So a unit that keeps losing
// takes session locks on what it read before it runs again, and every writer waits for the locks on
// what it is about to write. Only progress rests on these locks; validation still decides whether a
// unit may commit. See fairness_keys.hpp for what is locked.
namespace tandem::detail {

using FairnessKeys = std::set<LockKey>;

/// The fairness locks of one attempt. They are held on a connection of their own, so that a timer
/// can release them while the unit's function is still running.
class FairnessLock {
 public:
  /// Whether the locks are released after the unit's timeout, or kept until the attempt ends.
  enum class Duration { timeout, unlimited };

  /// Waits for the locks, and goes on without them if that takes the whole timeout. `outer` is the
  /// fairness lock of an enclosing unit on this thread, or null.
  FairnessLock(SharedPool& pool, const WaitLimit& wait_limit, std::size_t depth, FairnessKeys keys,
               Duration duration, const FairnessLock* outer);

  /// Whether this lock, or an outer one, still holds the key.
  [[nodiscard]] bool holds(LockKey key) const;
  void release() noexcept;

 private:
  const FairnessLock* outer_;
  mutable std::mutex mutex_;
  std::optional<LockingConnection> locking_;
  FairnessKeys keys_;
  std::jthread timer_;
};

/// Lets a writer find, and wait for, other units' fairness locks on what it is about to write.
class FairnessCheck {
 public:
  /// `own` is the writer's own fairness lock, or null.
  FairnessCheck(LockingConnection& locking, std::vector<LockKey> keys, FairnessLock* own)
      : locking_(&locking), keys_(std::move(keys)), own_(own) {}

  [[nodiscard]] const std::vector<LockKey>& keys() const { return keys_; }
  /// Asks, inside the write transaction, whether another unit holds any of the locks. The returned
  /// function gives the answer, so that the question can share a round trip.
  [[nodiscard]] std::function<bool()> any_locked_deferred() const;
  /// Waits, outside a transaction, until each lock has been seen free. Throws Unavailable or
  /// Cancelled.
  void wait() const;

 private:
  [[nodiscard]] std::vector<LockKey> keys_of_others() const;

  LockingConnection* locking_;
  std::vector<LockKey> keys_;
  FairnessLock* own_;
};

}  // namespace tandem::detail
