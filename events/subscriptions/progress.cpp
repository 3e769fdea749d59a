#include "events/subscriptions/progress.hpp"

namespace tandem::detail {

DeliveryProgress::DeliveryProgress(Runtime& runtime, const std::string& name, SubscriptionRow state,
                                   std::span<const DueMessage> messages)
    : runtime_(&runtime),
      name_(&name),
      stored_(std::move(state)),
      messages_(messages),
      kept_(runtime.pool, {runtime.options.timeout}, 0) {}

DeliveryProgress::Attempt DeliveryProgress::enlist(Unit& unit, std::size_t count) {
  auto& locking = unit.locking();
  was_quiet_ = false;
  if (kept_.holds_locks()) {
    locking.take_over(kept_);
  } else {
    locking.become_writer();
    // The lock only keeps two handlers from running at once. Exactly-once delivery rests on the
    // check that the unit makes in its write transaction.
    if (!locking.lock(lock_key({"delivering", *name_}), {})) return Attempt::busy;
    const ReadTransaction snapshot(locking.connection());
    if (!SubscriptionRows(locking.connection(), *name_).is_at(stored_)) return Attempt::outdated;
  }
  auto& extra_work = unit.extra_work();
  extra_work.delivery_path = rest().front().item.message.path;
  extra_work.locks.push_back({SubscriptionRows::key(*name_), TransactionLock::Mode::exclusive});
  extra_work.checks.emplace_back([this](Connection& connection) {
    if (SubscriptionRows(connection, *name_).is_at(stored_)) return;
    throw Conflict(concat("the subscription ", quote(*name_), " changed while its handler ran"));
  });
  extra_work.writes.emplace_back([this, count](Connection& connection) {
    record_deliveries({connection, *name_}, stored_, unrecorded(count));
  });
  extra_work.if_quiet = [this, &locking] {
    kept_.take_over(locking);
    was_quiet_ = true;
  };
  return Attempt::may_deliver;
}

void DeliveryProgress::advance(std::size_t count) {
  handled_ += count;
  if (!was_quiet_) note_recorded();
}

bool DeliveryProgress::is_due_to_record(std::size_t count) const {
  // The time limit keeps the stored position close behind a slow handler.
  constexpr std::chrono::milliseconds longest(100);
  return handled_ != recorded_ && (handled_ - recorded_ + count > most_unrecorded ||
                                   std::chrono::steady_clock::now() - recorded_at_ > longest);
}

void DeliveryProgress::note_recorded() {
  stored_ = state_after(std::move(stored_), unrecorded());
  ++stored_.version;
  recorded_ = handled_;
  recorded_at_ = std::chrono::steady_clock::now();
}

bool DeliveryProgress::record_quiet() {
  if (handled_ == recorded_) return true;
  // Without the lock, the connection is needed only for this call.
  LockingConnection borrowed(runtime_->pool, kept_.wait_limit(), 0);
  auto& connection = (kept_.holds_locks() ? kept_ : borrowed).connection();
  const SubscriptionRows rows(connection, *name_);
  WriteTransaction transaction(connection, SubscriptionRows::key(*name_));
  const auto now = rows.find();
  // Retrying or discarding a parked change gives the row a new version, but these messages have
  // been delivered all the same.
  if (!now || std::tie(now->incarnation, now->position, now->entry) !=
                  std::tie(stored_.incarnation, stored_.position, stored_.entry)) {
    recorded_ = handled_;
    return false;
  }
  record_deliveries(rows, *now, unrecorded());
  try {
    transaction.commit();
  } catch (const OutcomeUnknown& error) {
    // The row tells the next attempt what has become of this one.
    throw Unavailable(error.what());
  }
  const bool was_current = now->version == stored_.version;
  if (was_current) note_recorded();
  recorded_ = handled_;
  runtime_->feed_grew.raise();
  return was_current;
}

}  // namespace tandem::detail
