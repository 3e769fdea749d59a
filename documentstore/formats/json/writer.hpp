#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "documentstore/formats/json/trivia.hpp"
#include "documentstore/formats/tree/tree.hpp"

namespace tandem::detail::text {

/// The text of a file's next version, as it grows. Throws Malformed past limits::document_bytes.
class Writer {
 public:
  explicit Writer(const Tree& file) : file_(file), styles_(file) {
    out_.reserve(file.source().size() + 64);
  }

  void put(std::string_view text);
  /// A value of the file, as it is there.
  void copy(const Node& value);
  /// A value from another tree, laid out like `model` (a value of the file, or null) where that
  /// gives an example, and otherwise in the style around it.
  void compose(const Node& value, const Node* model, const Style& around);
  /// The same, after its key if it has one.
  void compose_item(const Node& item, const Node* model, const Style& around);

  /// The blanks that start a line, by their place: they can be too many to copy for each value.
  struct Margin {
    std::size_t start = 0;
    std::size_t end = 0;
  };
  /// Of the line being written.
  [[nodiscard]] Margin margin();
  /// A line end and that margin.
  [[nodiscard]] std::string new_line(Margin margin);
  [[nodiscard]] const Tree& file() const { return file_; }
  [[nodiscard]] StyleDetector& styles() { return styles_; }
  [[nodiscard]] std::string finish() && { return std::move(out_); }

 private:
  const Tree& file_;
  StyleDetector styles_;
  std::string out_;
  std::size_t scanned_ = 0;
  Margin margin_;
};

/// FileSyntax::new_file for JSON: two spaces a level, one value a line, and a final line end.
[[nodiscard]] std::string indent_json(std::string_view json);

}  // namespace tandem::detail::text
