#include "backends/postgres/dialect.hpp"

namespace tandem::detail::postgres {
namespace {

// The meaning of a backslash in a plain literal depends on a server setting, so text that has a
// backslash is written as an escape string, E'...'.
std::string text_literal(std::string_view text) {
  return (text.find('\\') == std::string_view::npos ? "" : "E") + single_quoted(text, "'\\");
}

void append_list_text(std::string& list, std::string_view text) {
  list += '"';
  for (const char c : text) {
    if (c == '"' || c == '\\') list += '\\';
    list += c;
  }
  list += '"';
}

// Without an index, `= ANY` compares each row with each item of the list. PostgreSQL builds a hash
// table for a subquery, so a long list is written as a subquery.
std::string in_list(std::string_view value, std::string_view placeholder, std::size_t size) {
  constexpr std::size_t long_list = 1000;
  return size > long_list ? concat(value, " IN (SELECT unnest(", placeholder, "[]))")
                          : concat(value, " = ANY(", placeholder, "[])");
}

std::string json_member(std::string_view json, std::span<const JsonStep> steps, bool as_value) {
  auto out = concat('(', json);
  for (const auto& step : steps) {
    out += concat(as_value && &step == &steps.back() ? "->>" : "->",
                  step.is_index ? std::string(step.key) : text_literal(step.key));
  }
  return out + ')';
}

// `jsonb` drops the sign of a zero, and writes a large number as an integer, which a float or a
// double must then hold exactly. So those are read from `doc`.
std::string member_text(std::string_view column, std::string_view key, bool is_real) {
  const auto member = concat('(', column, "->", text_literal(key), ')');
  if (!is_real || column == "doc") return member + "::text";
  return concat("CASE WHEN ", member, " <> '0' AND ", member,
                " BETWEEN '-16777216' AND '16777216' THEN ", member, "::text ELSE (doc->",
                text_literal(key), ")::text END");
}

// Clamping looks the member up less often than a test of its range would.
std::string case_of_number(const std::string& member, const std::string& /*value*/,
                           std::int64_t least, std::int64_t most) {
  return concat("CASE WHEN jsonb_typeof(", member, "::jsonb) = 'number' THEN least(greatest(",
                member, "::jsonb::numeric, ", least, " - 0.5), ", most, " + 0.5)");
}

// Casting a bigint to float8 would round it. Each number therefore becomes a pair: its float8
// value, and then an exact numeric value that decides when the float8 values are equal.
std::string exact_number(const std::string& number, bool is_integer) {
  if (is_integer) return concat("((", number, ")::float8, (", number, ")::numeric)");
  return concat('(', number, ", CASE WHEN abs(", number, ") < 9223372036854775808::float8 THEN (",
                number, ")::bigint::numeric ELSE sign(", number,
                ")::numeric * 9223372036854775808 END)");
}

}  // namespace

constinit const Dialect postgres_dialect{
    .is_server = true,
    .name_type = "TEXT COLLATE \"C\" NOT NULL",
    .document_type = "JSON NOT NULL",
    // `json` is parsed again for each expression, while `jsonb` would change the text of a number.
    .parsed_column = "JSONB GENERATED ALWAYS AS (doc::jsonb) STORED",
    // A row holds its document twice, so it may be twice as long before it is compressed.
    .parsed_table_options = "(toast_tuple_target = 4096)",
    .serial_type = "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
    .find_meta_table =
        "SELECT 1 FROM pg_class WHERE relname = 'tandem_meta' AND pg_table_is_visible(oid)",
    .write_guard =
        {"WHEN (coalesce(nullif(current_setting('tandem.known_format', true), '')::int, 1) < ",
         ") EXECUTE FUNCTION tandem_refuse_write()"},
    .write_guard_setup =
        "CREATE OR REPLACE FUNCTION tandem_refuse_write() RETURNS trigger LANGUAGE plpgsql AS "
        "'BEGIN RAISE ''the database has a newer format; upgrade Tandem''; END';",
    .needs_analyze = true,
    .text_literal = text_literal,
    .real_literal = {"'", "'::float8"},
    .infinity = "Infinity",
    .integer_parameter = "::bigint",
    .real_parameter = "::float8",
    .text_parameter = "::text",
    .list_parameter = {"{", "}"},
    .append_list_text = append_list_text,
    .in_list = in_list,
    .json_member = json_member,
    .member_text = member_text,
    .case_of_number = case_of_number,
    .boolean_from_json = "::boolean::int",
    .integer_from_json = "::numeric::bigint",
    .real_from_json = "::float8",
    .nearest_float = [](const std::string& real) { return real + "::float4::float8"; },
    .list_elements = {"json_array_elements_text((", ")::json)"},
    .map_elements = {"json_each_text((", ")::json)"},
    .element_as_json = "::json",
    .list_length = {"json_array_length((", ")::json)"},
    .byte_length = {"octet_length(", ")"},
    .find_text = "strpos",
    .bytewise = {"(", " COLLATE \"C\")"},
    .exact_number = exact_number,
    .nulls_first = " NULLS FIRST",
    .nulls_last = " NULLS LAST",
};

}  // namespace tandem::detail::postgres
