#pragma once

#include <functional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "support/semaphores.hpp"
#include "unitofwork/coordination/branch_rows.hpp"
#include "unitofwork/coordination/conflicts.hpp"
#include "unitofwork/coordination/locking_connection.hpp"

// A thread holds a pooled connection while it waits for a database lock or for a Git server. If
// every thread could do that, one hung server or one busy branch would take the whole pool, and
// unrelated work would stall. So only a few threads are admitted to each kind of wait. The rest
// queue inside the process, and give their connections back meanwhile.
//
// A thread that cannot give its connection back, because its unit is nested or holds a lock, is
// admitted at once: the threads ahead of it might be waiting for that very connection.
//
// Call the free functions outside a transaction. They may swap the caller's connection for another.
namespace tandem::detail {

/// Permission to wait while holding a connection. It is given back when this is destroyed.
using Admission = std::vector<Semaphores::Permit>;

/// Waits for permission to join the writers' queue of these branches, which must be sorted. Throws
/// Unavailable or Cancelled.
[[nodiscard]] Admission admit_writer(LockingConnection& locking,
                                     std::span<const BranchId> branches);
/// Waits for permission to settle a branch of this repository. Throws Unavailable or Cancelled.
[[nodiscard]] Admission admit_settler(LockingConnection& locking, const std::string& repository);

/// Ends an attempt that needs a Git server for which too many other readers are waiting.
class ServerBusy : public Restart {
 public:
  using Restart::Restart;
};

/// Limits how many units wait for a Git server while they hold a database snapshot. Such a unit
/// cannot give its connection back, so an attempt that finds no room ends, and the unit queues for
/// room before its next attempt.
class ReaderAdmission {
 public:
  /// Returns a permit to hold during a call that contacts the repository. A local repository needs
  /// none. Throws ServerBusy.
  [[nodiscard]] Semaphores::Permit admit(LockingConnection& locking, const Repository& repository);
  /// Waits for room at each server that was busy, and reserves it for the next attempt. Throws
  /// Unavailable or Cancelled.
  void wait_for_room(SharedPool& pool, const WaitLimit& wait_limit);
  void release() noexcept { kept_.clear(); }

 private:
  std::set<std::string> busy_servers_;
  Admission kept_;
};

/// Calls `wait` once the caller is admitted to wait for session locks, and returns its result.
/// `wait` tries for the locks until the deadline that it is given, and returns whether it got them.
/// It may be called several times, and must hold no lock after a failure.
[[nodiscard]] bool wait_when_admitted(LockingConnection& locking, const Deadline& deadline,
                                      const std::function<bool(const Deadline&)>& wait);

}  // namespace tandem::detail
