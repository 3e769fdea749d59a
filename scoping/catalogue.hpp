#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "backends/sql/transaction.hpp"
#include "documentstore/schema/collection.hpp"
#include "tandem/projects.hpp"

// The projects and collections that the database lists. Every call needs a transaction.
namespace tandem::detail {

/// Shared by a unit that read the project; held alone to change it.
[[nodiscard]] inline LockKey project_key(const ProjectId& id) {
  return lock_key({"project", id.space, id.project});
}
/// Shared by a unit that listed projects; held alone to change any.
inline constexpr LockKey project_list_key = lock_key({"projects"});

/// Changes whenever a project or a collection does. Throws NewerFormat.
[[nodiscard]] std::int64_t read_catalogue_version(Connection& connection);
/// The same in two halves, so that it can share a round trip with what is read between them.
class CatalogueVersionQuery {
 public:
  explicit CatalogueVersionQuery(Connection& connection);
  /// Once.
  [[nodiscard]] std::int64_t take();

 private:
  std::unique_ptr<Rows> meta_;
};
[[nodiscard]] std::optional<Project> read_project(Connection& connection, const ProjectId& id);
/// Those of one space, or all, in order.
[[nodiscard]] std::vector<Project> list_projects(Connection& connection, std::string_view space);
[[nodiscard]] std::vector<Project> projects_in(Connection& connection, std::string_view repository);
/// Those of every application that uses the database.
[[nodiscard]] std::vector<std::string> collection_names(Connection& connection);

/// These need both locks, and change the stamp.
void write_project(Connection& connection, const Project& project);
/// With its rows.
void erase_project(Connection& connection, const ProjectId& id);

/// As the catalogue keeps them. Throws UsageError.
[[nodiscard]] ProjectSettings normalise_settings(ProjectSettings settings);
/// Throws AlreadyExists if another project has this folder, or one inside or around it.
void check_folder_is_free(Connection& connection, const Project& project);
[[nodiscard]] bool is_protected(const Project& project, std::string_view branch);

/// Remembers what was read, for as long as the stamp stays the same. Thread-safe.
class Catalogue {
 public:
  /// Null if there is no such project.
  [[nodiscard]] std::shared_ptr<const Project> find(Connection& connection,
                                                    std::int64_t catalogue_version,
                                                    const ProjectId& id);
  /// What find() last gave, which may be out of date.
  [[nodiscard]] std::shared_ptr<const Project> last_found(const ProjectId& id);
  /// Throws NewerFormat if another node has moved this collection to a later schema version.
  void check_version(Connection& connection, std::int64_t catalogue_version, const Collections& all,
                     const Collection& collection);

 private:
  std::mutex mutex_;
  std::map<ProjectId, std::pair<std::int64_t, std::shared_ptr<const Project>>> projects_;
  /// One at which no collection was at a later version.
  std::atomic<std::int64_t> checked_version_ = -1;
};

}  // namespace tandem::detail
