#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "scoping/catalogue.hpp"
#include "unitofwork/coordination/branch_rows.hpp"
#include "unitofwork/coordination/locking_connection.hpp"

namespace tandem::detail {

/// The branch that a scope's ref names if it names one; nothing if the text cannot be a branch.
[[nodiscard]] std::optional<BranchId> branch_meant(const Project& project, std::string_view ref);

/// The document that a unit is about to look up. The id is empty if it is not known.
struct NextDocument {
  const Collection* collection = nullptr;
  std::string_view id{};
};

/// The read-only transaction in which a unit sees the database at one moment. Branch heads are
/// rows, so that moment covers Git too. The snapshot remembers which projects and lists were read,
/// so that the commit can check that they have not changed. It never writes.
class Snapshot {
 public:
  using BranchList = std::map<std::string, BranchRow>;

  Snapshot(LockingConnection& locking, Catalogue& catalogue, const Collections& collections)
      : locking_(&locking), catalogue_(&catalogue), collections_(&collections) {}

  /// Starts the transaction. The arguments say what will be read next, to save round trips.
  void begin(const ProjectPath& scope, const NextDocument& next);
  [[nodiscard]] bool has_begun() const { return connection_ != nullptr; }
  /// Ends the transaction. What was read is still remembered.
  void end() noexcept;
  /// Like end(), but the server is told only with the caller's next statement.
  void end_before_writing() noexcept;
  /// The connection, inside the transaction, which this starts if need be.
  [[nodiscard]] Connection& connection();
  /// The database's format, once the transaction has begun.
  [[nodiscard]] std::int64_t format() const { return format_; }
  /// Throws NewerFormat if the collection has been migrated past this program's schema version.
  void check_version(const Collection& collection);
  /// After check_version(): whether the catalogue has the indexes that this program declares.
  [[nodiscard]] bool has_declared_indexes(const Collection& collection) const {
    return !with_other_indexes_.contains(&collection);
  }

  /// Returns null if there is no such project. The result lives as long as this object.
  [[nodiscard]] const Project* find_project(const ProjectId& id);
  /// Throws NotFound if there is no such project.
  [[nodiscard]] const Project& project(const ProjectId& id);
  /// The projects of one space, or of all spaces if the name is empty.
  [[nodiscard]] const std::vector<Project>& projects(const std::string& space);
  /// The rows of all of a repository's branches, for a unit that depends on every one of them.
  [[nodiscard]] const BranchList& list_branches(const std::string& repository);

  // What has been read so far, for validation.
  [[nodiscard]] std::int64_t catalogue_version() const { return catalogue_version_; }
  [[nodiscard]] const auto& projects_read() const { return projects_; }
  [[nodiscard]] const auto& project_lists_read() const { return project_lists_; }
  [[nodiscard]] const auto& branch_lists_read() const { return branch_lists_; }

 private:
  void start(const ProjectPath* scope = nullptr, const NextDocument& next = {});
  void prefetch(Connection& connection, const ProjectPath& scope, const NextDocument& next) const;

  LockingConnection* locking_;
  Catalogue* catalogue_;
  const Collections* collections_;
  Connection* connection_ = nullptr;
  std::int64_t catalogue_version_ = 0;
  std::int64_t format_ = 0;
  std::set<const Collection*> with_other_indexes_;
  std::map<ProjectId, std::shared_ptr<const Project>> projects_;
  std::map<std::string, std::vector<Project>> project_lists_;
  std::map<std::string, BranchList> branch_lists_;
};

}  // namespace tandem::detail
