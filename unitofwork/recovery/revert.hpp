#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "unitofwork/coordination/branch_rows.hpp"
#include "unitofwork/coordination/locking_connection.hpp"

namespace tandem::detail {

/// Each is followed by a claim's attempt, in the message of its commit or of that commit's revert.
inline constexpr std::string_view unit_trailer = "Tandem-Unit: ";
inline constexpr std::string_view revert_trailer = "Tandem-Revert: ";

/// If the abandoned claim has reached the branch, takes it back unless that is done, and says how.
/// `head` is the recorded head, which holds nothing of the claim. `tip` is where the ref is, before
/// and after.
[[nodiscard]] std::optional<Repair> take_back(LockingConnection& locking, const BranchId& branch,
                                              const Claim& claim, const Oid& head, Oid& tip);

/// Removes the anchor of a claim that deletes a branch, if it has one. A failure goes to the
/// listener, since an anchor that stays only keeps some commits from being pruned.
void remove_anchor(LockingConnection& locking, const BranchId& branch, const Claim& claim) noexcept;

}  // namespace tandem::detail
