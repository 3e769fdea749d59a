#pragma once

#include <string_view>

#include "backends/sql/predicate_to_sql.hpp"
#include "documentstore/schema/collection.hpp"
#include "query/groups.hpp"

namespace tandem::detail {

/// Runs a grouping with GROUP BY, on one owner's rows that pass the filter. The grouping must not
/// depend on the documents' order.
[[nodiscard]] Groups group_rows(Connection& connection, SqlWriter out, std::string_view owner,
                                const Condition& filter, const Grouping& grouping);

}  // namespace tandem::detail
