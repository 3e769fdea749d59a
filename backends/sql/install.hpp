#pragma once

#include <list>
#include <string>

#include "backends/sql/connection.hpp"
#include "documentstore/schema/collection.hpp"

// Installing brings a database up to the collections that a program declares: it creates tables,
// migrates rows to the declared schema version, and builds indexes. Any node may start at any time
// and may be killed part-way, so nodes install one at a time under a lock, and each step commits
// its progress. The next node to start finishes whatever was left unfinished.
namespace tandem::detail {

/// Makes the tables, rows and indexes match `collections`, and records their declarations in the
/// database. Throws NewerFormat, UsageError or InvalidDocument.
void install(Connection& connection, const Collections& collections, const WaitLimit& wait_limit);
/// Moves the database to the newest format, in one transaction. Returns false if it has that
/// already.
[[nodiscard]] bool upgrade_format(Connection& connection, const WaitLimit& wait_limit,
                                  const std::string& database);
/// Checks, for a database that is open read-only, that install() has nothing to do. Throws NotFound
/// if install() never ran, UsageError if it would have work to do, or NewerFormat.
void require_installed(Connection& connection, const Collections& collections,
                       const std::string& database);
/// Returns the declarations that install() recorded. Throws NotFound if install() never ran.
[[nodiscard]] std::list<Declaration> installed_collections(Connection& connection,
                                                           const std::string& database);

}  // namespace tandem::detail
