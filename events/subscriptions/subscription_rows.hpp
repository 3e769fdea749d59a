#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "events/feed/feed_reader.hpp"

// What the database says of each subscription. Every call needs a transaction.
namespace tandem::detail {

struct SubscriptionRow {
  std::string topic{};
  /// Random; tells it from an earlier subscription of the same name.
  std::int64_t incarnation = 0;
  /// Raised by every change that affects what is delivered next.
  std::int64_t version = 0;
  /// It has dealt with the feed up to here, and with `entry` messages of its topic's next row.
  std::int64_t position = 0;
  std::int64_t entry = 0;
  /// Of the message that is next, and when to try that again.
  std::int64_t failures = 0;
  TimePoint resume{};
  /// The last number given in its backlog.
  std::int64_t numbered = 0;
};

/// A message kept outside the feed. Those that are ready, from a replay or a retry, are delivered
/// before the feed; the others are parked.
struct BacklogRow {
  std::int64_t number = 0;
  Message message{};
  /// Empty if it has never failed.
  std::string error{};
};

enum class Backlog : std::int64_t { parked, ready };

/// The rows of one subscription. Writing needs the lock on key().
class SubscriptionRows {
 public:
  /// Both arguments must outlive it.
  SubscriptionRows(Connection& connection, std::string_view name)
      : connection_(&connection), name_(name) {}

  [[nodiscard]] static LockKey key(std::string_view name) {
    return lock_key({"subscription", name});
  }
  [[nodiscard]] static std::vector<std::string> names(Connection& connection);
  [[nodiscard]] static NotFound not_found(std::string_view name);

  [[nodiscard]] std::optional<SubscriptionRow> find() const;
  /// Throws NotFound.
  [[nodiscard]] SubscriptionRow get() const;
  /// Raises the version.
  void write(const SubscriptionRow& row) const;
  /// Moves past rows of other topics, and leaves the version.
  void skip(std::int64_t position) const;
  /// With its backlog.
  void erase() const;

  /// Oldest first.
  [[nodiscard]] std::vector<BacklogRow> backlog(Backlog state, std::int64_t limit) const;
  [[nodiscard]] std::int64_t count(Backlog state) const;
  /// Throws NotFound.
  [[nodiscard]] BacklogRow numbered(std::int64_t number) const;
  /// Whether the backlog holds a change to this document with a lower number.
  [[nodiscard]] bool has_earlier(const Message& message, std::int64_t number) const;

  /// Numbers them from `row`, which the caller then writes.
  void append(SubscriptionRow& row, std::span<const Message> messages, Backlog state,
              const std::string& error = {}) const;
  void park(std::int64_t number, std::string_view error) const;
  void drop(std::int64_t number) const;
  void release_all() const;
  /// Makes it ready, with the changes to its document that have this number or a higher one.
  void release(const BacklogRow& row, std::int64_t from) const;

 private:
  [[nodiscard]] std::vector<BacklogRow> select(std::string_view rest,
                                               const Parameters& parameters) const;

  Connection* connection_;
  std::string_view name_;
};

}  // namespace tandem::detail
