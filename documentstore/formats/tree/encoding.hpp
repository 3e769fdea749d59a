#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "documentstore/formats/tree/malformed.hpp"

// Characters and text encodings. Editors save files in UTF-8 or UTF-16, with or without a
// byte-order mark. Every file is converted to valid UTF-8 here before it is parsed, and any other
// encoding is refused with advice on how to save the file.
namespace tandem::detail::text {

[[nodiscard]] constexpr bool is_line_end(char c) { return c == '\n' || c == '\r'; }
[[nodiscard]] constexpr bool is_blank(char c) { return c == ' ' || c == '\t'; }
[[nodiscard]] constexpr bool is_space(char c) { return is_blank(c) || is_line_end(c); }
[[nodiscard]] constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

[[nodiscard]] inline bool has_line_end(std::string_view text) {
  return std::ranges::any_of(text, is_line_end);
}
[[nodiscard]] inline bool is_all_space(std::string_view text) {
  return std::ranges::all_of(text, is_space);
}
[[nodiscard]] inline std::string_view leading_space(std::string_view text) {
  return {text.begin(), std::ranges::find_if_not(text, is_space)};
}
[[nodiscard]] inline std::string_view trailing_space(std::string_view text) {
  return text.substr(text.find_last_not_of(" \t\r\n") + 1);
}
/// The line end that the text's first line has, or `\n` if it has none.
[[nodiscard]] inline std::string_view first_line_end(std::string_view text) {
  const std::string_view rest(std::ranges::find_if(text, is_line_end), text.end());
  return rest.empty() ? "\n" : rest.substr(0, rest.starts_with("\r\n") ? 2 : 1);
}

[[nodiscard]] constexpr char ascii_lower(char c) {
  return c >= 'A' && c <= 'Z' ? static_cast<char>(c + 32) : c;
}
/// Whether `text` equals the lower-case text `lower`, ignoring the case of ASCII letters.
[[nodiscard]] inline bool equals_in_any_case(std::string_view text, std::string_view lower) {
  return std::ranges::equal(text, lower, {}, ascii_lower);
}

inline constexpr std::string_view utf8_mark = "\xEF\xBB\xBF";

/// Returns the file as valid UTF-8. A UTF-8 file is returned as it is, with any byte-order mark,
/// and a UTF-16 file is converted into `storage`. Throws Malformed for any other encoding, and for
/// a file larger than limits::document_bytes.
[[nodiscard]] std::string_view as_utf8(std::string_view file, std::string& storage);

/// Detects UTF-16 from the first bytes of a file, and returns its byte order, or std::nullopt if
/// the file is not UTF-16. Throws Malformed for UTF-32.
[[nodiscard]] std::optional<std::endian> utf16_order(std::string_view file);
/// Converts UTF-16 to UTF-8 and appends it to `out`. For invalid UTF-16 it appends the text before
/// the error, and then throws Malformed.
void convert_utf16(std::string_view bytes, std::endian order, std::string& out);

[[nodiscard]] Position position_at(std::string_view utf8, std::size_t offset);
/// Throws Malformed if the size is past limits::document_bytes.
void check_size(std::size_t bytes);

[[nodiscard]] constexpr bool is_high_surrogate(char32_t unit) { return unit >> 10U == 0x36; }
[[nodiscard]] constexpr bool is_low_surrogate(char32_t unit) { return unit >> 10U == 0x37; }
[[nodiscard]] constexpr char32_t join_surrogates(char32_t high, char32_t low) {
  return 0x10000 + ((high & 0x3FFU) << 10U) + (low & 0x3FFU);
}
void append_code_point(std::string& out, char32_t point);
/// A decoded UTF-8 character and its length in bytes. The length is 0 if the bytes are not valid
/// UTF-8.
struct CodePoint {
  char32_t value = 0;
  std::size_t size = 0;
};
[[nodiscard]] CodePoint first_code_point(std::string_view bytes);

}  // namespace tandem::detail::text
