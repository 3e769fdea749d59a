#include "unitofwork/commit/commit.hpp"

#include <algorithm>

#include "backends/sql/document_table.hpp"
#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "support/random.hpp"
#include "unitofwork/commit/branch_moves.hpp"
#include "unitofwork/commit/constraints.hpp"
#include "unitofwork/commit/fairness_keys.hpp"
#include "unitofwork/commit/history_rows.hpp"
#include "unitofwork/commit/validation.hpp"
#include "unitofwork/coordination/feed_topics.hpp"
#include "unitofwork/recovery/settle.hpp"

namespace tandem::detail {
namespace {

void write_table(Connection& connection, const CollectionChanges& changes) {
  std::vector<RowWrite> rows;
  rows.reserve(changes.writes.size());
  std::string_view version;
  for (const auto& write : changes.writes) {
    using Action = RowWrite::Action;
    const auto action = write.kind == ChangeKind::added      ? Action::insert
                        : write.kind == ChangeKind::modified ? Action::update
                                                             : Action::remove;
    rows.push_back({action, write.entry->id, write.text});
    if (action != Action::remove) version = write.version;
  }
  write_rows(connection, changes.table->collection(), owner_of(changes.table->path()), version,
             rows);
}

/// A put or a removal that equals the snapshot moves no ref, so nothing else would notice a push
/// that has changed the document since. Once that push is adopted, validation fails and the unit
/// runs again.
void adopt_pushes_under_overwrites(Unit& unit, std::vector<const TrackedRef*> checked) {
  auto& locking = unit.locking();
  for (const auto& table : unit.tables()) {
    const auto* view = table.view();
    if (view == nullptr || table.overwritten().empty() || std::ranges::count(checked, view) != 0) {
      continue;
    }
    checked.push_back(view);
    if (view->repository->is_remote()) locking.give_back_connection();
    const auto tip =
        view->repository->read_since(view->id.ref(), view->commit, locking.wait_limit());
    if (tip == view->commit) continue;
    std::ignore = wait_and_settle(locking, view->id, Inherited::settle);
  }
}

/// For a unit whose puts and removals change nothing, provided that what it read still holds.
void validate_overwrites(Unit& unit) {
  auto& locking = unit.locking();
  unit.snapshot().end_before_writing();
  adopt_pushes_under_overwrites(unit, {});
  locking.promote();
  auto& connection = locking.connection();
  WriteTransaction transaction(connection, locks_for(unit, {}));
  validate_reads(unit, connection, {});
  if (connection.engine() == Engine::sqlite) return;
  // The values may come from a commit that no standby has yet, such as this unit's earlier run that
  // ended in OutcomeUnknown. A commit of its own waits for the standby to have both.
  write_feed(connection, random_token(), locking.runtime().now(), {});
  transaction.commit();
}

class Committer {
 public:
  Committer(Unit& unit, const Changes& changes, BranchMoves& branches)
      : unit_(&unit),
        locking_(&unit.locking()),
        changes_(&changes),
        branches_(&branches),
        wait_limit_(locking_->wait_limit()),
        fairness_(*locking_,
                  unit.fairness().is_exempt
                      ? std::vector<LockKey>()
                      : keys_of_writes(changes, branches.views(), unit.fairness().lock),
                  unit.fairness().lock) {}

  void run() {
    constexpr int most_rounds = 10;
    unit_->snapshot().end_before_writing();
    branches_->check_names();
    adopt_pushes_under_overwrites(*unit_, branches_->views());
    // With rows alone, nothing is lost by asking in the transaction, which saves a round trip.
    if (!branches_->empty()) fairness_.wait();
    for (int round = 1;; ++round) {
      try {
        while (!attempt()) {
          // No branch has moved, so this only releases the claims.
          take_back();
          branches_->leave_queue();
          fairness_.wait();
        }
        return;
      } catch (const BranchMoved& moved) {
        // A later revert may have to keep a value, which another attempt would then change twice.
        if (!take_back()) {
          const auto& cause = branches_->obstacle();
          throw Unavailable(concat("a push of the unit of work may yet have to be reverted: ",
                                   cause.empty() ? moved.what() : cause));
        }
        // The reads are validated again at the new head, so the unit's function need not run again.
        if (round == most_rounds) throw;
      } catch (...) {
        if (!in_doubt_) take_back();
        throw;
      }
    }
  }

 private:
  /// False, with nothing done but the claims, if another unit's fairness lock is in the way.
  bool attempt() {
    branches_->queue();
    locking_->promote();
    branches_->stage();
    branches_->claim();
    const auto token = random_token();
    auto locks = branches_->locks();
    for (const auto* view : branches_->views()) locks.push_back({view->id.list_key()});
    locks.push_back({token_key(token), TransactionLock::Mode::exclusive});
    WriteTransaction transaction(locking_->connection(), locks_for(*unit_, std::move(locks)));
    const auto is_held_off = fairness_.ask_if_locked();
    branches_->record(locking_->connection());
    validate_reads(*unit_, locking_->connection(), branches_->views());
    if (is_held_off()) return false;
    write(token);
    pass_last_chance_to_cancel();
    branches_->move();
    locking_->reach(Step::before_commit);
    try {
      transaction.commit();
    } catch (const OutcomeUnknown& lost_reply) {
      find_outcome(token, lost_reply);
    }
    return true;
  }

  static LockKey token_key(std::int64_t token) { return lock_key({"token", token_text(token)}); }

  void write(std::int64_t token) {
    auto& connection = locking_->connection();
    const auto& extra_work = unit_->extra_work();
    std::vector<FeedRow> feed;
    for (const auto& change : *changes_) {
      const auto& table = *change.table;
      if (table.view() == nullptr) {
        write_history(connection, *unit_, change);
        write_table(connection, change);
      }
      for (const auto& write : change.writes) {
        if (extra_work.relocates && write.kind == ChangeKind::removed) continue;
        add_to_feed(feed, table.path(), table.collection().name(), write.entry->id,
                    extra_work.relocates ? ChangeKind::modified : write.kind, write.version);
      }
    }
    for (const auto* view : branches_->views()) {
      if (view->intent == TrackedRef::Intent::create) feed.push_back(creation_of(view->id));
      if (view->intent == TrackedRef::Intent::remove) feed.push_back(deletion_of(view->id));
    }
    for (const auto& write : extra_work.writes) write(connection);
    feed.insert(feed.end(), extra_work.feed.begin(), extra_work.feed.end());
    time_ = locking_->runtime().now();
    write_feed(connection, token, time_, feed);
    // Every ordinary failure must come before a branch moves.
    if (!branches_->empty()) connection.flush();
    locking_->reach(Step::validated);
  }

  void pass_last_chance_to_cancel() {
    if (wait_limit_.stop.stop_requested()) throw Cancelled("the unit of work was cancelled");
    locking_->set_wait_limit({wait_limit_.timeout});
  }

  bool take_back() {
    locking_->set_wait_limit({wait_limit_.timeout});
    const bool complete = branches_->take_back();
    locking_->set_wait_limit(wait_limit_);
    return complete;
  }

  /// The lock on the token is free only once the old transaction has ended, one way or the other.
  void find_outcome(std::int64_t token, const OutcomeUnknown& lost_reply) {
    in_doubt_ = true;
    bool committed = false;
    try {
      locking_->reconnect();
      auto& connection = locking_->connection();
      WriteTransaction transaction(connection, token_key(token));
      committed = feed_has_token(connection, token, time_);
      // What was just read need not last. The commit may be visible here and not yet have reached a
      // synchronous standby; after a failed sync, SQLite's log may hold a commit that a restart
      // would replay. Once a later commit is durable, the answer is final.
      write_feed(connection, random_token(), locking_->runtime().now(), {});
      transaction.commit();
    } catch (const Error& error) {
      throw OutcomeUnknown(concat("the unit of work may or may not have taken effect: ",
                                  lost_reply.what(), "; asking again failed too: ", error.what()));
    }
    in_doubt_ = false;
    if (!committed) {
      throw Unavailable(concat("the commit to ", locking_->runtime().database->name(),
                               " failed, so the unit of work has no effect (", lost_reply.what(),
                               ')'));
    }
  }

  Unit* unit_;
  LockingConnection* locking_;
  const Changes* changes_;
  BranchMoves* branches_;
  WaitLimit wait_limit_;
  FairnessCheck fairness_;
  TimePoint time_{};
  bool in_doubt_ = false;
};

}  // namespace

Receipt commit_unit(Unit& unit) {
  auto changes = find_changes(unit);
  const auto& extra_work = unit.extra_work();
  if (!changes.empty()) prepare_changes(unit, changes);
  Receipt receipt;
  {
    BranchMoves branches(unit, changes);
    if (changes.empty() && branches.empty() && extra_work.writes.empty() &&
        extra_work.feed.empty()) {
      const auto overwrites = [](const TrackedCollection& table) {
        return !table.overwritten().empty();
      };
      if (std::ranges::any_of(unit.tables(), overwrites)) {
        unit.runtime()->require_writable("put or remove a document");
        validate_overwrites(unit);
      }
      return receipt;
    }
    unit.runtime()->require_writable("commit a change");
    if (extra_work.enforces_rules) check_constraints(unit, changes);
    receipt.changes = list_changes(changes);
    unit.locking().reach(Step::changes_found);
    Committer(unit, changes, branches).run();
    receipt.commits = branches.commits();
    branches.remove_anchors();
  }
  for (auto& [table, writes] : changes) {
    for (auto& write : writes) write.entry->version = std::move(write.version);
  }
  auto& runtime = *unit.runtime();
  runtime.feed_grew.raise();
  report_failure(runtime.listener(), Activity::Kind::job, "hook",
                 [&] { unit.locking().reach(Step::committed); });
  return receipt;
}

}  // namespace tandem::detail
