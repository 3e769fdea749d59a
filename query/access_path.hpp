#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "query/plan.hpp"

// Chooses the index that serves a query. The SQL and Git backends share this choice, so that the
// same declarations serve the same queries on both.
namespace tandem::detail {

/// How one index narrows and orders a Stage. It points into the Stage, which must outlive it.
struct AccessPath {
  enum class Walk { unordered, forwards, backwards };

  /// The position of the index in Collection::indexes(), or nullopt for the built-in index on ids.
  std::optional<std::size_t> index{};
  /// The values that the filter requires of the index's leading keys, one for each such key.
  std::vector<const Scalar*> equal{};
  /// A test that the first key after those in `equal` is in a list of values, or null.
  const Condition* list = nullptr;
  /// Comparisons of the first key after those in `equal` with constants. `list` takes precedence.
  std::vector<const Condition*> bounds{};
  /// The direction in which scanning the index yields the stage's order, if either direction does.
  Walk walk = Walk::unordered;

  /// Whether the filter restricts the scan to a part of the index.
  [[nodiscard]] bool narrows() const {
    return !equal.empty() || list != nullptr || !bounds.empty();
  }
};

/// Returns the best index for the stage. It prefers, in this order: a lookup by id, more leading
/// keys fixed by equality, a list of values, a range, and an index that yields the stage's order.
[[nodiscard]] AccessPath choose_access_path(const Collection& collection, const Stage& stage);
/// Returns the sort keys that affect the stage's order within one project. It omits keys that the
/// filter fixes to one value, keys after the id, and an ascending id, which is the default order.
[[nodiscard]] std::vector<const SortKey*> effective_order(const Collection& collection,
                                                          const Stage& stage);
/// Names an index for messages and explain(), as in `runbooks(owner, name)`. Nullopt is the id
/// index.
[[nodiscard]] std::string index_title(const Collection& collection,
                                      std::optional<std::size_t> index);

}  // namespace tandem::detail
