#include "unitofwork/coordination/admission.hpp"

#include <algorithm>

#include "backends/git/location.hpp"

namespace tandem::detail {
namespace {

/// Returns that many eighths of the number of connections, and at least one.
std::size_t eighths_of_pool(const SharedPool& pool, std::size_t eighths) {
  return std::max<std::size_t>(1, pool.size * eighths / 8);
}

constexpr std::chrono::milliseconds short_wait(50);

Deadline sooner_of(std::chrono::milliseconds limit, const Deadline& deadline) {
  return {std::min(deadline.time, std::chrono::steady_clock::now() + limit), deadline.stop};
}

/// Readers have a semaphore of their own for each server, since they must not wait for a push.
Semaphores::Permit reader_permit(SharedPool& pool, const std::string& server,
                                 const Deadline& deadline) {
  return pool.admissions.acquire(lock_key({"readers", server}), eighths_of_pool(pool, 2), deadline);
}

bool is_exempt(const LockingConnection& locking) {
  return locking.depth() != 0 || locking.holds_locks();
}

Semaphores::Permit wait_for_permit(LockingConnection& locking, LockKey key, std::size_t capacity,
                                   const Deadline& deadline) {
  auto& semaphores = locking.pool().admissions;
  if (auto permit = semaphores.acquire(key, capacity, {})) return permit;
  locking.give_back_connection();
  return semaphores.acquire(key, capacity, deadline);
}

void add_permit(Admission& admission, LockingConnection& locking, LockKey key, std::size_t capacity,
                std::string_view awaited) {
  const auto deadline = locking.wait_limit().deadline();
  admission.push_back(wait_for_permit(locking, key, capacity, deadline));
  if (!admission.back()) deadline.give_up(awaited);
}

/// The users of one Git server may take half of the pool, which leaves room for other servers. The
/// users of all servers may take five eighths, which leaves room for database work.
void add_server_permits(Admission& admission, LockingConnection& locking,
                        const std::set<std::string>& servers) {
  for (const auto& server : servers) {
    add_permit(admission, locking, lock_key({"server", server}), eighths_of_pool(locking.pool(), 4),
               "the other units that use " + server);
  }
  if (servers.empty()) return;
  add_permit(admission, locking, lock_key({"servers"}), eighths_of_pool(locking.pool(), 5),
             "the other units that use a Git server");
}

}  // namespace

Admission admit_writer(LockingConnection& locking, std::span<const BranchId> branches) {
  Admission admission;
  if (is_exempt(locking)) return admission;
  std::set<std::string> servers;
  for (const auto& branch : branches) {
    const bool remote = is_remote_location(branch.repository);
    if (remote) servers.insert(server_of(branch.repository));
    // A local branch admits two writers, since the second writes its commit while it waits.
    add_permit(admission, locking, branch.queue_key(), remote ? 1 : 2,
               "the other writers of " + branch.title());
  }
  add_server_permits(admission, locking, servers);
  return admission;
}

Admission admit_settler(LockingConnection& locking, const std::string& repository) {
  Admission admission;
  if (!is_exempt(locking) && is_remote_location(repository)) {
    add_server_permits(admission, locking, {server_of(repository)});
  }
  return admission;
}

Semaphores::Permit ReaderAdmission::admit(LockingConnection& locking,
                                          const Repository& repository) {
  if (is_exempt(locking) || !repository.is_remote()) return {};
  auto server = server_of(repository.location());
  if (!kept_.empty() && busy_servers_.contains(server)) return {};
  const auto soon = sooner_of(short_wait, locking.wait_limit().deadline());
  if (auto permit = reader_permit(locking.pool(), server, soon)) return permit;
  const auto message = concat("too many units are waiting for ", server);
  busy_servers_.insert(std::move(server));
  throw ServerBusy(message);
}

void ReaderAdmission::wait_for_room(SharedPool& pool, const WaitLimit& wait_limit) {
  release();
  for (const auto& server : busy_servers_) {
    const auto deadline = wait_limit.deadline();
    kept_.push_back(reader_permit(pool, server, deadline));
    if (!kept_.back()) deadline.give_up("the other units that read from " + server);
  }
}

bool wait_when_admitted(LockingConnection& locking, const Deadline& deadline,
                        const std::function<bool(const Deadline&)>& wait) {
  if (is_exempt(locking)) return wait(deadline);
  constexpr auto key = lock_key({"waiting for a lock"});
  const auto capacity = eighths_of_pool(locking.pool(), 2);
  for (auto step = short_wait;; step = std::min(2 * step, 20 * short_wait)) {
    if (const auto permit = wait_for_permit(locking, key, capacity, sooner_of(step, deadline))) {
      return wait(deadline);
    }
    // The admitted waiters may be waiting a long time for other locks, so try ours without waiting.
    if (wait(sooner_of({}, deadline))) return true;
    if (deadline.over()) return false;
  }
}

}  // namespace tandem::detail
