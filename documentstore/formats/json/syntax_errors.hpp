#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace tandem::detail::text {

inline constexpr std::string_view nul_cause =
    "a document cannot hold a NUL character; remove it, or encode binary data as text";
inline constexpr std::string_view conflict_cause =
    "the file has Git conflict markers; resolve the conflict and commit the result";

/// What a person would take for part of a bare word or number.
[[nodiscard]] constexpr bool is_word_character(char c) {
  return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' ||
         c == '$' || c == '.' || c == '+' || c == '-';
}

enum class Expected : std::uint8_t { value, key, colon, next_member, next_element, end };

/// The likeliest mistake, and its remedy, when the text at `offset` is not what was expected.
[[nodiscard]] std::string explain_syntax_error(std::string_view utf8, std::size_t offset,
                                               Expected expected);

}  // namespace tandem::detail::text
