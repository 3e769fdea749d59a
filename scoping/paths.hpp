#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "backends/git/objects/objects.hpp"
#include "tandem/detail/declaration.hpp"
#include "tandem/project_path.hpp"

namespace tandem::detail {

/// These throw UsageError for a name that nothing can have.
void check_id(const ProjectId& id);
void check_path(const ProjectPath& path);

[[nodiscard]] inline ProjectId project_of(const ProjectPath& path) {
  return {path.space, path.project};
}
/// The parts of a scope that a collection depends on, the ref aside. Throws UsageError if one is
/// missing.
[[nodiscard]] ProjectPath within_reach(const ProjectPath& scope, const Declaration& collection);
/// The `project` column of the rows at such a path.
[[nodiscard]] std::string owner_of(const ProjectPath& path);

/// A ref of the form `<commit>:<folder>`.
struct Pin {
  Oid commit;
  std::string folder;

  [[nodiscard]] static std::optional<Pin> parse(std::string_view ref);
  /// The ref that keeps its commit from being pruned, and shows that this project made it.
  [[nodiscard]] std::string anchor(const ProjectId& maker) const;
};

inline constexpr std::string_view branch_prefix = "refs/heads/";
inline constexpr std::string_view tag_prefix = "refs/tags/";

[[nodiscard]] inline std::string_view without_branch_prefix(std::string_view ref) {
  return ref.substr(ref.starts_with(branch_prefix) ? branch_prefix.size() : 0);
}
/// Whether a scope's ref would be taken as this branch.
[[nodiscard]] bool is_branch_name(std::string_view name);
/// `*` in the pattern is any text.
[[nodiscard]] bool matches_pattern(std::string_view pattern, std::string_view branch);

}  // namespace tandem::detail
