#pragma once

#include <cstddef>
#include <list>
#include <string>

#include "backends/sql/connection.hpp"
#include "documentstore/schema/collection.hpp"

// What the database holds, as DDL, and bringing a database up to a schema.
namespace tandem::detail {

inline constexpr std::int64_t database_format = 1;

struct IndexDefinition {
  /// From a hash of what it indexes, so a changed default gives another index.
  std::string name;
  std::string sql;
};
[[nodiscard]] IndexDefinition define_index(Engine engine, const Collection& collection,
                                           std::size_t index);
/// In a write transaction; they do nothing where the tables exist.
void create_own_tables(Connection& connection);
void create_document_table(Connection& connection, const Collection& collection);

/// These throw NewerFormat if what the database records is past what this program knows.
void check_format(std::int64_t format);
void check_schema_version(const Collection& collection, std::int64_t version);

/// In a transaction: whether Tandem's tables are there. Throws NewerFormat.
[[nodiscard]] bool has_own_tables(Connection& connection);
/// In a write transaction: makes every node read the projects and collections again.
void change_catalogue_version(Connection& connection);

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
