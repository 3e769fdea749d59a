#pragma once

#include "unitofwork/tracking/tracked_collection.hpp"

namespace tandem::detail {

/// Deletes the rows of a collection's purges (see purges.hpp) and records that in the history, in
/// the commit's write transaction. Throws Conflict unless they are the rows that the unit read.
void delete_purged_rows(Connection& connection, const TrackedCollection& tracked,
                        const Authorship& authorship, std::int64_t format);

}  // namespace tandem::detail
