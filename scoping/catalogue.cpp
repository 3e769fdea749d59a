#include "scoping/catalogue.hpp"

#include <algorithm>
#include <iterator>

#include "backends/git/location.hpp"
#include "backends/sql/document_table.hpp"
#include "backends/sql/own_tables.hpp"
#include "documentstore/schema/declaration_json.hpp"
#include "documentstore/schema/ids.hpp"
#include "scoping/paths.hpp"

namespace tandem::detail {
namespace {

std::vector<Project> select_projects(Connection& connection, std::string_view filter,
                                     const Parameters& parameters) {
  const auto rows = connection.query(
      concat(
          "SELECT space, project, repository, folder, default_branch, protected_branches, branch "
          "FROM tandem_projects ",
          filter, " ORDER BY space, project"),
      parameters);
  std::vector<Project> projects;
  while (rows->next()) {
    const auto text = [&](int column) { return std::string(rows->text(column)); };
    auto& project =
        projects.emplace_back(Project{{text(0), text(1)}, {text(2), text(3), text(4)}, text(6)});
    for (const auto pattern : split(rows->text(5), '\n')) {
      if (!pattern.empty()) project.settings.protected_branches.emplace_back(pattern);
    }
  }
  return projects;
}

/// The projects whose folder may be the given one, or lie inside or around it. `prefix` is folded,
/// and is empty or ends with a slash.
std::vector<Project> projects_near(Connection& connection, std::string_view repository,
                                   std::string_view prefix) {
  if (prefix.empty()) return projects_in(connection, repository);
  const auto by_key = concat("WHERE repository = $1 AND ", folder_search_key(connection.dialect()));
  Parameters around{repository};
  std::string places;
  for (std::size_t end = 0; end < prefix.size(); ++end) {
    if (prefix[end] != '/') continue;
    around.emplace_back(prefix.substr(0, end));
    places += concat(", $", around.size());
  }
  auto near = select_projects(connection, concat(by_key, " IN (''", places, ')'), around);
  const auto after = concat(prefix.substr(0, prefix.size() - 1), char{'/' + 1});
  std::ranges::move(
      select_projects(connection, by_key + " BETWEEN $2 AND $3", {repository, prefix, after}),
      std::back_inserter(near));
  return near;
}

void delete_project_row(Connection& connection, const ProjectId& id) {
  connection.execute("DELETE FROM tandem_projects WHERE space = $1 AND project = $2",
                     {id.space, id.project});
  change_catalogue_version(connection);
}

}  // namespace

CatalogueVersionQuery::CatalogueVersionQuery(Connection& connection)
    : meta_(connection.query_deferred("SELECT stamp, format FROM tandem_meta")) {}

std::int64_t CatalogueVersionQuery::take() {
  if (const auto meta = std::move(meta_)) {
    if (!meta->next()) throw EmptyMetaTable();
    version_ = meta->integer(0);
    format_ = meta->integer(1);
  }
  check_format(format_);
  return version_;
}

std::int64_t read_catalogue_version(Connection& connection) {
  return CatalogueVersionQuery(connection).take();
}

std::optional<Project> read_project(Connection& connection, const ProjectId& id) {
  auto found =
      select_projects(connection, "WHERE space = $1 AND project = $2", {id.space, id.project});
  return found.empty() ? std::nullopt : std::optional(std::move(found.front()));
}

std::vector<Project> list_projects(Connection& connection, std::string_view space) {
  return space.empty() ? select_projects(connection, "", {})
                       : select_projects(connection, "WHERE space = $1", {space});
}

std::vector<Project> projects_in(Connection& connection, std::string_view repository) {
  return select_projects(connection, "WHERE repository = $1", {repository});
}

std::vector<std::string> collection_names(Connection& connection) {
  std::vector<std::string> names;
  const auto rows = connection.query("SELECT name FROM tandem_collections ORDER BY name");
  while (rows->next()) names.emplace_back(rows->text(0));
  return names;
}

std::set<std::string> collections_publishing_values(Connection& connection) {
  std::set<std::string> names;
  for (const auto rows = connection.query("SELECT name, description FROM tandem_collections");
       rows->next();) {
    if (publishes_values(rows->text(1))) names.emplace(rows->text(0));
  }
  return names;
}

void write_project(Connection& connection, const Project& project) {
  const auto& [id, settings, branch] = project;
  const auto patterns = join(settings.protected_branches, "\n");
  delete_project_row(connection, id);
  connection.execute("INSERT INTO tandem_projects VALUES ($1, $2, $3, $4, $5, $6, $7)",
                     {id.space, id.project, settings.repository, settings.folder,
                      settings.default_branch, patterns, branch});
}

void erase_project(Connection& connection, const ProjectId& id) {
  const auto owner = to_string(id);
  for (const auto& name : collection_names(connection)) {
    connection.execute(concat("DELETE FROM ", table_name(name), " WHERE project = $1"), {owner});
  }
  connection.execute("DELETE FROM tandem_history WHERE project = $1", {owner});
  delete_project_row(connection, id);
}

ProjectSettings normalise_settings(ProjectSettings settings) {
  settings.folder = normalise_folder(settings.folder);
  if (!settings.repository.empty()) {
    settings.repository = normalise_location(settings.repository);
  } else if (!settings.folder.empty() || !settings.protected_branches.empty()) {
    throw UsageError("a folder or a protected branch needs a repository");
  } else if (settings.format) {
    throw UsageError("a file format needs a repository");
  }
  // The format is recorded in the project's folder, and not in the catalogue.
  settings.format.reset();
  const auto& branch = settings.default_branch;
  if (!branch.empty() && !is_branch_name(branch)) {
    throw UsageError(concat(quote(branch), " cannot name a branch"));
  }
  for (const auto& pattern : settings.protected_branches) {
    auto example = pattern;
    std::ranges::replace(example, '*', 'x');
    if (!is_branch_name(example)) {
      throw UsageError(concat(quote(pattern), " matches no branch's name; its only wildcard is *"));
    }
  }
  return settings;
}

void check_folder_is_free(Connection& connection, const Project& project) {
  if (!project.in_git()) return;
  // Compare without case, since a checkout on Windows or macOS would merge such folders.
  const auto prefix = [](const Project& of) {
    return of.settings.folder.empty() ? "" : folded_name(of.settings.folder) + '/';
  };
  const auto own = prefix(project);
  for (const auto& other : projects_near(connection, project.settings.repository, own)) {
    const auto theirs = prefix(other);
    if (other.id != project.id && (own.starts_with(theirs) || theirs.starts_with(own))) {
      throw AlreadyExists(
          concat(to_string(project.id), " cannot have the folder ", quote(project.settings.folder),
                 " of ", project.settings.repository, ": ", to_string(other.id), " has ",
                 quote(other.settings.folder), ", and projects never share or nest folders"));
    }
  }
}

bool is_protected(const Project& project, std::string_view branch) {
  return std::ranges::any_of(project.settings.protected_branches,
                             [&](const auto& pattern) { return matches_pattern(pattern, branch); });
}

std::shared_ptr<const Project> Catalogue::find(Connection& connection,
                                               std::int64_t catalogue_version,
                                               const ProjectId& id) {
  {
    const std::scoped_lock lock(mutex_);
    const auto known = projects_.find(id);
    if (known != projects_.end() && known->second.first == catalogue_version)
      return known->second.second;
  }
  auto read = read_project(connection, id);
  const std::scoped_lock lock(mutex_);
  if (!read) {
    projects_.erase(id);
    return nullptr;
  }
  return (projects_[id] = {catalogue_version, std::make_shared<const Project>(std::move(*read))})
      .second;
}

std::shared_ptr<const Project> Catalogue::last_found(const ProjectId& id) {
  const std::scoped_lock lock(mutex_);
  const auto known = projects_.find(id);
  return known == projects_.end() ? nullptr : known->second.second;
}

Catalogue::InstalledCollections Catalogue::read_installed(Connection& connection,
                                                          std::int64_t format,
                                                          const Collections& all) {
  InstalledCollections installed;
  const auto rows = connection.query("SELECT name, version, indexes FROM tandem_collections");
  while (rows->next()) {
    const auto* own = all.find(rows->text(0));
    if (own == nullptr) continue;
    const std::scoped_lock lock(mutex_);
    const auto [declared, is_new] = declared_indexes_.try_emplace({own, format});
    if (is_new) declared->second = names_of(define_indexes(connection.dialect(), *own, format));
    installed[own] = {rows->integer(1), rows->text(2) == declared->second};
  }
  return installed;
}

bool Catalogue::check(Connection& connection, State state, const Collections& all,
                      const Collection& collection) {
  if (state.catalogue_version == checked_version_) return true;
  std::unique_lock lock(mutex_);
  if (installed_.first != state.catalogue_version) {
    lock.unlock();
    auto installed = read_installed(connection, state.format, all);
    lock.lock();
    installed_ = {state.catalogue_version, std::move(installed)};
  }
  const auto is_as_declared = [&](const Collection& each) {
    const auto [schema_version, has_declared_indexes] = installed_.second[&each];
    return has_declared_indexes && schema_version <= each.envelope().version;
  };
  if (std::ranges::all_of(all, is_as_declared)) checked_version_ = state.catalogue_version;
  check_schema_version(collection, installed_.second[&collection].schema_version);
  return is_as_declared(collection);
}

}  // namespace tandem::detail
