#pragma once

#include <cstdint>

#include "backends/sql/connection.hpp"
#include "documentstore/schema/collection.hpp"

// What the database holds, as DDL, and bringing a database up to a schema.
namespace tandem::detail {

inline constexpr std::int64_t database_format = 1;

/// In a write transaction; they do nothing where the tables exist.
void create_own_tables(Connection& connection);

/// These throw NewerFormat if what the database records is past what this program knows.
void check_format(std::int64_t format);
void check_schema_version(const Collection& collection, std::int64_t version);

/// In a transaction: whether Tandem's tables are there. Throws NewerFormat.
[[nodiscard]] bool has_own_tables(Connection& connection);
/// In a write transaction: makes every node read the projects and collections again.
void change_catalogue_version(Connection& connection);

}  // namespace tandem::detail
