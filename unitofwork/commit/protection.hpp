#pragma once

#include <vector>

#include "unitofwork/commit/changes.hpp"

// Branch protection. A protected branch accepts only merges, and neither it nor a default branch
// can be deleted. A symbolic ref is another name for its target, so protection under either name
// applies.
namespace tandem::detail {

/// Throws Rejected if a branch of this name is the project's default branch, or is protected by it.
void check_may_delete(const Project& project, const BranchId& branch);

/// Throws Rejected if the unit writes to this branch although it is protected. Otherwise returns
/// the projects that might protect the branch under another name. The snapshot must be open.
[[nodiscard]] std::vector<Project> check_protection(
    Unit& unit, const TrackedRef& ref, const std::vector<const CollectionChanges*>& changes);
/// Throws Restart if the branch has become a symbolic ref, and Rejected if one of
/// `protecting_projects` protects a symbolic ref that leads to it. This asks the repository, since
/// a person can make a symbolic ref at any time, so call it outside a transaction.
void check_symbolic_refs(const Settler& settler, LockingConnection& locking, const TrackedRef& ref,
                         const std::vector<Project>& protecting_projects);

}  // namespace tandem::detail
