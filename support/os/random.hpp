#pragma once

#include <cstdint>
#include <string>

#include "tandem/clock.hpp"

namespace tandem::detail {

/// A positive number from the system's entropy, so it differs after a fork too.
[[nodiscard]] std::int64_t random_token();
/// A token as 16 hexadecimal digits.
[[nodiscard]] std::string token_text(std::int64_t token);
/// A version 7 UUID: ids made later sort later, to the millisecond.
[[nodiscard]] std::string generate_id(TimePoint now);

}  // namespace tandem::detail
