#pragma once

#include <cstddef>
#include <memory>

#include "backends/sql/connection.hpp"

namespace tandem::detail {

struct PoolState;

/// Ends a Lease: rolls back any transaction, and returns the connection to its pool.
struct ReturnToPool {
  PoolState* pool = nullptr;
  bool writer = false;
  void operator()(Connection* leased) const;
};

/// A connection borrowed from a Pool. Destroying the lease rolls back any transaction and returns
/// the connection. The holder must release the connection's session locks first.
class Lease {
 public:
  explicit operator bool() const { return connection_ != nullptr; }
  Connection& operator*() const { return *connection_; }
  Connection* operator->() const { return connection_.get(); }

  /// Marks the lease as a writer's. Call it outside a transaction and with no lock held. Writers
  /// may hold only three quarters of the pool (but at least one connection), so that queued writers
  /// leave room for readers. A lease that must wait gives up its connection, and may get another.
  void become_writer(const WaitLimit& wait_limit);

 private:
  friend class Pool;
  std::unique_ptr<Connection, ReturnToPool> connection_;
  std::size_t depth_ = 0;
};

/// Shares a limited number of database connections among threads. Connections are opened on demand,
/// and lost ones are replaced. Thread-safe.
class Pool {
 public:
  Pool(Database& database, std::size_t size);
  ~Pool();

  /// Borrows a connection and sets `wait_limit` on it. Callers are served in order of arrival, and
  /// one that waits too long gets Unavailable or Cancelled. `depth` is the number of leases that
  /// the caller already holds. The caller may exceed the pool's limits by that many, so that
  /// holders who each need a further connection cannot deadlock.
  [[nodiscard]] Lease acquire(const WaitLimit& wait_limit, std::size_t depth = 0);

 private:
  std::unique_ptr<PoolState> state_;
};

}  // namespace tandem::detail
