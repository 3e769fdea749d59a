#include "events/subscriptions/subscriber.hpp"

#include <atomic>
#include <limits>

#include "events/jobs/worker.hpp"
#include "events/subscriptions/subscription_rows.hpp"
#include "events/subscriptions/subscriptions.hpp"
#include "unitofwork/api/thread_context.hpp"

namespace tandem::detail {
namespace {

using namespace std::chrono_literals;

constexpr auto past_everything = std::numeric_limits<std::int64_t>::max();

/// The message that a subscription is to deal with next.
struct Due {
  SubscriptionRow state;
  /// Its number is 0 if it comes from the feed.
  BacklogRow item{};
  /// Of its row in the feed, and whether it is the last there.
  std::int64_t position = 0;
  bool ends_row = false;
  /// An earlier change to its document is parked.
  bool must_wait = false;

  [[nodiscard]] bool is_current(const SubscriptionRows& rows) const {
    const auto now = rows.find();
    return now && now->incarnation == state.incarnation && now->version == state.version;
  }
  /// The subscription once it has dealt with this.
  [[nodiscard]] SubscriptionRow passed() const {
    auto next = state;
    next.failures = 0;
    next.resume = {};
    if (item.number != 0) return next;
    next.entry = ends_row ? 0 : next.entry + 1;
    if (ends_row) next.position = position;
    return next;
  }
};

/// Any exception's message, as text that both databases take.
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
  SubscriberTask(std::shared_ptr<Listening> listening, std::string_view subscription,
                 Subscriber subscriber, SubscriptionOptions options, std::int64_t incarnation)
      : Task(listening->runtime(), std::string(subscription),
             "the subscription " + quote(subscription)),
        listening_(std::move(listening)),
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
    const auto due = find_due();
    if (!due) return;
    if (const auto resume = due->state.resume;
        due->state.failures > 0 && runtime()->now() < resume) {
      if (!alarm_ || alarm_->time != resume) alarm_.emplace(*runtime(), resume);
      return;
    }
    alarm_.reset();
    await_ = Await::nothing;
    if (due->must_wait) {
      set_aside(*due, due->item.error);
    } else {
      deliver(*due);
    }
  }

  void rest() override {
    constexpr std::chrono::milliseconds longest_standby = 250ms;
    if (await_ == Await::feed) listening_->wait(seen_, stop());
    // Nothing announces that the other worker has died.
    standby_ = await_ == Await::other_worker ? std::min(2 * standby_ + 1ms, longest_standby) : 0ms;
    if (standby_ > 0ms) pause(standby_, stop());
  }

  std::function<bool(LockingConnection&)> goal(LockingConnection& first) override {
    sequence_feed(first);
    const ReadTransaction moment(first.connection());
    return [this, target = feed_head(first.connection()).position](LockingConnection& locking) {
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

  std::optional<Due> find_due() {
    auto locking = own_connection();
    sequence_feed(locking);
    auto& connection = locking.connection();
    const SubscriptionRows rows(connection, name());
    std::optional<ReadTransaction> snapshot(std::in_place, connection);
    Due due{own_state(rows)};
    const bool has_backlog = due.state.numbered != 0;
    auto ready = has_backlog ? rows.backlog(Backlog::ready, 1) : std::vector<BacklogRow>();
    if (!ready.empty()) {
      due.item = std::move(ready.front());
    } else if (!take_from_feed(connection, due)) {
      // Each look reads from the stored position, so that must not fall far behind.
      constexpr std::int64_t worth_a_write = 256;
      const auto head = feed_head(connection).position;
      if (head - due.state.position < worth_a_write) return std::nullopt;
      snapshot.reset();
      WriteTransaction transaction(connection, SubscriptionRows::key(name()));
      if (due.is_current(rows)) rows.skip(head);
      transaction.commit();
      return std::nullopt;
    }
    const auto number = due.item.number != 0 ? due.item.number : past_everything;
    due.must_wait = has_backlog && rows.has_earlier(due.item.message, number);
    return due;
  }

  bool take_from_feed(Connection& connection, Due& due) {
    auto next = next_in_feed(connection, due.state.topic, due.state.position);
    if (!next) return false;
    if (next->mark != unpacked_mark_) {
      next->row.payload = feed_payload(connection, next->mark.position);
      unpacked_ = unpack(next->row, next->time);
      unpacked_mark_ = next->mark;
    }
    due.item.message = unpacked_.at(static_cast<std::size_t>(due.state.entry));
    due.position = next->mark.position;
    due.ends_row = due.state.entry + 1 == std::ssize(unpacked_);
    return true;
  }

  void deliver(const Due& due) {
    const auto start = std::chrono::steady_clock::now();
    bool handled = false;
    std::exception_ptr failure;
    try {
      const auto pushed = ProjectScope({runtime()}).push(due.item.message.path);
      UnitOfWorkExecutor(runtime()).run_independent(
          [&](UnitOfWork& unit) {
            handled = false;
            handled = enlist(*PrivateAccess::binding(unit).unit, due);
            if (handled) call_handler_of(due, unit);
          },
          options_.unit);
    } catch (...) {
      if (!handled || stop().stop_requested()) {
        delivering_ = past_everything;
        throw;
      }
      failure = std::current_exception();
    }
    const auto ended = runtime()->now();
    if (handled) {
      set_outcome(failure);
      if (auto* listener = runtime()->listener()) {
        listener->on_activity({Activity::Kind::job, name(),
                               std::chrono::steady_clock::now() - start, error_text(failure)});
      }
    }
    delivering_ = past_everything;
    if (failure) note_failure(due, failure, ended);
  }

  /// Makes the unit move the subscription on. False if another worker has, or is about to.
  bool enlist(Unit& unit, const Due& due) {
    auto& locking = unit.locking();
    locking.promote();
    // The lock keeps two handlers from running at once; exactly-once rests on the check below.
    if (!locking.lock(lock_key({"delivering", name()}), 0ms)) {
      await_ = Await::other_worker;
      return false;
    }
    if (const ReadTransaction snapshot(locking.connection());
        !due.is_current({locking.connection(), name()})) {
      return false;
    }
    delivering_ = due.position;
    auto& extra_work = unit.extra_work();
    extra_work.recorded_path = due.item.message.path;
    extra_work.locks.push_back({SubscriptionRows::key(name()), TransactionLock::Mode::exclusive});
    extra_work.checks.emplace_back([&](Connection& connection) {
      if (due.is_current({connection, name()})) return;
      throw Conflict(title() + " changed while its handler ran");
    });
    extra_work.writes.emplace_back([&](Connection& connection) {
      const SubscriptionRows rows(connection, name());
      if (due.item.number != 0) rows.drop(due.item.number);
      rows.write(due.passed());
    });
    return true;
  }

  void call_handler_of(const Due& due, UnitOfWork& unit) {
    const auto& message = due.item.message;
    Value event;
    try {
      if (subscriber_.event != nullptr) event = decode(*subscriber_.event, message.event);
    } catch (const Fault& fault) {
      throw InvalidDocument(
          concat("the event ", quote(subscriber_.event_name), ": ", fault.sentence()));
    }
    subscriber_.handler({{due.state.topic, message.id, message.kind, message.path},
                         message.version,
                         message.time,
                         event.get()},
                        unit);
  }

  /// Does nothing if the subscription has moved on, as after a commit whose reply was lost.
  void amend(const Due& due, const std::function<void(const SubscriptionRows&)>& write) {
    auto locking = own_connection();
    const SubscriptionRows rows(locking.connection(), name());
    WriteTransaction transaction(locking.connection(), SubscriptionRows::key(name()));
    if (!due.is_current(rows)) return;
    write(rows);
    transaction.commit();
  }

  void set_aside(const Due& due, const std::string& error) {
    amend(due, [&](const SubscriptionRows& rows) {
      auto next = due.passed();
      if (due.item.number != 0) {
        rows.park(due.item.number, error);
      } else {
        rows.append(next, {&due.item.message, 1}, Backlog::parked, error);
      }
      rows.write(next);
    });
  }

  /// Waiting will not bring back a branch or a project.
  static bool lacks_its_place(const std::exception_ptr& failure) {
    try {
      std::rethrow_exception(failure);
    } catch (const NotFound& error) {
      return error.missing() == Missing::ref || error.missing() == Missing::project;
    } catch (...) {
      return false;
    }
  }

  void note_failure(const Due& due, const std::exception_ptr& failure, TimePoint time) {
    auto next = due.state;
    ++next.failures;
    const bool was_parked = !due.item.error.empty();
    if (was_parked || (options_.park_after &&
                       (next.failures >= *options_.park_after || lacks_its_place(failure)))) {
      set_aside(due, storable_text(failure));
      return;
    }
    const auto longest = within_range(options_.longest_backoff);
    auto backoff = within_range(options_.backoff);
    for (std::int64_t i = 1; i < next.failures && backoff < longest; ++i) backoff *= 2;
    next.resume = later_by(time, std::min(backoff, longest));
    amend(due, [&](const SubscriptionRows& rows) { rows.write(next); });
  }

  std::shared_ptr<Listening> listening_;
  Subscriber subscriber_;
  SubscriptionOptions options_;
  std::int64_t incarnation_;
  std::stop_callback<std::function<void()>> stop_with_caller_;
  /// The position that this worker has in hand, until its after_commit actions are over too.
  std::atomic<std::int64_t> delivering_ = past_everything;

  std::uint64_t seen_ = 0;
  Await await_ = Await::nothing;
  std::chrono::milliseconds standby_{};
  std::optional<Alarm> alarm_;
  FeedMark unpacked_mark_;
  std::vector<Message> unpacked_;
};

}  // namespace

Worker start_subscriber(std::shared_ptr<Listening> listening, std::string_view name,
                        Subscriber subscriber, const SubscriptionOptions& options) {
  const auto& runtime = listening->runtime();
  check_worker_name("a subscription", name);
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
      std::move(listening), name, std::move(subscriber), options, incarnation)));
}

}  // namespace tandem::detail
