#include "events/subscriptions/subscriber.hpp"

#include <atomic>
#include <limits>

#include "events/jobs/worker.hpp"
#include "events/subscriptions/delivery.hpp"
#include "events/subscriptions/subscription_rows.hpp"
#include "events/subscriptions/subscriptions.hpp"
#include "unitofwork/api/retry.hpp"

namespace tandem::detail {
namespace {

using namespace std::chrono_literals;

constexpr auto past_everything = std::numeric_limits<std::int64_t>::max();

/// The message that a subscription is to deal with next.
struct NextMessage {
  SubscriptionRow state;
  /// The message. Its backlog number is 0 if it comes straight from the feed.
  BacklogRow item{};
  /// The position of the message's feed row, and whether it is that row's last message.
  std::int64_t position = 0;
  bool ends_row = false;
  /// Set if an earlier change to the same document is parked, so that this one must be parked too.
  bool must_wait = false;

  [[nodiscard]] bool is_current(const SubscriptionRows& rows) const {
    const auto now = rows.find();
    return now && now->incarnation == state.incarnation && now->version == state.version;
  }
  /// The subscription's row as it will be once this message has been dealt with.
  [[nodiscard]] SubscriptionRow state_after() const {
    auto next = state;
    next.failures = 0;
    next.resume = {};
    if (item.number != 0) return next;
    next.entry = ends_row ? 0 : next.entry + 1;
    if (ends_row) next.position = position;
    return next;
  }
};

/// An exception's message as valid UTF-8 of bounded length, which both databases can store.
std::string storable_text(const std::exception_ptr& error) {
  constexpr std::size_t longest = 4000;
  auto text = error_text(error);
  if (!is_utf8(text)) return quote(text);
  text.resize(std::min(text.size(), longest));
  while (!is_utf8(text)) text.pop_back();
  return text;
}

/// Raises Runtime::feed_grew when the Storage's clock reaches a time, unless it is destroyed first.
struct Alarm {
  Alarm(Runtime& runtime, TimePoint when)
      : time(when), thread([&runtime, when](const std::stop_token& stop) {
          runtime.options.clock->sleep_until(when, stop);
          if (!stop.stop_requested()) runtime.feed_grew.raise();
        }) {}

  TimePoint time;
  std::jthread thread;
};

class SubscriberTask final : public Task {
 public:
  SubscriberTask(std::shared_ptr<FeedListener> feed_listener, std::string_view subscription,
                 Subscriber subscriber, SubscriptionOptions options, std::int64_t incarnation)
      : Task(feed_listener->runtime(), std::string(subscription),
             "the subscription " + quote(subscription)),
        feed_listener_(std::move(feed_listener)),
        subscriber_(std::move(subscriber)),
        options_(std::move(options)),
        incarnation_(incarnation),
        stop_with_caller_(std::exchange(options_.unit.stop, stop()), [this] { request_stop(); }) {}

 private:
  /// What to wait for before the next call of work().
  enum class Await { nothing, feed, other_worker };

  void work() override {
    seen_ = runtime()->feed_grew.count();
    await_ = Await::feed;
    const auto pending = find_next();
    if (!pending) return;
    if (const auto resume = pending->state.resume;
        pending->state.failures > 0 && runtime()->options.now() < resume) {
      if (!alarm_ || alarm_->time != resume) alarm_.emplace(*runtime(), resume);
      return;
    }
    alarm_.reset();
    await_ = Await::nothing;
    if (pending->must_wait) {
      park(*pending, pending->item.error);
    } else {
      deliver(*pending);
    }
  }

  void wait_for_work() override {
    constexpr std::chrono::milliseconds longest_pause = 250ms;
    if (await_ == Await::feed) feed_listener_->wait(seen_, stop());
    // Poll, since a worker that is delivering the same subscription does not announce its death.
    retry_pause_ =
        await_ == Await::other_worker ? std::min(2 * retry_pause_ + 1ms, longest_pause) : 0ms;
    if (retry_pause_ > 0ms) pause(retry_pause_, stop());
  }

  std::function<bool(LockingConnection&)> idle_test(LockingConnection& first) override {
    sequence_feed(first.connection());
    const ReadTransaction moment(first.connection());
    return [this, target = feed_end(first.connection()).position](LockingConnection& locking) {
      auto& connection = locking.connection();
      const ReadTransaction snapshot(connection);
      const SubscriptionRows rows(connection, name());
      const auto state = own_state(rows);
      if (state.numbered != 0 && !rows.backlog(Backlog::ready, 1).empty()) return false;
      const auto next = next_in_feed(connection, state.topic, state.position);
      return (!next || next->mark.position > target) && delivering_ > target;
    };
  }

  SubscriptionRow own_state(const SubscriptionRows& rows) {
    if (auto row = rows.find(); row && row->incarnation == incarnation_) return std::move(*row);
    give_up(std::make_exception_ptr(SubscriptionRows::not_found(name())));
    throw SubscriptionRows::not_found(name());
  }

  std::optional<NextMessage> find_next() {
    auto locking = own_connection();
    sequence_feed(locking.connection());
    auto& connection = locking.connection();
    const SubscriptionRows rows(connection, name());
    std::optional<ReadTransaction> snapshot(std::in_place, connection);
    NextMessage pending{own_state(rows)};
    const bool has_backlog = pending.state.numbered != 0;
    auto ready = has_backlog ? rows.backlog(Backlog::ready, 1) : std::vector<BacklogRow>();
    if (!ready.empty()) {
      pending.item = std::move(ready.front());
    } else if (!take_from_feed(connection, pending)) {
      // The feed has nothing for this topic. Each search starts at the stored position, so move
      // that forward once it is far behind.
      constexpr std::int64_t worth_a_write = 256;
      const auto head = feed_end(connection).position;
      if (head - pending.state.position < worth_a_write) return std::nullopt;
      snapshot.reset();
      WriteTransaction transaction(connection, SubscriptionRows::key(name()));
      if (pending.is_current(rows)) rows.skip(head);
      transaction.commit();
      return std::nullopt;
    }
    const auto number = pending.item.number != 0 ? pending.item.number : past_everything;
    pending.must_wait = has_backlog && rows.has_earlier(pending.item.message, number);
    return pending;
  }

  bool take_from_feed(Connection& connection, NextMessage& pending) {
    auto next = next_in_feed(connection, pending.state.topic, pending.state.position);
    if (!next) return false;
    if (next->mark != unpacked_mark_) {
      next->row.payload = feed_payload(connection, next->mark.position);
      unpacked_ = unpack(next->row, next->time);
      unpacked_mark_ = next->mark;
    }
    pending.item.message = unpacked_.at(static_cast<std::size_t>(pending.state.entry));
    pending.position = next->mark.position;
    pending.ends_row = pending.state.entry + 1 == std::ssize(unpacked_);
    return true;
  }

  void deliver(const NextMessage& pending) {
    const auto start = std::chrono::steady_clock::now();
    bool handled = false;
    std::exception_ptr failure;
    try {
      const auto pushed = ProjectScope({runtime()}).push(pending.item.message.path);
      UnitOfWorkExecutor(runtime()).run_independent(
          [&](UnitOfWork& unit) {
            handled = false;
            handled = record_progress_in(*PrivateAccess::binding(unit).unit, pending);
            if (handled)
              deliver_message(subscriber_, pending.state.topic, pending.item.message, unit);
          },
          options_.unit);
    } catch (...) {
      if (!handled || stop().stop_requested()) {
        delivering_ = past_everything;
        throw;
      }
      failure = std::current_exception();
    }
    const auto ended = runtime()->options.now();
    if (handled) {
      set_user_error(failure);
      if (auto* listener = runtime()->options.listener.get()) {
        listener->on_activity({Activity::Kind::job, name(),
                               std::chrono::steady_clock::now() - start, error_text(failure)});
      }
    }
    delivering_ = past_everything;
    if (failure) note_failure(pending, failure, ended);
  }

  /// Makes the handler's unit also advance the subscription, so that both commit or neither does.
  /// Returns false if another worker has delivered the message, or is delivering it.
  bool record_progress_in(Unit& unit, const NextMessage& pending) {
    auto& locking = unit.locking();
    locking.become_writer();
    // The lock only keeps two handlers from running at once. Exactly-once delivery rests on the
    // check that the unit makes in its write transaction.
    if (!locking.lock(lock_key({"delivering", name()}), 0ms)) {
      await_ = Await::other_worker;
      return false;
    }
    if (const ReadTransaction snapshot(locking.connection());
        !pending.is_current({locking.connection(), name()})) {
      return false;
    }
    delivering_ = pending.position;
    auto& extra_work = unit.extra_work();
    extra_work.delivery_path = pending.item.message.path;
    extra_work.locks.push_back({SubscriptionRows::key(name()), TransactionLock::Mode::exclusive});
    extra_work.checks.emplace_back([&](Connection& connection) {
      if (pending.is_current({connection, name()})) return;
      throw Conflict(title() + " changed while its handler ran");
    });
    extra_work.writes.emplace_back([&](Connection& connection) {
      const SubscriptionRows rows(connection, name());
      if (pending.item.number != 0) rows.drop(pending.item.number);
      rows.write(pending.state_after());
    });
    return true;
  }

  /// Changes the subscription's rows in a transaction. Does nothing if the subscription has moved
  /// past this message, as it has after a commit whose reply was lost.
  void amend(const NextMessage& pending,
             const std::function<void(const SubscriptionRows&)>& write) {
    auto locking = own_connection();
    const SubscriptionRows rows(locking.connection(), name());
    WriteTransaction transaction(locking.connection(), SubscriptionRows::key(name()));
    if (!pending.is_current(rows)) return;
    write(rows);
    transaction.commit();
  }

  void park(const NextMessage& pending, const std::string& error) {
    amend(pending, [&](const SubscriptionRows& rows) {
      auto next = pending.state_after();
      if (pending.item.number != 0) {
        rows.park(pending.item.number, error);
      } else {
        rows.append(next, {&pending.item.message, 1}, Backlog::parked, error);
      }
      rows.write(next);
    });
  }

  /// Whether the handler failed because its project or branch no longer exists. Retries cannot
  /// help.
  static bool project_or_ref_is_gone(const std::exception_ptr& failure) {
    try {
      std::rethrow_exception(failure);
    } catch (const NotFound& error) {
      return error.missing() == Missing::ref || error.missing() == Missing::project;
    } catch (...) {
      return false;
    }
  }

  void note_failure(const NextMessage& pending, const std::exception_ptr& failure, TimePoint time) {
    auto next = pending.state;
    ++next.failures;
    const bool was_parked = !pending.item.error.empty();
    if (was_parked || (options_.park_after && (next.failures >= *options_.park_after ||
                                               project_or_ref_is_gone(failure)))) {
      park(pending, storable_text(failure));
      return;
    }
    const auto longest = within_range(options_.longest_backoff);
    auto backoff = within_range(options_.backoff);
    for (std::int64_t i = 1; i < next.failures && backoff < longest; ++i) backoff *= 2;
    next.resume = later_by(time, std::min(backoff, longest));
    amend(pending, [&](const SubscriptionRows& rows) { rows.write(next); });
  }

  std::shared_ptr<FeedListener> feed_listener_;
  Subscriber subscriber_;
  SubscriptionOptions options_;
  std::int64_t incarnation_;
  std::stop_callback<std::function<void()>> stop_with_caller_;
  /// The feed position that this worker is delivering, until its after_commit actions have
  /// finished.
  std::atomic<std::int64_t> delivering_ = past_everything;

  std::uint64_t seen_ = 0;
  Await await_ = Await::nothing;
  std::chrono::milliseconds retry_pause_{};
  std::optional<Alarm> alarm_;
  FeedMark unpacked_mark_;
  std::vector<Message> unpacked_;
};

}  // namespace

Worker start_subscriber(std::shared_ptr<FeedListener> feed_listener, std::string_view name,
                        Subscriber subscriber, const SubscriptionOptions& options) {
  const auto& runtime = feed_listener->runtime();
  check_plain_name("a subscription", name);
  check_unit_options(options.unit);
  if (options.park_after.value_or(1) < 1 || options.backoff <= 0ms ||
      options.longest_backoff <= 0ms) {
    throw UsageError("a subscription's park_after, backoff and longest_backoff must be positive");
  }
  const bool replays = options.start == SubscriptionOptions::Start::replay;
  const Collection* collection = nullptr;
  if (subscriber.document != nullptr) {
    collection = &runtime->collections.get(*subscriber.document, options.collection);
  } else if (replays || !options.collection.empty()) {
    throw UsageError("a subscription to a domain event has no collection, and nothing to replay");
  }
  const auto topic =
      collection != nullptr ? collection->name() : event_topic(subscriber.event_name);
  const auto incarnation = open_subscription(runtime, name, topic, replays ? collection : nullptr);
  return Worker(std::make_unique<WorkerThread>(std::make_shared<SubscriberTask>(
      std::move(feed_listener), name, std::move(subscriber), options, incarnation)));
}

}  // namespace tandem::detail
