#include "unitofwork/session.hpp"

#include <algorithm>
#include <tuple>

#include "support/observe.hpp"

namespace tandem::detail {

void Session::set_patience(Patience patience) {
  patience_ = std::move(patience);
  if (lease_) lease_->set_patience(patience_);
}

Connection& Session::connection() {
  if (!lease_) {
    promoted_ = false;
    lease_ = core_->pool.acquire(patience_, depth_);
  }
  return *lease_;
}

void Session::promote() {
  if (promoted_ && lease_) return;
  std::ignore = connection();
  lease_.promote(patience_);
  promoted_ = true;
}

void Session::give_back_connection() {
  if (held_.empty()) lease_ = {};
}

void Session::reconnect() {
  held_.clear();
  connection().reconnect();
}

bool Session::lock(LockKey key, std::chrono::milliseconds wait) {
  if (std::ranges::count(held_, key) != 0) return true;
  held_.reserve(held_.size() + 1);
  if (!connection().lock(key, patience_.at_most(wait))) return false;
  held_.push_back(key);
  return true;
}

void Session::unlock(LockKey key) noexcept {
  if (std::erase(held_, key) != 0) lease_->unlock(key);
}

void Session::unlock_all() noexcept {
  if (!held_.empty()) lease_->rollback();
  while (!held_.empty()) unlock(held_.back());
  if (!lease_ || lease_->usable()) return;
  // The server may not know that the connection is lost, and would keep its locks.
  constexpr std::chrono::seconds brief(2);
  lease_->set_patience(Patience{patience_.timeout}.at_most(brief));
  report_failure(nullptr, Activity::Kind::recovery, {}, [&] { lease_->reconnect(); });
  lease_->set_patience(patience_);
}

}  // namespace tandem::detail
