#pragma once

#include <string>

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

}  // namespace tandem::detail
