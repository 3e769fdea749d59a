#pragma once

#include <optional>
#include <string>
#include <vector>

namespace tandem::detail::text {

struct Node;

/// One value that differs between two documents. `before` and `after` are compact JSON, or
/// std::nullopt where the key or the element is absent.
struct Difference {
  std::string pointer;
  std::optional<std::string> before;
  std::optional<std::string> after;
};

/// Lists the values that differ. Objects are compared by member, unless they are different
/// alternatives. Keyed elements are compared by key, and named by their index in `after` or, if
/// they were removed, in `before`; if they moved, their whole list is listed first. Other arrays of
/// equal length are compared by element. Any other two arrays are a single difference, or none if
/// they are the same set.
[[nodiscard]] std::vector<Difference> diff_values(const Node& before, const Node& after);

}  // namespace tandem::detail::text
