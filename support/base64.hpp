#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace tandem::detail {

/// The two encodings of RFC 4648: the usual one, and the one for URLs, which has no padding.
enum class Base64 : std::uint8_t { padded, url };

[[nodiscard]] std::string to_base64(std::string_view bytes, Base64 variant);
/// Returns std::nullopt unless `text` is what to_base64() writes, with or without its padding.
[[nodiscard]] std::optional<std::string> from_base64(std::string_view text, Base64 variant);

}  // namespace tandem::detail
