#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tandem/detail/term.hpp"
#include "tandem/detail/type.hpp"

namespace tandem::detail {

/// The years 0000 to 9999, which ISO 8601 spells in four digits.
inline constexpr Instant earliest_time{-62167219200, 0};
inline constexpr Instant latest_time{253402300799, 999999999};

/// Whether a time point of this type is stored as a date alone.
[[nodiscard]] bool is_date(const Type& type);

/// `2030-01-02T03:04:05.5`: in UTC with no zone and no trailing zeros, so that the order of the
/// texts is the order of the times. The time must be in range.
[[nodiscard]] std::string sortable_time(Instant time);

/// ISO 8601: a date, which is its midnight in UTC, or a date and time with an offset.
[[nodiscard]] std::optional<Instant> parse_time(std::string_view text);

/// Nothing if the time falls between two ticks, or too far out to count.
[[nodiscard]] std::optional<std::int64_t> ticks_of(Instant time, std::int64_t tick_nanoseconds);

}  // namespace tandem::detail
