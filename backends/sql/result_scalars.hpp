#pragma once

#include "backends/sql/connection.hpp"
#include "query/condition.hpp"

namespace tandem::detail {

/// Reads a column that holds the SQL value of `operand`. Text is valid until the next row. Throws
/// InvalidDocument.
[[nodiscard]] ScalarView scalar_from(const Rows& rows, int column, const Operand& operand);

}  // namespace tandem::detail
