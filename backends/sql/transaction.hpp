#pragma once

#include <array>
#include <initializer_list>
#include <memory>
#include <span>
#include <string_view>

#include "backends/sql/connection.hpp"
#include "support/strings.hpp"

namespace tandem::detail {

/// Hashes `words` to the key of a lock. The hash must never change, because nodes that run
/// different releases have to agree on the keys.
[[nodiscard]] constexpr LockKey lock_key(std::initializer_list<std::string_view> words) {
  auto hash = stable_hash({});
  for (const auto word : words) hash = stable_hash("\xff", stable_hash(word, hash));
  return static_cast<LockKey>(hash);
}

/// The key of a lock that every unit of work takes in shared mode when it writes. Taking the lock
/// exclusively therefore keeps all of them from writing.
inline constexpr LockKey everything_key = lock_key({"everything"});

struct RollBack {
  void operator()(Connection* connection) const { connection->rollback(); }
};

/// A read-only transaction that sees the database at one moment, until it is destroyed.
class ReadTransaction {
 public:
  explicit ReadTransaction(Connection& connection) {
    connection.begin_snapshot();
    connection_.reset(&connection);
  }

 private:
  std::unique_ptr<Connection, RollBack> connection_;
};

/// A transaction that holds the given locks, and rolls back unless it is committed. It also rolls
/// back if the constructor throws.
class WriteTransaction {
 public:
  WriteTransaction(Connection& connection, std::span<const TransactionLock> locks)
      : connection_(&connection) {
    connection.begin_write(locks);
  }
  WriteTransaction(Connection& connection, LockKey exclusive)
      : WriteTransaction(
            connection, std::array{TransactionLock{exclusive, TransactionLock::Mode::exclusive}}) {}

  void commit() { connection_->commit(); }

 private:
  std::unique_ptr<Connection, RollBack> connection_;
};

}  // namespace tandem::detail
