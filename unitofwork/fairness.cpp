#include "unitofwork/fairness.hpp"

#include <algorithm>

#include "unitofwork/admission.hpp"

namespace tandem::detail {
namespace {

bool lock_before(Session& session, LockKey key, const Deadline& deadline) {
  return session.lock(key, std::chrono::ceil<std::chrono::milliseconds>(deadline.left()));
}

/// In one order, so that two sessions never wait for each other.
bool lock_all(Session& session, const FairnessKeys& keys, const Deadline& deadline) {
  session.promote();
  const auto lock = [&](LockKey key) { return lock_before(session, key, deadline); };
  if (std::ranges::all_of(keys, lock)) return true;
  session.unlock_all();
  return false;
}

}  // namespace

FairnessLock::FairnessLock(Core& core, const Patience& patience, std::size_t depth,
                           FairnessKeys keys, Duration duration, const FairnessLock* outer)
    : outer_(outer), session_(std::in_place, core, patience, depth) {
  if (outer != nullptr) std::erase_if(keys, [&](LockKey key) { return outer->holds(key); });
  const auto deadline = patience.deadline();
  // Whoever has one of the keys may be waiting for the outer lock, so then the wait is brief.
  const auto last_chance =
      outer == nullptr ? deadline : patience.at_most(std::chrono::seconds(1)).deadline();
  auto& session = *session_;
  if (!wait_when_admitted(session, last_chance,
                          [&](const Deadline& until) { return lock_all(session, keys, until); })) {
    session_.reset();
    return;
  }
  keys_ = std::move(keys);
  {
    // On SQLite, a writer that found the keys free may not have committed yet. This waits for it.
    const ScopedTransaction barrier(session.connection(), std::span<const TransactionLock>());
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
  session_.reset();
  keys_.clear();
}

std::vector<LockKey> FairnessCheck::keys_of_others() const {
  auto keys = keys_;
  if (own_ != nullptr) std::erase_if(keys, [&](LockKey key) { return own_->holds(key); });
  return keys;
}

std::function<bool()> FairnessCheck::ask_if_locked() const {
  return session_->connection().ask_if_locked(own_ == nullptr ? keys_ : keys_of_others());
}

void FairnessCheck::wait() const {
  auto& session = *session_;
  const auto keys = keys_of_others();
  if (!session.connection().any_locked(keys)) return;
  // The holder may be about to wait for this unit in turn.
  if (own_ != nullptr) own_->release();
  const auto until_free = [&](const Deadline& until) {
    session.promote();
    return std::ranges::all_of(keys, [&](LockKey key) {
      if (!session.connection().any_locked({&key, 1})) return true;
      if (!lock_before(session, key, until)) return false;
      session.unlock(key);
      return true;
    });
  };
  const auto deadline = session.patience().deadline();
  if (wait_when_admitted(session, deadline, until_free)) return;
  deadline.give_up("a conversion, or a unit that kept conflicting, to finish with these documents");
}

}  // namespace tandem::detail
