#include "unitofwork/commit/protection.hpp"

#include "scoping/paths.hpp"
#include "unitofwork/coordination/conflicts.hpp"

namespace tandem::detail {
namespace {

void check_may_write(const Project& project, const std::string& branch) {
  if (!is_protected(project, branch)) return;
  throw Rejected(concat(to_string(ProjectPath{project.id.space, project.id.project, branch}),
                        " is protected; commit to another branch, and merge it"));
}

}  // namespace

void check_may_delete(const Project& project, const BranchId& branch) {
  const bool is_default = project.branch == branch.name;
  if (!is_default && !is_protected(project, branch.name)) return;
  throw Rejected(concat(branch.title(), " cannot be deleted: it is ",
                        is_default ? "the default branch of " : "protected by ",
                        to_string(project.id)));
}

std::vector<Project> check_protection(Unit& unit, const TrackedRef& ref,
                                      const std::vector<const CollectionChanges*>& changes) {
  if (ref.intent == TrackedRef::Intent::remove) {
    return projects_in(unit.snapshot().connection(), ref.id.repository);
  }
  std::vector<Project> protecting_projects;
  if (!unit.extra_work().enforces_rules || ref.merged) return protecting_projects;
  for (const auto* change : changes) {
    const auto* project = unit.snapshot().find_project(project_of(change->tracked->path()));
    if (project == nullptr || project->settings.protected_branches.empty()) continue;
    check_may_write(*project, ref.id.name);
    protecting_projects.push_back(*project);
  }
  return protecting_projects;
}

void check_symbolic_refs(const Settler& settler, LockingConnection& locking, const TrackedRef& ref,
                         const std::vector<Project>& protecting_projects) {
  auto& repository = *ref.repository;
  const auto full_name = ref.id.full_name();
  if (repository.is_remote()) locking.give_back_connection();
  const auto& wait_limit = locking.wait_limit();
  // Listing the branches also refreshes, in one round trip, the target of every symbolic ref.
  const auto listed = protecting_projects.empty()
                          ? std::vector<Ref>()
                          : repository.list(std::string(branch_prefix), wait_limit);
  if ((protecting_projects.empty() ? repository.target_of(full_name, wait_limit)
                                   : repository.peek_target(full_name)) != full_name) {
    std::ignore = settler.wait_and_settle(locking, ref.id, Inherited::settle);
    throw Restart(ref.id.title() + " has become a symbolic ref; run the unit again");
  }
  for (const auto& [name, commit] : listed) {
    const BranchId other{ref.id.repository, name};
    if (other == ref.id || repository.peek_target(other.full_name()) != full_name) continue;
    for (const auto& project : protecting_projects) {
      if (ref.intent == TrackedRef::Intent::remove) check_may_delete(project, other);
      check_may_write(project, name);
    }
  }
}

}  // namespace tandem::detail
