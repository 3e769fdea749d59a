#include <istream>

#include "documentstore/formats/json/syntax_errors.hpp"
#include "documentstore/formats/tree/encoding.hpp"
#include "documentstore/schema/inspection.hpp"
#include "support/strings.hpp"
#include "tandem/limits.hpp"

namespace tandem {
namespace detail {

// Implements DocumentReader. It splits a stream into JSON objects by matching brackets, holding one
// object in memory at a time, and leaves each object's syntax to the JSON parser.
class DocumentScanner {
 public:
  DocumentScanner(std::istream& stream, std::string file)
      : stream_(&stream), here_{std::move(file), 1, 1} {}

  std::optional<DocumentText> next() {
    skip_between_documents();
    if (at_end()) {
      if (array_) fail(*array_, "the array is never closed; is the file cut short?");
      return std::nullopt;
    }
    piece_.clear();
    const auto start = here_;
    if (ahead(1) != "{") refuse_line(start);
    const bool closed = take_object(start);
    std::string json;
    try {
      json = text::json_syntax.to_json(piece_);
    } catch (const text::Malformed& error) {
      const auto where = located(start, error.position);
      if (closed || where.line != here_.line || where.column != here_.column) {
        fail(where, error.what());
      }
      fail(start, "the document that starts here is never closed; is a } or ] missing?");
    }
    return DocumentText{std::move(piece_), std::move(json), start};
  }

 private:
  [[noreturn]] static void fail(const SourceLocation& where, const std::string& cause) {
    throw_invalid({where.file}, {where.line, where.column}, cause);
  }

  [[noreturn]] void refuse_line(const SourceLocation& start) {
    take_line();
    const bool stray = text::is_word_character(piece_[0]) || piece_[0] == '"' || piece_[0] == '[';
    if (stray || !is_utf8(piece_)) fail(start, "expected a JSON object, found " + quote(piece_));
    fail(start, text::explain_syntax_error(piece_, 0, text::Expected::value));
  }

  // Reads the next block of the stream, and appends it to the buffer as UTF-8.
  void read_block() {
    constexpr std::streamsize block = 1 << 16;
    const auto kept = raw_.size();
    raw_.resize(kept + block);
    stream_->read(raw_.data() + kept, block);
    if (stream_->bad()) throw Unavailable(concat("cannot read ", here_.file));
    raw_.resize(kept + static_cast<std::size_t>(stream_->gcount()));
    ended_ = stream_->gcount() < block;
    buffer_.erase(0, std::exchange(at_, 0));
    try {
      if (!std::exchange(begun_, true)) utf16_ = text::utf16_order(raw_);
      auto whole = raw_.size();
      if (!utf16_) {
        buffer_ += raw_;
      } else {
        const auto high = whole - (utf16_ == std::endian::big ? 2 : 1);
        if (!ended_ && (raw_[high] & 0xFC) == 0xD8) whole -= 2;
        text::convert_utf16(std::string_view(raw_).substr(0, whole), *utf16_, buffer_);
      }
      raw_.erase(0, whole);
    } catch (const text::Malformed& error) {
      // The encoding error is reported later, once the text before it has been scanned and its line
      // number is known.
      undecodable_ = error.what();
      ended_ = true;
    }
  }

  // Returns the next `count` bytes without consuming them, or fewer at the end of the stream.
  std::string_view ahead(std::size_t count) {
    while (buffer_.size() - at_ < count && !ended_) read_block();
    if (at_ == buffer_.size() && !undecodable_.empty()) fail(here_, undecodable_);
    return {buffer_.data() + at_, std::min(count, buffer_.size() - at_)};
  }
  bool at_end() { return at_ == buffer_.size() && ahead(1).empty(); }

  char take() {
    const char c = buffer_[at_++];
    if (c == '\n' || (c == '\r' && ahead(1) != "\n")) {
      ++here_.line;
      here_.column = 1;
    } else if ((c & 0xC0) != 0x80) {
      ++here_.column;
    }
    // Stop collecting one byte past the size limit, which is enough for the parser to refuse the
    // document.
    if (piece_.size() <= limits::document_bytes) piece_ += c;
    return c;
  }
  bool can_take() { return piece_.size() <= limits::document_bytes && !at_end(); }

  void take_line() {
    while (can_take() && !text::is_line_end(buffer_[at_])) take();
  }

  bool take_comment() {
    if (ahead(2) == "//") {
      take_line();
      return true;
    }
    if (ahead(2) != "/*") return false;
    const auto start = here_;
    take();
    take();
    while (ahead(2) != "*/") {
      if (!can_take()) fail(start, "the comment is never closed; add */");
      take();
    }
    take();
    take();
    return true;
  }

  // Consumes the rest of a string whose opening quote has been consumed. Returns false if the line
  // ends before the string does.
  bool take_string() {
    for (bool escaped = false; can_take() && !text::is_line_end(buffer_[at_]);) {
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
      if (buffer_[at_] == '/' && take_comment()) continue;
      if (buffer_[at_] == '{' && here_.column <= start.column) {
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
    for (piece_.clear(); !at_end(); piece_.clear()) {
      const char c = buffer_[at_];
      // A byte-order mark may appear between documents, if several files were concatenated.
      if (ahead(text::utf8_mark.size()) == text::utf8_mark) {
        at_ += text::utf8_mark.size();
      } else if (c == (array_ ? ']' : '[')) {
        array_ = array_ ? std::nullopt : std::optional(here_);
        take();
      } else if (text::is_space(c) || c == ',' || c == dos_end_of_file) {
        take();
      } else if (!take_comment()) {
        return;
      }
    }
  }

  std::istream* stream_;
  bool begun_ = false;
  bool ended_ = false;
  std::optional<std::endian> utf16_;
  std::string undecodable_;
  std::string raw_;
  std::string buffer_;
  std::size_t at_ = 0;
  SourceLocation here_;
  std::string piece_;
  // The location of the `[` of the array that holds the documents, while the scanner is inside one.
  std::optional<SourceLocation> array_;
};

}  // namespace detail

DocumentReader::DocumentReader(std::istream& stream, std::string file)
    : scanner_(std::make_unique<detail::DocumentScanner>(stream, std::move(file))) {}
DocumentReader::DocumentReader(DocumentReader&& other) noexcept = default;
DocumentReader& DocumentReader::operator=(DocumentReader&& other) noexcept = default;
DocumentReader::~DocumentReader() = default;

std::optional<DocumentText> DocumentReader::next() {
  if (!scanner_) throw UsageError("this DocumentReader has been moved from");
  return scanner_->next();
}

}  // namespace tandem
