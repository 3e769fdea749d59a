#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "unitofwork/api/current_unit.hpp"

namespace tandem::detail {

/// Throws UsageError if an option is not valid.
void check_unit_options(const UnitOptions& options);

/// Calls `function` in a new unit and commits that unit. After a conflict it waits a short random
/// time and starts again, up to `options.attempts` times. From the third conflict on, it first
/// takes fairness locks on what the earlier attempts read. If `fairness_key` is given, every
/// attempt holds that lock for as long as it runs.
Receipt run_unit(const std::shared_ptr<Runtime>& runtime, const UnitOptions& options,
                 const std::function<void(const std::shared_ptr<Unit>&)>& function,
                 std::optional<LockKey> fairness_key = std::nullopt);

}  // namespace tandem::detail
