#pragma once

#include <optional>
#include <string_view>

#include "backends/sql/predicate_to_sql.hpp"
#include "documentstore/schema/collection.hpp"
#include "query/groups.hpp"

namespace tandem::detail {

/// Runs a grouping with GROUP BY, on one owner's rows that pass the filter. The grouping must not
/// depend on the documents' order. Returns nothing if it adds a value that may not fit its member,
/// which only decoding the documents can tell.
[[nodiscard]] std::optional<Groups> group_rows(Connection& connection, SqlWriter out,
                                               std::string_view owner, const Condition& filter,
                                               const Grouping& grouping);

}  // namespace tandem::detail
