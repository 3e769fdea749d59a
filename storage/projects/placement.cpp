#include "storage/projects/placement.hpp"

#include <algorithm>

#include "scoping/paths.hpp"
#include "unitofwork/api/thread_context.hpp"
#include "unitofwork/recovery/settle.hpp"

namespace tandem::detail {
namespace {

constexpr std::string_view usual_branch = "main";

std::string choose_branch(Repository& repository, const ProjectSettings& settings,
                          const WaitLimit& wait_limit) {
  auto name = settings.default_branch;
  if (name.empty()) name = repository.default_branch(wait_limit);
  if (!is_branch_name(name)) name = usual_branch;
  if (repository.read(BranchId{{}, name}.ref(), wait_limit)) return name;
  const auto branches = repository.list("refs/heads/", wait_limit);
  if (branches.empty()) return name;
  // `git init --bare` leaves HEAD at a branch that people often never push.
  if (settings.default_branch.empty()) {
    if (branches.size() == 1) return branches.front().name;
    if (std::ranges::count(branches, usual_branch, &Ref::name) != 0)
      return std::string(usual_branch);
  }
  throw NotFound(Missing::ref, concat(settings.repository, " has no branch ", quote(name),
                                      "; set default_branch to one that it has, such as ",
                                      quote(branches.front().name)));
}

void lock_project(Unit& unit, const ProjectId& id) {
  std::ignore = unit.snapshot().find_project(id);
  for (const auto key : {project_list_key, project_key(id)}) {
    unit.extra_work().locks.push_back({key, TransactionLock::Mode::exclusive});
  }
}

}  // namespace

Project locate_project(Unit& unit, const ProjectId& id, ProjectSettings settings) {
  unit.runtime()->require_writable("create or change a project");
  Project project{id, std::move(settings)};
  const auto& location = project.settings.repository;
  const auto& named = project.settings.default_branch;
  project.branch = named.empty() ? usual_branch : named;
  if (location.empty()) return project;
  check_folder_is_free(unit.snapshot().connection(), project);
  auto& repositories = unit.runtime()->repositories;
  repositories.create_if_absent(location, project.branch);
  auto& repository = repositories.open(location);
  const auto& wait_limit = unit.locking().wait_limit();
  const BranchId chosen{location, choose_branch(repository, project.settings, wait_limit)};
  std::ignore = repository.target_of(chosen.ref(), wait_limit);
  project.branch = alias_target(repository, chosen).value_or(chosen).name;
  return project;
}

void settle_default_branch(const std::shared_ptr<Runtime>& runtime, const Project& project,
                           const UnitOptions& options) {
  if (project.settings.repository.empty()) return;
  auto locking = borrow_connection(runtime);
  locking.set_wait_limit(wait_limit_of(*runtime, options));
  std::ignore = wait_and_settle(locking, {project.settings.repository, project.branch});
}

void settle_destination(const std::shared_ptr<Runtime>& runtime, const ProjectId& id,
                        const ProjectSettings& settings, const UnitOptions& options) {
  Project located;
  run_unit(runtime, options,
           [&](const auto& unit) { located = locate_project(*unit, id, settings); });
  settle_default_branch(runtime, located, options);
}

TrackedRef& default_branch_of(Unit& unit, const Project& project) {
  const BranchId branch{project.settings.repository, project.branch};
  auto* view = unit.snapshot().find_branch(branch);
  return view != nullptr ? *view : unit.snapshot().create_branch(branch, {});
}

ProjectFolder folder_on(Unit& unit, const Project& project, const TrackedRef& view) {
  const ProjectPath path{project.id.space, project.id.project, view.id.name};
  return {*view.repository,
          unit.runtime()->cache,
          view.commit,
          {view.folder.value_or(project.settings.folder), " on " + to_string(path)}};
}

void plant_project(Unit& unit, const Project& project, TrackedRef& view) {
  const auto folder = folder_on(unit, project, view);
  const auto& collections = unit.runtime()->collections;
  if (folder.holds_project(collections)) return;
  std::vector<const Collection*> in_git;
  for (const auto& collection : collections) {
    if (collection.declared().version_controlled) in_git.push_back(&collection);
  }
  if (auto manifest = folder.manifest_for(in_git)) view.edits.push_back(std::move(*manifest));
}

void save_project(Unit& unit, const Project& project) {
  lock_project(unit, project.id);
  unit.extra_work().writes.emplace_back([project](Connection& connection) {
    check_folder_is_free(connection, project);
    const BranchId branch{project.settings.repository, project.branch};
    if (!branch.repository.empty() && !read_branch(connection, branch).head) {
      throw Conflict(branch.title() + " was deleted meanwhile; try again");
    }
    write_project(connection, project);
  });
}

void announce_move(Unit& unit, const Project& old, const Project& moved) {
  auto& view = default_branch_of(unit, moved);
  view.must_not_move = true;
  auto& objects = view.repository->objects();
  // Another repository may be gone, so then every document counts as modified.
  const bool comparable = old.settings.repository == moved.settings.repository;
  const ProjectPath path{moved.id.space, moved.id.project, moved.branch};
  for (const auto& collection : unit.runtime()->collections) {
    if (!collection.declared().version_controlled) continue;
    const auto tree_of = [&](const Project& project) {
      return folder_at(objects, view.commit, path_in(project.settings.folder, collection.name()));
    };
    add_tree_changes(unit.extra_work().feed, objects, path, collection.name(),
                     comparable ? tree_of(old) : Oid{}, tree_of(moved),
                     comparable ? ChangeKind::added : ChangeKind::modified);
  }
}

void drop_project(Unit& unit, const ProjectId& id) {
  lock_project(unit, id);
  unit.extra_work().writes.emplace_back(
      [id](Connection& connection) { erase_project(connection, id); });
}

}  // namespace tandem::detail
