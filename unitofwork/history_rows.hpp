#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "unitofwork/changes.hpp"

// The old versions of documents in the database, for collections declared with keep_history().
namespace tandem::detail {

/// In the write transaction, before the rows are written. Does nothing for other collections.
void write_history(Connection& connection, const Unit& unit, const TableChanges& changes);

/// Newest first.
[[nodiscard]] std::vector<Revision> read_history(Connection& connection, const Table& table,
                                                 std::string_view id, std::size_t limit);
/// The JSON that was stored as this version.
[[nodiscard]] std::optional<std::string> read_old_row(Connection& connection, const Table& table,
                                                      std::string_view id,
                                                      std::string_view version);

/// Outside a transaction: deletes what each collection's retention no longer keeps.
void prune_history(Session& session);

}  // namespace tandem::detail
