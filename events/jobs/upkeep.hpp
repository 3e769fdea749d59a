#pragma once

#include <memory>
#include <vector>

#include "unitofwork/runtime/runtime.hpp"

// Tandem's own background jobs: adopting pushes and settling dead claims, pruning the feed and the
// history, and repacking repositories.
namespace tandem::detail {

/// Starts the upkeep jobs. They first use the database one poll interval from now.
[[nodiscard]] std::vector<Worker> start_upkeep(const std::shared_ptr<Runtime>& runtime);
/// Runs each upkeep job once, on the calling thread.
void run_all_upkeep(const std::shared_ptr<Runtime>& runtime);

}  // namespace tandem::detail
