#pragma once

#include <chrono>
#include <cstddef>
#include <vector>

#include "unitofwork/core.hpp"

namespace tandem::detail {

/// A connection, borrowed when first needed, and the session locks held on it.
class Session {
 public:
  /// `depth` counts the sessions that the caller already holds.
  Session(Core& core, Patience patience, std::size_t depth)
      : core_(&core), patience_(std::move(patience)), depth_(depth) {}
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { unlock_all(); }

  [[nodiscard]] Core& core() const { return *core_; }
  [[nodiscard]] std::size_t depth() const { return depth_; }
  [[nodiscard]] const Patience& patience() const { return patience_; }
  void set_patience(Patience patience);

  [[nodiscard]] Connection& connection();
  /// Outside a transaction, before the first lock: from here on it counts as a writer's. The
  /// connection may be another afterwards.
  void promote();
  /// Outside a transaction, before a wait that needs no database: returns the connection to the
  /// pool, unless a lock is held on it.
  void give_back_connection();
  /// Replaces the connection's session, which ends its transaction and drops its locks.
  void reconnect();
  void reach(Step step) { core_->hooks.reach(step, connection()); }

  /// True at once if this session has the lock.
  [[nodiscard]] bool lock(LockKey key, std::chrono::milliseconds wait);
  void unlock(LockKey key) noexcept;
  void unlock_all() noexcept;
  [[nodiscard]] bool holds_locks() const { return !held_.empty(); }

 private:
  Core* core_;
  Patience patience_;
  std::size_t depth_;
  Lease lease_;
  bool promoted_ = false;
  std::vector<LockKey> held_;
};

}  // namespace tandem::detail
