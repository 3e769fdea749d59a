#include "events/feed/feed_reader.hpp"

#include <nlohmann/json.hpp>

namespace tandem::detail {
namespace {

constexpr LockKey sequencer_key = lock_key({"sequencing the feed"});
constexpr std::int64_t rows_per_transaction = 1000;

bool has_positions(const Connection& connection) { return !connection.dialect().has_one_writer; }

/// Fills in a statement on the feed. `@` becomes the column that holds positions. `#` becomes the
/// table and the start of a WHERE clause that selects the rows which have or will get a position.
std::string feed_sql(const Connection& connection, std::string_view pattern) {
  const bool own = has_positions(connection);
  std::string sql;
  for (const char c : pattern) {
    if (c == '@') {
      sql += own ? "tandem_feed.position" : "tandem_feed.id";
    } else if (c == '#') {
      sql += own ? "tandem_feed WHERE topic <> '' AND" : "tandem_feed WHERE";
    } else {
      sql += c;
    }
  }
  return sql;
}

std::vector<FeedItem> select_items(Connection& connection, std::string_view rest,
                                   const Parameters& parameters) {
  const auto rows = connection.query(
      feed_sql(connection, concat("SELECT @, token, time, space, project, branch, topic, ", rest)),
      parameters);
  const auto text = [&](int column) { return std::string(rows->text(column)); };
  std::vector<FeedItem> items;
  while (rows->next()) {
    items.push_back({{rows->integer(0), rows->integer(1)},
                     time_from(rows->integer(2)),
                     {{text(3), text(4), text(5)}, text(6), text(7)}});
  }
  return items;
}

std::vector<std::int64_t> ids_without_position(Connection& connection, std::int64_t limit) {
  std::vector<std::int64_t> ids;
  // A writer draws its feed ids while it holds its documents' locks, so the ids of one document's
  // changes are in the order of those changes.
  const auto rows = connection.query(
      feed_sql(connection, "SELECT id FROM # @ IS NULL ORDER BY @, id LIMIT $1"), {limit});
  while (rows->next()) ids.push_back(rows->integer(0));
  return ids;
}

}  // namespace

ChangeKind kind_from(std::string_view word) {
  for (const auto kind : {ChangeKind::added, ChangeKind::modified, ChangeKind::removed}) {
    if (kind_word(kind) == word) return kind;
  }
  throw Unavailable(concat("the change feed is damaged: ", quote(word), " is no kind of change"));
}

std::vector<Message> unpack(const FeedRow& row, TimePoint time, Values values) try {
  if (row.topic.starts_with(event_prefix)) {
    return {{.path = row.path, .time = time, .event = row.payload}};
  }
  const auto entries = nlohmann::json::parse(row.payload);
  std::vector<Message> messages;
  messages.reserve(entries.size());
  for (const auto& entry : entries) {
    const auto text = [&](std::size_t at) { return entry.at(at).get<std::string>(); };
    messages.push_back({row.path, time, text(0), kind_from(text(1)), text(2)});
    if (values == Values::published && entry.size() > 3)
      messages.back().values = {text(3), text(4)};
  }
  return messages;
} catch (const nlohmann::json::exception&) {
  throw Unavailable(concat("the change feed is damaged: it holds ", quote(row.payload)));
}

bool sequence_feed(Connection& connection) try {
  if (!has_positions(connection)) return false;
  // One statement finds the rows and numbers them, so the lock, the update and the commit reach the
  // server together. A node that is stopped or cut off here therefore holds nobody up.
  constexpr std::string_view number_rows =
      "UPDATE tandem_feed SET position = next.position FROM (SELECT id, row_number() OVER "
      "(ORDER BY id) + (SELECT coalesce(max(position), 0) FROM tandem_feed WHERE topic <> '') "
      "AS position FROM tandem_feed WHERE topic <> '' AND position IS NULL AND id <= $1) AS next "
      "WHERE tandem_feed.id = next.id";
  for (bool any = false;; any = true) {
    const auto ids = read_now(connection, ids_without_position, rows_per_transaction);
    if (ids.empty()) return any;
    WriteTransaction transaction(connection, sequencer_key);
    connection.execute(number_rows, {ids.back()});
    transaction.commit();
    if (std::ssize(ids) < rows_per_transaction) return true;
  }
} catch (const OutcomeUnknown& error) {
  // Numbering can be repeated, and none of the caller's own work is in doubt.
  throw Unavailable(error.what());
}

FeedMark feed_end(Connection& connection) {
  const auto rows = connection.query(
      feed_sql(connection, "SELECT @, token FROM # @ > 0 ORDER BY @ DESC LIMIT 1"));
  return rows->next() ? FeedMark{rows->integer(0), rows->integer(1)} : FeedMark{};
}

std::vector<FeedItem> read_feed(Connection& connection, std::int64_t from, std::int64_t limit) {
  return select_items(connection,
                      concat("CASE WHEN topic LIKE '", event_prefix,
                             "%' THEN '' ELSE payload END FROM # @ >= $1 ORDER BY @ LIMIT $2"),
                      {from, limit});
}

std::optional<FeedItem> next_in_feed(Connection& connection, std::string_view topic,
                                     std::int64_t after) {
  auto items = select_items(connection, "'' FROM # @ > $1 AND topic = $2 ORDER BY @ LIMIT 1",
                            {after, topic});
  if (items.empty()) return std::nullopt;
  return std::move(items.front());
}

std::vector<FeedItem> read_topic(Connection& connection, std::string_view topic, std::int64_t after,
                                 std::int64_t limit) {
  return select_items(connection,
                      concat("CASE WHEN ", connection.dialect().byte_length("payload"),
                             " <= 65536 THEN payload ELSE '' END FROM # @ > $1 AND topic = $2 "
                             "ORDER BY @ LIMIT $3"),
                      {after, topic, limit});
}

std::string feed_payload(Connection& connection, std::int64_t position) {
  const auto rows =
      connection.query(feed_sql(connection, "SELECT payload FROM # @ = $1"), {position});
  return rows->next() ? std::string(rows->text(0)) : "";
}

FeedSnapshot snapshot_feed(Connection& connection) {
  FeedSnapshot seen{feed_end(connection).position};
  if (!has_positions(connection)) return seen;
  const auto rows = connection.query(feed_sql(connection, "SELECT token FROM # @ IS NULL"));
  while (rows->next()) seen.unnumbered_tokens.insert(rows->integer(0));
  return seen;
}

FeedRemainder feed_after(Connection& connection, const FeedSnapshot& seen, std::string_view topic) {
  if (seen.unnumbered_tokens.empty()) return {{}, seen.position};
  // Rows that the snapshot saw may now get positions among those of later transactions.
  sequence_feed(connection);
  const ReadTransaction snapshot(connection);
  auto items = select_items(connection, "payload FROM # @ > $1 AND topic = $2 ORDER BY @",
                            {seen.position, topic});
  std::erase_if(items, [&](const FeedItem& item) {
    return seen.unnumbered_tokens.contains(item.mark.token);
  });
  return {std::move(items), feed_end(connection).position};
}

void prune_feed(Connection& connection, TimePoint cutoff, const std::stop_token& stop) {
  sequence_feed(connection);
  const auto before = stored_time(cutoff);
  // The last row is always kept, since the next position is counted from it.
  const auto erase = feed_sql(
      connection,
      "DELETE FROM tandem_feed WHERE id > $1 AND id <= $2 AND time < $3 AND coalesce(@, "
      "CASE WHEN topic = '' THEN -1 END) < $4 AND NOT EXISTS (SELECT 1 FROM tandem_subscriptions s "
      "WHERE s.topic = tandem_feed.topic AND s.position < @)");
  for (std::int64_t done = 0;;) {
    if (stop.stop_requested()) throw Cancelled("pruning was cancelled");
    WriteTransaction transaction(connection, lock_key({"pruning the feed"}));
    const auto from = done;
    {
      const auto batch = connection.query(
          "SELECT max(id), min(time) FROM (SELECT id, time FROM tandem_feed WHERE id > $1 "
          "ORDER BY id LIMIT $2) AS batch",
          {from, rows_per_transaction});
      if (!batch->next() || batch->is_null(0) || batch->integer(1) >= before) return;
      done = batch->integer(0);
    }
    connection.execute(erase, {from, done, before, feed_end(connection).position});
    connection.execute("UPDATE tandem_meta SET pruned = $1 WHERE pruned IS NULL OR pruned < $1",
                       {before});
    transaction.commit();
  }
}

}  // namespace tandem::detail
