#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "tandem/detail/term.hpp"
#include "tandem/detail/type.hpp"

// Converts time points to and from ISO 8601 text, independently of locale and time zone.
namespace tandem::detail {

/// The range of times that can be stored: the years 0000 to 9999, which ISO 8601 spells in four
/// digits.
inline constexpr Instant earliest_time{-62167219200, 0};
inline constexpr Instant latest_time{253402300799, 999999999};

/// Whether `type` is a time point that counts whole days, and so is stored as a date with no time.
[[nodiscard]] bool is_date(const Type& type);

/// Formats a time as `2030-01-02T03:04:05.5`: in UTC, with no zone suffix and no trailing zeros, so
/// that the texts sort as the times do. `time` must be from earliest_time to latest_time.
[[nodiscard]] std::string sortable_time(Instant time);

/// Parses an ISO 8601 date, which means midnight UTC, or a date and time with a UTC offset. Returns
/// nullopt for any other text, and for a time outside the range that can be stored.
[[nodiscard]] std::optional<Instant> parse_time(std::string_view text);

/// Converts a time to a count of ticks since the Unix epoch. Returns nullopt if the time falls
/// between two ticks, or the count overflows 64 bits.
[[nodiscard]] std::optional<std::int64_t> ticks_of(Instant time, std::int64_t tick_nanoseconds);

}  // namespace tandem::detail
