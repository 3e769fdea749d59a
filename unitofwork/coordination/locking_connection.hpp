#pragma once

#include <chrono>
#include <concepts>
#include <cstddef>
#include <vector>

#include "backends/sql/pool.hpp"
#include "backends/sql/transaction.hpp"
#include "support/semaphores.hpp"

namespace tandem::detail {

/// The database connections of one Storage, with the semaphores that stop any one kind of waiter
/// from taking them all (see admission.hpp).
struct SharedPool {
  SharedPool(Database& database, std::size_t count) : connections(database, count), size(count) {}

  Pool connections;
  std::size_t size;
  Semaphores admissions;
};

/// A pooled connection together with the session locks that are held on it. Session locks outlive
/// transactions, so a connection must not go back to the pool with one. This class borrows the
/// connection on first use, keeps it while any lock is held, and releases the locks at the end.
class LockingConnection {
 public:
  /// `depth` is the number of connections that the calling thread holds already; see Pool::acquire.
  LockingConnection(SharedPool& pool, WaitLimit wait_limit, std::size_t depth)
      : pool_(&pool), wait_limit_(std::move(wait_limit)), depth_(depth) {}
  LockingConnection(const LockingConnection&) = delete;
  LockingConnection& operator=(const LockingConnection&) = delete;
  ~LockingConnection() { unlock_all(); }

  [[nodiscard]] SharedPool& pool() const { return *pool_; }
  [[nodiscard]] std::size_t depth() const { return depth_; }
  [[nodiscard]] const WaitLimit& wait_limit() const { return wait_limit_; }
  void set_wait_limit(WaitLimit wait_limit);

  [[nodiscard]] Connection& connection();
  /// Another connection, for reading or writing the present while this one holds a snapshot.
  [[nodiscard]] LockingConnection second_connection() const {
    return {*pool_, wait_limit_, depth_ + 1};
  }
  /// Counts the connection against the writers' share of the pool, and may swap it for another.
  /// Call this outside a transaction, before taking the first lock.
  void become_writer();
  /// Returns the connection to the pool, unless a lock is held on it. Call this outside a
  /// transaction, before a long wait that needs no database.
  void give_back_connection();
  /// Takes the other's connection and locks. Call this outside a transaction, holding no lock.
  void take_over(LockingConnection& other);
  /// Opens a new database session, which ends the old one's transaction and drops its locks.
  void reconnect();

  /// Takes a session lock, and returns false if `wait` passes first. Taking a lock that this object
  /// holds already succeeds at once.
  [[nodiscard]] bool lock(LockKey key, std::chrono::milliseconds wait);
  void unlock(LockKey key) noexcept;
  /// See Connection::unlock_without_waiting().
  void unlock_without_waiting(LockKey key) noexcept;
  void unlock_all() noexcept;
  [[nodiscard]] bool holds_locks() const { return !held_.empty(); }

 private:
  SharedPool* pool_;
  WaitLimit wait_limit_;
  std::size_t depth_;
  Lease lease_;
  bool is_writer_ = false;
  std::vector<LockKey> held_;
};

/// Calls `read(connection, arguments...)` in a read transaction of its own, and returns the result.
template <class... Arguments, std::invocable<Connection&, const Arguments&...> Read>
[[nodiscard]] auto read_now(Connection& connection, Read read, const Arguments&... arguments) {
  const ReadTransaction transaction(connection);
  return read(connection, arguments...);
}

}  // namespace tandem::detail
