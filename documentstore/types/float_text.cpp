#include "documentstore/types/float_text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>

namespace tandem::detail {
namespace {

/// Writes a number with std::to_chars and these arguments, and reads the text as a double.
template <class... Arguments>
double respelled(Arguments... arguments) {
  std::array<char, 64> buffer{};
  const auto* end = std::to_chars(buffer.begin(), buffer.end(), arguments...).ptr;
  double read = 0;
  std::from_chars(buffer.data(), end, read);
  return read;
}

std::optional<float> nearest_float(double number) {
  // From here on a double rounds to an infinite float.
  if (!(std::abs(number) < 0x1.ffffffp127)) return std::nullopt;
  constexpr double largest = std::numeric_limits<float>::max();
  return static_cast<float>(std::clamp(number, -largest, largest));
}

}  // namespace

std::optional<float> float_spelled_as(double number) {
  const auto nearest = nearest_float(number);
  if (!nearest || *nearest == number || shortest_spelling(*nearest) == number) return nearest;
  for (int digits = 1; digits < std::numeric_limits<double>::max_digits10; ++digits) {
    if (respelled(double{*nearest}, std::chars_format::general, digits) == number) return nearest;
  }
  return std::nullopt;
}

double shortest_spelling(float number) {
  // Rounding twice, first to a double, gives another float for a few texts such as 7.038531e-26.
  const double shortest = respelled(number);
  return nearest_float(shortest) == number ? shortest : number;
}

}  // namespace tandem::detail
