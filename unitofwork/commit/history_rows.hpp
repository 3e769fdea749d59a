#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "unitofwork/commit/changes.hpp"

// The old versions of documents in the database, for collections declared with keep_history().
namespace tandem::detail {

/// In the write transaction, before the rows are written. Does nothing for other collections.
void write_history(Connection& connection, const Unit& unit, const CollectionChanges& changes);

/// Newest first.
[[nodiscard]] std::vector<Revision> read_history(Connection& connection,
                                                 const TrackedCollection& table,
                                                 std::string_view id, std::size_t limit);
/// The JSON that was stored as this version.
[[nodiscard]] std::optional<std::string> read_old_row(Connection& connection,
                                                      const TrackedCollection& table,
                                                      std::string_view id,
                                                      std::string_view version);

/// Outside a transaction: deletes what each collection's retention no longer keeps.
void prune_history(LockingConnection& locking);

}  // namespace tandem::detail
