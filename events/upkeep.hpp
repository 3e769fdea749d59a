#pragma once

#include <memory>
#include <vector>

#include "unitofwork/core.hpp"

namespace tandem::detail {

/// The workers first touch the database one poll interval from now.
[[nodiscard]] std::vector<Worker> start_upkeep(const std::shared_ptr<Core>& core);
/// As Storage::run_upkeep().
void run_all_upkeep(const std::shared_ptr<Core>& core);

}  // namespace tandem::detail
