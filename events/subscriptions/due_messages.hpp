#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "events/subscriptions/subscription_rows.hpp"

// Finding the messages that a subscription is to deal with next, and recording that it has.
namespace tandem::detail {

struct DueMessage {
  /// The message. Its backlog number is 0 if it comes straight from the feed.
  BacklogRow item{};
  /// The position of the message's feed row, and whether it is that row's last message.
  std::int64_t position = 0;
  bool ends_row = false;
};

struct DueMessages {
  /// In the order of delivery. More may be due after them.
  std::vector<DueMessage> messages{};
  /// Set if an earlier change to the first message's document is parked, so that it must be parked
  /// too. There is then no other message.
  bool must_wait = false;
};

/// `state` is the subscription's row. Call this in a transaction.
[[nodiscard]] DueMessages find_due_messages(Connection& connection, const SubscriptionRows& rows,
                                            const SubscriptionRow& state);
/// The subscription's row as it will be once these messages have been dealt with.
[[nodiscard]] SubscriptionRow state_after(SubscriptionRow state,
                                          std::span<const DueMessage> messages);
/// Moves the subscription past these messages. Call this in a write transaction.
void record_deliveries(const SubscriptionRows& rows, const SubscriptionRow& state,
                       std::span<const DueMessage> messages);

}  // namespace tandem::detail
