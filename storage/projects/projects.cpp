#include "backends/git/ref_names.hpp"
#include "scoping/paths.hpp"
#include "secrets/secret_rows.hpp"
#include "storage/projects/project_changes.hpp"
#include "unitofwork/api/retry.hpp"

namespace tandem {

using detail::concat;
using UnitPtr = std::shared_ptr<detail::Unit>;

void Projects::create(const ProjectId& id, const ProjectSettings& settings) const {
  detail::check_id(id);
  const auto wanted = detail::normalise_settings(settings);
  detail::run_unit(
      runtime_, {.message = "Add the project " + to_string(id)}, [&](const UnitPtr& unit) {
        if (const auto* existing = unit->snapshot().find_project(id)) {
          if (existing->settings != wanted) {
            throw AlreadyExists(concat("the project ", to_string(id),
                                       " exists with other settings; use change() or convert()"));
          }
          if (!settings.format) return;
          const auto folder = unit->folder_on(*existing, unit->refs().resolve(*existing, {}));
          return detail::require_format(*existing, folder, settings.format);
        }
        const auto project = detail::locate_project(*unit, id, wanted);
        if (!wanted.repository.empty()) {
          detail::add_manifest(*unit, project, detail::default_branch_of(*unit, project),
                               settings.format);
        }
        detail::save_project(*unit, project);
      });
}

Project Projects::get(const ProjectId& id) const {
  detail::check_id(id);
  auto locking = detail::borrow_connection(runtime_);
  return detail::Snapshot(locking, runtime_->catalogue, runtime_->collections).project(id);
}

std::optional<Project> Projects::find(const ProjectId& id) const {
  detail::check_id(id);
  auto locking = detail::borrow_connection(runtime_);
  return detail::read_now(locking.connection(), detail::read_project, id);
}

std::vector<Project> Projects::list(std::string_view space) const {
  detail::check_path({std::string(space)});
  auto locking = detail::borrow_connection(runtime_);
  return detail::read_now(locking.connection(), detail::list_projects, space);
}

FileFormat Projects::format(const ProjectPath& path) const {
  const auto id = detail::project_of(path);
  detail::check_id(id);
  detail::check_path(path);
  auto format = FileFormat::json;
  detail::run_unit(runtime_, {}, [&](const UnitPtr& unit) {
    const auto& project = unit->snapshot().project(id);
    if (!project.in_git())
      throw UsageError(to_string(id) + " is in the database, and has no files");
    format = unit->folder_on(project, unit->refs().resolve(project, path.ref)).format();
  });
  return format;
}

void Projects::change(const ProjectId& id, const ProjectSettings& settings) const {
  detail::check_id(id);
  const auto wanted = detail::normalise_settings(settings);
  const auto check_same_store = [&](const Project& old) {
    if (old.in_git() == !wanted.repository.empty()) return;
    throw UsageError(concat("change() would leave the documents of ", to_string(id),
                            " behind; use convert() to move them between the database and Git"));
  };
  check_same_store(get(id));
  // Open the repository first, so that a mistyped path is an error and does not create one.
  if (!wanted.repository.empty()) std::ignore = runtime_->repositories.open(wanted.repository);
  detail::settle_destination(runtime_, id, wanted, {});
  detail::run_unit(runtime_, {}, [&](const UnitPtr& unit) {
    const auto& old = unit->snapshot().project(id);
    check_same_store(old);
    const auto project = detail::locate_project(*unit, id, wanted);
    if (!wanted.repository.empty() &&
        !unit->folder_on(project, detail::default_branch_of(*unit, project))
             .holds_project(runtime_->collections)) {
      throw NotFound(Missing::project_on_ref,
                     concat("the folder ", detail::quote(wanted.folder), " on the branch ",
                            project.branch, " of ", wanted.repository,
                            " holds no project; move the files there first, ", "or use convert()"));
    }
    if (settings.format) {
      detail::require_format(project,
                             unit->folder_on(project, detail::default_branch_of(*unit, project)),
                             settings.format);
    }
    if (project != old) detail::save_project(*unit, project);
    if (old.settings.repository != wanted.repository || old.settings.folder != wanted.folder) {
      detail::announce_move(*unit, old, project);
    }
  });
}

void Projects::remove(const ProjectId& id) const {
  detail::check_id(id);
  detail::run_unit(runtime_, {}, [&](const UnitPtr& unit) {
    detail::drop_project(*unit, unit->snapshot().project(id).id);
    unit->extra_work().checks.emplace_back([&](detail::Connection& connection) {
      if (const auto count = detail::count_secrets_of(connection, id); count != 0) {
        throw UsageError(
            concat(to_string(id), " has ", count, count == 1 ? " secret" : " secrets",
                   ", which its files in Git may still refer to; to destroy those too, ",
                   "call remove_with_secrets()"));
      }
    });
  });
}

void Projects::remove_with_secrets(const ProjectId& id) const {
  detail::check_id(id);
  detail::run_unit(runtime_, {}, [&](const UnitPtr& unit) {
    detail::drop_project(*unit, unit->snapshot().project(id).id);
  });
}

void Projects::refresh(const ProjectPath& path) const {
  detail::check_path(path);
  const auto project = get(detail::project_of(path));
  const auto& location = project.settings.repository;
  if (location.empty()) return;
  auto& repository = runtime_->repositories.open(location);
  repository.expire_recent();
  auto locking = detail::borrow_connection(runtime_);
  const auto& settler = runtime_->settler;
  const auto refresh_branch = [&](const std::string& name) {
    const detail::BranchId branch{location, name};
    if (settler.wait_and_settle(locking, branch).row.head) return true;
    if (name == project.branch && settler.follow_default_branch(locking, project)) return true;
    const auto target = detail::symbolic_ref_target(repository, branch);
    return target && settler.wait_and_settle(locking, *target).row.head;
  };
  if (path.ref.empty()) {
    const auto branches = detail::read_now(locking.connection(), detail::branches_in_use);
    refresh_branch(project.branch);
    for (const auto& [branch, row] : branches) {
      if (branch.repository == location && branch.name != project.branch)
        refresh_branch(branch.name);
    }
    return;
  }
  const auto name = std::string(detail::without_branch_prefix(path.ref));
  if (detail::is_branch_name(name) && refresh_branch(name)) return;
  if (name != path.ref || !detail::is_ref_name(name)) return;
  const auto tag = name.starts_with(detail::tag_prefix) ? name : concat(detail::tag_prefix, name);
  std::ignore = repository.read_recent(tag, locking.wait_limit());
}

}  // namespace tandem
