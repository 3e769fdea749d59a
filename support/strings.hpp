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

/// Text and whole numbers, end to end.
template <class... Parts>
[[nodiscard]] std::string concat(const Parts&... parts) {
  std::string out;
  (append_part(out, parts), ...);
  return out;
}

[[nodiscard]] std::string join(const std::vector<std::string>& parts, std::string_view separator);
/// Keeps empty pieces; the empty text has one.
[[nodiscard]] std::vector<std::string_view> split(std::string_view text, char separator);

/// Appends valid UTF-8 as a JSON string, escaping only what JSON requires.
void append_json_string(std::string& out, std::string_view text);
/// Any bytes, quoted for a message: shortened, and with nothing unprintable left.
[[nodiscard]] std::string quote(std::string_view text);

[[nodiscard]] bool is_utf8(std::string_view text);
[[nodiscard]] bool has_control_character(std::string_view text);
[[nodiscard]] std::string to_hex(std::string_view bytes);

/// 64-bit FNV-1a. Stored names and lock keys depend on it, so it never changes.
[[nodiscard]] constexpr std::uint64_t stable_hash(std::string_view text,
                                                  std::uint64_t seed = 0xcbf29ce484222325) {
  for (const char c : text) seed = (seed ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return seed;
}

/// Lets an unordered container of strings be searched by a view.
struct StringHash {
  using is_transparent = void;
  std::size_t operator()(std::string_view text) const {
    return std::hash<std::string_view>{}(text);
  }
};

}  // namespace tandem::detail
