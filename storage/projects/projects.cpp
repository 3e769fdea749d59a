#include "scoping/paths.hpp"
#include "storage/projects/placement.hpp"
#include "unitofwork/api/thread_context.hpp"
#include "unitofwork/recovery/settle.hpp"

namespace tandem {

using detail::concat;
using UnitPtr = std::shared_ptr<detail::Unit>;

void Projects::create(const ProjectId& id, const ProjectSettings& settings) const {
  detail::check_id(id);
  const auto wanted = detail::normalise_settings(settings);
  detail::run_unit(
      runtime_, {.message = "Add the project " + to_string(id)}, [&](const UnitPtr& unit) {
        if (const auto* existing = unit->snapshot().find_project(id)) {
          if (existing->settings == wanted) return;
          throw AlreadyExists(concat("the project ", to_string(id),
                                     " exists with other settings; use change() or convert()"));
        }
        const auto project = detail::locate_project(*unit, id, wanted);
        if (!wanted.repository.empty()) {
          detail::plant_project(*unit, project, detail::default_branch_of(*unit, project));
        }
        detail::save_project(*unit, project);
      });
}

Project Projects::get(const ProjectId& id) const {
  detail::check_id(id);
  auto locking = detail::borrow_connection(runtime_);
  return detail::Snapshot(locking).project(id);
}

std::optional<Project> Projects::find(const ProjectId& id) const {
  detail::check_id(id);
  auto locking = detail::borrow_connection(runtime_);
  const detail::ReadTransaction snapshot(locking.connection());
  return detail::read_project(locking.connection(), id);
}

std::vector<Project> Projects::list(std::string_view space) const {
  detail::check_path({std::string(space)});
  auto locking = detail::borrow_connection(runtime_);
  const detail::ReadTransaction snapshot(locking.connection());
  return detail::list_projects(locking.connection(), space);
}

void Projects::change(const ProjectId& id, const ProjectSettings& settings) const {
  detail::check_id(id);
  const auto wanted = detail::normalise_settings(settings);
  const auto check_same_store = [&](const Project& old) {
    if (old.settings.repository.empty() == wanted.repository.empty()) return;
    throw UsageError(concat("change() would leave the documents of ", to_string(id),
                            " behind; use convert() to move them between the database and Git"));
  };
  check_same_store(get(id));
  // Opened first, so that a mistyped path is an error and not a new repository.
  if (!wanted.repository.empty()) std::ignore = runtime_->repositories.open(wanted.repository);
  detail::settle_destination(runtime_, id, wanted, {});
  detail::run_unit(runtime_, {}, [&](const UnitPtr& unit) {
    const auto& old = unit->snapshot().project(id);
    check_same_store(old);
    const auto project = detail::locate_project(*unit, id, wanted);
    if (!wanted.repository.empty() &&
        !detail::folder_on(*unit, project, detail::default_branch_of(*unit, project))
             .holds_project(runtime_->collections)) {
      throw NotFound(Missing::project_on_ref,
                     concat("the folder ", detail::quote(wanted.folder), " on the branch ",
                            project.branch, " of ", wanted.repository,
                            " holds no project; move the files there first, ", "or use convert()"));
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
  const auto refresh_branch = [&](const std::string& name) {
    const detail::BranchId branch{location, name};
    if (detail::wait_and_settle(locking, branch).row.head) return true;
    if (name == project.branch && detail::follow_head(locking, project)) return true;
    const auto target = detail::alias_target(repository, branch);
    return target && detail::wait_and_settle(locking, *target).row.head;
  };
  if (path.ref.empty()) {
    const auto branches = [&] {
      const detail::ReadTransaction snapshot(locking.connection());
      return detail::branches_in_use(locking.connection());
    }();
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
