#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

// The messages for JSON syntax errors. People edit these files by hand, so a message names the
// likely mistake (curly quotes, conflict markers, an unquoted word) and says how to fix it.
namespace tandem::detail::text {

/// Whether a person would see this character as part of an unquoted word or number.
[[nodiscard]] constexpr bool is_word_character(char c) {
  return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' ||
         c == '$' || c == '.' || c == '+' || c == '-';
}

enum class Expected : std::uint8_t { value, key, colon, next_member, next_element, end };

/// Describes the likeliest mistake, and its remedy, when the text at `offset` is not what the
/// parser expected.
[[nodiscard]] std::string explain_syntax_error(std::string_view utf8, std::size_t offset,
                                               Expected expected);

}  // namespace tandem::detail::text
