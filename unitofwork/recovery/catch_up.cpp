#include "unitofwork/recovery/catch_up.hpp"

#include "scoping/paths.hpp"

namespace tandem::detail {

bool needs_server(Repository& repository, const BranchId& branch, const BranchRow& row) {
  if (!repository.is_remote()) return false;
  return row.head ? !repository.holds(row.head) : !repository.peek(concat(tag_prefix, branch.name));
}

Lag lag_of(Repository& repository, const BranchId& branch, const BranchRow& row,
           const WaitLimit& wait_limit) {
  const auto name = branch.full_name();
  if (!row.head) {
    // If the name is known to be a tag's, a recent answer from the remote will do.
    const bool may_exist =
        repository.is_remote()
            ? needs_server(repository, branch, row) || repository.read_recent(name, wait_limit)
            : repository.peek(name) && !symbolic_ref_target(repository, branch);
    return may_exist ? Lag::unreadable : Lag::none;
  }
  if (!repository.is_remote() && !row.claim && repository.peek(name) == row.head) return Lag::none;
  if (!repository.obtain(row.head, name, wait_limit)) return Lag::unreadable;
  return repository.is_remote() ? Lag::none : Lag::readable;
}

Oid catch_up(const Settler& settler, LockingConnection& locking, const BranchId& branch,
             const BranchRow& row, Lag lag, std::chrono::milliseconds wait) {
  if (settler.is_read_only()) return row.head;
  if (lag == Lag::unreadable && !row.claim)
    return settler.wait_and_settle(locking, branch).row.head;
  const auto wait_limit = locking.wait_limit();
  if (lag == Lag::readable) locking.set_wait_limit(wait_limit.at_most(reader_lock_wait));
  std::optional<Settled> settled;
  std::exception_ptr error;
  try {
    settled =
        settler.settle_if_free(locking, branch, row.claim ? std::chrono::milliseconds() : wait);
  } catch (...) {
    error = std::current_exception();
  }
  locking.set_wait_limit(wait_limit);
  if (error && lag == Lag::unreadable) std::rethrow_exception(error);
  return settled ? settled->row.head : row.head;
}

}  // namespace tandem::detail
