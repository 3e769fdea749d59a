#pragma once

#include <chrono>
#include <cstddef>
#include <vector>

#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

/// A connection, borrowed when first needed, and the session locks held on it.
class LockingConnection {
 public:
  /// `depth` counts the sessions that the caller already holds.
  LockingConnection(Runtime& runtime, WaitLimit wait_limit, std::size_t depth)
      : runtime_(&runtime), wait_limit_(std::move(wait_limit)), depth_(depth) {}
  LockingConnection(const LockingConnection&) = delete;
  LockingConnection& operator=(const LockingConnection&) = delete;
  ~LockingConnection() { unlock_all(); }

  [[nodiscard]] Runtime& runtime() const { return *runtime_; }
  [[nodiscard]] std::size_t depth() const { return depth_; }
  [[nodiscard]] const WaitLimit& wait_limit() const { return wait_limit_; }
  void set_wait_limit(WaitLimit wait_limit);

  [[nodiscard]] Connection& connection();
  /// Outside a transaction, before the first lock: from here on it counts as a writer's. The
  /// connection may be another afterwards.
  void promote();
  /// Outside a transaction, before a wait that needs no database: returns the connection to the
  /// pool, unless a lock is held on it.
  void give_back_connection();
  /// Replaces the connection's session, which ends its transaction and drops its locks.
  void reconnect();
  void reach(Step step) { runtime_->test_hooks.reach(step, connection()); }

  /// True at once if this session has the lock.
  [[nodiscard]] bool lock(LockKey key, std::chrono::milliseconds wait);
  void unlock(LockKey key) noexcept;
  void unlock_all() noexcept;
  [[nodiscard]] bool holds_locks() const { return !held_.empty(); }

 private:
  Runtime* runtime_;
  WaitLimit wait_limit_;
  std::size_t depth_;
  Lease lease_;
  bool promoted_ = false;
  std::vector<LockKey> held_;
};

}  // namespace tandem::detail
