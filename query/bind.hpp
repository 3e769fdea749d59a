#pragma once

#include "query/condition.hpp"

// Binding checks a Term, the expression as the user wrote it, against one document type. It
// resolves field names to members and converts literals to the fields' types, so that every backend
// receives the same meaning. Both functions throw UsageError for an unknown field or mismatched
// types.
namespace tandem::detail {

/// Binds a predicate.
[[nodiscard]] Condition bind_test(const Type& document, const Term& term);
/// Binds a sort key, which must be a bool, number, string, enum or time, or an optional of one.
[[nodiscard]] Operand bind_key(const Type& document, const Term& term);

}  // namespace tandem::detail
