#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>

#include "tandem/errors.hpp"

namespace tandem::detail {

/// A stream in UTF-8 or UTF-16, read in blocks and given out as UTF-8. It counts lines and columns.
/// Its functions throw Unavailable if the stream fails, and InvalidDocument for invalid UTF-16.
class InputText {
 public:
  InputText(std::istream& stream, std::string file)
      : stream_(&stream), here_{std::move(file), 1, 1} {}

  /// Returns the next `count` bytes without consuming them, or fewer at the end of the stream.
  [[nodiscard]] std::string_view ahead(std::size_t count);
  [[nodiscard]] bool at_end() { return at_ == buffer_.size() && ahead(1).empty(); }
  /// These two require !at_end().
  [[nodiscard]] char peek() const { return buffer_[at_]; }
  char take();
  /// Consumes a byte-order mark, if one is next. There may be one before each document, if several
  /// files were concatenated.
  bool skip_mark();
  [[nodiscard]] const SourceLocation& here() const { return here_; }

 private:
  void read_block();

  std::istream* stream_;
  bool begun_ = false;
  bool ended_ = false;
  std::optional<std::endian> utf16_;
  std::string undecodable_;
  std::string raw_;
  std::string buffer_;
  std::size_t at_ = 0;
  SourceLocation here_;
};

/// Throws InvalidDocument.
[[noreturn]] void refuse_input(const SourceLocation& where, const std::string& cause);

}  // namespace tandem::detail
