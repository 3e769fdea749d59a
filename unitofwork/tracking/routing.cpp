#include "unitofwork/tracking/routing.hpp"

namespace tandem::detail {

Placement route(Snapshot& snapshot, TrackedRefs& refs, const ProjectPath& scope,
                const NextDocument& wanted, RefCheck check) {
  const auto& declared = wanted.collection->declared();
  auto owner = owning_path(scope, declared);
  refs.begin_snapshot(scope, wanted);
  if (owner.project.empty()) return {std::move(owner)};
  const auto& project = snapshot.project(project_of(owner));
  if (project.in_git() && declared.version_controlled) {
    auto& ref = refs.resolve(project, scope.ref);
    return {std::move(owner), &ref, ref.folder.value_or(project.settings.folder)};
  }
  // The rows are the same on every ref, but a mistyped ref is still an error.
  if (!scope.ref.empty() && (check == RefCheck::always || declared.version_controlled)) {
    if (project.in_git()) {
      std::ignore = refs.resolve(project, scope.ref);
    } else if (scope.ref != project.branch) {
      throw NotFound(Missing::ref,
                     concat(to_string(project.id), " is in the database, so it has no ref ",
                            quote(scope.ref), "; leave the ref out"));
    }
  }
  return {std::move(owner)};
}

}  // namespace tandem::detail
