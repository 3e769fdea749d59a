#pragma once

#include "unitofwork/tracking/unit.hpp"

namespace tandem::detail {

/// The commit protocol: Git first, then the database, which is the one commit point. It has no
/// effect if this throws, unless with OutcomeUnknown.
[[nodiscard]] Receipt commit_unit(Unit& unit);

}  // namespace tandem::detail
