#include "unitofwork/turns.hpp"

#include <algorithm>
#include <set>

namespace tandem::detail {

void take_turn(Session& session, LockKey turn) {
  using namespace std::chrono_literals;
  session.promote();
  std::set<LockKey> turns(session.held().begin(), session.held().end());
  if (!turns.insert(turn).second) return;
  // In one order, so that two holders never wait for each other.
  session.unlock_all();
  for (const auto key : turns) {
    // A nested unit may be waiting for its own outer unit.
    if (!session.lock(key, session.depth() == 0 ? 10s : 1s)) return;
  }
}

TurnsAhead::TurnsAhead(Session& session, std::vector<LockKey> projects, std::vector<LockKey> others)
    : session_(&session), projects_(std::move(projects)) {
  if (session.depth() != 0 || !session.held().empty()) return;
  all_ = std::move(others);
  all_.insert(all_.end(), projects_.begin(), projects_.end());
}

std::function<bool()> TurnsAhead::ask_if_taken() const {
  return session_->connection().ask_if_locked(all_);
}

void TurnsAhead::give_way() {
  using namespace std::chrono_literals;
  auto& session = *session_;
  auto& connection = session.connection();
  const auto keys = std::exchange(all_, {});
  if (!connection.any_locked(keys)) return;
  const auto brief = session.patience().at_most(2s).deadline();
  for (const auto key : keys) {
    if (!connection.any_locked({&key, 1})) continue;
    const auto wait = std::ranges::count(projects_, key) != 0
                          ? session.patience().timeout
                          : std::chrono::ceil<std::chrono::milliseconds>(brief.left());
    if (session.lock(key, wait)) session.unlock(key);
  }
}

}  // namespace tandem::detail
