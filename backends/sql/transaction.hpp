#pragma once

#include <array>
#include <initializer_list>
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

/// A read-only transaction that sees the database at one moment, until it is destroyed.
class ReadTransaction {
 public:
  explicit ReadTransaction(Connection& connection) : connection_(&connection) {
    connection.begin_snapshot();
  }
  ReadTransaction(const ReadTransaction&) = delete;
  ReadTransaction& operator=(const ReadTransaction&) = delete;
  ~ReadTransaction() { connection_->rollback(); }

 private:
  Connection* connection_;
};

/// A transaction that holds the given locks, and rolls back unless it is committed.
class WriteTransaction {
 public:
  WriteTransaction(Connection& connection, std::span<const TransactionLock> locks)
      : connection_(&connection) {
    try {
      connection.begin_write(locks);
    } catch (...) {
      connection.rollback();
      throw;
    }
  }
  WriteTransaction(Connection& connection, LockKey exclusive)
      : WriteTransaction(
            connection, std::array{TransactionLock{exclusive, TransactionLock::Mode::exclusive}}) {}
  WriteTransaction(const WriteTransaction&) = delete;
  WriteTransaction& operator=(const WriteTransaction&) = delete;
  ~WriteTransaction() { connection_->rollback(); }

  void commit() { connection_->commit(); }

 private:
  Connection* connection_;
};

}  // namespace tandem::detail
