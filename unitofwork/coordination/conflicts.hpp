#pragma once

#include <string>
#include <string_view>

#include "tandem/errors.hpp"
#include "tandem/project_path.hpp"
#include "unitofwork/coordination/branch_rows.hpp"

namespace tandem::detail {

// The keys of fairness locks (see fairness.hpp). The words are hashed into the keys, so they must
// not change: nodes of different releases share one database.

[[nodiscard]] inline LockKey project_fairness_key(const ProjectId& id) {
  return lock_key({"project turn", id.space, id.project});
}
/// With an empty branch name, this is the key of the repository's list of branches.
[[nodiscard]] inline LockKey branch_fairness_key(const BranchId& branch) {
  return lock_key({"branch turn", branch.repository, branch.name});
}
/// With an empty id, this is the key of the whole collection.
[[nodiscard]] inline LockKey document_fairness_key(const ProjectPath& path,
                                                   std::string_view collection,
                                                   std::string_view id = {}) {
  return lock_key({"turn", path.space, path.project, path.ref, collection, id});
}

/// Makes the unit run again because its snapshot is too old to read a branch. No other writer beat
/// the unit, so this does not count as one of its attempts.
class Restart : public Conflict {
 public:
  using Conflict::Conflict;
};

/// Another writer changed something that the unit read.
class StaleRead : public Conflict {
 public:
  StaleRead(LockKey key, const std::string& what)
      : Conflict(what + " changed while the unit of work ran; run it again"), fairness_key(key) {}

  /// The key of the fairness lock that would make that writer wait next time.
  LockKey fairness_key;
};

}  // namespace tandem::detail
