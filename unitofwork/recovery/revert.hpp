#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/repositories.hpp"
#include "documentstore/schema/collection.hpp"
#include "support/checked_options.hpp"
#include "unitofwork/coordination/branch_rows.hpp"
#include "unitofwork/coordination/locking_connection.hpp"
#include "unitofwork/coordination/test_hooks.hpp"

// Undoing in Git what a unit pushed before it failed to commit to the database. History is never
// rewritten: a revert commit goes on top of the branch. People may have pushed since, so the revert
// works field by field, and keeps each value that a person has changed. Only the creation or the
// deletion of a branch is undone by moving the ref back.
namespace tandem::detail {

/// The trailers that end the message of a unit's commit, and of that commit's revert. Each is
/// followed by the unit_id().
inline constexpr std::string_view unit_trailer = "Tandem-Unit: ";
inline constexpr std::string_view revert_trailer = "Tandem-Revert: ";

/// Names the unit at this position in a claim's group: the claim's id for the first, and then that
/// id with `-1`, `-2` and so on.
[[nodiscard]] std::string unit_id(const Claim& claim, std::size_t position);

/// The parts of a Storage that reverting and settling use.
struct RepairServices {
  const CheckedOptions* options;
  const Collections* collections;
  Repositories* repositories;
  TestHooks* test_hooks;
};

/// If an abandoned claim's push has reached the branch, reverts it unless that has been done, and
/// describes the repair of each unit. Returns none if the push has not arrived. `head` is the head
/// in the branch's row. `tip` is the commit that the Git ref is at, and is updated when the ref
/// moves.
[[nodiscard]] std::vector<Repair> revert_claim(const RepairServices& services,
                                               LockingConnection& locking, const BranchId& branch,
                                               const Claim& claim, const Oid& head, Oid& tip);

}  // namespace tandem::detail
