#pragma once

#include <string_view>
#include <vector>

#include "unitofwork/tracking/unit.hpp"

// Checking that what a unit read still holds, and keeping it so until the commit.
namespace tandem::detail {

[[nodiscard]] LockKey document_key(const TrackedCollection& table, std::string_view id);

/// Whether the unit may commit only if this document is unchanged, apart from any query's check.
[[nodiscard]] bool is_checked(const Unit& unit, const TrackedCollection& table,
                              const TrackedDocument& entry);
/// Whether the same goes for the result of a query that the unit's function made.
[[nodiscard]] bool has_checked_query(const Unit& unit, TrackedCollection& table);

/// All that the write transaction must lock, `more` included, in the one order.
[[nodiscard]] std::vector<TransactionLock> locks_for(Unit& unit, std::vector<TransactionLock> more);

/// Throws Conflict unless what was read from this branch is the same at `head`.
void validate_branch(Unit& unit, const TrackedRef& view, const Oid& head);
/// In the write transaction: the same for the catalogue, the rows, and the branches that are not
/// among `written`.
void validate_reads(Unit& unit, Connection& connection,
                    const std::vector<const TrackedRef*>& written);

}  // namespace tandem::detail
