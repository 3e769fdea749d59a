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

/// Makes the tables, rows and indexes fit the collections, and records those. Safe to interrupt,
/// and beside other nodes that do the same. Throws NewerFormat, UsageError or InvalidDocument.
void install(Connection& connection, const Collections& collections, const WaitLimit& wait_limit);
/// For a store that is open read-only: throws NotFound if install() never ran, UsageError if it
/// would have work to do, or NewerFormat.
void require_installed(Connection& connection, const Collections& collections,
                       const std::string& database);
/// What install() recorded. Throws NotFound if it never ran.
[[nodiscard]] std::list<Declaration> installed_collections(Connection& connection,
                                                           const std::string& database);

}  // namespace tandem::detail
