#pragma once

#include "unitofwork/tracking/unit.hpp"

namespace tandem::detail {

/// Commits a unit to Git and to the database, all or nothing, and ends it whatever happens. If this
/// throws anything but OutcomeUnknown, the unit has no effect. See committer.hpp for the steps.
[[nodiscard]] Receipt commit_unit(Unit& unit);

}  // namespace tandem::detail
