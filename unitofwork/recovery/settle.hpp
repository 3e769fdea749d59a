#pragma once

#include <chrono>
#include <optional>
#include <vector>

#include "unitofwork/coordination/branch_rows.hpp"
#include "unitofwork/coordination/locking_connection.hpp"

// Making a branch's row and its ref agree. Every call is made outside a transaction.
namespace tandem::detail {

struct Settled {
  BranchRow row;
  std::vector<Repair> repairs{};
};

/// What to do with a branch whose claims came with a copy of the database. In the original those
/// units may have committed, so only a caller that means to use the copy for good settles them.
enum class Inherited { leave, settle };

/// Abandons any claim, reverts what abandoned claims left, and adopts the ref as the head. A
/// symbolic ref gets no head: it is read and written under its target's name. The session should
/// hold the branch's queue lock, or a live unit may lose its claim.
[[nodiscard]] Settled settle(LockingConnection& locking, const BranchId& branch,
                             Inherited inherited = Inherited::leave);
/// Takes the queue lock for it; nothing if that is not free within `wait`, or if the Storage is
/// read-only. The session may have another connection afterwards.
[[nodiscard]] std::optional<Settled> settle_if_free(LockingConnection& locking,
                                                    const BranchId& branch,
                                                    std::chrono::milliseconds wait,
                                                    Inherited inherited = Inherited::leave);
/// As settle_if_free(), with the session's patience, and Unavailable after it. Throws UsageError if
/// the Storage is read-only.
[[nodiscard]] Settled wait_and_settle(LockingConnection& locking, const BranchId& branch,
                                      Inherited inherited = Inherited::leave);

/// The branch that this one is a symbolic ref to, as last seen; nothing for an ordinary branch.
[[nodiscard]] std::optional<BranchId> alias_target(Repository& repository, const BranchId& branch);

/// For a project whose branch has no head: moves it to the branch that this is now a symbolic ref
/// to, or to the one that HEAD now names if its settings leave that open. Whether it did.
[[nodiscard]] bool follow_head(LockingConnection& locking, const Project& project);

}  // namespace tandem::detail
