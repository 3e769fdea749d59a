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

// A session holds a pooled connection while it waits for a database lock or for a Git server. If
// every session could do that, one hung server or one busy branch would take the whole pool, and
// unrelated work would stall. So only a few sessions are admitted to each kind of wait. The rest
// queue inside the process, and give their connections back meanwhile.
//
// A session that cannot give its connection back, because it is nested or holds a lock, is admitted
// at once: those ahead of it might be waiting for that very connection.
//
// The free functions are called outside a transaction, and may leave the session with another
// connection.
namespace tandem::detail {

/// Lasts until it is destroyed.
using Admission = std::vector<Semaphores::Permit>;

/// Before a session queues to write these branches, which must be in order. Throws Unavailable or
/// Cancelled.
[[nodiscard]] Admission admit_writer(LockingConnection& locking,
                                     std::span<const BranchId> branches);
/// Before a session settles a branch of this repository. Throws Unavailable or Cancelled.
[[nodiscard]] Admission admit_settler(LockingConnection& locking, const std::string& repository);

/// Too many snapshots are waiting for a Git server already.
class ServerBusy : public Restart {
 public:
  using Restart::Restart;
};

/// Admits the attempts of one unit to wait for Git servers inside their snapshots. A snapshot
/// cannot give its connection back, so an attempt that finds no room ends, and queues before the
/// next one.
class ReaderAdmission {
 public:
  /// Before a call that contacts the repository, if it is a remote. Throws ServerBusy.
  [[nodiscard]] Semaphores::Permit admit(LockingConnection& locking, const Repository& repository);
  /// Between attempts: waits for room at the server that was busy, and keeps it for the next
  /// attempt. Throws Unavailable or Cancelled.
  void wait_for_room(Runtime& runtime, const WaitLimit& wait_limit);
  void release() noexcept { kept_.clear(); }

 private:
  std::set<std::string> busy_servers_;
  Admission kept_;
};

/// Calls `wait`, which waits for session locks until the deadline that it is given, and returns
/// whether it got them. It may be called again, and must hold no lock after a failure.
[[nodiscard]] bool wait_when_admitted(LockingConnection& locking, const Deadline& deadline,
                                      const std::function<bool(const Deadline&)>& wait);

}  // namespace tandem::detail
