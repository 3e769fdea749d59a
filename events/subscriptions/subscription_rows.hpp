#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "events/feed/feed_reader.hpp"

// The tables `tandem_subscriptions`, which records how far each subscription has come in the feed,
// and `tandem_backlog`, which holds messages kept outside the feed. Every function needs an open
// transaction.
namespace tandem::detail {

struct SubscriptionRow {
  std::string topic{};
  /// A random number that tells this subscription from an earlier one with the same name.
  std::int64_t incarnation = 0;
  /// Raised by every change to the row that affects which message is delivered next.
  std::int64_t version = 0;
  /// The subscription has dealt with the feed up to `position`, and with the first `entry` messages
  /// of the next row of its topic.
  std::int64_t position = 0;
  std::int64_t entry = 0;
  /// How often the next message has failed, and when to try it again.
  std::int64_t failures = 0;
  TimePoint resume{};
  /// The last number that was given to a message in this subscription's backlog.
  std::int64_t numbered = 0;
};

/// A message kept outside the feed. It is either parked, or ready after a replay or a retry. Ready
/// messages are delivered before those in the feed.
struct BacklogRow {
  std::int64_t number = 0;
  Message message{};
  /// The error of its last delivery, or empty if it has never failed.
  std::string error{};
};

enum class Backlog : std::int64_t { parked, ready };

/// The rows of one subscription. Writing needs the lock on key().
class SubscriptionRows {
 public:
  /// Both arguments must outlive this object.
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
  /// Whether the stored row is still this one.
  [[nodiscard]] bool is_at(const SubscriptionRow& row) const {
    const auto now = find();
    return now && now->incarnation == row.incarnation && now->version == row.version;
  }
  /// Stores the row with the next version.
  void write(const SubscriptionRow& row) const;
  /// Advances the position past rows of other topics. The version stays, since the next message is
  /// the same.
  void skip(std::int64_t position) const;
  /// Deletes the subscription and its backlog.
  void erase() const;

  /// Up to `limit` parked or ready messages, oldest first.
  [[nodiscard]] std::vector<BacklogRow> backlog(Backlog state, std::int64_t limit) const;
  [[nodiscard]] std::int64_t count(Backlog state) const;
  /// Throws NotFound.
  [[nodiscard]] BacklogRow numbered(std::int64_t number) const;
  /// Whether the backlog holds a change to this document with a lower number.
  [[nodiscard]] bool has_earlier(const Message& message, std::int64_t number) const;

  /// Adds messages to the backlog. Their numbers are counted in `row`, which the caller must then
  /// write.
  void append(SubscriptionRow& row, std::span<const Message> messages, Backlog state,
              const std::string& error = {}) const;
  void park(std::int64_t number, std::string_view error) const;
  void drop(std::int64_t number) const;
  void release_all() const;
  /// Makes a parked message ready, with each change to the same document whose number is `from` or
  /// more.
  void release(const BacklogRow& row, std::int64_t from) const;

 private:
  [[nodiscard]] std::vector<BacklogRow> select(std::string_view rest,
                                               const Parameters& parameters) const;

  Connection* connection_;
  std::string_view name_;
};

}  // namespace tandem::detail
