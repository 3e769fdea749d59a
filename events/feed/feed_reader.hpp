#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "backends/sql/own_tables.hpp"
#include "unitofwork/coordination/feed.hpp"
#include "unitofwork/coordination/locking_connection.hpp"

// Reading the change feed. Each row has a position. Positions count from 1 with no gap, and none is
// visible before a lower one, so a reader needs to remember only how far it has come. On SQLite a
// row's id is its position. On PostgreSQL ids are drawn before transactions commit, and commits
// come in any order, so readers number the rows once they have committed.
namespace tandem::detail {

/// A position in the feed, with that row's token. After a restore from backup the same position may
/// hold another row, and the token shows it.
struct FeedMark {
  std::int64_t position = 0;
  std::int64_t token = 0;

  bool operator==(const FeedMark&) const = default;
};

/// A document's change, or a domain event.
struct Message {
  ProjectPath path{};
  TimePoint time{};
  /// The document's id, which is empty for a domain event.
  std::string id{};
  ChangeKind kind = ChangeKind::modified;
  std::string version{};
  std::string event{};
  PublishedValues values{};
};

/// Splits a feed row into its messages. This and kind_from() throw Unavailable if the row is
/// damaged.
[[nodiscard]] std::vector<Message> unpack(const FeedRow& row, TimePoint time,
                                          Values values = Values::published);
[[nodiscard]] ChangeKind kind_from(std::string_view word);

/// Gives a position to every row that was committed before the call, and returns whether any lacked
/// one. Call this outside a transaction.
bool sequence_feed(Connection& connection);

/// The last position in the feed. This and the next five functions need an open transaction.
[[nodiscard]] FeedMark feed_end(Connection& connection);

struct FeedItem {
  FeedMark mark;
  TimePoint time;
  FeedRow row;
};
/// Up to `limit` rows in order, starting at that position. Domain events come without their
/// payloads.
[[nodiscard]] std::vector<FeedItem> read_feed(Connection& connection, std::int64_t from,
                                              std::int64_t limit);
/// The topic's first row past a position, without its payload.
[[nodiscard]] std::optional<FeedItem> next_in_feed(Connection& connection, std::string_view topic,
                                                   std::int64_t after);
/// Up to `limit` of the topic's rows past a position. One with a long payload comes without it.
[[nodiscard]] std::vector<FeedItem> read_topic(Connection& connection, std::string_view topic,
                                               std::int64_t after, std::int64_t limit);
[[nodiscard]] std::string feed_payload(Connection& connection, std::int64_t position);

/// What one snapshot sees of the feed: the rows up to a position, and those of some transactions
/// that have no position yet.
struct FeedSnapshot {
  std::int64_t position = 0;
  std::set<std::int64_t> unnumbered_tokens{};
};
[[nodiscard]] FeedSnapshot snapshot_feed(Connection& connection);

/// Everything of one topic that a snapshot did not see: first `items`, and then the rows of the
/// feed that come after `position`.
struct FeedRemainder {
  std::vector<FeedItem> items;
  std::int64_t position = 0;
};
/// Finds where a new subscription starts, given its snapshot. Call this outside a transaction.
[[nodiscard]] FeedRemainder feed_after(Connection& connection, const FeedSnapshot& seen,
                                       std::string_view topic);

/// Deletes the rows that are older than the cutoff and that no subscription still needs. Call this
/// outside a transaction.
void prune_feed(Connection& connection, TimePoint cutoff, const std::stop_token& stop);

}  // namespace tandem::detail
