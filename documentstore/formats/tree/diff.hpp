#pragma once

#include <optional>
#include <string>
#include <vector>

namespace tandem::detail::text {

struct Node;

/// One value that differs between two documents. `before` and `after` are compact JSON, or
/// std::nullopt where the key is absent.
struct Difference {
  std::string pointer;
  std::optional<std::string> before;
  std::optional<std::string> after;
};

/// Lists the values that differ. Objects are compared by member, and arrays of equal length by
/// element. Two arrays of different lengths are a single difference.
[[nodiscard]] std::vector<Difference> diff_values(const Node& before, const Node& after);

}  // namespace tandem::detail::text
