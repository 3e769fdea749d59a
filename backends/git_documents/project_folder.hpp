#pragma once

#include <optional>
#include <span>

#include "backends/git_documents/document_folder.hpp"
#include "backends/git_documents/manifest.hpp"

namespace tandem::detail {

/// A project's folder at one commit: its manifest, and a subfolder for each collection. The
/// constructor checks the manifest, so no document is read from a folder of a newer format.
class ProjectFolder {
 public:
  /// `origin` holds the folder's path. A null commit gives an empty folder. Throws NewerFormat, or
  /// InvalidDocument for a manifest that cannot be read.
  ProjectFolder(Repository& repository, Cache& cache, const Oid& commit, Origin origin);

  /// Whether the folder has a manifest, or a subfolder for one of the version-controlled
  /// collections.
  [[nodiscard]] bool holds_project(const Collections& collections) const;
  [[nodiscard]] DocumentFolder documents(const Collection& collection) const;
  [[nodiscard]] bool has_manifest() const { return manifest_ != nullptr; }
  [[nodiscard]] FileFormat format() const;
  /// Returns the edit that makes the manifest state this file format, and list these collections
  /// with their declared layouts (flat or sharded), or std::nullopt if the manifest already does.
  [[nodiscard]] std::optional<FileEdit> manifest_for(std::span<const Collection* const> collections,
                                                     FileFormat format) const;

 private:
  struct Manifest;

  Repository* repository_;
  Cache* cache_;
  Origin origin_;
  std::shared_ptr<const Tree> tree_;
  std::shared_ptr<const Manifest> manifest_;
};

/// Returns the id of the Git tree at a path in a commit. The id is null if the commit is null or
/// has no folder at that path.
[[nodiscard]] Oid folder_at(Objects& objects, const Oid& commit, std::string_view path);

/// Finds collections' folders in commits whose manifests need not be valid, such as old ones and
/// people's pushes. It remembers the last manifest, since most commits share one.
class FolderFinder {
 public:
  explicit FolderFinder(Objects& objects) : objects_(&objects) {}

  /// The file format of the project at a path in a commit, which may be null.
  [[nodiscard]] FileFormat format(const Oid& commit, std::string_view project);
  [[nodiscard]] CollectionTree find(const Oid& commit, std::string_view project,
                                    std::string_view collection);

 private:
  [[nodiscard]] FileFormat format_of(const Tree& project);

  Objects* objects_;
  Oid manifest_;
  FileFormat format_ = FileFormat::json;
};

}  // namespace tandem::detail
