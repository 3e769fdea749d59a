#include "unitofwork/commit/protection.hpp"

#include <algorithm>

#include "scoping/paths.hpp"
#include "unitofwork/coordination/conflicts.hpp"
#include "unitofwork/recovery/settle.hpp"

namespace tandem::detail {
namespace {

/// The table's project, unless its protection does not apply to what the unit does.
const Project* guardian_of(Unit& unit, const TrackedCollection& table) {
  if (!unit.extra_work().enforces_rules || table.view()->merged) return nullptr;
  return unit.snapshot().find_project(project_of(table.path()));
}

void check_may_write(const Project& project, const std::string& branch) {
  if (!is_protected(project, branch)) return;
  throw Rejected(concat(to_string(ProjectPath{project.id.space, project.id.project, branch}),
                        " is protected; commit to another branch, and merge it"));
}

}  // namespace

void check_not_protected(Unit& unit, const TrackedCollection& table) {
  if (const auto* project = guardian_of(unit, table))
    check_may_write(*project, table.view()->id.name);
}

void check_may_delete(const Project& project, const BranchId& branch) {
  const bool is_default = project.branch == branch.name;
  if (!is_default && !is_protected(project, branch.name)) return;
  throw Rejected(concat(branch.title(), " cannot be deleted: it is ",
                        is_default ? "the default branch of " : "protected by ",
                        to_string(project.id)));
}

std::vector<Project> guardians_of(Unit& unit, const TrackedRef& view,
                                  const std::vector<const CollectionChanges*>& changes) {
  if (view.intent == TrackedRef::Intent::remove) {
    return projects_in(unit.snapshot().connection(), view.id.repository);
  }
  std::vector<Project> guardians;
  for (const auto* change : changes) {
    const auto* project = guardian_of(unit, *change->table);
    if (project != nullptr && !project->settings.protected_branches.empty())
      guardians.push_back(*project);
  }
  return guardians;
}

void check_branch_names(LockingConnection& locking, const TrackedRef& view,
                        const std::vector<Project>& guardians) {
  auto& repository = *view.repository;
  const auto ref = view.id.ref();
  if (repository.is_remote()) locking.give_back_connection();
  const auto& wait_limit = locking.wait_limit();
  // One answer of a remote tells where all its symbolic branches lead.
  const auto listed = guardians.empty() ? std::vector<Ref>()
                                        : repository.list(std::string(branch_prefix), wait_limit);
  if ((guardians.empty() ? repository.target_of(ref, wait_limit) : repository.peek_target(ref)) !=
      ref) {
    std::ignore = wait_and_settle(locking, view.id, Inherited::settle);
    throw Restart(view.id.title() + " has become a symbolic ref; run the unit again");
  }
  for (const auto& [name, commit] : listed) {
    const BranchId other{view.id.repository, name};
    if (other == view.id || repository.peek_target(other.ref()) != ref) continue;
    for (const auto& project : guardians) {
      if (view.intent == TrackedRef::Intent::remove) check_may_delete(project, other);
      check_may_write(project, name);
    }
  }
}

}  // namespace tandem::detail
