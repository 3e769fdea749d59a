#pragma once

#include <cstdint>
#include <string_view>

#include "backends/sql/connection.hpp"
#include "documentstore/schema/collection.hpp"
#include "tandem/clock.hpp"

// Tandem keeps its own records, such as projects, branches and the change feed, in tables beside
// the collections' tables. These functions create those tables and check their format.
namespace tandem::detail {

[[nodiscard]] inline std::int64_t stored_time(TimePoint time) {
  return time.time_since_epoch().count();
}
[[nodiscard]] inline TimePoint time_from(std::int64_t stored) {
  return TimePoint(std::chrono::nanoseconds(stored));
}

/// SQL for the key by which format 2 indexes a project's folder: its folded_name(), or '' if the
/// folder is long or has letters that SQL cannot fold.
[[nodiscard]] std::string folder_search_key(const Dialect& dialect);

/// Creates Tandem's own tables, in the newest format. Call it inside a write transaction.
void create_own_tables(Connection& connection);
/// Brings the tables to the newest format, and returns false if they have it already. Call it
/// inside a write transaction that holds everything_key.
[[nodiscard]] bool upgrade_own_tables(Connection& connection);
/// Call this before rewriting a table on PostgreSQL, where that makes the table look empty to each
/// snapshot from before the commit. It waits for the snapshots that have read `tandem_meta`, as all
/// do first, and makes that table look empty to the rest, which then fail with EmptyMetaTable.
void shut_out_older_snapshots(Connection& connection);
class EmptyMetaTable : public Unavailable {
 public:
  EmptyMetaTable()
      : Unavailable(
            "the table tandem_meta is empty; unless the database was upgraded just now, restore "
            "it") {}
};

/// Returns the database's format, or 0 if `tandem_meta` is empty. Call it inside a transaction.
/// Throws NewerFormat.
[[nodiscard]] std::int64_t read_format(Connection& connection);
/// Throws UsageError if the database's format is 1. `features` is a plural, such as "secrets".
void require_format_2(std::int64_t format, std::string_view features);
/// Throws NewerFormat if `format`, as read from the database, is newer than this library knows.
void check_format(std::int64_t format);
/// Throws NewerFormat if `version`, as read from the database, is newer than the collection's.
void check_schema_version(const Collection& collection, std::int64_t version);

/// Like read_format(), but also returns 0 if Tandem's own tables do not exist.
[[nodiscard]] std::int64_t find_format(Connection& connection);
/// Makes every node reload its cached projects and collections. Call it inside a write transaction.
void change_catalogue_version(Connection& connection);

}  // namespace tandem::detail
