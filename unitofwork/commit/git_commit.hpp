#pragma once

#include <span>
#include <string_view>

#include "unitofwork/commit/changes.hpp"

namespace tandem::detail {

/// Writes a unit's changes to one branch as a Git commit on top of `base`, and returns the commit
/// that the branch is to move to. That is `base` if there is nothing to commit, and null if the
/// unit deletes the branch. No ref moves. `unit_id` goes in the message's trailer.
[[nodiscard]] Oid write_git_commit(const Unit& unit, const TrackedRef& ref,
                                   std::span<const CollectionChanges* const> changes,
                                   const Oid& base, std::string_view unit_id);

}  // namespace tandem::detail
