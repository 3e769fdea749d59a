#include "unitofwork/commit/commit.hpp"

#include <algorithm>

#include "support/observe.hpp"
#include "support/os/random.hpp"
#include "unitofwork/commit/branch_moves.hpp"
#include "unitofwork/commit/constraints.hpp"
#include "unitofwork/commit/fairness_keys.hpp"
#include "unitofwork/commit/purged_rows.hpp"
#include "unitofwork/commit/validation.hpp"

namespace tandem::detail {
namespace {

/// A put or a removal that leaves a document as the snapshot has it moves no ref, so nothing would
/// notice that a person has pushed a change to that document. This adopts such pushes, so that
/// validation fails and the unit runs again. The branches in `checked` are skipped.
void adopt_pushes_under_overwrites(Unit& unit, std::vector<const TrackedRef*> checked) {
  auto& locking = unit.locking();
  for (const auto& tracked : unit.collections()) {
    const auto* ref = tracked.ref();
    if (ref == nullptr || !tracked.has_overwrites() || std::ranges::count(checked, ref) != 0) {
      continue;
    }
    checked.push_back(ref);
    if (ref->repository->is_remote()) locking.give_back_connection();
    const auto tip =
        ref->repository->read_since(ref->id.full_name(), ref->commit, locking.wait_limit());
    if (tip == ref->commit) continue;
    std::ignore = unit.runtime()->settler.wait_and_settle(locking, ref->id, Inherited::settle);
  }
}

/// Stands in for the commit of a unit whose puts and removals changed nothing: checks that the
/// documents still have the values that the unit meant them to have.
void validate_overwrites(Unit& unit) {
  auto& locking = unit.locking();
  unit.snapshot().end_before_writing();
  adopt_pushes_under_overwrites(unit, {});
  locking.become_writer();
  auto& connection = locking.connection();
  WriteTransaction transaction(connection, locks_for(unit, {}));
  validate_reads(unit, connection, {});
  if (!connection.dialect().is_server) return;
  // The values may come from a commit that no standby has yet, such as an earlier run of this unit
  // that ended in OutcomeUnknown. Committing an empty feed row waits until the standby has both.
  write_feed(connection, random_token(), unit.runtime()->options.now(), {});
  transaction.commit();
}

/// Runs the commit protocol for one unit, and runs it again if a branch moved under it.
class Committer {
 public:
  Committer(Unit& unit, const Changes& changes, BranchMoves& branches)
      : unit_(&unit),
        locking_(&unit.locking()),
        changes_(&changes),
        branches_(&branches),
        feed_(feed_rows_for(unit, changes)),
        wait_limit_(locking_->wait_limit()),
        fairness_(*locking_,
                  unit.context().is_exempt
                      ? std::vector<LockKey>()
                      : keys_of_writes(changes, branches.refs(), unit.context().lock),
                  unit.context().lock) {
    for (const auto* ref : branches.refs()) {
      if (ref->intent == TrackedRef::Intent::keep) continue;
      const bool creates = ref->intent == TrackedRef::Intent::create;
      feed_.push_back(
          branch_feed_row(creates ? created_branch_topic : deleted_branch_topic, ref->id));
    }
    feed_.insert(feed_.end(), unit.extra_work().feed.begin(), unit.extra_work().feed.end());
  }

  void run() {
    constexpr int most_rounds = 10;
    unit_->snapshot().end_before_writing();
    branches_->check_names();
    adopt_pushes_under_overwrites(*unit_, branches_->refs());
    // Wait for fairness locks before claiming a branch. A unit that writes only rows asks inside
    // its transaction instead, which saves a round trip.
    if (!branches_->empty()) fairness_.wait();
    for (int round = 1;; ++round) {
      try {
        while (!run_steps()) {
          // No ref has moved, so undoing only releases the claims.
          undo_round();
          branches_->leave_queue();
          fairness_.wait();
        }
        return;
      } catch (const BranchMoved& moved) {
        // Do not try again while a revert is pending. If that revert had to keep a value, the new
        // round would change the value a second time.
        if (!undo_round()) {
          const auto& cause = branches_->last_error();
          throw Unavailable(concat("a push of the unit of work may yet have to be reverted: ",
                                   cause.empty() ? moved.what() : cause));
        }
        // The next round validates the reads at the new head, so the unit's function need not run
        // again.
        if (round == most_rounds) throw;
      } catch (...) {
        if (!in_doubt_) undo_round();
        throw;
      }
    }
  }

 private:
  /// Runs the five steps once. Returns false, with nothing done but the claims, if another unit's
  /// fairness lock is in the way.
  bool run_steps() {
    branches_->stage();                             // 1
    branches_->claim();                             // 2
    const auto transaction = validate_and_write();  // 3
    if (!transaction) return false;
    move_branches();       // 4
    commit(*transaction);  // 5
    return true;
  }

  /// Returns the open transaction, or null if another unit's fairness lock is in the way.
  std::unique_ptr<WriteTransaction> validate_and_write() {
    locking_->become_writer();
    auto& connection = locking_->connection();
    token_ = random_token();
    auto locks = branches_->locks();
    for (const auto* ref : branches_->refs()) locks.push_back({ref->id.list_key()});
    locks.push_back({token_key(), TransactionLock::Mode::exclusive});
    auto transaction =
        std::make_unique<WriteTransaction>(connection, locks_for(*unit_, std::move(locks)));
    const auto is_held_off = fairness_.any_locked_deferred();
    branches_->set_heads(connection);
    validate_reads(*unit_, connection, branches_->refs());
    if (is_held_off()) return nullptr;
    write(connection);
    return transaction;
  }

  /// From here on a stop request is ignored, since the refs would have to be moved back.
  void move_branches() {
    if (wait_limit_.stop.stop_requested()) throw Cancelled("the unit of work was cancelled");
    locking_->set_wait_limit({wait_limit_.timeout});
    branches_->move();
  }

  void commit(WriteTransaction& transaction) {
    unit_->reach(Step::before_commit);
    try {
      transaction.commit();
    } catch (const OutcomeUnknown& lost_reply) {
      find_outcome(lost_reply);
    }
  }

  [[nodiscard]] LockKey token_key() const { return lock_key({"token", token_text(token_)}); }

  void write(Connection& connection) {
    const auto& extra_work = unit_->extra_work();
    const auto authorship = unit_->authorship();
    for (const auto& change : *changes_) {
      // Purges go first, since their filters could match rows that the unit writes.
      delete_purged_rows(connection, *change.tracked, authorship);
      change.tracked->backend().write(connection, change.writes, authorship);
    }
    for (const auto& secrets : unit_->secrets()) secrets->write(connection);
    for (const auto& write : extra_work.writes) write(connection);
    time_ = unit_->runtime()->options.now();
    write_feed(connection, token_, time_, feed_);
    // Send the statements now, so that any error in them comes before a ref moves.
    if (!branches_->empty()) connection.flush();
    unit_->reach(Step::validated);
  }

  bool undo_round() {
    locking_->set_wait_limit({wait_limit_.timeout});
    const bool complete = branches_->release_and_revert();
    locking_->set_wait_limit(wait_limit_);
    return complete;
  }

  /// Finds out whether the commit happened, after its reply was lost. The old transaction held the
  /// lock on its token, so once that lock is free the feed has the answer.
  void find_outcome(const OutcomeUnknown& lost_reply) {
    in_doubt_ = true;
    bool committed = false;
    try {
      locking_->reconnect();
      auto& connection = locking_->connection();
      WriteTransaction transaction(connection, token_key());
      committed = feed_has_token(connection, token_, time_);
      // That answer may not last. The commit may be visible here before a synchronous standby has
      // it, and after a failed sync SQLite's log may hold a commit that a restart would replay. The
      // answer is final once a later commit is durable.
      write_feed(connection, random_token(), unit_->runtime()->options.now(), {});
      transaction.commit();
    } catch (const Error& error) {
      throw OutcomeUnknown(concat("the unit of work may or may not have taken effect: ",
                                  lost_reply.what(), "; asking again failed too: ", error.what()));
    }
    in_doubt_ = false;
    if (!committed) {
      throw Unavailable(concat("the commit to ", unit_->runtime()->database->name(),
                               " failed, so the unit of work has no effect (", lost_reply.what(),
                               ')'));
    }
  }

  Unit* unit_;
  LockingConnection* locking_;
  const Changes* changes_;
  BranchMoves* branches_;
  std::vector<FeedRow> feed_;
  WaitLimit wait_limit_;
  FairnessCheck fairness_;
  /// The token and the time of the feed rows of the latest round.
  std::int64_t token_ = 0;
  TimePoint time_{};
  bool in_doubt_ = false;
};

Receipt commit_changes(Unit& unit) {
  auto changes = find_changes(unit);
  const auto& extra_work = unit.extra_work();
  Receipt receipt;
  {
    BranchMoves branches(unit, changes);
    serialize_changes(changes);
    if (changes.empty() && branches.empty() && extra_work.writes.empty() &&
        extra_work.feed.empty()) {
      if (std::ranges::any_of(unit.collections(), &TrackedCollection::has_overwrites)) {
        unit.runtime()->options.require_writable("put or remove a document");
        validate_overwrites(unit);
      }
      return receipt;
    }
    unit.runtime()->options.require_writable("commit a change");
    if (extra_work.enforces_rules) check_constraints(unit, changes);
    unit.reach(Step::changes_found);
    Committer(unit, changes, branches).run();
    receipt.changes = list_changes(changes);
    receipt.commits = branches.commits();
    branches.remove_anchors();
  }
  for (auto& [tracked, writes, purged] : changes) {
    for (auto& write : writes) write.document->version = std::move(write.version);
  }
  for (const auto& secrets : unit.secrets()) secrets->note_committed();
  auto& runtime = *unit.runtime();
  runtime.feed_grew.raise();
  report_failure(runtime.options.listener.get(), Activity::Kind::job, "hook",
                 [&] { unit.reach(Step::committed); });
  return receipt;
}

}  // namespace

Receipt commit_unit(Unit& unit) {
  // A second call, made while the first is committing, must not end the unit.
  if (unit.state() != Unit::State::open) unit.check_open();
  try {
    unit.start_committing();
    auto receipt = commit_changes(unit);
    unit.end();
    return receipt;
  } catch (const Conflict& conflict) {
    if (auto* inner = unit.context().inner_commits)
      inner->caused_conflict = is_conflict_over(inner->keys, unit, conflict);
    if (auto* reads = unit.context().reads) reads->merge(keys_of_reads(unit));
    unit.end();
    throw;
  } catch (...) {
    unit.end();
    throw;
  }
}

}  // namespace tandem::detail
