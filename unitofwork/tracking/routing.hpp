#pragma once

#include <string>

#include "unitofwork/tracking/tracked_refs.hpp"

namespace tandem::detail {

/// Where a collection's documents are for one scope.
struct Placement {
  /// The space and the project that the documents belong to, as far as the collection has them.
  ProjectPath owner;
  /// The Git ref that has the files, and the project's folder there. Null means the database.
  TrackedRef* ref = nullptr;
  std::string folder{};
};

/// Whether a scope's ref must exist even for a collection that is in the database.
enum class RefCheck { always, only_for_files };

/// Decides whether a collection is in the database or on a Git ref. It is in Git if it is declared
/// version-controlled and the project in scope has a repository. Throws UsageError if the scope
/// lacks a part that the collection needs, NotFound for a missing project or ref, or Restart.
[[nodiscard]] Placement route(Snapshot& snapshot, TrackedRefs& refs, const ProjectPath& scope,
                              const NextDocument& wanted, RefCheck check);

}  // namespace tandem::detail
