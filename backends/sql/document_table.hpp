#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "backends/sql/connection.hpp"
#include "backends/sql/predicate_to_sql.hpp"
#include "query/source.hpp"

// Each collection has one table, with a row for each document that holds its JSON text and its
// version. These functions create, read and write such a table. Their `owner` argument is the value
// of the `project` column: `space/project`, or `space/` for a per-space collection, or the empty
// text for a global collection. `format` is the database's.
namespace tandem::detail {

/// Creates the collection's table unless it exists. Call it inside a write transaction.
void create_document_table(Connection& connection, const Collection& collection,
                           std::int64_t format);

struct IndexDefinition {
  /// The name contains a hash of the indexed expressions. Changing a field's default value changes
  /// those expressions, and so gives a different index.
  std::string name;
  std::string sql;
};
/// Returns the name and the CREATE INDEX statement of each of the collection's indexes.
[[nodiscard]] std::vector<IndexDefinition> define_indexes(const Dialect& dialect,
                                                          const Collection& collection,
                                                          std::int64_t format);
/// The names, separated by spaces, as the table `tandem_collections` records them.
[[nodiscard]] std::string names_of(const std::vector<IndexDefinition>& indexes);

/// Decodes a row's JSON into a document. Throws InvalidDocument or NewerFormat, naming the row.
[[nodiscard]] Record read_row(const Collection& collection, std::string_view owner,
                              std::string_view id, std::string_view json);

/// The kind of transaction in which a Source from open_rows() runs its queries.
enum class TransactionKind { snapshot, write };

[[nodiscard]] std::unique_ptr<Source> open_rows(Connection& connection, TransactionKind transaction,
                                                const Collection& collection, std::string owner,
                                                std::int64_t format);

/// Hints that the document with this id is about to be looked up. See Connection::prefetch().
void prefetch_row(Connection& connection, const Collection& collection, std::string_view owner,
                  std::string_view id);

struct RowWrite {
  enum class Action { insert, update, remove };
  Action action;
  std::string_view id;
  std::string_view json;
};
/// Applies the writes, and gives each written row `version`. Inserting an id that already exists
/// throws Conflict.
void write_rows(Connection& connection, const Collection& collection, std::string_view owner,
                std::string_view version, std::span<const RowWrite> writes);

/// Deletes the rows that pass the filter, and returns their ids.
[[nodiscard]] std::unique_ptr<Rows> delete_rows(Connection& connection,
                                                const Collection& collection,
                                                std::string_view owner, const Condition& filter,
                                                std::int64_t format);

/// The owners that have rows in the collection's table, sorted. Call it inside a transaction.
[[nodiscard]] std::vector<std::string> owners_of_rows(Connection& connection,
                                                      const Collection& collection);

/// Returns a random value for the `version` column, which no row has had before.
[[nodiscard]] std::string new_row_version();

}  // namespace tandem::detail
