#pragma once

#include "unitofwork/commit/changes.hpp"

namespace tandem::detail {

/// Checks the schema's `validate`, `unique` and `references` constraints against the unit's
/// snapshot, and throws ConstraintViolation. They are checked here, and not by the database, so
/// that they mean the same in Git. Each lookup leaves a QueryCheck, so the commit conflicts if its
/// answer changes.
void check_constraints(Unit& unit, const Changes& changes);

}  // namespace tandem::detail
