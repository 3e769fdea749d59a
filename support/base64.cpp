#include "support/base64.hpp"

#include <array>

namespace tandem::detail {
namespace {

std::string_view base64_digits(Base64 variant) {
  return variant == Base64::padded
             ? "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
             : "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
}

}  // namespace

std::string to_base64(std::string_view bytes, Base64 variant) {
  const auto digits = base64_digits(variant);
  std::string text;
  text.reserve((bytes.size() + 2) / 3 * 4);
  unsigned bits = 0;
  unsigned held = 0;
  for (const char byte : bytes) {
    bits = (bits << 8U) | static_cast<unsigned char>(byte);
    for (held += 8; held >= 6; held -= 6) text += digits[(bits >> (held - 6)) & 63U];
  }
  if (held != 0) text += digits[(bits << (6 - held)) & 63U];
  if (variant == Base64::padded) text.append((4 - (text.size() % 4)) % 4, '=');
  return text;
}

std::optional<std::string> from_base64(std::string_view text, Base64 variant) {
  constexpr unsigned char no_digit = 64;
  std::array<unsigned char, 256> values{};
  values.fill(no_digit);
  for (unsigned char value = 0; value < no_digit; ++value) {
    values[static_cast<unsigned char>(base64_digits(variant)[value])] = value;
  }
  if (variant == Base64::padded && text.size() % 4 == 0) {
    for (int i = 0; i < 2 && text.ends_with('='); ++i) text.remove_suffix(1);
  }
  std::string bytes;
  unsigned bits = 0;
  unsigned held = 0;
  for (const char digit : text) {
    const unsigned value = values[static_cast<unsigned char>(digit)];
    if (value == no_digit) return std::nullopt;
    bits = (bits << 6U) | value;
    for (held += 6; held >= 8; held -= 8) bytes += static_cast<char>(bits >> (held - 8));
  }
  if (held == 6 || (bits & ((1U << held) - 1)) != 0) return std::nullopt;
  return bytes;
}

}  // namespace tandem::detail
