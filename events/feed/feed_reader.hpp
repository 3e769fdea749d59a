#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "unitofwork/coordination/feed_topics.hpp"
#include "unitofwork/coordination/locking_connection.hpp"

// Reading the change feed. Positions count from 1 with no gap, and one is never visible before a
// lower one. On SQLite a row's id is its position. On PostgreSQL ids are drawn before transactions
// commit, in any order, so readers give positions to the rows that have committed.
namespace tandem::detail {

[[nodiscard]] inline std::int64_t stored_time(TimePoint time) {
  return time.time_since_epoch().count();
}
[[nodiscard]] inline TimePoint time_from(std::int64_t stored) {
  return TimePoint(std::chrono::nanoseconds(stored));
}

/// A place in the feed. The token tells it from the same position in a restored database.
struct FeedMark {
  std::int64_t position = 0;
  std::int64_t token = 0;

  bool operator==(const FeedMark&) const = default;
};

/// A document's change, or a domain event.
struct Message {
  ProjectPath path{};
  TimePoint time{};
  /// Empty for an event.
  std::string id{};
  ChangeKind kind = ChangeKind::modified;
  std::string version{};
  std::string event{};
};

/// These throw Unavailable for what Tandem cannot have written.
[[nodiscard]] std::vector<Message> unpack(const FeedRow& row, TimePoint time);
[[nodiscard]] ChangeKind kind_from(std::string_view word);

/// Outside a transaction: gives a position to all that was committed before the call. Whether
/// anything lacked one.
bool sequence_feed(LockingConnection& locking);

/// The rest of these need a transaction.
[[nodiscard]] FeedMark feed_head(Connection& connection);

struct FeedItem {
  FeedMark mark;
  TimePoint time;
  FeedRow row;
};
/// In order, from that position on, without the payloads of events.
[[nodiscard]] std::vector<FeedItem> read_feed(Connection& connection, std::int64_t from,
                                              std::int64_t limit);
/// The topic's first row past a position, without its payload.
[[nodiscard]] std::optional<FeedItem> next_in_feed(Connection& connection, std::string_view topic,
                                                   std::int64_t after);
[[nodiscard]] std::string feed_payload(Connection& connection, std::int64_t position);

/// What one snapshot sees of the feed: the rows up to a position, and those of some transactions
/// that have no position yet.
struct FeedSnapshot {
  std::int64_t position = 0;
  std::set<std::int64_t> unnumbered_tokens{};
};
[[nodiscard]] FeedSnapshot snapshot_feed(Connection& connection);

/// Together, all that a snapshot did not see of a topic: these rows, then those past the position.
struct FeedRemainder {
  std::vector<FeedItem> items;
  std::int64_t position = 0;
};
/// Outside a transaction.
[[nodiscard]] FeedRemainder feed_after(LockingConnection& locking, const FeedSnapshot& seen,
                                       std::string_view topic);

/// Outside a transaction: deletes what is older than the cutoff and needed by no subscription.
void prune_feed(LockingConnection& locking, TimePoint cutoff);

}  // namespace tandem::detail
