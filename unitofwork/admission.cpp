#include "unitofwork/admission.hpp"

#include <algorithm>
#include <set>

#include "backends/git/location.hpp"

namespace tandem::detail {
namespace {

/// That many eighths of the pool, and at least one connection.
std::size_t eighths_of_pool(const Core& core, std::size_t eighths) {
  return std::max<std::size_t>(1, core.options.connections * eighths / 8);
}

constexpr std::chrono::milliseconds short_wait(50);

Deadline sooner_of(std::chrono::milliseconds limit, const Deadline& deadline) {
  return {std::min(deadline.time, std::chrono::steady_clock::now() + limit), deadline.stop};
}

/// Apart from the writers' permits, since readers must not wait for a push.
Semaphores::Permit reader_permit(Core& core, const std::string& server, const Deadline& deadline) {
  return core.admissions.acquire(lock_key({"readers", server}), eighths_of_pool(core, 2), deadline);
}

bool is_exempt(const Session& session) { return session.depth() != 0 || session.holds_locks(); }

Semaphores::Permit wait_for_permit(Session& session, LockKey key, std::size_t capacity,
                                   const Deadline& deadline) {
  auto& semaphores = session.core().admissions;
  if (auto permit = semaphores.acquire(key, capacity, {})) return permit;
  session.give_back_connection();
  return semaphores.acquire(key, capacity, deadline);
}

void add_permit(Admission& admission, Session& session, LockKey key, std::size_t capacity,
                std::string_view awaited) {
  const auto deadline = session.patience().deadline();
  admission.push_back(wait_for_permit(session, key, capacity, deadline));
  if (!admission.back()) deadline.give_up(awaited);
}

/// One server leaves room for the others, and all of them leave room for work in the database.
void add_server_permits(Admission& admission, Session& session,
                        const std::set<std::string>& servers) {
  for (const auto& server : servers) {
    add_permit(admission, session, lock_key({"server", server}), eighths_of_pool(session.core(), 4),
               "the other units that use " + server);
  }
  if (servers.empty()) return;
  add_permit(admission, session, lock_key({"servers"}), eighths_of_pool(session.core(), 5),
             "the other units that use a Git server");
}

}  // namespace

Admission admit_writer(Session& session, std::span<const BranchId> branches) {
  Admission admission;
  if (is_exempt(session)) return admission;
  std::set<std::string> servers;
  for (const auto& branch : branches) {
    const bool remote = is_remote_location(branch.repository);
    if (remote) servers.insert(server_of(branch.repository));
    // The next writer of a local branch writes its commit while it waits.
    add_permit(admission, session, branch.queue_key(), remote ? 1 : 2,
               "the other writers of " + branch.title());
  }
  add_server_permits(admission, session, servers);
  return admission;
}

Admission admit_settler(Session& session, const std::string& repository) {
  Admission admission;
  if (!is_exempt(session) && is_remote_location(repository)) {
    add_server_permits(admission, session, {server_of(repository)});
  }
  return admission;
}

Semaphores::Permit ReaderAdmission::admit(Session& session, const Repository& repository) {
  if (is_exempt(session) || !repository.is_remote()) return {};
  auto server = server_of(repository.location());
  if (!kept_.empty() && busy_servers_.contains(server)) return {};
  const auto soon = sooner_of(short_wait, session.patience().deadline());
  if (auto permit = reader_permit(session.core(), server, soon)) return permit;
  const auto message = concat("too many units are waiting for ", server);
  busy_servers_.insert(std::move(server));
  throw ServerBusy(message);
}

void ReaderAdmission::wait_for_room(Core& core, const Patience& patience) {
  release();
  for (const auto& server : busy_servers_) {
    const auto deadline = patience.deadline();
    kept_.push_back(reader_permit(core, server, deadline));
    if (!kept_.back()) deadline.give_up("the other units that read from " + server);
  }
}

bool wait_when_admitted(Session& session, const Deadline& deadline,
                        const std::function<bool(const Deadline&)>& wait) {
  if (is_exempt(session)) return wait(deadline);
  constexpr auto key = lock_key({"waiting for a lock"});
  const auto capacity = eighths_of_pool(session.core(), 2);
  for (auto turn = short_wait;; turn = std::min(2 * turn, 20 * short_wait)) {
    if (const auto permit = wait_for_permit(session, key, capacity, sooner_of(turn, deadline))) {
      return wait(deadline);
    }
    // Those who are admitted may be waiting for other locks, and for long.
    if (wait(sooner_of({}, deadline))) return true;
    if (deadline.over()) return false;
  }
}

}  // namespace tandem::detail
