#pragma once

#include <compare>
#include <string>

namespace tandem {

/// Identifies a project by its space, which is a group of projects, and its own name. Both names
/// are case-sensitive, and may be any UTF-8 without `/`, `@` or control characters.
struct ProjectId {
  /// The name of the space that the project is in.
  std::string space{};
  /// The project's name within its space.
  std::string project{};

  /// Compares all the members.
  bool operator==(const ProjectId&) const = default;
  /// Orders by space, and then by project.
  auto operator<=>(const ProjectId&) const = default;
};

/// Says which project and ref a DocumentStore uses. If `project` is empty, only per-space and
/// global collections can be used.
struct ProjectPath {
  /// The name of a space.
  std::string space{};
  /// The name of a project in that space. Empty if the path names only the space.
  std::string project{};
  /// A branch, a tag, a commit id, or a pin from Branches::pin(). Version-controlled collections
  /// are writable only on a branch. Empty means the project's default branch. A name is tried as a
  /// branch first; write `refs/tags/NAME` to mean only the tag.
  std::string ref{};

  /// Compares all the members.
  bool operator==(const ProjectPath&) const = default;
  /// Orders by space, project and ref.
  auto operator<=>(const ProjectPath&) const = default;
};

/// Formats the id as `space/project`.
[[nodiscard]] std::string to_string(const ProjectId& id);
/// Formats the path as `space/project@ref`, omitting the parts that are empty.
[[nodiscard]] std::string to_string(const ProjectPath& path);

}  // namespace tandem
