#pragma once

#include <chrono>

#include "unitofwork/recovery/settler.hpp"

// How a reader brings a branch's row up to date. A reader sees the head in the row, so a person's
// push is invisible until the branch is settled. A local ref is cheap to look at, so a reader that
// finds it ahead settles the branch itself. A remote is left to the background poll, unless the row
// has no head that can be read. A reader with a readable head never waits long, and never fails
// because settling did.
namespace tandem::detail {

/// Whether a branch's row is behind its Git ref and, if so, whether its head can be read meanwhile.
enum class Lag { none, readable, unreadable };

/// The longest that a reader with a readable head waits for any one lock.
inline constexpr std::chrono::milliseconds reader_lock_wait(200);

/// Whether lag_of() would have to contact a Git server.
[[nodiscard]] bool needs_server(Repository& repository, const BranchId& branch,
                                const BranchRow& row);
[[nodiscard]] Lag lag_of(Repository& repository, const BranchId& branch, const BranchRow& row,
                         const WaitLimit& wait_limit);

/// Settles a branch that lags, and returns its head. The head stays as it was if settling would
/// mean waiting for a unit that is committing. `wait` limits the wait for the queue lock of an
/// unclaimed branch. Call this outside a transaction.
Oid catch_up(const Settler& settler, LockingConnection& locking, const BranchId& branch,
             const BranchRow& row, Lag lag, std::chrono::milliseconds wait);

}  // namespace tandem::detail
