#include "unitofwork/commit/branch_moves.hpp"

#include <algorithm>
#include <set>

#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "support/os/random.hpp"
#include "unitofwork/commit/git_commit.hpp"
#include "unitofwork/commit/protection.hpp"
#include "unitofwork/commit/validation.hpp"

namespace tandem::detail {

namespace {

/// Each claim gets a new id. Otherwise a retry could build the very commit that was abandoned.
std::string new_claim_id() { return token_text(random_token()) + token_text(random_token()); }

/// Whether the claim has a commit of its own, with a trailer. A claim that only creates or deletes
/// a branch has none.
bool has_trailer(const TrackedRef& ref, const Claim& claim) {
  return claim.commit && claim.commit != ref.commit;
}

}  // namespace

BranchMoves::BranchMoves(Unit& unit, const Changes& changes)
    : unit_(&unit),
      locking_(&unit.locking()),
      settler_(&unit.runtime()->settler),
      options_(&unit.runtime()->options) {
  for (auto& [id, ref] : unit.refs().branches()) {
    Move move{&ref};
    for (const auto& change : changes) {
      if (change.tracked->ref() == &ref) move.changes.push_back(&change);
    }
    if (move.changes.empty() && !ref.has_own_change()) continue;
    move.protecting_projects = check_protection(unit, ref, move.changes);
    ref.repository->check_movable(id.full_name());
    moves_.push_back(std::move(move));
  }
}

void BranchMoves::leave_queue() noexcept {
  for (const auto& move : moves_) {
    locking_->unlock(move.ref->id.queue_key());
    locking_->unlock(move.ref->id.next_key());
  }
  admission_.clear();
  has_queued_ = false;
}

void BranchMoves::check_names() {
  for (const auto& move : moves_)
    check_symbolic_refs(*settler_, *locking_, *move.ref, move.protecting_projects);
}

std::vector<const TrackedRef*> BranchMoves::refs() const {
  std::vector<const TrackedRef*> refs(moves_.size());
  std::ranges::transform(moves_, refs.begin(), &Move::ref);
  return refs;
}

std::vector<TransactionLock> BranchMoves::locks() const {
  std::vector<TransactionLock> locks;
  locks.reserve(moves_.size() + 1);
  for (const auto& move : moves_) {
    locks.push_back({move.ref->id.row_key(), TransactionLock::Mode::exclusive});
  }
  std::ranges::sort(locks, {}, &TransactionLock::key);
  return locks;
}

std::vector<BranchCommit> BranchMoves::commits() const {
  std::vector<BranchCommit> commits;
  commits.reserve(moves_.size());
  for (const auto& move : moves_) {
    commits.push_back({move.ref->id.repository, move.ref->id.name, hex_or_empty(move.commit)});
  }
  return commits;
}

std::optional<LockKey> BranchMoves::line() const {
  if (moves_.size() != 1) return std::nullopt;
  const auto& move = moves_.front();
  const auto& ref = *move.ref;
  if (move.changes.empty() || ref.intent != TrackedRef::Intent::keep || !ref.commit || ref.merged ||
      ref.must_not_move) {
    return std::nullopt;
  }
  // The leader's check_names() must answer for its followers too.
  std::set<std::string> projects;
  for (const auto& project : move.protecting_projects) projects.insert(to_string(project.id));
  return lock_key(
      {"line", ref.id.repository, ref.id.name, join({projects.begin(), projects.end()}, "\n")});
}

void BranchMoves::queue() {
  const bool first_time = !std::exchange(has_queued_, true);
  if (first_time) {
    std::vector<BranchId> branches;
    branches.reserve(moves_.size());
    for (const auto& move : moves_) branches.push_back(move.ref->id);
    admission_ = admit_writer(*locking_, branches);
    locking_->become_writer();
  }
  const auto& wait_limit = locking_->wait_limit();
  for (auto& move : moves_) {
    const auto& branch = move.ref->id;
    const auto wait_for = [&](LockKey key) {
      if (locking_->lock(key, wait_limit.timeout)) return;
      wait_limit.deadline().give_up("the other writers of " + branch.title());
    };
    // First round only. In a later one we hold the queue lock, and the next writer holds `next_key`
    // while it waits for us, so taking `next_key` would deadlock.
    if (first_time && !move.ref->repository->is_remote()) {
      wait_for(branch.next_key());
      if (!locking_->lock(branch.queue_key(), {})) stage_early(move);
    }
    wait_for(branch.queue_key());
  }
}

/// Uses the wait for a local branch: writes the Git commit on top of the commit that the current
/// writer has claimed, which will most likely be the head.
void BranchMoves::stage_early(Move& move) {
  const auto row = read_now(locking_->connection(), read_branch, move.ref->id);
  const auto likely_head = row.claim ? row.claim->commit : row.head;
  if (!likely_head) return;
  try {
    validate_branch(*unit_, *move.ref, likely_head);
    move.claim = {new_claim_id(), likely_head};
    move.commit = write_git_commit(*unit_, *move.ref, move.changes, likely_head, move.claim.id);
    move.staged_early = true;
  } catch (const Error&) {
    // The current writer may fail, and then this error means nothing. Otherwise stage() meets it
    // again.
    move.staged_early = false;
  }
}

Oid BranchMoves::settled_head(Move& move) {
  const auto& branch = move.ref->id;
  auto& repository = *move.ref->repository;
  auto row = read_now(locking_->connection(), read_branch, move.ref->id);
  // With one remote branch, just try the push. With several, look at each ref first: a late push
  // that fails would force a revert of the earlier ones.
  const bool unsure =
      repository.is_remote() ? moves_.size() > 1 : repository.peek(branch.full_name()) != row.head;
  if (std::exchange(move.ref_is_ahead, false) || unsure || row.is_unfinished() ||
      row.has_inherited_claim(locking_->connection().identity()) ||
      (row.head && !repository.obtain(row.head, branch.full_name(), locking_->wait_limit()))) {
    row = settler_->settle(*locking_, branch, Inherited::settle).row;
  }
  return row.head;
}

void BranchMoves::stage() {
  queue();
  for (auto& move : moves_) {
    const auto head = settled_head(move);
    move.staged_early = move.staged_early && head == move.claim.parent;
    if (move.staged_early) continue;
    move.claim = {new_claim_id(), head};
    validate_branch(*unit_, *move.ref, head);
  }
  for (auto& move : moves_) {
    if (!std::exchange(move.staged_early, false)) {
      const auto& base = move.claim.parent ? move.claim.parent : move.ref->commit;
      move.commit = write_git_commit(*unit_, *move.ref, move.changes, base, move.claim.id);
    }
    move.claim.commit = move.commit;
  }
}

void BranchMoves::stage_on(const Oid& base, std::string_view unit_id) {
  auto& move = moves_.front();
  validate_branch(*unit_, *move.ref, base);
  move.commit = write_git_commit(*unit_, *move.ref, move.changes, base, unit_id);
}

void BranchMoves::extend_claim(const BranchMoves& follower) {
  moves_.front().claim.commit = follower.moves_.front().commit;
}

void BranchMoves::record_claims() {
  auto& connection = locking_->connection();
  {
    WriteTransaction transaction(connection, locks());
    for (const auto& move : moves_) {
      auto row = read_branch(connection, move.ref->id);
      if (row.claim || row.head != move.claim.parent) throw BranchMoved(move.ref->id);
      row.claim = move.claim;
      row.claim->origin = connection.identity();
      write_branch(connection, move.ref->id, row);
    }
    for (auto& move : moves_) move.progress = Progress::claimed;
    try {
      transaction.commit();
    } catch (const OutcomeUnknown& error) {
      // Only the claims are in doubt, since the unit has written nothing else yet.
      throw Unavailable(concat(
          "the unit of work has no effect, as it could not claim its branches: ", error.what()));
    }
  }
  for (const auto& move : moves_) locking_->unlock_without_waiting(move.ref->id.next_key());
  for (const auto& move : moves_) add_anchor(move);
}

/// Before a branch is deleted, keeps its commits from `git gc`: undoing the deletion needs them.
void BranchMoves::add_anchor(const Move& move) {
  if (move.ref->intent != TrackedRef::Intent::remove) return;
  for (const auto& anchor : move.claim.anchors()) {
    try {
      std::ignore =
          move.ref->repository->move(anchor, {}, move.claim.parent, locking_->wait_limit());
      return;
    } catch (const Rejected&) {
      // A server that refuses both anchor names may still let the branch be deleted.
      continue;
    }
  }
}

void BranchMoves::remove_anchors() noexcept {
  for (const auto& move : moves_) {
    settler_->remove_anchor(move.ref->id, move.claim, locking_->wait_limit());
  }
}

void BranchMoves::set_heads(Connection& connection) {
  for (const auto& move : moves_) {
    auto row = read_branch(connection, move.ref->id);
    if (row.claim != move.claim) throw BranchMoved(move.ref->id);
    row.head = move.claim.commit;
    row.claim.reset();
    row.age_claims(options_->now());
    write_branch(connection, move.ref->id, row);
  }
}

void BranchMoves::move() {
  for (auto& move : moves_) {
    auto& repository = *move.ref->repository;
    const bool remote = repository.is_remote();
    move.progress = Progress::may_have_moved;
    try {
      move.ref_is_ahead = !repository.move(move.ref->id.full_name(), move.claim.parent,
                                           move.claim.commit, locking_->wait_limit());
    } catch (const Rejected&) {
      move.progress = remote ? Progress::refused : Progress::claimed;
      throw;
    }
    if (move.ref_is_ahead) {
      // The swap failed, so just release the claim. A remote's push may still have landed, but
      // without a trailer, settling would take the person's move for this unit's and undo it.
      if (!remote || !has_trailer(*move.ref, move.claim)) move.progress = Progress::claimed;
      throw BranchMoved(move.ref->id);
    }
    unit_->reach(Step::branch_moved);
  }
}

void BranchMoves::finish_claim(const Move& move, const std::function<bool(BranchRow&)>& change) {
  auto& connection = locking_->connection();
  WriteTransaction transaction(connection, move.ref->id.row_key());
  auto row = read_branch(connection, move.ref->id);
  if (!change(row)) return;
  write_branch(connection, move.ref->id, row);
  transaction.commit();
  settler_->remove_anchor(move.ref->id, move.claim, locking_->wait_limit());
}

void BranchMoves::release(const Move& move) {
  finish_claim(
      move, [&](BranchRow& row) { return std::exchange(row.claim, std::nullopt) == move.claim; });
}

/// Marks the claim of a refused push, once settling has found no trace of the push. The claim is
/// kept for a time, unless it has no trailer: then a person who made the same move by hand would
/// have it reverted.
void BranchMoves::note_refusal(const Move& move) {
  finish_claim(move, [&](BranchRow& row) {
    const auto claim = std::ranges::find(row.abandoned, move.claim);
    if (claim == row.abandoned.end()) return false;
    claim->refused = true;
    if (!has_trailer(*move.ref, move.claim)) row.abandoned.erase(claim);
    row.age_claims(options_->now());
    return true;
  });
}

bool BranchMoves::revert(const Move& move, Progress progress, std::vector<KeptEdit>& kept) {
  const auto& branch = move.ref->id;
  // After a reconnect another thread may have the queue lock. That thread then settles the branch.
  if (locking_->lock(branch.queue_key(), locking_->wait_limit().timeout)) {
    std::ignore = settler_->settle(*locking_, branch, Inherited::settle);
    if (progress == Progress::refused) note_refusal(move);
  }
  auto& connection = locking_->connection();
  const ReadTransaction snapshot(connection);
  const auto repairs = repairs_of(connection, move.claim.id);
  for (const auto& repair : repairs)
    kept.insert(kept.end(), repair.kept.begin(), repair.kept.end());
  const auto row = read_branch(connection, branch);
  const auto abandoned = std::ranges::find(row.abandoned, move.claim);
  return row.claim != move.claim &&
         (abandoned == row.abandoned.end() || !row.could_land(*abandoned));
}

bool BranchMoves::release_and_revert() {
  const auto tried = [&](const auto& work) {
    return report_failure(options_->listener.get(), Activity::Kind::recovery,
                          "undoing a failed unit", [&] {
                            try {
                              work();
                            } catch (const Error& error) {
                              last_error_ = error.what();
                              throw;
                            }
                          });
  };
  std::vector<KeptEdit> kept;
  bool complete = true;
  bool reachable = true;
  for (auto& move : moves_) {
    const auto progress = std::exchange(move.progress, Progress::none);
    bool done = progress == Progress::none;
    // Try twice, since a lost connection may show itself only when it is used.
    for (int tries = 0; !done && reachable && tries < 2; ++tries) {
      if (!locking_->connection().usable()) {
        reachable = tried([&] { locking_->reconnect(); });
      } else if (tries != 0) {
        break;
      }
      tried([&] {
        if (progress == Progress::claimed) release(move);
        done = progress == Progress::claimed || revert(move, progress, kept);
      });
    }
    complete = complete && (done || progress == Progress::claimed);
  }
  if (kept.empty()) return complete;
  throw OutcomeUnknown(concat("the unit of work failed, and was reverted except in ", kept.size(),
                              " place(s) that had changed since, such as ",
                              quote(kept.front().file + kept.front().field),
                              "; see Storage::repairs() before running it again"));
}

}  // namespace tandem::detail
