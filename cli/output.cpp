#include "cli/output.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <ctime>
#include <system_error>

#include "cli/terminal.hpp"

namespace tandem::cli {
namespace {

[[noreturn]] void refuse_output() {
  throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
}

std::string indented(const Json& value) {
  return value.dump(2, ' ', false, Json::error_handler_t::replace);
}

/// A value that is larger or deeper than a document may be is printed as JSON, which is YAML too.
std::string yaml_or_json(const Json& value) try {
  return to_yaml(value);
} catch (const InvalidDocument&) {
  return (value.is_array() && value.size() == 1 ? "- " + compact(value[0]) : compact(value)) + '\n';
}

std::string cell_of(const Json& value, Column::Show show) {
  constexpr std::size_t commit_digits = 10;
  constexpr std::size_t widest_on_terminal = 64;
  if (value.is_null()) return "-";
  auto text = value.is_string() ? value.get<std::string>() : compact(value);
  if (show == Column::Show::commit) text.resize(std::min(text.size(), commit_digits));
  if (show == Column::Show::first_line) text.resize(std::min(text.size(), text.find('\n')));
  static const bool terminal = output_is_terminal();
  return terminal ? clipped(printable(text), widest_on_terminal) : printable(text);
}

void print_table(const std::vector<std::vector<std::string>>& rows) {
  // Cap the width of a column, so that one long value does not pad every other row.
  constexpr std::size_t widest_padding = 80;
  std::vector<std::size_t> widths(rows.front().size());
  for (const auto& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      widths[i] = std::max(widths[i], std::min(display_width(row[i]), widest_padding));
    }
  }
  for (const auto& row : rows) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      line += row[i];
      line.append(widths[i] - std::min(widths[i], display_width(row[i])) + 2, ' ');
    }
    line.erase(line.find_last_not_of(' ') + 1);
    write_output((&row == &rows.front() ? coloured(Colour::bold, line) : line) + '\n');
  }
}

}  // namespace

Format format_of(const Globals& globals, Format usual) {
  if (globals.format.empty()) return usual;
  if (globals.format == "table") return Format::table;
  return globals.format == "json" ? Format::json : Format::yaml;
}

void write_output(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size()) refuse_output();
}

void flush_output() {
  if (std::fflush(stdout) != 0) refuse_output();
}

std::string compact(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string iso_time(TimePoint time) {
  const std::time_t seconds =
      std::chrono::floor<std::chrono::seconds>(time).time_since_epoch().count();
  std::tm parts{};
  gmtime_r(&seconds, &parts);
  std::array<char, 40> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%Y-%m-%dT%H:%M:%SZ", &parts)};
}

Json or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

std::string counted(std::size_t count, std::string_view noun) {
  return std::to_string(count) + ' ' + std::string(noun) + (count == 1 ? "" : "s");
}

std::string to_line(const Finding& finding) {
  const auto& [file, line, column] = finding.location;
  auto out = file;
  if (line != 0) out += ':' + std::to_string(line) + ':' + std::to_string(column);
  if (!out.empty()) out += ": ";
  if (finding.severity == Finding::Severity::warning) out += "warning: ";
  return printable(out + finding.message);
}

Listing::Listing(Format format, std::vector<Column> columns)
    : format_(format), columns_(std::move(columns)), cells_(1) {
  for (const auto& column : columns_) {
    for (char& c : cells_.front().emplace_back(printable(column.key))) {
      if (c >= 'a' && c <= 'z') c = static_cast<char>(c - 'a' + 'A');
    }
  }
}

void Listing::add(const Json& row) {
  if (format_ == Format::table) {
    auto& cells = cells_.emplace_back();
    for (const auto& [key, show] : columns_) cells.push_back(cell_of(row.value(key, Json()), show));
  } else if (format_ == Format::yaml) {
    write_output(yaml_or_json(Json::array({row})));
  } else {
    const auto text = indented(Json::array({row}));
    write_output(std::string(empty_ ? "[" : ",").append(text, 1, text.size() - 3));
  }
  empty_ = false;
}

void Listing::finish() {
  if (format_ == Format::table) {
    print_table(cells_);
  } else if (empty_) {
    write_output("[]\n");
  } else if (format_ == Format::json) {
    write_output("\n]\n");
  }
}

void print_object(Format format, const Json& object, std::vector<Column> columns) {
  if (format == Format::table) {
    Listing table(format, std::move(columns));
    table.add(object);
    table.finish();
  } else {
    write_output(format == Format::yaml ? yaml_or_json(object) : indented(object) + '\n');
  }
}

std::string quoted_text(std::string_view text) { return compact(text); }

const char* name_of(ChangeKind kind) {
  if (kind == ChangeKind::added) return "added";
  return kind == ChangeKind::modified ? "modified" : "removed";
}

Json to_row(const DocumentChange& change) {
  return {{"change", name_of(change.kind)},
          {"collection", change.collection},
          {"id", change.id},
          {"project", or_null(to_string(ProjectPath{change.path.space, change.path.project}))},
          {"ref", or_null(change.path.ref)}};
}

Json commit_of(const Receipt& receipt) {
  return receipt.commits.empty() ? Json() : or_null(receipt.commits.front().commit);
}

}  // namespace tandem::cli
