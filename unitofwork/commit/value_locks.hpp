#pragma once

#include <vector>

#include "unitofwork/tracking/unit.hpp"

// Locks on the values of an index's leading key. A query that fixes such a key depends only on the
// documents that have, or come to have, that value. So it locks the value exclusively, in place of
// the whole collection, and each writer shares the locks on its documents' old and new values.
//
// That is safe only if all writers lock the same keys, while nodes may declare different indexes.
// The catalogue's indexes therefore decide, and a node that declares others locks the collection.
namespace tandem::detail {

/// Adds the locks that keep the results of a query with this filter as they are. Returns false if
/// only the collection's lock can.
[[nodiscard]] bool add_query_locks(std::vector<TransactionLock>& locks,
                                   const TrackedCollection& tracked, const Condition& filter);
/// Adds the locks on the values that a written document had and will have. Returns false if the old
/// values are not known.
[[nodiscard]] bool add_write_locks(std::vector<TransactionLock>& locks,
                                   const TrackedCollection& tracked,
                                   const TrackedDocument& document);

}  // namespace tandem::detail
