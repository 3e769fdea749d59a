#pragma once

#include <vector>

#include "unitofwork/commit/changes.hpp"
#include "unitofwork/coordination/fairness.hpp"

// Which fairness locks a unit takes for what it read, and which it looks for before it writes.
//
// A reader locks single documents where it can, and otherwise the area that holds them: a
// collection, a branch or a project. A writer looks for the locks on its documents and on their
// areas. LockingConnection locks are exclusive, so two readers in one area cannot share a lock on
// it. Each collection and branch therefore has a few slots: a reader of a part takes one, and a
// reader of the whole takes all. A writer of very many documents looks at the slots, not at each
// document.
namespace tandem::detail {

/// After a conflict, and before the unit ends.
[[nodiscard]] FairnessKeys keys_of_reads(Unit& unit);
/// `own` is the writer's own lock, or null. Keys that conflict with it are left out: a unit that
/// has one of them is still waiting for the rest, and has not read anything yet.
[[nodiscard]] std::vector<LockKey> keys_of_writes(const Changes& changes,
                                                  const std::vector<const TrackedRef*>& branches,
                                                  const FairnessLock* own);

}  // namespace tandem::detail
