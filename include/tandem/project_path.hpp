#pragma once

#include <compare>
#include <string>

namespace tandem {

/// Names are any UTF-8 without `/`, `@` or control characters, and are case-sensitive.
struct ProjectId {
  std::string space{};
  std::string project{};

  bool operator==(const ProjectId&) const = default;
  auto operator<=>(const ProjectId&) const = default;
};

/// Where documents are looked for. With no project, only a space's and global collections are in
/// reach.
struct ProjectPath {
  std::string space{};
  std::string project{};
  /// A branch; or a tag, a commit or a pin, where version-controlled collections are read-only.
  /// Empty means the project's default branch. A name is tried as a branch first; `refs/tags/NAME`
  /// means the tag alone.
  std::string ref{};

  bool operator==(const ProjectPath&) const = default;
  auto operator<=>(const ProjectPath&) const = default;
};

/// `space/project`.
[[nodiscard]] std::string to_string(const ProjectId& id);
/// `space/project@ref`, without the parts that are empty.
[[nodiscard]] std::string to_string(const ProjectPath& path);

}  // namespace tandem
