#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "support/strings.hpp"

// To add a database engine:
//
// 1. Make a folder like backends/sqlite/. In it, write a Dialect (this file), which says how the
//    engine spells SQL, and a Database, a Connection and its Rows (connection.hpp), which run it.
// 2. Choose the new Database by its URL in storage/storage.cpp, and describe the URL in
//    include/tandem/storage.hpp and in the command's help.
// 3. Add the folder and its driver to CMakeLists.txt, cmake/Dependencies.cmake, `dev` and
//    .ci/includes.py.
// 4. Add the engine to tests/sql/fixture.hpp and to the backends of the contract suite.
//
// No other code asks which engine it is using: it reads the Dialect instead. The SQL that both
// present engines accept is not in the Dialect, so an engine that lacks any of it needs a new
// member here: `$1` parameters, names in double quotes, `||`, `rtrim(text, characters)`,
// `translate(text, from, to)`, `ON CONFLICT`, indexes on expressions, partial indexes, and
// `IF NOT EXISTS` and `IF EXISTS` for tables and indexes.
//
// An index is named by a hash of its SQL, so changing how an existing dialect spells a field makes
// every database rebuild its indexes.
namespace tandem::detail {

/// The newest format of Tandem's own tables that this library knows. Each session tells it to the
/// database, for Dialect::write_guard.
inline constexpr std::int64_t database_format = 2;

/// The SQL text that goes before and after an expression. The default adds nothing.
struct SqlWrap {
  std::string_view before{};
  std::string_view after{};

  [[nodiscard]] std::string operator()(std::string_view sql) const {
    return concat(before, sql, after);
  }
};

/// One step into a JSON value: the key of an object's member, or the index of an array's element.
struct JsonStep {
  std::string_view key;
  bool is_index = false;
};

/// Everything that differs between database engines, outside the code that talks to the engine.
/// An engine leaves out the members that have a default which suits it.
struct Dialect {
  /// Whether only one write transaction runs at a time. Transaction locks are then unnecessary, and
  /// the ids that the database generates are in the order of the commits.
  bool has_one_writer = false;
  /// Whether the database is a server, so that each statement costs a round trip and a commit may
  /// have to reach a standby.
  bool is_server = false;

  /// The column type for text that is never null and sorts byte by byte.
  std::string_view name_type;
  /// The column type for a document's JSON text.
  std::string_view document_type;
  /// For an engine that has a faster form of JSON than text: the type and the expression of the
  /// column `parsed`, which each collection's table has from format 2 on, and which queries and
  /// indexes then read in place of `doc`. The table has the options that follow.
  std::string_view parsed_column{}, parsed_table_options{};
  /// The column type for an integer primary key that the database generates.
  std::string_view serial_type;
  /// A query that returns a row only if the table `tandem_meta` exists.
  std::string_view find_meta_table;
  /// Given a format's number, gives the end of a `CREATE TRIGGER ... ON table` that refuses the
  /// statement unless the session's database_format is at least that.
  SqlWrap write_guard;
  /// Statements, each with its semicolon, that create what those triggers need.
  std::string_view write_guard_setup{};

  /// Whether to run ANALYZE on a table after its rows or indexes have been upgraded.
  bool needs_analyze = false;
  /// Whether `sum` fails if it passes 64 bits on the way.
  bool sum_may_overflow = false;
  /// Whether the query planner uses an index for `x IS NULL OR x < $1` only if each side of the OR
  /// repeats the condition on the index's first column.
  bool needs_split_ranges = false;
  /// Text to put before the first ORDER BY key so that the planner does not pick an index for the
  /// sake of its order. It is empty if the planner chooses well by itself.
  std::string_view ignore_order_hint{};
  /// A test that every row passes, and that makes the planner read a project by its primary key. It
  /// is empty if the planner chooses well by itself.
  std::string_view primary_key_hint{};

  /// Returns text as an SQL literal that means the same under any server settings.
  std::string (*text_literal)(std::string_view text);
  /// Turns the digits of a double into an expression with exactly that value.
  SqlWrap real_literal;
  /// The digits that the engine reads as an infinite double.
  std::string_view infinity;
  /// The casts that follow a placeholder such as `$1` to give the parameter its type.
  std::string_view integer_parameter{}, real_parameter{}, text_parameter{};

  /// The brackets around comma-separated values that are sent as one list parameter.
  SqlWrap list_parameter;
  /// Appends a string to the text of a list parameter, with the quoting that such a list needs.
  void (*append_list_text)(std::string& list, std::string_view text);
  /// Returns a test that `value` is in the list parameter at `placeholder`, which has `size` items.
  std::string (*in_list)(std::string_view value, std::string_view placeholder, std::size_t size);

  /// Returns an expression that follows `steps` into a JSON value. With `as_value`, the expression
  /// gives the SQL value found there: NULL for a JSON null, and JSON text for a list or an object.
  /// Without `as_value`, the expression is NULL only if one of the keys is missing.
  std::string (*json_member)(std::string_view json, std::span<const JsonStep> steps, bool as_value);
  /// Returns the JSON text of a document's member, or NULL if it has none. `column` is `doc` or
  /// `parsed`. With `is_real`, a number must be decoded from it as it would be from `doc`.
  std::string (*member_text)(std::string_view column, std::string_view key, bool is_real);
  /// Returns the start of a CASE that gives a member's value if it is an integer from `least` to
  /// `most`, and otherwise a fraction or no match. `member` and `value` are from json_member(),
  /// without and with `as_value`.
  std::string (*case_of_number)(const std::string& member, const std::string& value,
                                std::int64_t least, std::int64_t most);
  /// The casts that turn a value read from JSON into an SQL number. A boolean becomes 0 or 1.
  std::string_view boolean_from_json{}, integer_from_json{}, real_from_json{};
  /// Returns the double that equals the nearest float to the double `real`.
  std::string (*nearest_float)(const std::string& real);
  /// Turn a JSON array or object into a table with a row for each element. The table has the column
  /// `value`, and for an object also the column `key`.
  SqlWrap list_elements, map_elements;
  /// The cast that lets json_member() read from the `value` column of a table of elements.
  std::string_view element_as_json{};
  /// Gives the number of elements in a JSON array.
  SqlWrap list_length;

  /// Gives the length of a text in bytes.
  SqlWrap byte_length;
  /// The name of the function `(text, part)` that gives the position of `part` in `text`, or 0.
  std::string_view find_text;
  /// Makes a text compare byte by byte, whatever the database's collation is.
  SqlWrap bytewise{};
  /// Returns a number in a form in which an integer and a double compare by their exact values.
  std::string (*exact_number)(const std::string& number, bool is_integer);
  /// The words after an ascending and a descending sort key that make NULL the least value.
  std::string_view nulls_first{}, nulls_last{};
};

/// Returns `text` in single quotes, with every character that is in `special` written twice.
[[nodiscard]] inline std::string single_quoted(std::string_view text, std::string_view special) {
  std::string out = "'";
  for (const char c : text) out.append(special.find(c) == std::string_view::npos ? 1 : 2, c);
  return out + '\'';
}

}  // namespace tandem::detail
