#pragma once

#include <string>

#include "backends/git/objects/object_files.hpp"
#include "support/deadline.hpp"
#include "support/os/files.hpp"

namespace tandem::detail {

/// Where a local repository keeps its files.
struct GitDirs {
  /// Holds HEAD. It differs from `common` in a linked work tree.
  std::string own;
  /// Holds the objects and the refs.
  std::string common;
  bool bare = true;
  Sharing sharing{};

  /// Throws UsageError unless the location itself is a repository that Tandem can use.
  [[nodiscard]] static GitDirs of(const std::string& location, const Deadline& deadline);
};

/// Creates the files and folders of a bare repository in `folder`, keeping any objects and refs
/// that are there. `head` and `config` are the contents of the files HEAD and config.
void init_bare_repository(const std::string& folder, std::string_view head, std::string_view config,
                          Durability durability);

}  // namespace tandem::detail
