#pragma once

#include "query/condition.hpp"

// Evaluates conditions on documents in memory. Queries use this for documents in Git and for a
// unit's uncommitted changes, so its results must match those of the SQL for the same Condition.
namespace tandem::detail {

/// Returns the address of the field at `path` in `object`, looking inside every optional on the way
/// and at the end. Returns null if any of those optionals is empty.
[[nodiscard]] const void* object_at(const Type& root, const void* object, const MemberPath& path);
/// Returns the operand's value in `document`.
/// The view points into the operand, the document or `converted`; see scalar_at().
[[nodiscard]] ScalarView value_of(const Operand& operand, const void* document, Value& converted);
/// Like value_of(), for the field at `path` in a document of type `root`.
[[nodiscard]] ScalarView scalar_in(const Type& root, const void* document, const MemberPath& path,
                                   Value& converted);
/// Whether `document` passes the condition.
[[nodiscard]] bool evaluate(const Condition& condition, const void* document);

}  // namespace tandem::detail
