#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "backends/sql/connection.hpp"
#include "query/source.hpp"

// Validating queries. A unit may commit only if each query that it ran would still give the same
// result. Keeping every result would take unbounded memory, so the unit keeps a digest of the ids
// and versions that it consumed. The commit runs the query again, up to the same point, and
// compares.
namespace tandem::detail {

/// Something that a unit learned from a collection other than by looking up an id, in a form that
/// the commit can check again.
struct QueryCheck {
  /// Returns whether a later state of the collection gives the same answer.
  std::function<bool(Source&)> holds;
  /// Set for a constraint, which is checked at every isolation level: the locks that keep the
  /// answer true until the commit.
  std::optional<std::vector<TransactionLock>> locks{};
  /// If this is not null, only documents that pass it can change the answer. A check with neither
  /// this nor `locks` makes the commit lock the whole collection.
  std::shared_ptr<const Condition> filter{};
};

/// Opens a cursor on a query's stage, and adds a check that covers as many rows as are read from
/// it.
[[nodiscard]] std::unique_ptr<Cursor> open_checked(Source& source, Stage stage,
                                                   const OnInvalid& on_invalid,
                                                   std::vector<QueryCheck>& query_checks,
                                                   Detail detail = Detail::documents);
/// Counts the rows of a stage, and adds a check of that count.
[[nodiscard]] std::uint64_t count_checked(Source& source, Stage stage, const OnInvalid& on_invalid,
                                          std::vector<QueryCheck>& query_checks);
/// Calls Source::summarize(), and adds a check of its result if there is one.
[[nodiscard]] std::optional<Groups> summarize_checked(Source& source, Condition filter,
                                                      const Grouping& grouping,
                                                      std::vector<QueryCheck>& query_checks);

}  // namespace tandem::detail
