#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "backends/sql/connection.hpp"
#include "query/source.hpp"

// A collection's rows. `owner` is their `project` column: `space/project`, `space/` or empty.
namespace tandem::detail {

/// Quoted.
[[nodiscard]] std::string table_name(std::string_view collection);

/// Creates the collection's table unless it exists. Call it inside a write transaction.
void create_document_table(Connection& connection, const Collection& collection);

struct IndexDefinition {
  /// The name contains a hash of the indexed expressions. Changing a field's default value changes
  /// those expressions, and so gives a different index.
  std::string name;
  std::string sql;
};
/// Returns the name and the CREATE INDEX statement of the collection's index at position `index`.
[[nodiscard]] IndexDefinition define_index(const Dialect& dialect, const Collection& collection,
                                           std::size_t index);

/// A row's JSON as a document. Throws InvalidDocument or NewerFormat, naming the row.
[[nodiscard]] Record read_row(const Collection& collection, std::string_view owner,
                              std::string_view id, std::string_view json);

/// Whether the transaction that a source reads in is a snapshot.
enum class TransactionKind { snapshot, write };

[[nodiscard]] std::unique_ptr<Source> open_rows(Connection& connection, TransactionKind transaction,
                                                const Collection& collection, std::string owner);

/// As Connection::prefetch, for a lookup of one document.
void prefetch_row(Connection& connection, const Collection& collection, std::string_view owner,
                  std::string_view id);

struct RowWrite {
  enum class Action { insert, update, remove };
  Action action;
  std::string_view id;
  std::string_view json;
};
/// Inserting an id that exists is a Conflict.
void write_rows(Connection& connection, const Collection& collection, std::string_view owner,
                std::string_view version, std::span<const RowWrite> writes);

/// A version that no row has had.
[[nodiscard]] std::string new_row_version();

}  // namespace tandem::detail
