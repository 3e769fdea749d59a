#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <span>
#include <string>

#include "events/subscriptions/due_messages.hpp"
#include "unitofwork/tracking/unit.hpp"

namespace tandem::detail {

/// One worker's way through a list of due messages.
///
/// A handler's unit moves the subscription past its messages in its own commit. A quiet unit, which
/// wrote nothing and registered no action, commits nothing: its messages are recorded with those of
/// a later unit, or by record_quiet(). A crash before then delivers them again.
class DeliveryProgress {
 public:
  static constexpr std::size_t most_unrecorded = 100;

  enum class Attempt {
    may_deliver,
    /// Another worker is delivering.
    busy,
    /// The subscription has changed, so these may not be its next messages.
    outdated,
  };

  /// `name` and `messages` must outlive this object. `state` is the row that they follow.
  DeliveryProgress(Runtime& runtime, const std::string& name, SubscriptionRow state,
                   std::span<const DueMessage> messages);

  /// The messages that have yet to be handled.
  [[nodiscard]] std::span<const DueMessage> rest() const { return messages_.subspan(handled_); }
  /// The subscription's row, as this worker last read or wrote it.
  [[nodiscard]] const SubscriptionRow& stored() const { return stored_; }

  /// Makes this unit, if it may deliver, also record the next `count` messages.
  [[nodiscard]] Attempt enlist(Unit& unit, std::size_t count);
  /// Notes that the unit of the last enlist() has succeeded.
  void advance(std::size_t count);
  /// Whether record_quiet() must be called before `count` more messages are handled.
  [[nodiscard]] bool is_due_to_record(std::size_t count) const;
  /// Records the messages of quiet units, even after a stop request. Returns false if the
  /// subscription has changed meanwhile.
  bool record_quiet();

 private:
  [[nodiscard]] std::span<const DueMessage> unrecorded(std::size_t more = 0) const {
    return messages_.subspan(recorded_, handled_ + more - recorded_);
  }
  void note_recorded();

  Runtime* runtime_;
  const std::string* name_;
  SubscriptionRow stored_;
  std::span<const DueMessage> messages_;
  std::size_t recorded_ = 0;
  std::size_t handled_ = 0;
  std::chrono::steady_clock::time_point recorded_at_ = std::chrono::steady_clock::now();
  /// Keeps the connection with the delivery lock from one quiet unit to the next unit.
  LockingConnection kept_;
  bool was_quiet_ = false;
};

}  // namespace tandem::detail
