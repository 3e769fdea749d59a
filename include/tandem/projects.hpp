#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tandem/project_path.hpp"
#include "tandem/unit_of_work.hpp"

namespace tandem {

struct ProjectSettings {
  /// A local path, or an https, ssh, git or file URL without a password. Empty keeps the whole
  /// project in the database.
  std::string repository{};
  /// Within the repository; empty is its root. Two projects never share or nest folders.
  std::string folder{};
  /// Empty takes the branch that the repository's HEAD names, and looks again if that one goes.
  std::string default_branch{};
  /// Patterns, in which `*` is any text. Such a branch takes merges; any other write is Rejected.
  std::vector<std::string> protected_branches{};

  bool operator==(const ProjectSettings&) const = default;
};

struct Project {
  ProjectId id{};
  ProjectSettings settings{};
  /// The branch that a path with no ref means.
  std::string branch{};

  /// Whether the project's version-controlled collections are in Git, and not in the database.
  [[nodiscard]] bool in_git() const { return !settings.repository.empty(); }
  bool operator==(const Project&) const = default;
};

struct Progress {
  std::size_t done = 0;
  std::size_t total = 0;
};

struct ConversionOptions {
  /// What to do when the destination folder already has documents.
  enum class Existing {
    refuse,  ///< Throw AlreadyExists.
    adopt,   ///< Keep them. Where an id is on both sides, the documents must be equal.
  };

  /// What to do with the files of a project that leaves a folder. Its rows are always removed.
  enum class Originals {
    remove,  ///< In a commit of the same unit; history still has them.
    keep,    ///< For a repository that takes no more commits.
  };

  Existing existing = Existing::refuse;
  Originals originals = Originals::remove;
  /// Counts documents; starts again if the conversion has to. It must not call Tandem.
  std::function<void(const Progress&)> progress{};
  UnitOptions unit{};
};

/// The catalogue of projects, kept in the database. Each call is a unit of its own. Cheap to copy
/// and safe to share between threads.
class Projects {
 public:
  explicit Projects(std::shared_ptr<detail::Runtime> runtime) : runtime_(std::move(runtime)) {}

  /// Succeeds again when nothing differs; otherwise throws AlreadyExists. Makes a bare repository
  /// at a local path that does not exist, and commits `.tandem.json` if the default branch lacks
  /// the project.
  void create(const ProjectId& id, const ProjectSettings& settings = {}) const;
  /// Throws NotFound.
  [[nodiscard]] Project get(const ProjectId& id) const;
  [[nodiscard]] std::optional<Project> find(const ProjectId& id) const;
  /// By space and name: those of one space, or all.
  [[nodiscard]] std::vector<Project> list(std::string_view space = {}) const;

  /// Changes the settings and moves no document. A new repository or folder says that the files
  /// have moved there already, and must hold the project. To move documents, convert().
  void change(const ProjectId& id, const ProjectSettings& settings) const;
  /// Moves the version-controlled documents of the default branch to where `settings` says: into
  /// Git, into the database, or to another repository or folder. All or nothing; writers wait for
  /// it; calling it again after a failure is safe.
  void convert(const ProjectId& id, const ProjectSettings& settings,
               const ConversionOptions& options = {}) const;
  /// Saves every document on that branch that is at an older schema version at the current one, in
  /// one commit, or in none if there is no such document. Throws InvalidDocument for a file that
  /// cannot be read, or Rejected on a protected branch.
  Receipt migrate(const ProjectPath& path,  // NOLINT(modernize-use-nodiscard)
                  const UnitOptions& options = {}) const;
  /// Removes the project and its documents in the database. Files in Git stay. Throws NotFound.
  void remove(const ProjectId& id) const;

  /// Adopts what people have pushed to that ref or, with none, to every branch in use. For
  /// webhooks.
  void refresh(const ProjectPath& path) const;

 private:
  std::shared_ptr<detail::Runtime> runtime_;
};

}  // namespace tandem
