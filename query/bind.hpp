#pragma once

#include "query/condition.hpp"

// From what the user wrote to what it means for one type. All throw UsageError.
namespace tandem::detail {

[[nodiscard]] Condition bind_test(const Type& document, const Term& term);
/// A value that has an order.
[[nodiscard]] Operand bind_key(const Type& document, const Term& term);
[[nodiscard]] Condition bind_comparison(const Operand& left, Op op, const Literal& literal);

}  // namespace tandem::detail
