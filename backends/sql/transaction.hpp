#pragma once

#include <array>
#include <initializer_list>
#include <span>
#include <string_view>

#include "backends/sql/connection.hpp"
#include "support/strings.hpp"

namespace tandem::detail {

/// The lock that these words name. Nodes of different releases must agree on it.
[[nodiscard]] constexpr LockKey lock_key(std::initializer_list<std::string_view> words) {
  auto hash = stable_hash({});
  for (const auto word : words) hash = stable_hash("\xff", stable_hash(word, hash));
  return static_cast<LockKey>(hash);
}

/// Every unit's write transaction shares it, so taking it alone stops them all.
inline constexpr LockKey everything_key = lock_key({"everything"});

/// A transaction that rolls back unless it is committed.
class ScopedTransaction {
 public:
  /// A snapshot.
  explicit ScopedTransaction(Connection& connection) : connection_(&connection) {
    connection.begin_snapshot();
  }
  /// A write transaction.
  ScopedTransaction(Connection& connection, std::span<const TransactionLock> locks)
      : connection_(&connection) {
    try {
      connection.begin_write(locks);
    } catch (...) {
      connection.rollback();
      throw;
    }
  }
  ScopedTransaction(Connection& connection, LockKey exclusive)
      : ScopedTransaction(
            connection, std::array{TransactionLock{exclusive, TransactionLock::Mode::exclusive}}) {}
  ScopedTransaction(const ScopedTransaction&) = delete;
  ScopedTransaction& operator=(const ScopedTransaction&) = delete;
  ~ScopedTransaction() { connection_->rollback(); }

  void commit() { connection_->commit(); }

 private:
  Connection* connection_;
};

}  // namespace tandem::detail
