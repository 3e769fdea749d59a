#pragma once

#include <vector>

#include "unitofwork/commit/changes.hpp"
#include "unitofwork/coordination/fairness.hpp"

// Which fairness locks (see fairness.hpp) a unit takes on what it read, and which it looks for
// before it writes.
//
// A reader locks single documents where it can, and otherwise the area that holds them: a
// collection, a branch or a project. A writer looks for locks on its documents and on their areas.
// Session locks are exclusive, so two readers in one area cannot share a lock on it. Each
// collection and branch therefore has a few slots: a reader of a part takes one slot, and a reader
// of the whole takes them all. A writer of very many documents looks at the slots, and not at each
// document.
namespace tandem::detail {

/// The keys to lock before the unit's next attempt. Call this after a conflict, before the unit
/// ends.
[[nodiscard]] FairnessKeys keys_of_reads(Unit& unit);
/// The keys that a writer must find free. `own` is the writer's own fairness lock, or null. Keys
/// that conflict with `own` are left out: a unit that holds one of those is still waiting for the
/// rest of its locks, and has not read anything yet.
[[nodiscard]] std::vector<LockKey> keys_of_writes(const Changes& changes,
                                                  const std::vector<const TrackedRef*>& branches,
                                                  const FairnessLock* own);

/// The keys of the documents, collections and branches that a committed unit changed.
[[nodiscard]] FairnessKeys keys_changed_by(const Receipt& receipt);
/// Whether a conflict of the unit is over something that has one of these keys.
[[nodiscard]] bool is_conflict_over(const FairnessKeys& keys, Unit& unit, const Conflict& conflict);

}  // namespace tandem::detail
