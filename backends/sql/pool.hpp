#pragma once

#include <cstddef>
#include <memory>

#include "backends/sql/connection.hpp"

namespace tandem::detail {

class Pool;

/// A connection on loan. Giving it back rolls back; its session locks must be released first.
class Lease {
 public:
  Lease() = default;
  Lease(Lease&&) noexcept = default;
  Lease& operator=(Lease&& other) noexcept;
  ~Lease();

  explicit operator bool() const { return connection_ != nullptr; }
  Connection& operator*() const { return *connection_; }
  Connection* operator->() const { return connection_.get(); }

  /// Makes this a writer's lease, outside a transaction and with no lock held. Writers may hold
  /// three quarters of the pool (at least one connection), so that a queue of them leaves room for
  /// readers. One that must wait gives its connection back meanwhile, and may get another.
  void promote(const WaitLimit& wait_limit);

 private:
  friend class Pool;
  Pool* pool_ = nullptr;
  std::unique_ptr<Connection> connection_;
  std::size_t depth_ = 0;
  bool writer_ = false;
};

/// A bounded set of connections, opened on demand; dead ones are replaced. Thread-safe.
class Pool {
 public:
  Pool(Database& database, std::size_t size);
  ~Pool();

  /// Waits in order of arrival, then throws Unavailable or Cancelled. `depth` counts the leases
  /// that the caller already holds: each level may go one past the bounds, so that holders who
  /// need another connection cannot all be waiting for each other. The connection has `patience`.
  [[nodiscard]] Lease acquire(const WaitLimit& wait_limit, std::size_t depth = 0);

 private:
  friend class Lease;
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace tandem::detail
