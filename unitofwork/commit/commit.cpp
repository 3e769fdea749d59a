#include "unitofwork/commit/commit.hpp"

#include <algorithm>

#include "support/observe.hpp"
#include "support/os/random.hpp"
#include "unitofwork/commit/committer.hpp"
#include "unitofwork/commit/constraints.hpp"
#include "unitofwork/commit/fairness_keys.hpp"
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
  unit.runtime()->options.require_writable("put or remove a document");
  auto& locking = unit.locking();
  unit.snapshot().end_before_writing();
  adopt_pushes_under_overwrites(unit, {});
  locking.become_writer();
  auto& connection = locking.connection();
  WriteTransaction transaction(connection, locks_for(unit, {}));
  CatalogueVersionQuery catalogue_version(connection);
  validate_reads(unit, connection, {}, catalogue_version);
  if (!connection.dialect().is_server) return;
  // The values may come from a commit that no standby has yet, such as an earlier run of this unit
  // that ended in OutcomeUnknown. Committing an empty feed row waits until the standby has both.
  write_feed(connection, random_token(), unit.runtime()->options.now(), {});
  transaction.commit();
}

/// Commits the unit as a follower in a group, as the leader of one, or alone.
void commit_in_turn(PendingCommit& commit) {
  auto& unit = commit.unit();
  auto& branches = commit.branches();
  unit.snapshot().end_before_writing();
  adopt_pushes_under_overwrites(unit, branches.refs());
  // Wait for fairness locks before claiming a branch. A unit that writes only rows asks inside its
  // transaction instead, which saves a round trip.
  if (!branches.empty()) commit.fairness().wait();
  if (const auto line = commit.line()) {
    const auto awaited = branches.empty()
                             ? std::string("other writers")
                             : "the other writers of " + branches.refs().front()->id.title();
    Seat seat(unit.runtime()->groups, *line, commit, commit.weight());
    for (auto turn = seat.wait(unit.locking(), awaited); turn != Seat::Turn::alone;
         turn = seat.wait(unit.locking(), awaited)) {
      if (turn == Seat::Turn::committed) return;
      CommitGroup group(seat);
      if (run_protocol(commit, group) == GroupOutcome::committed) return;
    }
  }
  CommitGroup alone;
  std::ignore = run_protocol(commit, alone);
}

Receipt commit_changes(Unit& unit) {
  auto changes = find_changes(unit);
  const auto& extra_work = unit.extra_work();
  Receipt receipt;
  {
    BranchMoves branches(unit, changes);
    serialize_changes(changes);
    if (changes.empty() && branches.empty() && extra_work.feed.empty()) {
      const bool overwrites =
          std::ranges::any_of(unit.collections(), &TrackedCollection::has_overwrites);
      if (extra_work.writes.empty()) {
        if (overwrites) validate_overwrites(unit);
        return receipt;
      }
      if (extra_work.if_quiet && !overwrites && !unit.has_actions()) {
        unit.snapshot().end();
        extra_work.if_quiet();
        return receipt;
      }
    }
    unit.runtime()->options.require_writable("commit a change");
    if (extra_work.enforces_rules) check_constraints(unit, changes);
    unit.reach(Step::changes_found);
    PendingCommit commit(unit, changes, branches);
    commit_in_turn(commit);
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
