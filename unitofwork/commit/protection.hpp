#pragma once

#include <vector>

#include "unitofwork/commit/changes.hpp"

// Protected and default branches, under their own names and under those of symbolic refs.
namespace tandem::detail {

/// For a table in Git that the unit writes. Throws Rejected.
void check_not_protected(Unit& unit, const TrackedCollection& table);
/// Throws Rejected if deleting a branch of this name would take one that the project guards.
void check_may_delete(const Project& project, const BranchId& branch);

/// While the snapshot is open: the projects that could forbid what the unit does to this branch.
[[nodiscard]] std::vector<Project> guardians_of(
    Unit& unit, const TrackedRef& view, const std::vector<const CollectionChanges*>& changes);
/// Outside a transaction, before the branch is moved. Asks the repository, since a person can make
/// a symbolic ref at any time. Throws Restart if the branch has become one, and Rejected if one
/// that leads to it is guarded.
void check_branch_names(LockingConnection& locking, const TrackedRef& view,
                        const std::vector<Project>& guardians);

}  // namespace tandem::detail
