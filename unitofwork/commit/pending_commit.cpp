#include "unitofwork/commit/pending_commit.hpp"

#include "unitofwork/commit/fairness_keys.hpp"
#include "unitofwork/commit/purged_rows.hpp"
#include "unitofwork/commit/validation.hpp"

namespace tandem::detail {

PendingCommit::PendingCommit(Unit& unit, const Changes& changes, BranchMoves& branches)
    : unit_(&unit),
      changes_(&changes),
      branches_(&branches),
      feed_(feed_rows_for(unit, changes)),
      fairness_(unit.locking(),
                unit.context().is_exempt
                    ? std::vector<LockKey>()
                    : keys_of_writes(changes, branches.refs(), unit.context().lock),
                unit.context().lock) {
  auto branch_locks = branches.locks();
  for (const auto* ref : branches.refs()) {
    branch_locks.push_back({ref->id.list_key()});
    if (ref->intent == TrackedRef::Intent::keep) continue;
    const bool creates = ref->intent == TrackedRef::Intent::create;
    feed_.push_back(
        branch_feed_row(creates ? created_branch_topic : deleted_branch_topic, ref->id));
  }
  feed_.insert(feed_.end(), unit.extra_work().feed.begin(), unit.extra_work().feed.end());
  locks_ = locks_for(unit, std::move(branch_locks));
}

std::size_t PendingCommit::weight() const {
  auto weight = locks_.size() + fairness_.keys().size();
  for (const auto& change : *changes_) weight += change.writes.size() + change.purged.size();
  return weight;
}

std::optional<LockKey> PendingCommit::line() const {
  constexpr std::size_t heaviest = 512;
  const auto& locking = unit_->locking();
  const auto& extra_work = unit_->extra_work();
  // A first-release node, which may share a database of format 1, would revert only the last commit
  // of a group. A leader might need the connection or the lock that a nested unit's thread holds.
  if (unit_->snapshot().format() < 2 || locking.depth() != 0 || locking.holds_locks() ||
      !extra_work.locks.empty() || !extra_work.checks.empty() || !extra_work.writes.empty() ||
      weight() > heaviest) {
    return std::nullopt;
  }
  if (!branches_->empty()) return branches_->line();
  // Where transactions run side by side, the server shares one sync between their commits already.
  if (!unit_->runtime()->database->dialect().has_one_writer) return std::nullopt;
  return lock_key({"rows"});
}

void PendingCommit::validate(Connection& connection,
                             CatalogueVersionQuery& catalogue_version) const {
  validate_reads(*unit_, connection, branches_->refs(), catalogue_version);
}

bool PendingCommit::write_rows(Connection& connection) const {
  const auto authorship = unit_->authorship();
  bool has_rows = !unit_->extra_work().writes.empty();
  for (const auto& change : *changes_) {
    // Purges go first, since their filters could match rows that the unit writes.
    delete_purged_rows(connection, *change.tracked, authorship, unit_->snapshot().format());
    change.tracked->backend().write(connection, change.writes, authorship);
    has_rows = has_rows || !change.tracked->in_git();
  }
  for (const auto& secrets : unit_->secrets()) {
    secrets->write(connection);
    has_rows = has_rows || !secrets->kept().empty();
  }
  for (const auto& write : unit_->extra_work().writes) write(connection);
  return has_rows;
}

}  // namespace tandem::detail
