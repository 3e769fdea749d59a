#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "tandem/clock.hpp"

namespace tandem::detail {

/// Returns a random positive number. The number comes straight from the system's entropy source, so
/// a forked process does not repeat its parent's numbers.
[[nodiscard]] std::int64_t random_token();
/// Returns up to 256 random bytes from the same source, fit for keys and nonces.
[[nodiscard]] std::string random_bytes(std::size_t count);
/// Formats a random token as 16 hexadecimal digits.
[[nodiscard]] std::string token_text(std::int64_t token);
/// Returns a new version 7 UUID. Such ids sort by their time of creation, to the millisecond.
[[nodiscard]] std::string generate_id(TimePoint now);

}  // namespace tandem::detail
