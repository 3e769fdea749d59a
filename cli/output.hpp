#pragma once

#include <cstddef>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "cli/globals.hpp"
#include "tandem/tandem.hpp"
#include "tandem/tooling.hpp"

// Formats a command's results as a table, JSON or YAML, and writes them to standard output.
namespace tandem::cli {

using Json = nlohmann::ordered_json;

enum class Format { table, json, yaml };
[[nodiscard]] Format format_of(const Globals& globals, Format usual = Format::table);

/// Throws std::system_error if standard output cannot be written.
void write_output(std::string_view text);
void flush_output();

[[nodiscard]] std::string compact(const Json& value);
/// The text as a JSON string, for use in a message.
[[nodiscard]] std::string quoted_text(std::string_view text);
/// The time in ISO 8601, in UTC and to the second.
[[nodiscard]] std::string iso_time(TimePoint time);
/// The text as a JSON string, or JSON null if the text is empty.
[[nodiscard]] Json or_null(const std::string& text);
/// The count with its noun, in the plural if needed: `1 document`, `2 documents`.
[[nodiscard]] std::string counted(std::size_t count, std::string_view noun);
/// Formats a finding as `file:line:column: message`, without the parts that are unknown.
[[nodiscard]] std::string to_line(const Finding& finding);

[[nodiscard]] const char* name_of(ChangeKind kind);
[[nodiscard]] Json to_row(const DocumentChange& change);
/// The id of the first Git commit that a unit of work made, or JSON null if it made none.
[[nodiscard]] Json commit_of(const Receipt& receipt);

/// One column of a table: the key that it shows from each row, and how the value is shortened. JSON
/// and YAML output ignore columns, and print every key in full.
struct Column {
  enum class Show { whole, commit, first_line };

  std::string key;
  Show show = Show::whole;
};

/// Prints a list of objects. JSON and YAML rows are written as they are added. A table is written
/// by finish(), when the widths of its columns are known.
class Listing {
 public:
  Listing(Format format, std::vector<Column> columns);

  void add(const Json& row);
  void finish();

 private:
  Format format_;
  std::vector<Column> columns_;
  std::vector<std::vector<std::string>> cells_;
  bool empty_ = true;
};

/// Prints one object; as a table, it is one row.
void print_object(Format format, const Json& object, std::vector<Column> columns);

}  // namespace tandem::cli
