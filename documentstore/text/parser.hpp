#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace tandem::detail::text {

[[nodiscard]] constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }
[[nodiscard]] constexpr bool is_blank(char c) { return c == ' ' || c == '\t'; }
[[nodiscard]] constexpr bool is_space(char c) { return is_blank(c) || is_line_end(c); }
[[nodiscard]] constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// The length of the comment that the text starts with, less any line end; 0 if there is none or
/// it is never closed.
[[nodiscard]] std::size_t comment_size(std::string_view text);
/// The length, with its quotes, of the well-formed string that the text starts with.
[[nodiscard]] std::size_t string_size(std::string_view text);
/// What a well-formed JSON string stands for.
[[nodiscard]] std::string unquote(std::string_view string);

/// Hears of each value in the order of the file.
class Visitor {
 public:
  virtual ~Visitor() = default;
  /// `key` is the tail of the JSON so far, `"name":` or empty, and the value will follow it.
  /// Offsets are in the source; `start` is the key's, or `begin` when there is none.
  virtual void enter(std::string_view key, std::size_t start, std::size_t begin) = 0;
  virtual void leave(std::size_t end) = 0;
};

/// Fills `json` as to_json() would, without ever moving its bytes.
void parse(std::string_view utf8, std::string& json, Visitor* visitor);

}  // namespace tandem::detail::text
