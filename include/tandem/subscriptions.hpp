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

/// A committed change to a document of type T. The handler's unit reads the document as it is now,
/// which may be later.
template <Storable T>
struct Change : DocumentChange {
  /// As Tracked::version() gave it after the change; empty for a removal.
  std::string version{};
  /// When it was committed or, for a push or a replay, noticed.
  TimePoint time{};
};

/// A function that takes the message, and the UnitOfWork after it if it likes.
template <class F, class Message>
concept Handler = std::copy_constructible<F> && (std::invocable<F&, const Message&> ||
                                                 std::invocable<F&, const Message&, UnitOfWork&>);

struct SubscriptionOptions {
  /// Where a subscription begins that no node has made before.
  enum class Start {
    now,
    /// With an `added` for each document in the database and on each project's default branch.
    /// Not for domain events.
    replay,
  };

  /// Needed for nlohmann::json, and for a type that has several collections.
  std::string collection{};
  Start start = Start::now;
  /// A change is parked once its handler has failed this many times. With nothing it never is, and
  /// holds up all that follow until it succeeds.
  std::optional<int> park_after = 10;
  /// The pause after a failure, on the Storage's clock. It doubles with each further one.
  std::chrono::milliseconds backoff = std::chrono::milliseconds(100);
  std::chrono::milliseconds longest_backoff = std::chrono::minutes(1);
  /// For each delivery's unit.
  UnitOptions unit{};
};

struct SubscriptionStatus {
  std::string name{};
  /// One of these two is set: the collection, or the `event_name`.
  std::string collection{};
  std::string event{};
  /// The time of the oldest change that it has yet to handle, parked ones aside.
  std::optional<TimePoint> behind_since{};
  std::size_t parked = 0;
};

/// A change or a domain event that a subscription has set aside.
struct ParkedChange {
  /// For retry() and discard().
  std::int64_t number = 0;
  /// Of a domain event, only the path is set.
  DocumentChange change{};
  /// A domain event, as JSON.
  std::string event{};
  /// When it was committed.
  TimePoint time{};
  std::string error{};
};

/// The durable subscriptions of every node. Cheap to copy and safe to share between threads. A name
/// or number that does not exist is NotFound.
class Subscriptions {
 public:
  explicit Subscriptions(std::shared_ptr<detail::Runtime> runtime) : runtime_(std::move(runtime)) {}

  /// By name.
  [[nodiscard]] std::vector<SubscriptionStatus> list() const;
  /// Forgets its position and its parked changes. Its workers stop, with NotFound.
  void remove(std::string_view name) const;

  /// Oldest first. Later changes to a document whose change is parked wait here behind it.
  [[nodiscard]] std::vector<ParkedChange> parked(std::string_view name,
                                                 std::size_t limit = 100) const;
  /// Has the subscription's worker deliver it once more, and then those that wait behind it. What
  /// fails is parked again. With no number, all of them.
  void retry(std::string_view name, std::optional<std::int64_t> number = {}) const;
  /// Drops it undelivered, and releases those that wait behind it.
  void discard(std::string_view name, std::int64_t number) const;

 private:
  std::shared_ptr<detail::Runtime> runtime_;
};

namespace detail {

/// What a handler is given, without its type.
struct Delivery {
  DocumentChange change{};
  std::string version{};
  TimePoint time{};
  const void* event = nullptr;
};

struct Subscriber {
  /// Of the documents; or null, with the next two set.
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
