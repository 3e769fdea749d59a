#pragma once

#include <memory>

#include "unitofwork/tracking/unit.hpp"

namespace tandem::detail {

/// Runs the `before_save` and `before_remove` hooks for a unit's changes, and then commit_unit().
/// The unit is still open for the hooks, so they can use it as handlers do. They run in rounds:
/// each round takes the changed documents whose hooks have not run yet. If a hook throws, or there
/// are more than limits::hook_depth rounds, the unit ends with no effect.
[[nodiscard]] Receipt commit_after_hooks(const std::shared_ptr<Unit>& unit);

}  // namespace tandem::detail
