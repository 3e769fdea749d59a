#pragma once

#include <algorithm>
#include <cstddef>
#include <string_view>
#include <vector>

#include "documentstore/formats/tree/encoding.hpp"

// Finds lines and comments in YAML text, whose lines may end in LF, CRLF or CR. Every position is
// an offset in bytes.
namespace tandem::detail::text::yaml {

/// The start of the line that holds `at`.
[[nodiscard]] inline std::size_t line_start(std::string_view text, std::size_t at) {
  while (at > 0 && !is_line_end(text[at - 1])) --at;
  return at;
}

/// The first line end from `at` on, or the end of the text.
[[nodiscard]] inline std::size_t line_end(std::string_view text, std::size_t at) {
  while (at < text.size() && !is_line_end(text[at])) ++at;
  return at;
}

/// The start of the line after the one that holds `at`, or the end of the text.
[[nodiscard]] inline std::size_t next_line(std::string_view text, std::size_t at) {
  at = line_end(text, at);
  return std::min(at + (text.substr(at).starts_with("\r\n") ? 2 : 1), text.size());
}

/// The line end just before `start`, which is the start of any line but the first.
[[nodiscard]] inline std::size_t previous_line_end(std::string_view text, std::size_t start) {
  return start - (text.substr(0, start).ends_with("\r\n") ? 2 : 1);
}

[[nodiscard]] inline std::size_t column_of(std::string_view text, std::size_t at) {
  return at - line_start(text, at);
}

/// One line, or the rest of one.
struct Line {
  Line(std::string_view source, std::size_t at)
      : text(source.substr(at, line_end(source, at) - at)),
        indent(std::min(text.find_first_not_of(' '), text.size())),
        content(text.substr(leading_space(text).size())),
        next(next_line(source, at + text.size())) {}

  [[nodiscard]] bool is_blank() const { return content.empty(); }
  [[nodiscard]] bool is_comment() const { return content.starts_with('#'); }

  /// The text without its line end.
  std::string_view text;
  /// The number of spaces that the text starts with.
  std::size_t indent;
  /// The text from its first visible character on.
  std::string_view content;
  /// The start of the next line.
  std::size_t next;
};

[[nodiscard]] inline std::vector<Line> lines_of(std::string_view text) {
  std::vector<Line> lines;
  for (std::size_t at = 0; at < text.size(); at = lines.back().next) lines.emplace_back(text, at);
  return lines;
}

/// Skips white space and comments. `at` must not be inside a scalar.
[[nodiscard]] inline std::size_t skip_trivia(std::string_view text, std::size_t at) {
  while (at < text.size() && (is_space(text[at]) || text[at] == '#')) {
    at = text[at] == '#' ? line_end(text, at) : at + 1;
  }
  return at;
}

/// Skips the comment lines from `at` on that are indented by at least `indent`, and the blank lines
/// before each of them. `at` is the start of a line.
[[nodiscard]] inline std::size_t skip_indented_comments(std::string_view text, std::size_t at,
                                                        std::size_t indent) {
  for (std::size_t next = at; next < text.size();) {
    const Line line(text, next);
    if (!line.is_blank() && (!line.is_comment() || line.indent < indent)) break;
    next = line.next;
    if (line.is_comment()) at = next;
  }
  return at;
}

/// The start of the run of comment lines that ends at `start`, but no earlier than `least`. Both
/// are starts of lines.
[[nodiscard]] inline std::size_t start_of_comments_above(std::string_view text, std::size_t start,
                                                         std::size_t least) {
  while (start > least) {
    const std::size_t above = line_start(text, previous_line_end(text, start));
    if (!Line(text, above).is_comment()) break;
    start = above;
  }
  return start;
}

}  // namespace tandem::detail::text::yaml
