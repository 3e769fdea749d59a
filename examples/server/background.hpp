#pragma once

#include <chrono>
#include <tandem/tandem.hpp>

namespace example {

/// Starts the subscriber that takes each queued deployment through the steps of its release, as far
/// as the next approval. It only logs the scripts, since anyone who reaches the port can write
/// them.
[[nodiscard]] tandem::Worker start_deployer(const tandem::Storage& storage);

/// Starts the periodic job that fails the deployments whose approval has not come within
/// `patience`.
[[nodiscard]] tandem::Worker start_approval_expiry(const tandem::Storage& storage,
                                                   std::chrono::seconds patience);

}  // namespace example
