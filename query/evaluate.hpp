#pragma once

#include "query/condition.hpp"

// Evaluates conditions on documents in memory. Queries use this for documents in Git and for a
// unit's uncommitted changes, so its results must match those of the SQL for the same Condition.
namespace tandem::detail {

/// Returns the address of the field at `path` in `object`, looking inside every optional on the way
/// and at the end. Returns null if any of those optionals is empty.
[[nodiscard]] const void* object_at(const Type& root, const void* object, const MemberPath& path);
/// Returns the operand's value in `document`. A string result points into the document or operand.
[[nodiscard]] Scalar value_of(const Operand& operand, const void* document);
/// Whether `document` passes the condition.
[[nodiscard]] bool evaluate(const Condition& condition, const void* document);

}  // namespace tandem::detail
