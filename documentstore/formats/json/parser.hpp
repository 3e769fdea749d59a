#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>

#include "documentstore/formats/tree/tree.hpp"

namespace tandem::detail::text {

/// The length of the comment that the text starts with, less any line end; 0 if there is none or
/// it is never closed.
[[nodiscard]] std::size_t comment_size(std::string_view text);

/// The offset of the next quote, backslash or control character, or else the size of the text.
[[nodiscard]] inline std::size_t end_of_plain_text(std::string_view text, std::size_t at) {
  constexpr std::uint64_t each = 0x0101010101010101;
  for (; std::endian::native == std::endian::little && at + 8 <= text.size(); at += 8) {
    std::uint64_t bytes = 0;
    std::memcpy(&bytes, text.data() + at, 8);
    // Each subtraction borrows first at the first byte of its kind.
    const std::uint64_t borrows =
        ((bytes ^ (each * '"')) - each) | ((bytes ^ (each * '\\')) - each) | (bytes - each * 0x20);
    const std::uint64_t found = borrows & ~bytes & (each * 0x80);
    if (found != 0) return at + static_cast<std::size_t>(std::countr_zero(found)) / 8;
  }
  while (at < text.size() && text[at] != '"' && text[at] != '\\' && (text[at] & 0xE0) != 0) ++at;
  return at;
}

/// The length, with its quotes, of the well-formed string that the text starts with.
[[nodiscard]] inline std::size_t string_size(std::string_view text) {
  std::size_t at = end_of_plain_text(text, 1);
  while (at < text.size() && text[at] != '"') at = end_of_plain_text(text, at + 2);
  return std::min(at + 1, text.size());
}

/// Fills `json` as to_json() would, without ever moving its bytes.
void parse_json(std::string_view utf8, std::string& json, Visitor* visitor);

}  // namespace tandem::detail::text
