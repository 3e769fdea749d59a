#pragma once

#include <cstddef>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "cli/commands.hpp"
#include "tandem/clock.hpp"
#include "tandem/tooling.hpp"

// Results, on standard output.
namespace tandem::cli {

using Json = nlohmann::ordered_json;

enum class Format { table, json, yaml };
[[nodiscard]] Format format_of(const Globals& globals, Format usual = Format::table);

/// Throws std::system_error if standard output takes no more.
void write_output(std::string_view text);
void flush_output();

[[nodiscard]] std::string compact(const Json& value);
/// A document of its own, with a final newline.
[[nodiscard]] std::string to_yaml(const Json& value);
/// In UTC, to the second.
[[nodiscard]] std::string iso_time(TimePoint time);
/// Null for the empty text.
[[nodiscard]] Json or_null(const std::string& text);
/// `1 document`, `2 documents`.
[[nodiscard]] std::string counted(std::size_t count, std::string_view noun);
/// `file:line:column: message`, without the parts that are unknown.
[[nodiscard]] std::string to_line(const Finding& finding);

/// A key of the rows that a table shows. JSON and YAML have every key, in full.
struct Column {
  enum class Show { whole, commit, first_line };

  std::string key;
  Show show = Show::whole;
};

/// Prints a list of objects: JSON and YAML as they come, and a table once it knows its widths.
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
