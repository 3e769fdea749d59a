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

void give_way(Session& session, std::span<const LockKey> projects, std::vector<LockKey> others) {
  using namespace std::chrono_literals;
  if (session.depth() != 0 || !session.held().empty()) return;
  auto& connection = session.connection();
  others.insert(others.end(), projects.begin(), projects.end());
  if (others.empty() || !connection.any_locked(others)) return;
  const auto brief = session.patience().at_most(2s).deadline();
  for (const auto key : others) {
    if (!connection.any_locked({&key, 1})) continue;
    const auto wait = std::ranges::count(projects, key) != 0
                          ? session.patience().timeout
                          : std::chrono::ceil<std::chrono::milliseconds>(brief.left());
    if (session.lock(key, wait)) session.unlock(key);
  }
}

}  // namespace tandem::detail
