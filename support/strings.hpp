#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace tandem::detail {

inline void append_part(std::string& out, std::string_view part) { out += part; }
inline void append_part(std::string& out, char part) { out += part; }
void append_part(std::string& out, std::integral auto part) { out += std::to_string(part); }

/// Concatenates strings, characters and integers, which are written in decimal.
template <class... Parts>
[[nodiscard]] std::string concat(const Parts&... parts) {
  std::string out;
  (append_part(out, parts), ...);
  return out;
}

[[nodiscard]] std::string join(const std::vector<std::string>& parts, std::string_view separator);
/// Splits `text` at each separator. Empty pieces are kept, so an empty text gives one empty piece.
[[nodiscard]] std::vector<std::string_view> split(std::string_view text, char separator);

/// Appends `text`, which must be valid UTF-8, as a JSON string. Escapes only what JSON requires.
void append_json_string(std::string& out, std::string_view text);
/// Quotes arbitrary bytes for an error message. Long text is truncated, and control characters and
/// invalid UTF-8 are escaped.
[[nodiscard]] std::string quote(std::string_view text);

[[nodiscard]] bool is_utf8(std::string_view text);
[[nodiscard]] bool has_control_character(std::string_view text);
[[nodiscard]] std::string to_hex(std::string_view bytes);

/// The 64-bit FNV-1a hash. Stored names and lock keys are derived from it, so it must never change.
[[nodiscard]] constexpr std::uint64_t stable_hash(std::string_view text,
                                                  std::uint64_t seed = 0xcbf29ce484222325) {
  for (const char c : text) seed = (seed ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return seed;
}

/// A transparent hash, with which an unordered container of strings can be searched by string_view.
struct StringHash {
  using is_transparent = void;
  std::size_t operator()(std::string_view text) const {
    return std::hash<std::string_view>{}(text);
  }
};

}  // namespace tandem::detail
