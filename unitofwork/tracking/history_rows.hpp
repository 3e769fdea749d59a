#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "unitofwork/tracking/collection_backend.hpp"

// The table `tandem_history`, which keeps the old versions of documents that are in the database,
// for collections declared with keep_history(). It gives them what the log gives documents in Git.
namespace tandem::detail {

/// Records one change. Call this in the write transaction, before the document's row is written.
void write_history(Connection& connection, std::string_view owner, const Write& write,
                   const Authorship& authorship);
/// Records the removal of every row that passes the filter. Call it before they are deleted.
void write_removals_to_history(Connection& connection, const Collection& collection,
                               std::string_view owner, const Condition& filter,
                               const Authorship& authorship, std::int64_t format);

/// Up to `limit` revisions of a document, newest first.
[[nodiscard]] std::vector<Revision> read_history(Connection& connection,
                                                 const CollectionLocation& location,
                                                 std::string_view id, std::size_t limit);
/// The JSON that was stored as this version of the document, if it is still kept.
[[nodiscard]] std::optional<std::string> read_old_row(Connection& connection,
                                                      const CollectionLocation& location,
                                                      std::string_view id,
                                                      std::string_view version);

/// Deletes the versions that each collection's retention no longer keeps. Call this outside a
/// transaction.
void prune_history(Connection& connection, const Collections& collections, TimePoint now);

}  // namespace tandem::detail
