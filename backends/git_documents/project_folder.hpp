#pragma once

#include <optional>
#include <span>
#include <string>

#include "backends/git_documents/document_folder.hpp"
#include "backends/git_documents/manifest.hpp"

namespace tandem::detail {

/// A project's folder at one commit, and its manifest.
class ProjectFolder {
 public:
  /// A null commit has nothing in it. `origin` is the folder's path. Throws NewerFormat, or
  /// InvalidDocument for a manifest that cannot be read.
  ProjectFolder(Repository& repository, Cache& cache, const Oid& commit, Origin origin);

  /// Whether it has a manifest, or a folder for one of these that is version-controlled.
  [[nodiscard]] bool holds_project(const Collections& collections) const;
  [[nodiscard]] DocumentFolder documents(const Collection& collection) const;
  /// What makes the manifest give these collections their declared layouts, unless it does already.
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

/// The tree at a path of a commit; null if the commit is, or no folder is there.
[[nodiscard]] Oid folder_at(Objects& objects, const Oid& commit, std::string_view path);

}  // namespace tandem::detail
