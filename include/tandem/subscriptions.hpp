#pragma once

#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <typeinfo>
#include <utility>
#include <vector>

#include "tandem/clock.hpp"
#include "tandem/unit_of_work.hpp"

namespace tandem {

/// A committed change to a document of type T, as a subscription's handler receives it. A handler
/// that reads the document gets its current state, which may include later changes.
template <Storable T>
struct Change : DocumentChange {
  /// The document's Tracked::version() just after the change. Empty if the document was removed.
  std::string version{};
  /// When the change was committed. For an outside push or a replay, when Tandem noticed the
  /// change.
  TimePoint time{};
  /// With CollectionSchema::publish_values(), the document just before and just after this change,
  /// in the present schema version. Each is empty where the document did not exist. Both are empty
  /// for a change that was committed without that declaration.
  std::optional<T> before{};
  /// The document just after the change, under the same conditions as `before`.
  std::optional<T> after{};
  /// If `before` or `after` is empty because that version of the document cannot be read, as after
  /// a faulty push, this is the reason.
  std::string unreadable{};
};

/// A subscription's handler: a function of `(const Message&)` or of `(const Message&,
/// UnitOfWork&)`.
template <class F, class Message>
concept Handler = std::copy_constructible<F> && (std::invocable<F&, const Message&> ||
                                                 std::invocable<F&, const Message&, UnitOfWork&>);

/// The options of Storage::subscribe().
struct SubscriptionOptions {
  /// Where a new subscription starts. It has no effect on a subscription that already exists.
  enum class Start {
    now,
    /// The handler first receives an `added` change for each existing document in the database and
    /// on each project's default branch. This cannot be used for domain events.
    replay,
  };

  /// The collection's name. It is needed only if the document type is nlohmann::json, or if several
  /// collections have that type.
  std::string collection{};
  /// Where a new subscription starts.
  Start start = Start::now;
  /// After the handler has failed this many times on one change, the change is parked: set aside so
  /// that the subscription can go on. `std::nullopt` retries for ever, which blocks the changes
  /// behind the failing one.
  std::optional<int> park_after = 10;
  /// The pause after the handler's first failure, measured on StorageOptions::clock. It doubles
  /// with each further failure, up to `longest_backoff`.
  std::chrono::milliseconds backoff = std::chrono::milliseconds(100);
  /// The limit up to which `backoff` doubles.
  std::chrono::milliseconds longest_backoff = std::chrono::minutes(1);
  /// The options for the unit of work in which each change is handled.
  UnitOptions unit{};
  /// How many changes, from 1 to 100, may share one unit of work. The handler is called for each in
  /// turn, and all their writes commit together. Only changes that are already waiting, and have
  /// the same path, share a unit. If that unit fails, they are handled again one at a time.
  int batch = 1;
};

/// The state of one durable subscription.
struct SubscriptionStatus {
  /// The name that was given to Storage::subscribe().
  std::string name{};
  /// What the subscription follows. Exactly one of the two is set: the name of a collection, or the
  /// `event_name` of a domain event.
  std::string collection{};
  /// The domain event that it follows, unless it follows a collection.
  std::string event{};
  /// The time of the oldest change that the subscription has yet to handle, ignoring parked
  /// changes. It is `std::nullopt` if the subscription is up to date.
  std::optional<TimePoint> behind_since{};
  /// The number of its parked changes.
  std::size_t parked = 0;
};

/// A change or a domain event that a subscription has set aside, because its handler kept failing
/// or because an earlier change to the same document is parked.
struct ParkedChange {
  /// Identifies this entry to Subscriptions::retry() and Subscriptions::discard().
  std::int64_t number = 0;
  /// The change that was parked. For a domain event, only its `path` is set.
  DocumentChange change{};
  /// The parked domain event, as JSON. Empty for a change to a document.
  std::string event{};
  /// When the change or the event was committed.
  TimePoint time{};
  /// Why it was parked.
  std::string error{};
};

/// Inspects and manages the durable subscriptions of all nodes. Cheap to copy and safe to share
/// between threads. A call throws NotFound if the subscription or the parked change does not exist.
class Subscriptions {
 public:
  /// For Tandem's own use; get one from Storage::subscriptions().
  explicit Subscriptions(std::shared_ptr<detail::Runtime> runtime) : runtime_(std::move(runtime)) {}

  /// Returns the status of every subscription, sorted by name.
  [[nodiscard]] std::vector<SubscriptionStatus> list() const;
  /// Deletes a subscription, with its position and its parked changes. Its Workers stop, and report
  /// NotFound as their error.
  void remove(std::string_view name) const;

  /// Returns up to `limit` of a subscription's parked changes, oldest first. While a change is
  /// parked, later changes to the same document are parked behind it, and are listed too.
  [[nodiscard]] std::vector<ParkedChange> parked(std::string_view name,
                                                 std::size_t limit = 100) const;
  /// Asks the subscription's Worker to deliver a parked change once more, followed by the changes
  /// parked behind it. A change that fails is parked again. With no `number`, every parked change
  /// is retried.
  void retry(std::string_view name, std::optional<std::int64_t> number = {}) const;
  /// Deletes a parked change without delivering it, and releases the changes parked behind it.
  void discard(std::string_view name, std::int64_t number) const;

 private:
  std::shared_ptr<detail::Runtime> runtime_;
};

namespace detail {

/// A change or a domain event on its way to a handler, with its C++ type erased.
struct Delivery {
  DocumentChange change{};
  std::string version{};
  TimePoint time{};
  const void* event = nullptr;
  /// The published documents, or null. The handler may move from them.
  void* before = nullptr;
  void* after = nullptr;
  std::string unreadable{};
};

template <class T>
Change<T> change_from(const Delivery& delivery) {
  const auto take = [](void* document) -> std::optional<T> {
    if constexpr (std::move_constructible<T>) {
      if (document != nullptr) return std::make_optional<T>(std::move(*static_cast<T*>(document)));
    }
    return std::nullopt;
  };
  return {delivery.change,       delivery.version,     delivery.time,
          take(delivery.before), take(delivery.after), delivery.unreadable};
}

/// A subscription's handler and what it subscribes to, with their C++ types erased.
struct Subscriber {
  /// The document type of a subscription to changes. For a subscription to a domain event this is
  /// null, and `event` and `event_name` are set instead.
  const std::type_info* document = nullptr;
  const Type* event = nullptr;
  std::string_view event_name{};
  std::function<void(const Delivery&, UnitOfWork&)> handler{};
};

template <class F, class Message>
void call_handler(F& handler, const Message& message, UnitOfWork& unit) {
  if constexpr (std::invocable<F&, const Message&>) {
    std::invoke(handler, message);
  } else {
    std::invoke(handler, message, unit);
  }
}

}  // namespace detail
}  // namespace tandem
