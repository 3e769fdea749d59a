#pragma once

#include <span>
#include <string_view>

#include "unitofwork/branch_rows.hpp"
#include "unitofwork/session.hpp"

// Fairness, on which no promise rests. A unit that keeps losing takes a turn, which is a session
// lock, on what it lost; others wait for that before they write the same thing.
namespace tandem::detail {

[[nodiscard]] inline LockKey project_turn(const ProjectId& id) {
  return lock_key({"project turn", id.space, id.project});
}
[[nodiscard]] inline LockKey branch_turn(const BranchId& branch) {
  return lock_key({"branch turn", branch.repository, branch.name});
}
/// With no id, the whole collection's.
[[nodiscard]] inline LockKey document_turn(const ProjectPath& path, std::string_view collection,
                                           std::string_view id = {}) {
  return lock_key({"turn", path.space, path.project, path.ref, collection, id});
}

/// Outside a transaction: adds a turn to those that the session has, unless the wait is too long.
void take_turn(Session& session, LockKey turn);
/// Outside a transaction: gives way to the holders of these turns. A project's turn is waited for
/// in full, since a conversion has it; any other only briefly.
void give_way(Session& session, std::span<const LockKey> projects, std::vector<LockKey> others);

}  // namespace tandem::detail
