#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "tandem/tandem.hpp"

namespace tandem::test {

/// Runs each function, which must commit one unit, on a thread of its own, so that the units commit
/// as one group in this order. They must write the project's default branch or, for a project in a
/// SQLite database, only rows. `once_queued` is called while they all wait. A unit that has not
/// queued within `patience` is left to itself. Returns the outcome_of() each function.
std::vector<std::string> run_as_group(
    const Storage& storage, const ProjectId& project,
    const std::vector<std::function<void()>>& units, const std::function<void()>& once_queued = {},
    std::chrono::milliseconds patience = std::chrono::seconds(20));

}  // namespace tandem::test
