#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "backends/sql/connection.hpp"
#include "query/source.hpp"

namespace tandem::detail {

/// Something that a unit learned from a collection, other than by id, and can check again.
struct QueryCheck {
  /// Whether a later state of the collection gives the same answer.
  std::function<bool(Source&)> holds;
  /// For a constraint, which is checked at any isolation: the locks that keep the answer. Without
  /// them it takes the lock on the whole collection.
  std::optional<std::vector<TransactionLock>> locks{};
};

/// Opens a stage, and adds a probe that covers as much of it as the cursor is asked for.
[[nodiscard]] std::unique_ptr<Cursor> open_checked(Source& source, Stage stage,
                                                   const OnInvalid& on_invalid,
                                                   std::vector<QueryCheck>& query_checks);
[[nodiscard]] std::uint64_t count_checked(Source& source, Stage stage, const OnInvalid& on_invalid,
                                          std::vector<QueryCheck>& query_checks);

}  // namespace tandem::detail
