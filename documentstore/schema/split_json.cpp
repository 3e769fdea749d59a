#include "documentstore/formats/json/syntax_errors.hpp"
#include "documentstore/formats/tree/encoding.hpp"
#include "documentstore/schema/document_splitter.hpp"
#include "documentstore/schema/inspection.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

// Finds where each JSON object ends by matching brackets.
class JsonSplitter final : public DocumentSplitter {
 public:
  explicit JsonSplitter(InputText& input) : input_(input) {}

  std::optional<DocumentText> next() override {
    skip_between_documents();
    if (input_.at_end()) {
      if (array_) refuse_input(*array_, "the array is never closed; is the file cut short?");
      return std::nullopt;
    }
    piece_.clear();
    const auto start = input_.here();
    if (input_.ahead(1) != "{") refuse_line(start);
    const bool closed = take_object(start);
    std::string json;
    try {
      json = text::json_syntax.to_json(piece_);
    } catch (const text::Malformed& error) {
      const auto where = located(start, error.position);
      if (closed || where.line != input_.here().line || where.column != input_.here().column) {
        refuse_input(where, error.what());
      }
      refuse_input(start, "the document that starts here is never closed; is a } or ] missing?");
    }
    return DocumentText{std::move(piece_), std::move(json), start};
  }

 private:
  [[noreturn]] void refuse_line(const SourceLocation& start) {
    take_line();
    const bool stray = text::is_word_character(piece_[0]) || piece_[0] == '"' || piece_[0] == '[';
    if (stray || !is_utf8(piece_))
      refuse_input(start, "expected a JSON object, found " + quote(piece_));
    refuse_input(start, text::explain_syntax_error(piece_, 0, text::Expected::value));
  }

  char take() {
    const char c = input_.take();
    // Stop collecting one byte past the size limit, which is enough for the parser to refuse the
    // document.
    if (piece_.size() <= limits::document_bytes) piece_ += c;
    return c;
  }
  bool can_take() { return piece_.size() <= limits::document_bytes && !input_.at_end(); }

  void take_line() {
    while (can_take() && !text::is_line_end(input_.peek())) take();
  }

  bool take_comment() {
    if (input_.ahead(2) == "//") {
      take_line();
      return true;
    }
    if (input_.ahead(2) != "/*") return false;
    const auto start = input_.here();
    take();
    take();
    while (input_.ahead(2) != "*/") {
      if (!can_take()) refuse_input(start, "the comment is never closed; add */");
      take();
    }
    take();
    take();
    return true;
  }

  // Consumes the rest of a string whose opening quote has been consumed. Returns false if the line
  // ends before the string does.
  bool take_string() {
    for (bool escaped = false; can_take() && !text::is_line_end(input_.peek());) {
      const char c = take();
      if (c == '"' && !escaped) return true;
      escaped = c == '\\' && !escaped;
    }
    return false;
  }

  // Consumes one object. Returns false if the stream ends, or the next document begins, before the
  // object is closed.
  bool take_object(const SourceLocation& start) {
    std::string open;
    for (char last = ':'; can_take();) {
      if (input_.peek() == '/' && take_comment()) continue;
      if (input_.peek() == '{' && input_.here().column <= start.column) {
        const bool is_value = last == ':' || last == '[' || (last == ',' && open.back() == '[');
        if (!is_value) return false;
      }
      const char c = take();
      if (c == '"' && !take_string()) return true;
      if (c == '{' || c == '[') open += c;
      if (c == '}' || c == ']') open.pop_back();
      if (open.empty()) return true;
      if (!text::is_space(c)) last = c;
    }
    return false;
  }

  void skip_between_documents() {
    constexpr char dos_end_of_file = '\x1A';
    for (piece_.clear(); !input_.at_end(); piece_.clear()) {
      const char c = input_.peek();
      if (input_.skip_mark()) continue;
      if (c == (array_ ? ']' : '[')) {
        array_ = array_ ? std::nullopt : std::optional(input_.here());
        take();
      } else if (text::is_space(c) || c == ',' || c == dos_end_of_file) {
        take();
      } else if (!take_comment()) {
        return;
      }
    }
  }

  InputText& input_;
  std::string piece_;
  // The location of the `[` of the array that holds the documents, while the scanner is inside one.
  std::optional<SourceLocation> array_;
};

}  // namespace

std::unique_ptr<DocumentSplitter> split_json(InputText& input) {
  return std::make_unique<JsonSplitter>(input);
}

}  // namespace tandem::detail
