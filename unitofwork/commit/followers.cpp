#include "unitofwork/commit/followers.hpp"

#include <algorithm>

#include "support/os/random.hpp"
#include "unitofwork/recovery/revert.hpp"

namespace tandem::detail {

void Followers::stage() {
  auto& branches = leader_->branches();
  const auto& wait_limit = leader_->unit().locking().wait_limit();
  std::size_t position = 1;
  group_->gather([&](Seat& seat) -> CommitGroup::Verdict {
    auto& own = seat.commit().branches();
    auto task = [&own, base = branches.claim().commit, id = unit_id(branches.claim(), position)] {
      own.stage_on(base, id);
    };
    if (auto error = group_->run_on(seat, std::move(task), wait_limit.deadline())) return error;
    branches.extend_claim(own);
    ++position;
    return CommitGroup::Stays{};
  });
  // The leader's own check may be older than a follower.
  if (position > 1) branches.check_names();
}

void Followers::add_locks(std::vector<TransactionLock>& locks) {
  fairness_keys_.clear();
  group_->for_each([&](Seat& seat) {
    const auto& commit = seat.commit();
    locks.insert(locks.end(), commit.locks().begin(), commit.locks().end());
    std::ranges::copy(commit.fairness().keys(), std::back_inserter(fairness_keys_));
    return CommitGroup::Stays{};
  });
  std::ranges::sort(fairness_keys_);
  fairness_keys_.erase(std::ranges::unique(fairness_keys_).begin(), fairness_keys_.end());
}

std::function<bool()> Followers::may_be_held_off(Connection& connection) const {
  // Followers that have yet to be gathered are each asked for.
  if (fairness_keys_.empty()) return [] { return true; };
  return connection.any_locked_deferred(fairness_keys_);
}

void Followers::validate_and_write(Connection& connection, CatalogueVersionQuery& catalogue_version,
                                   const std::function<bool()>& may_be_held_off) {
  const auto& options = leader_->unit().runtime()->options;
  std::optional<bool> asks_for_each;
  // Any error but a StaleRead in validation spoils the transaction, so the round must be repeated.
  bool is_transaction_lost = false;
  const auto work = [&](Seat& seat) -> CommitGroup::Verdict {
    if (is_transaction_lost) return CommitGroup::Stays{};
    const auto& commit = seat.commit();
    bool is_writing = false;
    try {
      if (!asks_for_each) asks_for_each = may_be_held_off();
      if (*asks_for_each && connection.any_locked(commit.fairness().keys()))
        return CommitGroup::GoesAlone{};
      commit.validate(connection, catalogue_version);
      is_writing = true;
      // Send the statements now, so that an error in them is not blamed on the next member.
      if (commit.write_rows(connection)) connection.flush();
      commit.write_feed_rows(connection, random_token(), options.now());
      return CommitGroup::Stays{};
    } catch (const StaleRead&) {
      if (!is_writing) return std::current_exception();
      is_transaction_lost = true;
    } catch (...) {
      is_transaction_lost = true;
    }
    // If the error is the unit's own, it meets it again when it commits alone.
    return CommitGroup::GoesAlone{};
  };
  if (leader_->branches().empty()) return group_->gather(work);
  group_->for_each(work);
}

void Followers::reach(Step step) {
  auto& hooks = leader_->unit().runtime()->test_hooks;
  if (hooks.empty()) return;
  auto& connection = leader_->unit().locking().connection();
  group_->for_each([&](Seat& seat) -> CommitGroup::Verdict {
    auto error = group_->run_on(seat, [&] { hooks.reach(step, connection); });
    if (!error) return CommitGroup::Stays{};
    if (group_->is_sealed()) std::rethrow_exception(error);
    return error;
  });
}

std::chrono::milliseconds Followers::longest_timeout() {
  auto longest = leader_->unit().locking().wait_limit().timeout;
  group_->for_each([&](Seat& seat) {
    longest = std::max(longest, seat.commit().unit().locking().wait_limit().timeout);
    return CommitGroup::Stays{};
  });
  return longest;
}

}  // namespace tandem::detail
