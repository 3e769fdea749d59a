#include "unitofwork/coordination/fairness.hpp"

#include <algorithm>

#include "unitofwork/coordination/admission.hpp"

namespace tandem::detail {
namespace {

bool lock_before(LockingConnection& locking, LockKey key, const Deadline& deadline) {
  return locking.lock(key, std::chrono::ceil<std::chrono::milliseconds>(deadline.left()));
}

/// Takes all of the locks or none. The keys are sorted, so two callers cannot deadlock.
bool lock_all(LockingConnection& locking, const FairnessKeys& keys, const Deadline& deadline) {
  locking.become_writer();
  const auto lock = [&](LockKey key) { return lock_before(locking, key, deadline); };
  if (std::ranges::all_of(keys, lock)) return true;
  locking.unlock_all();
  return false;
}

}  // namespace

FairnessLock::FairnessLock(SharedPool& pool, const WaitLimit& wait_limit, std::size_t depth,
                           FairnessKeys keys, Duration duration, const FairnessLock* outer)
    : outer_(outer), locking_(std::in_place, pool, wait_limit, depth) {
  if (outer != nullptr) std::erase_if(keys, [&](LockKey key) { return outer->holds(key); });
  const auto deadline = wait_limit.deadline();
  // The holder of one of our keys may be waiting for the enclosing unit's lock, so a nested unit
  // waits only briefly.
  const auto last_chance =
      outer == nullptr ? deadline : wait_limit.at_most(std::chrono::seconds(1)).deadline();
  auto& locking = *locking_;
  if (!wait_when_admitted(locking, last_chance,
                          [&](const Deadline& until) { return lock_all(locking, keys, until); })) {
    locking_.reset();
    return;
  }
  keys_ = std::move(keys);
  {
    // On SQLite, a writer that found the keys free may not have committed yet. Starting a write
    // transaction waits for that writer.
    const WriteTransaction barrier(locking.connection(), std::span<const TransactionLock>());
  }
  if (duration == Duration::unlimited) return;
  timer_ = std::jthread([this, deadline](const std::stop_token& stop) {
    pause(deadline.left(), stop);
    release();
  });
}

bool FairnessLock::holds(LockKey key) const {
  for (const auto* each = this; each != nullptr; each = each->outer_) {
    const std::scoped_lock lock(each->mutex_);
    if (each->keys_.contains(key)) return true;
  }
  return false;
}

void FairnessLock::release() noexcept {
  const std::scoped_lock lock(mutex_);
  locking_.reset();
  keys_.clear();
}

std::vector<LockKey> FairnessCheck::keys_of_others() const {
  auto keys = keys_;
  if (own_ != nullptr) std::erase_if(keys, [&](LockKey key) { return own_->holds(key); });
  return keys;
}

std::function<bool()> FairnessCheck::any_locked_deferred() const {
  return locking_->connection().any_locked_deferred(own_ == nullptr ? keys_ : keys_of_others());
}

void FairnessCheck::wait() const {
  auto& locking = *locking_;
  const auto keys = keys_of_others();
  if (!locking.connection().any_locked(keys)) return;
  // Release our own fairness lock first, since the unit that we wait for may come to wait for it.
  if (own_ != nullptr) own_->release();
  const auto until_free = [&](const Deadline& until) {
    locking.become_writer();
    return std::ranges::all_of(keys, [&](LockKey key) {
      if (!locking.connection().any_locked({&key, 1})) return true;
      if (!lock_before(locking, key, until)) return false;
      locking.unlock(key);
      return true;
    });
  };
  const auto deadline = locking.wait_limit().deadline();
  if (wait_when_admitted(locking, deadline, until_free)) return;
  deadline.give_up("a conversion, or a unit that kept conflicting, to finish with these documents");
}

}  // namespace tandem::detail
