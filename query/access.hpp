#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "query/plan.hpp"

namespace tandem::detail {

/// How an index serves a stage. It points into the stage.
struct Access {
  enum class Walk { unordered, forwards, backwards };

  /// Among the collection's indexes; nothing means the ids.
  std::optional<std::size_t> index{};
  /// The values of the leading keys.
  std::vector<const Scalar*> equal{};
  /// On the next key: a list of values, or else comparisons.
  const Condition* list = nullptr;
  std::vector<const Condition*> bounds{};
  /// The way through the index that gives the stage's order.
  Walk walk = Walk::unordered;

  [[nodiscard]] bool narrows() const {
    return !equal.empty() || list != nullptr || !bounds.empty();
  }
};

[[nodiscard]] Access choose_access(const Collection& collection, const Stage& stage);
/// What matters of the stage's order in one project: not the keys that its filter holds to one
/// value, nor those after the id, nor an ascending id.
[[nodiscard]] std::vector<const SortKey*> effective_order(const Collection& collection,
                                                          const Stage& stage);
/// For explain(): `runbooks(owner, name)`.
[[nodiscard]] std::string index_title(const Collection& collection,
                                      std::optional<std::size_t> index);

}  // namespace tandem::detail
