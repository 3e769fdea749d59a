#pragma once

#include <string_view>
#include <vector>

#include "unitofwork/tracking/unit.hpp"

// Optimistic concurrency control. A unit reads without locks. Its write transaction then locks what
// the unit read and writes, and checks that the reads would give the same results now. The locks
// last until the commit, so the unit is serializable. Tandem validates by itself because
// PostgreSQL's SERIALIZABLE may fail at COMMIT, after the Git refs have moved.
namespace tandem::detail {

/// The transaction lock on a document, or on the whole collection if the id is empty.
[[nodiscard]] LockKey document_key(const TrackedCollection& tracked, std::string_view id);

/// Whether the commit must check this document's version. It need not if a query's check covers the
/// document, or if the unit only read it at the isolation level `writes_only`.
[[nodiscard]] bool is_checked(const Unit& unit, const TrackedDocument& document);
/// Whether the commit must check the result of a query that the unit's function ran on the
/// collection. It must for a purge at every isolation level.
[[nodiscard]] bool has_checked_query(const Unit& unit, TrackedCollection& tracked);

/// Sorts the locks into the order in which every unit takes them, which prevents deadlock, and
/// keeps each key once, in its strongest mode.
void put_in_order(std::vector<TransactionLock>& locks);
/// Every lock that the write transaction needs, with `more`, in the order in which to take them.
[[nodiscard]] std::vector<TransactionLock> locks_for(Unit& unit, std::vector<TransactionLock> more);

/// Throws Conflict unless all that the unit read from this branch is the same at `head`.
void validate_branch(Unit& unit, const TrackedRef& ref, const Oid& head);
/// Throws Conflict unless the projects, rows and branches that the unit read are unchanged. The
/// branches in `written` were validated when they were staged. Call this in the write transaction.
void validate_reads(Unit& unit, Connection& connection,
                    const std::vector<const TrackedRef*>& written,
                    CatalogueVersionQuery& catalogue_version);

}  // namespace tandem::detail
