#pragma once

#include <functional>
#include <string_view>
#include <vector>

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
/// The turns on what a session is about to write. One that is nested, or has a turn, heeds none.
class TurnsAhead {
 public:
  TurnsAhead(Session& session, std::vector<LockKey> projects, std::vector<LockKey> others);

  /// As Connection::ask_if_locked; false once this has given way.
  [[nodiscard]] std::function<bool()> ask_if_taken() const;
  /// Outside a transaction: waits for their holders. A project's turn is waited for in full, since
  /// a conversion has it; any other only briefly.
  void give_way();

 private:
  Session* session_;
  std::vector<LockKey> projects_;
  std::vector<LockKey> all_;
};

}  // namespace tandem::detail
