#include "backends/sqlite/dialect.hpp"

namespace tandem::detail::sqlite {
namespace {

std::string text_literal(std::string_view text) { return single_quoted(text, "'"); }

std::string in_list(std::string_view value, std::string_view placeholder, std::size_t /*size*/) {
  return concat(value, " IN (SELECT value FROM json_each(", placeholder, "))");
}

std::string json_member(std::string_view json, std::span<const JsonStep> steps, bool as_value) {
  std::string path = "$";
  for (const auto& [key, is_index] : steps)
    path += is_index ? concat('[', key, ']') : concat(".\"", key, '"');
  return concat(as_value ? "json_extract(" : "json_type(", json, ',', text_literal(path), ')');
}

std::string member_text(std::string_view column, std::string_view key, bool /*is_real*/) {
  return concat('(', column, " -> ", text_literal(concat("$.\"", key, '"')), ')');
}

std::string case_of_number(const std::string& member, const std::string& value, std::int64_t least,
                           std::int64_t most) {
  return concat("CASE WHEN ", member, " = 'integer' AND ", value, " BETWEEN ", least, " AND ", most,
                " THEN ", value);
}

// SQLite has no floats, and an index must not need a function that only Tandem's connections have.
// Dekker's splitting, with the factor 2^29 + 1, rounds a double to 24 bits. Below the least normal
// float, floats are the whole multiples of 2^-149.
std::string nearest_float(const std::string& real) {
  constexpr std::string_view least = "json_extract('1.401298464324817e-45','$')";
  const auto scaled = concat(real, "*536870913.0");
  return concat("CASE WHEN abs(", real, ") < 1.1754943e-38 THEN round(", real, '/', least, ")*",
                least, " ELSE ", scaled, "-(", scaled, '-', real, ") END");
}

}  // namespace

constinit const Dialect sqlite_dialect{
    .has_one_writer = true,
    .name_type = "TEXT NOT NULL",
    .document_type = "TEXT NOT NULL",
    .serial_type = "INTEGER PRIMARY KEY",
    .find_meta_table = "SELECT 1 FROM sqlite_master WHERE name = 'tandem_meta'",
    // A session of release 0.1 lacks the function, so it cannot even prepare the statement.
    .write_guard =
        {"WHEN tandem_known_format() < ",
         " BEGIN SELECT RAISE(ABORT, 'the database has a newer format; upgrade Tandem'); END"},
    .sum_may_overflow = true,
    .needs_split_ranges = true,
    // SQLite has no statistics here, so it would read a whole project in order rather than sort the
    // few rows that an index finds. A unary plus hides the order from its planner.
    .ignore_order_hint = "+",
    // Any index begins with the project, so it might also read the rows in the scattered order of
    // an index that is of no other use.
    .primary_key_hint = "d.id >= ''",
    .text_literal = text_literal,
    // SQLite reads the digits of a double back exactly only when it parses them as JSON.
    .real_literal = {"json_extract('", "','$')"},
    .infinity = "9e999",
    .list_parameter = {"[", "]"},
    .append_list_text = append_json_string,
    .in_list = in_list,
    .json_member = json_member,
    .member_text = member_text,
    .case_of_number = case_of_number,
    .nearest_float = nearest_float,
    .list_elements = {"json_each(", ")"},
    .map_elements = {"json_each(", ")"},
    .list_length = {"json_array_length((", "))"},
    .byte_length = {"length(CAST(", " AS BLOB))"},
    .find_text = "instr",
    .exact_number = [](const std::string& number, bool /*is_integer*/) { return number; },
};

}  // namespace tandem::detail::sqlite
