#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "documentstore/formats/yaml/scalar_text.hpp"

namespace tandem::detail::text::yaml {

/// How a file is laid out. The defaults are those of a new file.
struct Indentation {
  std::string_view line_end = "\n";
  /// How far a mapping or a block of text is indented under its key, and how far a list is.
  std::size_t step = 2;
  std::size_t list_step = 2;
  /// The width of a dash and the spaces after it.
  std::size_t dash = 2;

  /// Takes each measure from the first example of it in the file.
  [[nodiscard]] static Indentation of(const Document& document);
};

/// Accumulates the text of a YAML file, from pieces of an old text and from new values. Throws
/// Malformed once the text is larger than limits::document_bytes.
class Writer {
 public:
  explicit Writer(const Indentation& style) : style_(style) {}

  void put(std::string_view text);
  void indent(std::size_t column) { put(std::string(column, ' ')); }
  void end_line() { put(style_.line_end); }
  /// Says that the text so far ends with a block scalar that has this header.
  void follows_block(const BlockHeader& header) { open_block_ = header; }
  /// Appends whole lines that are comments or blank. After a block scalar, a line that would become
  /// part of its text is indented less, or left out if it is blank.
  void trivia(std::string_view lines);

  /// Appends a scalar, then the rest of its line, which is a comment or white space, then the lines
  /// of its block.
  void scalar(const ScalarText& text, std::string_view rest_of_line);
  /// Appends a member or an element in block style, from its key or dash to its last line end.
  void entry(const Node& value, std::size_t column);
  /// Appends a container that is not empty, after the colon or dash at `column` and after
  /// `rest_of_line`.
  void collection(const Node& value, std::size_t column, std::string_view rest_of_line);
  /// Appends the entries of a container. The first one's indentation must have been written.
  void entries(const Node& value, std::size_t column);
  /// These append a value on one line: alone, and after its key if it has one.
  void flow_value(const Node& value);
  void flow_entry(const Node& value);

  [[nodiscard]] const Indentation& style() const { return style_; }
  [[nodiscard]] std::string_view text() const { return out_; }
  [[nodiscard]] std::string finish() && { return std::move(out_); }

 private:
  Indentation style_;
  std::string out_;
  std::optional<BlockHeader> open_block_;
};

}  // namespace tandem::detail::text::yaml
