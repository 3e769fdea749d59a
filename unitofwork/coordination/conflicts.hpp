#pragma once

#include <string>
#include <string_view>

#include "tandem/errors.hpp"
#include "tandem/project_path.hpp"
#include "unitofwork/coordination/branch_rows.hpp"

namespace tandem::detail {

// The keys of fairness locks. Nodes of different releases must agree on their words.

[[nodiscard]] inline LockKey project_fairness_key(const ProjectId& id) {
  return lock_key({"project turn", id.space, id.project});
}
/// With no name, the key of all the repository's branches.
[[nodiscard]] inline LockKey branch_fairness_key(const BranchId& branch) {
  return lock_key({"branch turn", branch.repository, branch.name});
}
/// With no id, the key of the whole collection.
[[nodiscard]] inline LockKey document_fairness_key(const ProjectPath& path,
                                                   std::string_view collection,
                                                   std::string_view id = {}) {
  return lock_key({"turn", path.space, path.project, path.ref, collection, id});
}

/// The unit's snapshot is too old to read a branch. Nobody beat it, so it costs no attempt.
class Restart : public Conflict {
 public:
  using Conflict::Conflict;
};

/// Another writer changed something that the unit read.
class Lost : public Conflict {
 public:
  Lost(LockKey key, const std::string& what)
      : Conflict(what + " changed while the unit of work ran; run it again"), fairness_key(key) {}

  /// The lock that would hold that writer off.
  LockKey fairness_key;
};

}  // namespace tandem::detail
