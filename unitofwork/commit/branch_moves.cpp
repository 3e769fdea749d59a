#include "unitofwork/commit/branch_moves.hpp"

#include <algorithm>

#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "support/random.hpp"
#include "unitofwork/commit/protection.hpp"
#include "unitofwork/commit/validation.hpp"
#include "unitofwork/recovery/revert.hpp"
#include "unitofwork/recovery/settle.hpp"

namespace tandem::detail {

namespace {

/// New each time, or a retry could rebuild a commit that was abandoned.
std::string new_attempt() { return token_text(random_token()) + token_text(random_token()); }

/// False for a claim that only makes or deletes a branch.
bool has_trailer(const TrackedRef& view, const Claim& claim) {
  return claim.commit && claim.commit != view.commit;
}

}  // namespace

BranchMoved::BranchMoved(const BranchId& branch)
    : Lost(branch_fairness_key(branch), branch.title()) {}

BranchMoves::BranchMoves(Unit& unit, const Changes& changes)
    : unit_(&unit), locking_(&unit.locking()) {
  for (auto& [id, view] : unit.snapshot().branches()) {
    Move move{&view};
    for (const auto& change : changes) {
      if (change.table->view() == &view) move.changes.push_back(&change);
    }
    if (move.changes.empty() && !view.has_own_change()) continue;
    view.repository->check_movable(id.ref());
    move.guardians = guardians_of(unit, view, move.changes);
    moves_.push_back(std::move(move));
  }
}

BranchMoves::~BranchMoves() { leave_queue(); }

void BranchMoves::leave_queue() noexcept {
  for (const auto& move : moves_) {
    locking_->unlock(move.view->id.queue_key());
    locking_->unlock(move.view->id.next_key());
  }
  admission_.clear();
  has_queued_ = false;
}

void BranchMoves::check_names() {
  for (const auto& move : moves_) check_branch_names(*locking_, *move.view, move.guardians);
}

std::vector<const TrackedRef*> BranchMoves::views() const {
  std::vector<const TrackedRef*> views(moves_.size());
  std::ranges::transform(moves_, views.begin(), &Move::view);
  return views;
}

std::vector<TransactionLock> BranchMoves::locks() const {
  std::vector<TransactionLock> locks;
  locks.reserve(moves_.size() + 1);
  for (const auto& move : moves_) {
    locks.push_back({move.view->id.row_key(), TransactionLock::Mode::exclusive});
  }
  std::ranges::sort(locks, {}, &TransactionLock::key);
  return locks;
}

std::vector<BranchCommit> BranchMoves::commits() const {
  std::vector<BranchCommit> commits;
  commits.reserve(moves_.size());
  for (const auto& move : moves_) {
    commits.push_back(
        {move.view->id.repository, move.view->id.name, hex_or_empty(move.claim.commit)});
  }
  return commits;
}

void BranchMoves::queue() {
  if (empty()) return;
  const bool first_time = !std::exchange(has_queued_, true);
  if (first_time) {
    std::vector<BranchId> branches;
    branches.reserve(moves_.size());
    for (const auto& move : moves_) branches.push_back(move.view->id);
    admission_ = admit_writer(*locking_, branches);
    locking_->promote();
  }
  const auto& wait_limit = locking_->wait_limit();
  for (auto& move : moves_) {
    const auto& branch = move.view->id;
    const auto wait_for = [&](LockKey key) {
      if (locking_->lock(key, wait_limit.timeout)) return;
      wait_limit.deadline().give_up("the other writers of " + branch.title());
    };
    // First attempt only. On a retry we hold the branch lock, and the next writer holds `next_key`
    // while it waits for us, so taking `next_key` would deadlock.
    if (first_time && !move.view->repository->is_remote()) {
      wait_for(branch.next_key());
      if (!locking_->lock(branch.queue_key(), {})) stage_early(move);
    }
    wait_for(branch.queue_key());
  }
}

BranchRow BranchMoves::row_of(const Move& move) const {
  const ReadTransaction snapshot(locking_->connection());
  return read_branch(locking_->connection(), move.view->id);
}

void BranchMoves::stage_early(Move& move) {
  const auto row = row_of(move);
  const auto likely_head = row.claim ? row.claim->commit : row.head;
  if (!likely_head) return;
  try {
    validate_branch(*unit_, *move.view, likely_head);
    move.claim = {new_attempt(), likely_head};
    move.claim.commit = write_commit(move, likely_head);
    move.staged_early = true;
  } catch (const Error&) {
    // That head may never come to be. If it does, stage() meets the same error.
    move.staged_early = false;
  }
}

Oid BranchMoves::settled_head(Move& move) {
  const auto& branch = move.view->id;
  auto& repository = *move.view->repository;
  auto row = row_of(move);
  // One push can simply be tried. Of several, a late one that fails would revert the earlier ones.
  const bool unsure =
      repository.is_remote() ? moves_.size() > 1 : repository.peek(branch.ref()) != row.head;
  if (std::exchange(move.ref_is_ahead, false) || unsure || row.is_unfinished() ||
      row.has_inherited_claim(locking_->connection().identity()) ||
      (row.head && !repository.obtain(row.head, branch.ref(), locking_->wait_limit()))) {
    row = settle(*locking_, branch, Inherited::settle).row;
  }
  return row.head;
}

Oid BranchMoves::write_commit(const Move& move, const Oid& base) const {
  const auto& view = *move.view;
  if (view.intent == TrackedRef::Intent::remove) return {};
  if (move.changes.empty() && view.edits.empty() && !view.merged) return base;
  const auto& runtime = locking_->runtime();
  const auto& options = unit_->options();
  CommitDraft draft{
      .edits = file_edits(move.changes, base),
      .author = options.author == Author{} ? runtime.options.committer : options.author,
      .committer = runtime.options.committer,
      .time = runtime.now(),
      .message = concat(message_for(options, move.changes, view.message), "\n\n", unit_trailer,
                        move.claim.attempt, '\n'),
      .sign = runtime.options.signer};
  draft.edits.insert(draft.edits.end(), view.edits.begin(), view.edits.end());
  if (base) draft.parents.push_back(base);
  if (view.merged) draft.parents.push_back(view.merged);
  return view.repository->objects().write(std::move(draft));
}

void BranchMoves::stage() {
  if (empty()) return;
  for (auto& move : moves_) {
    const auto head = settled_head(move);
    move.staged_early = move.staged_early && head == move.claim.parent;
    if (move.staged_early) continue;
    move.claim = {new_attempt(), head};
    validate_branch(*unit_, *move.view, head);
  }
  for (auto& move : moves_) {
    if (std::exchange(move.staged_early, false)) continue;
    move.claim.commit =
        write_commit(move, move.claim.parent ? move.claim.parent : move.view->commit);
  }
  locking_->reach(Step::objects_written);
}

void BranchMoves::claim() {
  if (empty()) return;
  auto& connection = locking_->connection();
  {
    WriteTransaction transaction(connection, locks());
    for (const auto& move : moves_) {
      auto row = read_branch(connection, move.view->id);
      if (row.claim || row.head != move.claim.parent) throw BranchMoved(move.view->id);
      row.claim = move.claim;
      row.claim->origin = connection.identity();
      write_branch(connection, move.view->id, row);
    }
    for (auto& move : moves_) move.progress = Progress::claimed;
    try {
      transaction.commit();
    } catch (const OutcomeUnknown& error) {
      // Only the claims are in doubt: the unit has done nothing yet.
      throw Unavailable(concat(
          "the unit of work has no effect, as it could not claim its branches: ", error.what()));
    }
  }
  for (const auto& move : moves_) locking_->unlock(move.view->id.next_key());
  for (const auto& move : moves_) add_anchor(move);
  locking_->reach(Step::claimed);
}

/// Putting a deleted branch back takes its commits, which nothing else may keep from `git gc`.
void BranchMoves::add_anchor(const Move& move) {
  if (move.view->intent != TrackedRef::Intent::remove) return;
  for (const auto& anchor : move.claim.anchors()) {
    try {
      std::ignore =
          move.view->repository->move(anchor, {}, move.claim.parent, locking_->wait_limit());
      return;
    } catch (const Rejected&) {
      // A server that takes neither name may still let the branch be deleted.
      continue;
    }
  }
}

void BranchMoves::remove_anchors() noexcept {
  for (const auto& move : moves_) remove_anchor(*locking_, move.view->id, move.claim);
}

void BranchMoves::record(Connection& connection) {
  for (const auto& move : moves_) {
    auto row = read_branch(connection, move.view->id);
    if (row.claim != move.claim) throw BranchMoved(move.view->id);
    row.head = move.claim.commit;
    row.claim.reset();
    row.age_claims(locking_->runtime().now());
    write_branch(connection, move.view->id, row);
  }
}

void BranchMoves::move() {
  for (auto& move : moves_) {
    auto& repository = *move.view->repository;
    const bool remote = repository.is_remote();
    move.progress = Progress::may_have_moved;
    try {
      move.ref_is_ahead = !repository.move(move.view->id.ref(), move.claim.parent,
                                           move.claim.commit, locking_->wait_limit());
    } catch (const Rejected&) {
      move.progress = remote ? Progress::refused : Progress::claimed;
      throw;
    }
    if (move.ref_is_ahead) {
      // Without a trailer, the person's move that came first would be taken for this unit's.
      if (!remote || !has_trailer(*move.view, move.claim)) move.progress = Progress::claimed;
      throw BranchMoved(move.view->id);
    }
    locking_->reach(Step::branch_moved);
  }
}

void BranchMoves::release(const Move& move) {
  auto& connection = locking_->connection();
  WriteTransaction transaction(connection, move.view->id.row_key());
  auto row = read_branch(connection, move.view->id);
  if (row.claim != move.claim) return;
  row.claim.reset();
  write_branch(connection, move.view->id, row);
  transaction.commit();
  remove_anchor(*locking_, move.view->id, move.claim);
}

/// After settling has found no trace of a refused push. The claim is still kept for a time, unless
/// a person who then made the same move by hand could not be told from it.
void BranchMoves::note_refusal(const Move& move) {
  auto& connection = locking_->connection();
  WriteTransaction transaction(connection, move.view->id.row_key());
  auto row = read_branch(connection, move.view->id);
  const auto claim = std::ranges::find(row.abandoned, move.claim);
  if (claim == row.abandoned.end()) return;
  claim->refused = true;
  if (!has_trailer(*move.view, move.claim)) row.abandoned.erase(claim);
  row.age_claims(locking_->runtime().now());
  write_branch(connection, move.view->id, row);
  transaction.commit();
  remove_anchor(*locking_, move.view->id, move.claim);
}

bool BranchMoves::revert(const Move& move, Progress progress, std::vector<KeptEdit>& kept) {
  const auto& branch = move.view->id;
  // The lock is gone after a reconnect; whoever has it now settles the branch first.
  if (locking_->lock(branch.queue_key(), locking_->wait_limit().timeout)) {
    std::ignore = settle(*locking_, branch, Inherited::settle);
    if (progress == Progress::refused) note_refusal(move);
  }
  auto& connection = locking_->connection();
  const ReadTransaction snapshot(connection);
  const auto repairs = repairs_of(connection, move.claim.attempt);
  for (const auto& repair : repairs)
    kept.insert(kept.end(), repair.kept.begin(), repair.kept.end());
  const auto row = read_branch(connection, branch);
  const auto dead = std::ranges::find(row.abandoned, move.claim);
  return row.claim != move.claim && (dead == row.abandoned.end() || !row.could_land(*dead));
}

bool BranchMoves::take_back() {
  const auto tried = [&](const auto& work) {
    return report_failure(locking_->runtime().listener(), Activity::Kind::recovery,
                          "taking back a unit", [&] {
                            try {
                              work();
                            } catch (const Error& error) {
                              obstacle_ = error.what();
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
    // A connection may turn out to be lost only when it is used.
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
