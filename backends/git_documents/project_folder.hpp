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
  /// Returns the edit that makes the manifest list these collections with their declared layouts
  /// (flat or sharded), or std::nullopt if the manifest already does.
  [[nodiscard]] std::optional<FileEdit> manifest_for(
      std::span<const Collection* const> collections) const;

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

}  // namespace tandem::detail
