#include "events/subscriptions/subscriber.hpp"

#include <atomic>
#include <limits>

#include "events/jobs/worker.hpp"
#include "events/subscriptions/delivery.hpp"
#include "events/subscriptions/progress.hpp"
#include "events/subscriptions/subscriptions.hpp"
#include "support/observe.hpp"
#include "unitofwork/api/retry.hpp"

namespace tandem::detail {
namespace {

using namespace std::chrono_literals;

constexpr auto past_everything = std::numeric_limits<std::int64_t>::max();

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
  struct Failure {
    std::exception_ptr error;
    TimePoint time;
  };

  void work() override {
    seen_ = runtime()->feed_grew.count();
    await_ = Await::feed;
    const auto [state, due] = find_due();
    if (due.messages.empty()) return;
    if (state.failures > 0 && runtime()->options.now() < state.resume) {
      if (!alarm_ || alarm_->time != state.resume) alarm_.emplace(*runtime(), state.resume);
      return;
    }
    alarm_.reset();
    await_ = Await::nothing;
    DeliveryProgress progress(*runtime(), name(), state, due.messages);
    if (due.must_wait) return park(progress, due.messages.front().item.error);
    std::optional<Failure> failure;
    try {
      failure = deliver_all(progress);
    } catch (...) {
      delivering_ = past_everything;
      report_failure(nullptr, Activity::Kind::job, name(), [&] { progress.record_quiet(); });
      throw;
    }
    delivering_ = past_everything;
    if (progress.record_quiet() && failure) note_failure(progress, failure->error, failure->time);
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

  std::pair<SubscriptionRow, DueMessages> find_due() {
    auto locking = own_connection();
    sequence_feed(locking.connection());
    auto& connection = locking.connection();
    const SubscriptionRows rows(connection, name());
    std::optional<ReadTransaction> snapshot(std::in_place, connection);
    const auto state = own_state(rows);
    auto due = find_due_messages(connection, rows, state);
    if (!due.messages.empty()) return {state, std::move(due)};
    // The feed has nothing for this topic. Each search starts at the stored position, so move that
    // forward once it is far behind.
    constexpr std::int64_t worth_a_write = 256;
    const auto head = feed_end(connection).position;
    if (head - state.position < worth_a_write) return {};
    snapshot.reset();
    WriteTransaction transaction(connection, SubscriptionRows::key(name()));
    if (rows.is_at(state)) rows.skip(head);
    transaction.commit();
    return {};
  }

  /// The messages at the front of `rest` that may share a unit.
  [[nodiscard]] std::span<const DueMessage> batch_of(std::span<const DueMessage> rest) const {
    const auto fits = [&](const DueMessage& each) {
      return each.item.error.empty() && each.item.message.path == rest.front().item.message.path;
    };
    const auto most = rest.first(std::min(rest.size(), static_cast<std::size_t>(options_.batch)));
    return {rest.begin(), std::max(std::ranges::find_if_not(most, fits), rest.begin() + 1)};
  }

  /// Delivers messages until one fails, and returns that failure.
  std::optional<Failure> deliver_all(DeliveryProgress& progress) {
    std::size_t left_to_handle_singly = progress.stored().failures > 0 ? 1 : 0;
    while (!progress.rest().empty() && !stop().stop_requested()) {
      const auto batch =
          left_to_handle_singly > 0 ? progress.rest().first(1) : batch_of(progress.rest());
      if (progress.is_due_to_record(batch.size()) && !progress.record_quiet()) break;
      const auto start = std::chrono::steady_clock::now();
      const auto [attempt, failure] = deliver(progress, batch);
      if (attempt == DeliveryProgress::Attempt::busy) await_ = Await::other_worker;
      if (attempt != DeliveryProgress::Attempt::may_deliver) break;
      if (failure && batch.size() > 1) {
        if (!progress.record_quiet()) break;
        left_to_handle_singly = batch.size();
        continue;
      }
      const auto ended = runtime()->options.now();
      set_user_error(failure);
      if (auto* listener = runtime()->options.listener.get()) {
        listener->on_activity({Activity::Kind::job, name(),
                               std::chrono::steady_clock::now() - start, error_text(failure)});
      }
      if (failure) return Failure{failure, ended};
      progress.advance(batch.size());
      if (left_to_handle_singly > 0) --left_to_handle_singly;
    }
    return std::nullopt;
  }

  /// Calls the handler for these messages in one unit. The failure is that of the handler or of its
  /// commit; any other is thrown.
  std::pair<DeliveryProgress::Attempt, std::exception_ptr> deliver(
      DeliveryProgress& progress, std::span<const DueMessage> batch) {
    auto attempt = DeliveryProgress::Attempt::outdated;
    try {
      const auto pushed = ProjectScope({runtime()}).push(batch.front().item.message.path);
      UnitOfWorkExecutor(runtime()).run_independent(
          [&](UnitOfWork& unit) {
            attempt = DeliveryProgress::Attempt::outdated;
            attempt = progress.enlist(*PrivateAccess::binding(unit).unit, batch.size());
            if (attempt != DeliveryProgress::Attempt::may_deliver) return;
            delivering_ = batch.front().position;
            for (const auto& each : batch)
              deliver_message(subscriber_, progress.stored().topic, each.item.message, unit);
          },
          options_.unit);
      return {attempt, nullptr};
    } catch (...) {
      if (attempt != DeliveryProgress::Attempt::may_deliver || stop().stop_requested()) throw;
      return {attempt, std::current_exception()};
    }
  }

  /// Changes the subscription's rows in a transaction. Does nothing if the subscription has moved
  /// past the next message, as it has after a commit whose reply was lost.
  void amend(const DeliveryProgress& progress,
             const std::function<void(const SubscriptionRows&)>& write) {
    auto locking = own_connection();
    const SubscriptionRows rows(locking.connection(), name());
    WriteTransaction transaction(locking.connection(), SubscriptionRows::key(name()));
    if (!rows.is_at(progress.stored())) return;
    write(rows);
    transaction.commit();
  }

  void park(const DeliveryProgress& progress, const std::string& error) {
    amend(progress, [&](const SubscriptionRows& rows) {
      const auto& item = progress.rest().front().item;
      auto next = state_after(progress.stored(), progress.rest().first(1));
      if (item.number != 0) {
        rows.park(item.number, error);
      } else {
        rows.append(next, {&item.message, 1}, Backlog::parked, error);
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

  void note_failure(const DeliveryProgress& progress, const std::exception_ptr& failure,
                    TimePoint time) {
    auto next = progress.stored();
    ++next.failures;
    const bool was_parked = !progress.rest().front().item.error.empty();
    if (was_parked || (options_.park_after && (next.failures >= *options_.park_after ||
                                               project_or_ref_is_gone(failure)))) {
      park(progress, storable_text(failure));
      return;
    }
    const auto longest = within_range(options_.longest_backoff);
    auto backoff = within_range(options_.backoff);
    for (std::int64_t i = 1; i < next.failures && backoff < longest; ++i) backoff *= 2;
    next.resume = later_by(time, std::min(backoff, longest));
    amend(progress, [&](const SubscriptionRows& rows) { rows.write(next); });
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
  if (options.batch < 1 || std::cmp_greater(options.batch, DeliveryProgress::most_unrecorded)) {
    throw UsageError(
        concat("a subscription's batch must be from 1 to ", DeliveryProgress::most_unrecorded));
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
