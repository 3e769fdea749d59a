#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tandem/file_format.hpp"
#include "tandem/project_path.hpp"
#include "tandem/unit_of_work.hpp"

namespace tandem {

/// Where a project keeps its version-controlled collections. By default that is the database.
struct ProjectSettings {
  /// The project's Git repository: a local path, or an https, ssh, git or file URL without a
  /// password. If it is empty, the whole project is kept in the database.
  std::string repository{};
  /// The project's folder in the repository; empty means the root. Two projects cannot have the
  /// same folder, and one project's folder cannot be inside another's.
  std::string folder{};
  /// The branch to use when a path names no ref. If this is empty, Tandem uses the branch that the
  /// repository's HEAD names, and reads HEAD again if that branch is deleted.
  std::string default_branch{};
  /// Patterns of branch names, in which `*` matches any text. A matching branch accepts merges; any
  /// other write to it throws Rejected.
  std::vector<std::string> protected_branches{};
  /// The format of the project's files. Empty means what the folder has, or JSON for a new one.
  /// Each branch records its own format, so this is always empty in a Project; see
  /// Projects::format().
  std::optional<FileFormat> format{};

  /// Compares all the members.
  bool operator==(const ProjectSettings&) const = default;
};

/// A project, as the catalogue records it.
struct Project {
  /// The project's space and name.
  ProjectId id{};
  /// Where the project is stored.
  ProjectSettings settings{};
  /// The default branch in effect, which is used when a ProjectPath has no ref.
  std::string branch{};

  /// Whether the project's version-controlled collections are in Git, and not in the database.
  [[nodiscard]] bool in_git() const { return !settings.repository.empty(); }
  /// Compares all the members.
  bool operator==(const Project&) const = default;
};

/// How many documents a conversion has handled so far, and how many there are.
struct Progress {
  /// The documents handled so far.
  std::size_t done = 0;
  /// All the documents to convert.
  std::size_t total = 0;
};

/// The options of Projects::convert().
struct ConversionOptions {
  /// What to do when the destination folder already has documents.
  enum class Existing {
    refuse,  ///< Throw AlreadyExists.
    adopt,   ///< Keep them. A document that is in both places must be equal in both.
  };

  /// What to do with the old files when a project moves out of a Git folder. When a project moves
  /// out of the database, its old rows are always removed.
  enum class Originals {
    remove,  ///< Delete them, in the same unit of work. Git's history still has them.
    keep,    ///< Leave them, as is needed if the repository accepts no more commits.
  };

  /// What to do with documents that the destination already has.
  Existing existing = Existing::refuse;
  /// What to do with the files that the project leaves behind.
  Originals originals = Originals::remove;
  /// Called to report progress. The count starts again if the conversion is retried. The function
  /// must not call Tandem.
  std::function<void(const Progress&)> progress{};
  /// The commits' message and author, a timeout, and a stop token.
  UnitOptions unit{};
};

/// The catalogue of projects, which is kept in the database. Each call runs in a unit of work of
/// its own. Cheap to copy and safe to share between threads.
class Projects {
 public:
  /// For Tandem's own use; get one from Storage::projects().
  explicit Projects(std::shared_ptr<detail::Runtime> runtime) : runtime_(std::move(runtime)) {}

  /// Creates a project. If the project exists with the same settings the call succeeds, and with
  /// other settings it throws AlreadyExists. If the repository is a local path that does not exist,
  /// a bare repository is created there. If the default branch lacks the project, a commit adds its
  /// marker file, `.tandem.json`.
  void create(const ProjectId& id, const ProjectSettings& settings = {}) const;
  /// Returns the project with this id. Throws NotFound.
  [[nodiscard]] Project get(const ProjectId& id) const;
  /// Like get(), but returns `std::nullopt` if there is no such project.
  [[nodiscard]] std::optional<Project> find(const ProjectId& id) const;
  /// Returns the projects of `space`, or of all spaces if it is empty, sorted by space and name.
  [[nodiscard]] std::vector<Project> list(std::string_view space = {}) const;
  /// Returns the format of the project's files on the path's ref. Throws UsageError if the project
  /// has no repository, or NotFound.
  [[nodiscard]] FileFormat format(const ProjectPath& path) const;

  /// Changes a project's settings without moving any document. A new repository or folder must
  /// already hold the project's files. To have Tandem move the documents, use convert().
  void change(const ProjectId& id, const ProjectSettings& settings) const;
  /// Moves the version-controlled documents of the project's default branch to where `settings`
  /// says: into Git, into the database, to another repository or folder, or to another file
  /// format. The move is all or nothing, and writers wait until it ends. It is safe to call again
  /// after a failure.
  void convert(const ProjectId& id, const ProjectSettings& settings,
               const ConversionOptions& options = {}) const;
  /// Rewrites, at the current schema version, every document on the path's branch that has an older
  /// one. It makes one commit, or none if no document is old. Throws InvalidDocument if a file
  /// cannot be read, or Rejected if the branch is protected.
  Receipt migrate(const ProjectPath& path,  // NOLINT(modernize-use-nodiscard)
                  const UnitOptions& options = {}) const;
  /// Removes the project and its documents in the database, but not its files in Git. Throws
  /// NotFound, or UsageError if the project has secrets that have not been erased.
  void remove(const ProjectId& id) const;
  /// Like remove(), but also destroys the project's secrets. The references in its files then open
  /// nothing, even if the project is created again.
  void remove_with_secrets(const ProjectId& id) const;

  /// Makes commits that were pushed from outside Tandem visible to readers now, without waiting for
  /// the next poll; call it from a webhook. It covers the path's ref or, if the path has none,
  /// every branch in use.
  void refresh(const ProjectPath& path) const;

 private:
  std::shared_ptr<detail::Runtime> runtime_;
};

}  // namespace tandem
