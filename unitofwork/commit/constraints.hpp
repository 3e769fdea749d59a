#pragma once

#include "unitofwork/commit/changes.hpp"

namespace tandem::detail {

/// Checks `validate`, `unique` and `references` on the unit's snapshot, and throws
/// ConstraintViolation. What that reads becomes probes, so it still holds at the commit.
void check_constraints(Unit& unit, const Changes& changes);

}  // namespace tandem::detail
