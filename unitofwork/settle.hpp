#pragma once

#include <chrono>
#include <optional>
#include <vector>

#include "unitofwork/branch_rows.hpp"
#include "unitofwork/session.hpp"

// Making a branch's row and its ref agree. Every call is made outside a transaction.
namespace tandem::detail {

struct Settled {
  BranchRow row;
  std::vector<Repair> repairs{};
};

/// Abandons any claim, reverts what abandoned claims left, and adopts the ref as the head. The
/// session should hold the branch's queue lock, or a live unit may lose its claim.
[[nodiscard]] Settled settle(Session& session, const BranchId& branch);
/// Takes the queue lock for it; nothing if that is not free within `wait`.
[[nodiscard]] std::optional<Settled> settle_if_free(Session& session, const BranchId& branch,
                                                    std::chrono::milliseconds wait);
/// As settle_if_free(), with the session's patience, and Unavailable after it.
[[nodiscard]] Settled settle_in_turn(Session& session, const BranchId& branch);

/// For a project whose branch is gone: moves it to the one that HEAD now names, if its settings
/// leave that open. Whether it did.
[[nodiscard]] bool follow_head(Session& session, const Project& project);

}  // namespace tandem::detail
