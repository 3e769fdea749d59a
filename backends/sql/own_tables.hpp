#pragma once

#include <cstdint>

#include "backends/sql/connection.hpp"
#include "documentstore/schema/collection.hpp"

// Tandem keeps its own records, such as projects, branches and the change feed, in tables beside
// the collections' tables. These functions create those tables and check their format.
namespace tandem::detail {

inline constexpr std::int64_t database_format = 1;

/// Creates those of Tandem's own tables that do not exist. Call it inside a write transaction.
void create_own_tables(Connection& connection);

/// Throws NewerFormat if `format`, as read from the database, is newer than this library knows.
void check_format(std::int64_t format);
/// Throws NewerFormat if `version`, as read from the database, is newer than the collection's.
void check_schema_version(const Collection& collection, std::int64_t version);

/// Whether Tandem's own tables exist. Call it inside a transaction. Throws NewerFormat.
[[nodiscard]] bool has_own_tables(Connection& connection);
/// Makes every node reload its cached projects and collections. Call it inside a write transaction.
void change_catalogue_version(Connection& connection);

}  // namespace tandem::detail
