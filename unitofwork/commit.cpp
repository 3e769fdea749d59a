#include "unitofwork/commit.hpp"

#include "backends/sql/document_table.hpp"
#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "support/random.hpp"
#include "unitofwork/branch_moves.hpp"
#include "unitofwork/constraints.hpp"
#include "unitofwork/feed_topics.hpp"
#include "unitofwork/history_rows.hpp"
#include "unitofwork/turns.hpp"
#include "unitofwork/validation.hpp"

namespace tandem::detail {
namespace {

void write_table(Connection& connection, const TableChanges& changes) {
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

class Committer {
 public:
  Committer(Unit& unit, const Changes& changes, BranchMoves& branches)
      : unit_(&unit),
        session_(&unit.session()),
        changes_(&changes),
        branches_(&branches),
        patience_(session_->patience()),
        turns_(turns_ahead()) {}

  void run() {
    constexpr int most_rounds = 10;
    unit_->snapshot().end_before_writing();
    session_->promote();
    // With rows alone, nothing is lost by asking in the transaction, which saves a round trip.
    if (!branches_->empty()) turns_.give_way();
    for (int round = 1;; ++round) {
      try {
        while (!attempt()) turns_.give_way();
        return;
      } catch (const BranchMoved& moved) {
        // A later revert may have to keep a value, which another attempt would then change twice.
        if (!take_back()) {
          throw Unavailable(concat("another branch of the unit of work is not yet reverted, after ",
                                   moved.what()));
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
  /// False, with nothing done, if it must give way first.
  bool attempt() {
    branches_->queue();
    branches_->stage();
    branches_->claim();
    const auto token = random_token();
    auto locks = branches_->locks();
    locks.push_back({token_key(token), TransactionLock::Mode::exclusive});
    ScopedTransaction transaction(session_->connection(), locks_for(*unit_, std::move(locks)));
    const auto turn_is_taken = turns_.ask_if_taken();
    branches_->record(session_->connection());
    validate_reads(*unit_, session_->connection(), branches_->views());
    if (turn_is_taken()) return false;
    write(token);
    pass_last_chance_to_cancel();
    branches_->move();
    session_->reach(Step::before_commit);
    try {
      transaction.commit();
    } catch (const OutcomeUnknown& lost_reply) {
      find_outcome(token, lost_reply);
    }
    return true;
  }

  static LockKey token_key(std::int64_t token) { return lock_key({"token", token_text(token)}); }

  [[nodiscard]] TurnsAhead turns_ahead() const {
    constexpr std::size_t most_documents = 32;
    std::vector<LockKey> projects;
    std::vector<LockKey> others;
    for (const auto* view : branches_->views()) others.push_back(branch_turn(view->id));
    for (const auto& [table, writes] : *changes_) {
      const auto& name = table->collection().name();
      if (!table->path().project.empty())
        projects.push_back(project_turn(project_of(table->path())));
      others.push_back(document_turn(table->path(), name));
      for (std::size_t i = 0; i < writes.size() && others.size() < most_documents; ++i) {
        others.push_back(document_turn(table->path(), name, writes[i].entry->id));
      }
    }
    return {*session_, std::move(projects), std::move(others)};
  }

  void write(std::int64_t token) {
    auto& connection = session_->connection();
    const auto& extras = unit_->extras();
    std::vector<FeedRow> feed;
    for (const auto& change : *changes_) {
      const auto& table = *change.table;
      if (table.view() == nullptr) {
        write_history(connection, *unit_, change);
        write_table(connection, change);
      }
      for (const auto& write : change.writes) {
        if (extras.relocates && write.kind == ChangeKind::removed) continue;
        add_to_feed(feed, table.path(), table.collection().name(), write.entry->id,
                    extras.relocates ? ChangeKind::modified : write.kind, write.version);
      }
    }
    for (const auto* view : branches_->views()) {
      if (view->intent == RefView::Intent::create) feed.push_back(creation_of(view->id));
      if (view->intent == RefView::Intent::remove) feed.push_back(deletion_of(view->id));
    }
    for (const auto& write : extras.writes) write(connection);
    feed.insert(feed.end(), extras.feed.begin(), extras.feed.end());
    time_ = session_->core().now();
    write_feed(connection, token, time_, feed);
    // Every ordinary failure must come before a branch moves.
    if (!branches_->empty()) connection.flush();
    session_->reach(Step::validated);
  }

  void pass_last_chance_to_cancel() {
    if (patience_.stop.stop_requested()) throw Cancelled("the unit of work was cancelled");
    session_->set_patience({patience_.timeout});
  }

  bool take_back() {
    session_->set_patience({patience_.timeout});
    const bool complete = branches_->take_back();
    session_->set_patience(patience_);
    return complete;
  }

  /// The lock on the token is free only once the old transaction has ended, one way or the other.
  void find_outcome(std::int64_t token, const OutcomeUnknown& lost_reply) {
    in_doubt_ = true;
    bool committed = false;
    try {
      session_->reconnect();
      auto& connection = session_->connection();
      ScopedTransaction transaction(connection, token_key(token));
      committed = feed_has_token(connection, token, time_);
      if (!committed) {
        // After a failed sync SQLite's log still holds the commit, and a restart would replay it.
        write_feed(connection, random_token(), session_->core().now(), {});
        transaction.commit();
      }
    } catch (const Error& error) {
      throw OutcomeUnknown(concat(lost_reply.what(), "; asking again failed too: ", error.what()));
    }
    in_doubt_ = false;
    if (!committed) {
      throw Unavailable(concat("the commit to ", session_->core().database->name(),
                               " failed, so the unit of work has no effect (", lost_reply.what(),
                               ')'));
    }
  }

  Unit* unit_;
  Session* session_;
  const Changes* changes_;
  BranchMoves* branches_;
  Patience patience_;
  TurnsAhead turns_;
  TimePoint time_{};
  bool in_doubt_ = false;
};

}  // namespace

Receipt commit_unit(Unit& unit) {
  auto changes = find_changes(unit);
  const auto& extras = unit.extras();
  if (!changes.empty()) prepare_changes(unit, changes);
  Receipt receipt;
  {
    BranchMoves branches(unit, changes);
    if (changes.empty() && branches.empty() && extras.writes.empty() && extras.feed.empty()) {
      return receipt;
    }
    if (extras.enforces_rules) check_constraints(unit, changes);
    receipt.changes = list_changes(changes);
    unit.session().reach(Step::changes_found);
    Committer(unit, changes, branches).run();
    receipt.commits = branches.commits();
  }
  for (auto& [table, writes] : changes) {
    for (auto& write : writes) write.entry->version = std::move(write.version);
  }
  auto& core = *unit.core();
  core.feed_grew.raise();
  report_failure(core.listener(), Activity::Kind::job, "hook",
                 [&] { unit.session().reach(Step::committed); });
  return receipt;
}

}  // namespace tandem::detail
