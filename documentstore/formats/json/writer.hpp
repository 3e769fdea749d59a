#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "documentstore/formats/json/trivia.hpp"
#include "documentstore/formats/tree/tree.hpp"

namespace tandem::detail::text {

/// Accumulates the edited text of a JSON file, from pieces of the old text and from new values laid
/// out in the file's style. Throws Malformed once the text is larger than limits::document_bytes.
class Writer {
 public:
  explicit Writer(const Tree& file) : file_(file), styles_(file) {
    out_.reserve(file.source().size() + 64);
  }

  void put(std::string_view text);
  /// Appends a new value. It is laid out like `model`, which is a similar value in the file or
  /// null. Where the model gives no example, the style `around` is used.
  void compose(const Node& value, const Node* model, const Style& around);
  /// Appends a new value as compose() does, preceded by its key if it has one.
  void compose_item(const Node& item, const Node* model, const Style& around);

  /// The indentation of a line, as offsets into the output. Offsets are kept in place of a copy
  /// because a file's indentation can be too long to copy for each value.
  struct Margin {
    std::size_t start = 0;
    std::size_t end = 0;
  };
  /// Returns the indentation of the line that is being written.
  [[nodiscard]] Margin margin();
  /// Returns a line end in the file's style, followed by the given indentation.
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
