#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "backends/sql/transaction.hpp"
#include "documentstore/schema/collection.hpp"
#include "tandem/projects.hpp"

// The catalogue: the tables that list the projects and the collections. A project's row says
// whether it is in Git, and where. Every unit needs its project's row, so rows are cached, and one
// counter, the catalogue version, tells a unit in one query whether the cache is still good. Every
// function that takes a connection needs an open transaction.
namespace tandem::detail {

/// The transaction lock on a project. A unit that read the project shares it, and a unit that
/// changes the project takes it exclusively.
[[nodiscard]] inline LockKey project_key(const ProjectId& id) {
  return lock_key({"project", id.space, id.project});
}
/// The transaction lock on the list of projects. A unit that listed projects shares it, and a unit
/// that changes any project takes it exclusively.
inline constexpr LockKey project_list_key = lock_key({"projects"});

/// Reads the catalogue version, which changes whenever a project or a collection does. Throws
/// NewerFormat if the database has a later format.
[[nodiscard]] std::int64_t read_catalogue_version(Connection& connection);
/// Reads the catalogue version in two halves, so that other reads can share the round trip.
class CatalogueVersionQuery {
 public:
  explicit CatalogueVersionQuery(Connection& connection);
  /// Returns the version.
  [[nodiscard]] std::int64_t take();
  /// The database's format, once take() has been called.
  [[nodiscard]] std::int64_t format() const { return format_; }

 private:
  std::unique_ptr<Rows> meta_;
  std::int64_t version_ = 0;
  std::int64_t format_ = 0;
};
[[nodiscard]] std::optional<Project> read_project(Connection& connection, const ProjectId& id);
/// The projects of one space, or of all spaces if the name is empty, sorted.
[[nodiscard]] std::vector<Project> list_projects(Connection& connection, std::string_view space);
[[nodiscard]] std::vector<Project> projects_in(Connection& connection, std::string_view repository);
/// The names of the collections of every application that uses the database.
[[nodiscard]] std::vector<std::string> collection_names(Connection& connection);
/// Those of them that are declared with publish_values().
[[nodiscard]] std::set<std::string> collections_publishing_values(Connection& connection);

/// Stores a project and changes the catalogue version. The caller must hold project_key() and
/// project_list_key exclusively.
void write_project(Connection& connection, const Project& project);
/// Deletes a project with its documents' rows and history. It needs the same locks as
/// write_project().
void erase_project(Connection& connection, const ProjectId& id);

/// Returns the settings in the form that the catalogue stores. Throws UsageError if one is not
/// valid.
[[nodiscard]] ProjectSettings normalise_settings(ProjectSettings settings);
/// Throws AlreadyExists if another project has this folder, or one inside or around it.
void check_folder_is_free(Connection& connection, const Project& project);
[[nodiscard]] bool is_protected(const Project& project, std::string_view branch);

/// Caches project rows for as long as the catalogue version stays the same. Thread-safe.
class Catalogue {
 public:
  /// Returns null if there is no such project.
  [[nodiscard]] std::shared_ptr<const Project> find(Connection& connection,
                                                    std::int64_t catalogue_version,
                                                    const ProjectId& id);
  /// The project as find() last returned it, which may be out of date.
  [[nodiscard]] std::shared_ptr<const Project> last_found(const ProjectId& id);
  struct State {
    std::int64_t catalogue_version;
    std::int64_t format;
  };
  /// Throws NewerFormat if another node has moved this collection to a later schema version.
  /// Otherwise returns whether the collection's indexes in the database are the declared ones.
  [[nodiscard]] bool check(Connection& connection, State state, const Collections& all,
                           const Collection& collection);

 private:
  /// A collection's row in `tandem_collections`, compared with its declaration.
  struct Installed {
    std::int64_t schema_version = 0;
    bool has_declared_indexes = false;
  };
  using InstalledCollections = std::map<const Collection*, Installed>;

  [[nodiscard]] InstalledCollections read_installed(Connection& connection, std::int64_t format,
                                                    const Collections& all);

  std::mutex mutex_;
  std::map<ProjectId, std::pair<std::int64_t, std::shared_ptr<const Project>>> projects_;
  /// The collections as they were at one catalogue version.
  std::pair<std::int64_t, InstalledCollections> installed_{-1, {}};
  /// The names of each collection's declared indexes, by the database's format.
  std::map<std::pair<const Collection*, std::int64_t>, std::string> declared_indexes_;
  /// A catalogue version at which check() had no fault to find with any collection.
  std::atomic<std::int64_t> checked_version_ = -1;
};

}  // namespace tandem::detail
