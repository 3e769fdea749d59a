#include "storage/projects/project_changes.hpp"

#include <algorithm>

#include "scoping/paths.hpp"
#include "secrets/secret_rows.hpp"
#include "unitofwork/api/retry.hpp"

namespace tandem::detail {
namespace {

constexpr std::string_view usual_branch = "main";

std::string choose_branch(Repository& repository, const ProjectSettings& settings,
                          const WaitLimit& wait_limit) {
  auto name = settings.default_branch;
  if (name.empty()) name = repository.default_branch(wait_limit);
  if (!is_branch_name(name)) name = usual_branch;
  if (repository.read(BranchId{{}, name}.full_name(), wait_limit)) return name;
  const auto branches = repository.list("refs/heads/", wait_limit);
  if (branches.empty()) return name;
  // After `git init --bare`, HEAD often names a branch that nobody ever pushes, so guess another.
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
  unit.runtime()->options.require_writable("create or change a project");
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
  std::ignore = repository.target_of(chosen.full_name(), wait_limit);
  project.branch = symbolic_ref_target(repository, chosen).value_or(chosen).name;
  return project;
}

void settle_default_branch(const std::shared_ptr<Runtime>& runtime, const Project& project,
                           const UnitOptions& options) {
  if (!project.in_git()) return;
  auto locking = borrow_connection(runtime, options);
  std::ignore =
      runtime->settler.wait_and_settle(locking, {project.settings.repository, project.branch});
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
  auto* ref = unit.refs().find_branch(branch);
  return ref != nullptr ? *ref : unit.refs().create_branch(branch, {});
}

std::string_view format_name(FileFormat format) {
  return format == FileFormat::yaml ? "YAML" : "JSON";
}

void require_format(const Project& project, const ProjectFolder& folder,
                    std::optional<FileFormat> format) {
  if (format.value_or(folder.format()) == folder.format()) return;
  throw AlreadyExists(concat("the folder of ", to_string(project.id), " holds ",
                             format_name(folder.format()), " files, not ", format_name(*format),
                             "; leave the format empty, or use convert() to switch it"));
}

void add_manifest(Unit& unit, const Project& project, TrackedRef& ref,
                  std::optional<FileFormat> format) {
  const auto folder = unit.folder_on(project, ref);
  if (folder.has_manifest()) return require_format(project, folder, format);
  if (format == FileFormat::yaml || !folder.holds_project(unit.runtime()->collections))
    write_manifest(unit, project, ref, format.value_or(FileFormat::json));
}

void write_manifest(Unit& unit, const Project& project, TrackedRef& ref, FileFormat format) {
  std::vector<const Collection*> in_git;
  for (const auto& collection : unit.runtime()->collections) {
    if (collection.declared().version_controlled) in_git.push_back(&collection);
  }
  if (auto manifest = unit.folder_on(project, ref).manifest_for(in_git, format))
    ref.edits.push_back(std::move(*manifest));
  ref.new_formats[project.settings.folder] = format;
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
  auto& ref = default_branch_of(unit, moved);
  ref.must_not_move = true;
  auto& objects = ref.repository->objects();
  // The old repository may be gone, so after a change of repository every document is reported.
  const bool comparable = old.settings.repository == moved.settings.repository;
  const ProjectPath path{moved.id.space, moved.id.project, moved.branch};
  for (const auto& collection : unit.runtime()->collections) {
    if (!collection.declared().version_controlled) continue;
    const auto tree_of = [&](const Project& project) {
      return FolderFinder(objects).find(ref.commit, project.settings.folder, collection.name());
    };
    add_tree_changes(unit.extra_work().feed, objects, path, collection.name(),
                     comparable ? tree_of(old) : CollectionTree{}, tree_of(moved),
                     comparable ? ChangeKind::added : ChangeKind::modified,
                     values_if(collection.declared().publishes_values));
  }
}

void drop_project(Unit& unit, const ProjectId& id) {
  lock_project(unit, id);
  unit.extra_work().writes.emplace_back([id](Connection& connection) {
    delete_secrets_of(connection, id);
    erase_project(connection, id);
  });
}

}  // namespace tandem::detail
