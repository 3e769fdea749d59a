#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "documentstore/formats/tree/tree.hpp"

// The parser for JSON as people save it, with comments and trailing commas. It exists beside
// simdjson, which reads only strict JSON, to give the position of every value and to explain each
// error. Its output is strict JSON that simdjson can then decode.
namespace tandem::detail::text {

/// Returns the length of the comment that the text starts with, not counting the line end after a
/// `//` comment. Returns 0 if there is no comment, or if the comment is never closed.
[[nodiscard]] std::size_t comment_size(std::string_view text);

/// Returns the offset of the next quote, backslash or control character from `at` on, or the size
/// of the text if there is none.
[[nodiscard]] inline std::size_t end_of_plain_text(std::string_view text, std::size_t at) {
  constexpr std::uint64_t each = 0x0101010101010101;
  for (; std::endian::native == std::endian::little && at + 8 <= text.size(); at += 8) {
    std::uint64_t bytes = 0;
    std::memcpy(&bytes, text.data() + at, 8);
    // Test eight bytes at once. The three subtractions set a byte's top bit at the first quote,
    // backslash and control character. Later bytes may be flagged wrongly, so only the lowest flag
    // is used.
    const std::uint64_t borrows =
        ((bytes ^ (each * '"')) - each) | ((bytes ^ (each * '\\')) - each) | (bytes - each * 0x20);
    const std::uint64_t found = borrows & ~bytes & (each * 0x80);
    if (found != 0) return at + static_cast<std::size_t>(std::countr_zero(found)) / 8;
  }
  while (at < text.size() && text[at] != '"' && text[at] != '\\' && (text[at] & 0xE0) != 0) ++at;
  return at;
}

/// Returns the length, including the quotes, of the well-formed string that the text starts with.
[[nodiscard]] inline std::size_t string_size(std::string_view text) {
  std::size_t at = end_of_plain_text(text, 1);
  while (at < text.size() && text[at] != '"') at = end_of_plain_text(text, at + 2);
  return std::min(at + 1, text.size());
}

/// FileSyntax::parse for JSON.
void parse_json(std::string_view utf8, const Shape& shape, std::string& json, Visitor* visitor);

}  // namespace tandem::detail::text
