#pragma once

#include <optional>

// JSON's numbers are read as doubles, so a float is read and written through the double that its
// text stands for.
namespace tandem::detail {

/// Returns the float that equals `number`, either exactly or when it is rounded to fewer decimal
/// digits. So 0.1 gives a float, as it gives a double, but 16777217 gives std::nullopt.
[[nodiscard]] std::optional<float> float_spelled_as(double number);
/// Returns the double with the fewest digits that float_spelled_as() reads as `number`.
[[nodiscard]] double shortest_spelling(float number);

}  // namespace tandem::detail
