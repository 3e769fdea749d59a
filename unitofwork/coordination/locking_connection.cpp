#include "unitofwork/coordination/locking_connection.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "support/observe.hpp"

namespace tandem::detail {

void LockingConnection::set_wait_limit(WaitLimit wait_limit) {
  wait_limit_ = std::move(wait_limit);
  if (lease_) lease_->set_wait_limit(wait_limit_);
}

Connection& LockingConnection::connection() {
  if (!lease_) {
    is_writer_ = false;
    lease_ = pool_->connections.acquire(wait_limit_, depth_);
  }
  return *lease_;
}

void LockingConnection::become_writer() {
  if (is_writer_ && lease_) return;
  std::ignore = connection();
  lease_.become_writer(wait_limit_);
  is_writer_ = true;
}

void LockingConnection::give_back_connection() {
  if (held_.empty()) lease_ = {};
}

void LockingConnection::take_over(LockingConnection& other) {
  lease_ = std::exchange(other.lease_, {});
  held_ = std::exchange(other.held_, {});
  is_writer_ = other.is_writer_;
  if (lease_) lease_->set_wait_limit(wait_limit_);
}

void LockingConnection::reconnect() {
  held_.clear();
  connection().reconnect();
}

bool LockingConnection::lock(LockKey key, std::chrono::milliseconds wait) {
  if (std::ranges::count(held_, key) != 0) return true;
  held_.reserve(held_.size() + 1);
  if (!connection().lock(key, wait_limit_.at_most(wait))) return false;
  held_.push_back(key);
  return true;
}

void LockingConnection::unlock(LockKey key) noexcept {
  if (std::erase(held_, key) != 0) lease_->unlock(key);
}

void LockingConnection::unlock_without_waiting(LockKey key) noexcept {
  if (std::erase(held_, key) != 0) lease_->unlock_without_waiting(key);
}

void LockingConnection::unlock_all() noexcept {
  if (!held_.empty()) lease_->rollback();
  while (!held_.empty()) unlock(held_.back());
  if (!lease_ || lease_->usable()) return;
  // The server may not have noticed that the connection is lost, and would keep its locks.
  // Reconnecting ends the old session there.
  constexpr std::chrono::seconds brief(2);
  lease_->set_wait_limit(WaitLimit{wait_limit_.timeout}.at_most(brief));
  report_failure(nullptr, Activity::Kind::recovery, {}, [&] { lease_->reconnect(); });
  lease_->set_wait_limit(wait_limit_);
}

}  // namespace tandem::detail
