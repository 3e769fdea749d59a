#include "unitofwork/tracking/snapshot.hpp"

#include "backends/sql/document_table.hpp"
#include "backends/sql/own_tables.hpp"
#include "scoping/paths.hpp"

namespace tandem::detail {

std::optional<BranchId> branch_meant(const Project& project, std::string_view ref) {
  ref = without_branch_prefix(ref);
  if (!ref.empty() && !is_branch_name(ref)) return std::nullopt;
  return BranchId{project.settings.repository, ref.empty() ? project.branch : std::string(ref)};
}

/// Guesses the rows that the unit will read first, so that they arrive with the catalogue version.
void Snapshot::prefetch(Connection& connection, const ProjectPath& scope,
                        const NextDocument& next) const {
  if (!connection.dialect().is_server) return;
  const auto project = catalogue_->last_found(project_of(scope));
  const bool in_git = project && project->in_git();
  if (const auto branch = in_git ? branch_meant(*project, scope.ref) : std::nullopt) {
    prefetch_branch(connection, *branch);
  }
  if (next.id.empty()) return;
  const auto& declared = next.collection->declared();
  if (declared.version_controlled && (!project || in_git)) return;
  prefetch_row(connection, *next.collection, owner_of(owning_path(scope, declared)), next.id);
}

void Snapshot::start(const ProjectPath* scope, const NextDocument& next) {
  auto& connection = locking_->connection();
  projects_.clear();
  for (bool is_first = true; connection_ == nullptr; is_first = false) {
    connection.begin_snapshot();
    try {
      if (scope != nullptr) prefetch(connection, *scope, next);
      CatalogueVersionQuery query(connection);
      catalogue_version_ = query.take();
      format_ = query.format();
      connection_ = &connection;
    } catch (const EmptyMetaTable&) {
      // The snapshot may have waited for an upgrade.
      connection.rollback();
      if (!is_first) throw;
    } catch (...) {
      connection.rollback();
      throw;
    }
  }
}

void Snapshot::end() noexcept {
  if (connection_ != nullptr) std::exchange(connection_, nullptr)->rollback();
}

void Snapshot::end_before_writing() noexcept {
  if (connection_ != nullptr) std::exchange(connection_, nullptr)->leave_snapshot();
}

Connection& Snapshot::connection() {
  if (connection_ == nullptr) start();
  return *connection_;
}

void Snapshot::begin(const ProjectPath& scope, const NextDocument& next) {
  const auto& connection = locking_->connection();
  try {
    start(&scope, next);
  } catch (const Unavailable&) {
    throw;
  } catch (const Error&) {
    if (!connection.usable()) throw;
    // The prefetch may have failed because the database has a newer format with other tables.
    // Reading the catalogue version alone then gives the right error.
    start();
  }
}

void Snapshot::check_version(const Collection& collection) {
  auto& open = connection();
  if (!catalogue_->check(open, {catalogue_version_, format_}, *collections_, collection))
    with_other_indexes_.insert(&collection);
}

const Project* Snapshot::find_project(const ProjectId& id) {
  auto& open = connection();
  auto known = projects_.find(id);
  if (known == projects_.end()) {
    known = projects_.emplace(id, catalogue_->find(open, catalogue_version_, id)).first;
  }
  return known->second.get();
}

const Project& Snapshot::project(const ProjectId& id) {
  if (const auto* found = find_project(id)) return *found;
  throw NotFound(Missing::project,
                 concat("there is no project ", to_string(id), "; check its name, or create it"));
}

const std::vector<Project>& Snapshot::projects(const std::string& space) {
  const auto known = project_lists_.find(space);
  if (known != project_lists_.end()) return known->second;
  return project_lists_.emplace(space, list_projects(connection(), space)).first->second;
}

const Snapshot::BranchList& Snapshot::list_branches(const std::string& repository) {
  const auto known = branch_lists_.find(repository);
  if (known != branch_lists_.end()) return known->second;
  return branch_lists_.emplace(repository, branches_of(connection(), repository)).first->second;
}

}  // namespace tandem::detail
