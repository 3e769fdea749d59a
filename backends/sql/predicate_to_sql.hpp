#pragma once

#include <deque>
#include <span>
#include <string>
#include <string_view>

#include "backends/sql/connection.hpp"
#include "query/plan.hpp"

namespace tandem::detail {

/// Returns the name of a collection's table, quoted for use in SQL.
[[nodiscard]] std::string table_name(std::string_view collection);

/// The format to give a SqlWriter whose SQL must be right in any database.
inline constexpr std::int64_t any_format = 1;

/// Whether the collections' tables have Dialect::parsed_column in a database of this format.
[[nodiscard]] inline bool has_parsed_column(const Dialect& dialect, std::int64_t format) {
  return format >= 2 && !dialect.parsed_column.empty();
}

/// Turns a query's predicate and sort keys into SQL expressions for one statement, and collects the
/// statement's parameters. The statement must give the collection's table the alias `d`.
///
/// The SQL gives the same answer as the predicate does on the C++ structs. A field is always
/// spelled the same way and with no parameter, so that the database can match it to an index. What
/// differs between engines comes from the Dialect.
class SqlWriter {
 public:
  /// `format` is the database's. The SQL for an older format is still right, but finds no index.
  SqlWriter(const Dialect& dialect, const Collection& collection, std::int64_t format)
      : dialect_(&dialect),
        collection_(&collection),
        document_column_(has_parsed_column(dialect, format) ? "parsed" : "doc") {}

  /// Returns the FROM and WHERE clauses for one owner's rows that pass the stage's filter.
  [[nodiscard]] std::string from_where(std::string_view owner, const Stage& stage);
  [[nodiscard]] std::string value(const Operand& operand);
  /// Like value(), for an integer that is to be added. Where a row holds anything that does not
  /// plainly fit the member, this gives a fraction, which shows in the sum.
  [[nodiscard]] std::string addend(const Operand& operand);
  /// Returns SQL for the JSON text of a member of the document, which is NULL if it is missing.
  [[nodiscard]] std::string member_text(const Member& member) const;
  [[nodiscard]] std::string predicate(const Condition& condition);
  /// Returns the SQL for one key of an ORDER BY clause or of an index definition.
  [[nodiscard]] std::string sort_term(const SortKey& key);
  /// Adds `value` to the parameters, and returns the SQL that stands for it.
  [[nodiscard]] std::string parameter(const ScalarView& value);
  /// Returns a test that `expression` equals one of `values`, which must not be empty.
  [[nodiscard]] std::string in_list(std::string_view expression,
                                    std::span<const ScalarView> values);

  [[nodiscard]] const Parameters& parameters() const { return parameters_; }

 private:
  [[nodiscard]] std::string project_condition(std::string_view owner, const Stage& stage);
  [[nodiscard]] std::string last_placeholder(const ScalarView& value) const;
  [[nodiscard]] std::string literal(const Type& type, const void* object) const;
  [[nodiscard]] std::string json_at(const Operand& operand, std::size_t steps, bool as_value) const;
  [[nodiscard]] std::string typed(const Type& type, const std::string& raw) const;
  [[nodiscard]] std::string stored(const Operand& operand) const;
  [[nodiscard]] std::string elements(const Operand& container) const;
  [[nodiscard]] std::string and_or(const Condition& condition);
  [[nodiscard]] std::string compare(const Condition& condition);
  [[nodiscard]] std::string match_text(const Condition& condition);

  const Dialect* dialect_;
  const Collection* collection_;
  std::string_view document_column_;
  std::string id_column_ = "id";
  Parameters parameters_;
  std::deque<std::string> texts_;
};

}  // namespace tandem::detail
