#pragma once

#include "unitofwork/tracking/unit.hpp"

namespace tandem::detail {

/// Commits a unit to Git and to the database, all or nothing, and ends it whatever happens. If this
/// throws anything but OutcomeUnknown, the unit has no effect. The steps are:
///
/// 1. Stage: write the Git commits, durably, without moving a ref.
/// 2. Claim: record in each branch's row, durably, which commit is about to be pushed.
/// 3. Validate and write: begin a transaction, lock, check the reads, write rows, heads and feed.
/// 4. Move the branches: move each Git ref by compare-and-swap.
/// 5. Commit the transaction. This is the one commit point, since readers see only heads in rows.
///
/// Conflicts and constraints fail by step 3, before any ref has moved. After a crash in step 4 or
/// 5, the claims tell the next Settler what to revert.
[[nodiscard]] Receipt commit_unit(Unit& unit);

}  // namespace tandem::detail
