#pragma once

#include <memory>
#include <vector>

#include "unitofwork/runtime/runtime.hpp"

namespace tandem::detail {

/// The workers first touch the database one poll interval from now.
[[nodiscard]] std::vector<Worker> start_upkeep(const std::shared_ptr<Runtime>& runtime);
/// As Storage::run_upkeep().
void run_all_upkeep(const std::shared_ptr<Runtime>& runtime);

}  // namespace tandem::detail
