#include "unitofwork/commit/committer.hpp"

#include "support/os/random.hpp"
#include "unitofwork/commit/followers.hpp"
#include "unitofwork/commit/validation.hpp"

namespace tandem::detail {
namespace {

/// The error in flight, as a follower of the group that it has ended is to see it.
std::exception_ptr error_for_follower() {
  try {
    throw;
  } catch (const OutcomeUnknown& error) {
    return std::make_exception_ptr(OutcomeUnknown(error.what()));
  } catch (const Conflict& conflict) {
    return std::make_exception_ptr(Conflict(conflict.what()));
  } catch (const std::exception& error) {
    return std::make_exception_ptr(Unavailable(error.what()));
  } catch (...) {
    return std::make_exception_ptr(Unavailable("a unit of work of the same group failed"));
  }
}

class Committer {
 public:
  Committer(PendingCommit& leader, CommitGroup& group)
      : leader_(&leader),
        group_(&group),
        followers_(leader, group),
        unit_(&leader.unit()),
        locking_(&unit_->locking()),
        branches_(&leader.branches()),
        wait_limit_(locking_->wait_limit()) {}

  GroupOutcome run() {
    try {
      branches_->check_names();
      const auto outcome = run_rounds();
      if (outcome == GroupOutcome::committed) group_->report_commit();
      return outcome;
    } catch (...) {
      group_->report_failure(error_for_follower);
      throw;
    }
  }

 private:
  enum class Round {
    committed,
    /// Another unit's fairness lock is in the leader's way.
    held_off,
    /// A follower has left, whose changes are in the staged commits or in the transaction.
    follower_left,
  };

  GroupOutcome run_rounds() {
    constexpr int most_moves = 10;
    for (int moves = 1;; ++moves) {
      try {
        for (auto round = run_steps(); round != Round::committed; round = run_steps()) {
          // No ref has moved, so undoing only releases the claims.
          undo_round();
          if (round != Round::held_off) continue;
          group_->disband();
          branches_->leave_queue();
          leader_->fairness().wait();
        }
        return GroupOutcome::committed;
      } catch (const BranchMoved& moved) {
        undo_before_pushing_again(moved);
        // The next round validates the reads at the new head, so the units' functions need not run
        // again.
        if (moves == most_moves) throw;
      } catch (const Rejected& refusal) {
        if (!is_pushing_ || !group_->has_followers()) {
          undo_round();
          throw;
        }
        undo_before_pushing_again(refusal);
        group_->split();
        branches_->leave_queue();
        return GroupOutcome::split;
      } catch (...) {
        if (!in_doubt_) undo_round();
        throw;
      }
    }
  }

  Round run_steps() {
    if (!branches_->empty()) {
      branches_->stage();  // 1
      followers_.stage();
      reach(Step::objects_written);
      if (!group_->is_intact()) return Round::follower_left;
      branches_->record_claims();  // 2
      reach(Step::claimed);
    }
    locking_->become_writer();
    token_ = random_token();
    WriteTransaction transaction(locking_->connection(), locks());  // 3
    if (!validate_and_write()) return Round::held_off;
    if (!group_->is_intact()) return Round::follower_left;
    // Send the statements now, so that any error in them comes before a ref moves.
    if (!branches_->empty()) locking_->connection().flush();
    reach(Step::validated);
    // From here on a stop request is ignored, since the refs would have to be moved back.
    if (wait_limit_.stop.stop_requested()) throw Cancelled("the unit of work was cancelled");
    if (!group_->seal()) return Round::follower_left;
    locking_->set_wait_limit({followers_.longest_timeout()});
    move_branches();      // 4
    commit(transaction);  // 5
    return Round::committed;
  }

  void reach(Step step) {
    unit_->reach(step);
    followers_.reach(step);
  }

  [[nodiscard]] LockKey token_key() const { return lock_key({"token", token_text(token_)}); }

  std::vector<TransactionLock> locks() {
    auto locks = leader_->locks();
    followers_.add_locks(locks);
    if (locking_->connection().dialect().has_one_writer) return {};
    locks.push_back({token_key(), TransactionLock::Mode::exclusive});
    put_in_order(locks);
    return locks;
  }

  /// Returns false, with nothing written, if the leader is held off.
  bool validate_and_write() {
    auto& connection = locking_->connection();
    const auto is_held_off = leader_->fairness().any_locked_deferred();
    const auto may_hold_off_followers = followers_.may_be_held_off(connection);
    CatalogueVersionQuery catalogue_version(connection);
    branches_->set_heads(connection);
    leader_->validate(connection, catalogue_version);
    if (is_held_off()) return false;
    // An error in the leader's statements must not be blamed on a follower.
    if (leader_->write_rows(connection) && group_->has_followers()) connection.flush();
    time_ = unit_->runtime()->options.now();
    leader_->write_feed_rows(connection, token_, time_);
    followers_.validate_and_write(connection, catalogue_version, may_hold_off_followers);
    return true;
  }

  void move_branches() {
    if (branches_->empty()) return;
    is_pushing_ = true;
    branches_->move();
    is_pushing_ = false;
    followers_.reach(Step::branch_moved);
  }

  void commit(WriteTransaction& transaction) {
    reach(Step::before_commit);
    try {
      transaction.commit();
    } catch (const OutcomeUnknown& lost_reply) {
      find_outcome(lost_reply);
    }
  }

  bool undo_round() {
    is_pushing_ = false;
    locking_->set_wait_limit({locking_->wait_limit().timeout});
    const bool complete = branches_->release_and_revert();
    locking_->set_wait_limit(wait_limit_);
    return complete;
  }

  /// Nothing may be pushed again while a revert is pending. If that revert had to keep a value, the
  /// new push would change the value a second time.
  void undo_before_pushing_again(const Error& failure) {
    if (undo_round()) return group_->unseal();
    const auto& cause = branches_->last_error();
    throw Unavailable(concat("a push of the unit of work may yet have to be reverted: ",
                             cause.empty() ? failure.what() : cause));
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

  PendingCommit* leader_;
  CommitGroup* group_;
  Followers followers_;
  Unit* unit_;
  LockingConnection* locking_;
  BranchMoves* branches_;
  WaitLimit wait_limit_;
  /// The token and the time of the leader's feed rows in the latest round.
  std::int64_t token_ = 0;
  TimePoint time_{};
  bool is_pushing_ = false;
  bool in_doubt_ = false;
};

}  // namespace

GroupOutcome run_protocol(PendingCommit& leader, CommitGroup& group) {
  return Committer(leader, group).run();
}

}  // namespace tandem::detail
