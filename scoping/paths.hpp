#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "backends/git/objects/objects.hpp"
#include "tandem/detail/declaration.hpp"
#include "tandem/project_path.hpp"

namespace tandem::detail {

/// These two throw UsageError if a space, project or ref has a name that is not valid.
void check_id(const ProjectId& id);
void check_path(const ProjectPath& path);
/// Throws UsageError unless the name is short, printable UTF-8. `what` is, for example, "a job".
void check_plain_name(std::string_view what, std::string_view name);

[[nodiscard]] inline ProjectId project_of(const ProjectPath& path) {
  return {path.space, path.project};
}
/// The parts of a scope that a collection's documents belong to: none, the space, or the space and
/// the project. Throws UsageError if the scope lacks one of them.
[[nodiscard]] ProjectPath owning_path(const ProjectPath& scope, const Declaration& collection);
/// The value of the `project` column for rows that belong to this path.
[[nodiscard]] std::string owner_of(const ProjectPath& path);
/// The reverse of owner_of().
[[nodiscard]] ProjectPath path_of_owner(std::string_view owner);

/// A pin: a ref of the form `<commit>:<folder>`, which fixes a project at one commit for good, even
/// if the project's folder moves later.
struct Pin {
  Oid commit;
  std::string folder;

  [[nodiscard]] static std::optional<Pin> parse(std::string_view ref);
  /// The name of the Git ref that keeps the pin's commit from being pruned, and that proves which
  /// project made the pin.
  [[nodiscard]] std::string anchor(const ProjectId& maker) const;
};

inline constexpr std::string_view branch_prefix = "refs/heads/";
inline constexpr std::string_view tag_prefix = "refs/tags/";

[[nodiscard]] inline std::string_view without_branch_prefix(std::string_view ref) {
  return ref.substr(ref.starts_with(branch_prefix) ? branch_prefix.size() : 0);
}
/// Whether this text can name a branch in a scope. `HEAD`, full commit ids and `refs/...` cannot.
[[nodiscard]] bool is_branch_name(std::string_view name);
/// Whether the branch matches a pattern in which `*` stands for any text.
[[nodiscard]] bool matches_pattern(std::string_view pattern, std::string_view branch);

}  // namespace tandem::detail
