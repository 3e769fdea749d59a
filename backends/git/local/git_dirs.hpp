#pragma once

#include <string>

#include "backends/git/objects/object_files.hpp"
#include "support/deadline.hpp"
#include "support/os/files.hpp"

namespace tandem::detail {

/// The folders in which a local repository keeps its files, and the settings that govern writes.
struct GitDirs {
  /// The folder that holds HEAD. This folder differs from `common` only in a linked work tree.
  std::string own;
  /// The folder that holds the objects and the refs.
  std::string common;
  bool bare = true;
  Sharing sharing{};
  /// Whether Git's setting extensions.preciousObjects forbids removing any file of objects.
  bool has_precious_objects = false;

  /// Finds the folders of the repository at `location`, without searching parent folders. Throws
  /// UsageError unless the location is a repository that Tandem can use.
  [[nodiscard]] static GitDirs of(const std::string& location, const Deadline& deadline);
};

/// Creates the files and folders of a bare repository in `folder`, keeping any objects and refs
/// that are there. `head` and `config` are the contents of the files HEAD and config.
void init_bare_repository(const std::string& folder, std::string_view head, std::string_view config,
                          Durability durability);

}  // namespace tandem::detail
