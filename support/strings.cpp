#include "support/strings.hpp"

#include <simdjson.h>

#include <algorithm>

namespace tandem::detail {

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string out;
  for (const auto& part : parts) {
    if (&part != parts.data()) out += separator;
    out += part;
  }
  return out;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> pieces;
  for (auto end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
    pieces.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  pieces.push_back(text);
  return pieces;
}

void append_json_string(std::string& out, std::string_view text) {
  constexpr std::string_view escaped = "\"\\\b\f\n\r\t";
  constexpr std::string_view letters = "\"\\bfnrt";
  out += '"';
  std::size_t start = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (static_cast<unsigned char>(c) >= 0x20 && c != '"' && c != '\\') continue;
    out.append(text, start, i - start);
    start = i + 1;
    const auto known = escaped.find(c);
    out += known == std::string_view::npos ? "\\u00" + to_hex({&c, 1})
                                           : std::string{'\\', letters[known]};
  }
  out.append(text, start);
  out += '"';
}

std::string quote(std::string_view text) {
  constexpr std::size_t longest = 120;
  std::size_t size = std::min(text.size(), longest);
  const auto continues = [&] { return size < text.size() && (text[size] & 0xC0) == 0x80; };
  while (size > longest - 4 && continues()) --size;
  const auto shown = text.substr(0, size);
  std::string json;
  append_json_string(json, shown);
  const bool readable = is_utf8(shown);
  std::string out;
  for (const char c : json) {
    const bool hidden = c == 0x7F || (!readable && (c & 0x80) != 0);
    out += hidden ? "\\x" + to_hex({&c, 1}) : std::string(1, c);
  }
  if (size < text.size()) out += "...";
  return out;
}

bool is_utf8(std::string_view text) {
  if (text.size() >= 64) return simdjson::validate_utf8(text.data(), text.size());
  unsigned char seen = 0;
  for (const char c : text) seen |= static_cast<unsigned char>(c);
  return seen < 0x80 || simdjson::validate_utf8(text.data(), text.size());
}

bool has_control_character(std::string_view text) {
  return std::ranges::any_of(text, [](unsigned char c) { return c < 0x20 || c == 0x7F; });
}

std::string to_hex(std::string_view bytes) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string out;
  out.reserve(bytes.size() * 2);
  for (const char c : bytes) {
    out += digits[static_cast<unsigned char>(c) >> 4U];
    out += digits[static_cast<unsigned char>(c) & 15U];
  }
  return out;
}

}  // namespace tandem::detail
