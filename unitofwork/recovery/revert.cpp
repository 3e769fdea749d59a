#include "unitofwork/recovery/revert.hpp"

#include <algorithm>
#include <charconv>
#include <map>
#include <optional>

#include "backends/git_documents/revert_files.hpp"

namespace tandem::detail {
namespace {

class Reverter {
 public:
  Reverter(const RepairServices& services, LockingConnection& locking, const BranchId& branch,
           const Claim& claim, const Oid& head, Oid& tip)
      : services_(services),
        locking_(&locking),
        repository_(&services.repositories->open(branch.repository)),
        branch_(&branch),
        claim_(&claim),
        head_(head),
        tip_(&tip),
        // If the head is not the claim's parent, the same creation or deletion was a person's.
        may_move_back_(head == claim.parent) {}

  std::vector<Repair> run() {
    for (const auto deadline = locking_->wait_limit().deadline(); !deadline.over();) {
      if (*tip_ == claim_->parent || *tip_ == head_) return {};
      if (*tip_ == claim_->commit && may_move_back_ && (!claim_->commit || !claim_->parent)) {
        if (claim_->parent && !obtain_deleted()) return {repair({}, {}, {{branch_->full_name()}})};
        if (move_ref_back()) return {repair(claim_->commit, claim_->parent, {})};
        continue;
      }
      if (!*tip_ || !claim_->commit) return {};
      const auto units = find_landed_units();
      if (std::ranges::all_of(units, [](const auto& unit) { return unit.revert.has_value(); }))
        return repairs_of(units);
      add_reverts(units);
    }
    locking_->wait_limit().at_most({}).deadline().give_up(branch_->title() + " to take a revert");
  }

 private:
  /// One unit of the claim, whose commit is on the branch.
  struct LandedUnit {
    std::size_t position;
    /// The commit as it is on the branch, where a person may have rebased or amended it.
    Commit landed;
    /// The commit as the unit made it, if Git still has that. Undoing this one lets a person's
    /// amendments stay.
    Commit original;
    std::optional<Commit> revert;
  };

  /// The positions of the claim's units that a message names after this trailer.
  [[nodiscard]] std::vector<std::size_t> positions_in(std::string_view message,
                                                      std::string_view trailer) const {
    const auto start = concat(trailer, claim_->id);
    std::vector<std::size_t> positions;
    for (auto at = message.find(start); at != std::string_view::npos; at = message.find(start)) {
      message.remove_prefix(at + start.size());
      auto& position = positions.emplace_back();
      if (message.starts_with('-'))
        std::from_chars(message.data() + 1, message.data() + message.size(), position);
    }
    return positions;
  }

  /// The commits of the claim's units by position, or none if Git has pruned them.
  std::map<std::size_t, Commit> find_originals() {
    std::map<std::size_t, Commit> originals;
    if (!repository_->obtain(claim_->commit, {}, locking_->wait_limit())) return originals;
    for (auto id = claim_->commit;;) {
      const auto commit = repository_->objects().commit(id);
      const auto positions = positions_in(commit->message, unit_trailer);
      const auto position = positions.empty() ? 0 : positions.back();
      originals.emplace(position, *commit);
      if (position == 0) return originals;
      id = commit->parents.at(0);
    }
  }

  /// Looks for the units' commits and their reverts by their trailers, so that they are still found
  /// after a person has rebased them. The last unit comes first.
  std::vector<LandedUnit> find_landed_units() {
    std::map<std::size_t, Commit, std::greater<>> landed;
    std::map<std::size_t, Commit> reverts;
    repository_->objects().walk(*tip_, head_ ? head_ : claim_->parent, [&](const Commit& commit) {
      for (const auto at : positions_in(commit.message, unit_trailer)) landed[at] = commit;
      if (commit.parents.empty()) return true;
      for (const auto at : positions_in(commit.message, revert_trailer)) reverts[at] = commit;
      return !landed.contains(0) || !reverts.contains(0);
    });
    std::vector<LandedUnit> units;
    if (landed.empty()) return units;
    const auto originals = find_originals();
    for (const auto& [position, commit] : landed) {
      const auto original = originals.find(position);
      auto& unit = units.emplace_back(LandedUnit{
          position, commit, original == originals.end() ? commit : original->second, {}});
      if (const auto revert = reverts.find(position); revert != reverts.end())
        unit.revert = revert->second;
    }
    return units;
  }

  FileRevert plan_revert(const LandedUnit& unit, const Oid& onto) {
    return revert_files(repository_->objects(), *services_.collections, unit.original, onto);
  }

  /// Pushes a revert of each unit that has none, all at once.
  void add_reverts(const std::vector<LandedUnit>& units) {
    const auto& options = *services_.options;
    auto last = *tip_;
    for (const auto& unit : units) {
      if (unit.revert) continue;
      const auto& landed = unit.landed;
      const auto subject = landed.message.substr(0, landed.message.find('\n'));
      last = repository_->objects().write(
          {.parents = {last},
           .edits = plan_revert(unit, last).edits,
           .author = options.committer,
           .committer = options.committer,
           .time = options.now(),
           .message = concat("Revert \"", subject, "\"\n\nThis reverts commit ", landed.id.hex(),
                             ".\nIts unit of work did not finish.\n\n", revert_trailer,
                             unit_id(*claim_, unit.position), '\n'),
           .sign = options.signer});
    }
    services_.test_hooks->reach(Step::revert_written, locking_->connection());
    move_to(last);
  }

  std::vector<Repair> repairs_of(const std::vector<LandedUnit>& units) {
    std::vector<Repair> repairs;
    for (const auto& unit : units) {
      if (!unit.revert) continue;
      repairs.push_back(
          repair(units.size() == 1 && unit.position == 0 ? claim_->commit : unit.original.id,
                 unit.revert->id, plan_revert(unit, unit.revert->parents.at(0)).kept));
    }
    return repairs;
  }

  /// Undoes the creation or the deletion of the branch, and returns whether the ref moved.
  bool move_ref_back() {
    // Another node may have settled this claim already, and a later unit may then have made the
    // same move. No trailer tells the two apart, so look at the branch's row again.
    if (!is_still_abandoned()) {
      may_move_back_ = false;
      return false;
    }
    try {
      return move_to(claim_->parent);
    } catch (const Rejected&) {
      // A server will not delete its default branch, but takes a revert commit on it.
      if (claim_->parent) throw;
      may_move_back_ = false;
      return false;
    }
  }

  bool obtain_deleted() {
    return std::ranges::any_of(claim_->anchors(), [&](const std::string& anchor) {
      return repository_->obtain(claim_->parent, anchor, locking_->wait_limit());
    });
  }

  bool is_still_abandoned() {
    const auto row = read_now(locking_->connection(), read_branch, *branch_);
    return std::ranges::count(row.abandoned, *claim_) != 0;
  }

  bool move_to(const Oid& to) {
    const bool moved = repository_->move(branch_->full_name(), *tip_, to, locking_->wait_limit());
    *tip_ =
        moved ? to : repository_->read_since(branch_->full_name(), *tip_, locking_->wait_limit());
    if (moved) services_.test_hooks->reach(Step::reverted, locking_->connection());
    return moved;
  }

  [[nodiscard]] Repair repair(const Oid& commit, const Oid& revert,
                              std::vector<KeptEdit> kept) const {
    return {services_.options->now(), branch_->repository,  branch_->name,
            hex_or_empty(commit),     hex_or_empty(revert), std::move(kept)};
  }

  RepairServices services_;
  LockingConnection* locking_;
  Repository* repository_;
  const BranchId* branch_;
  const Claim* claim_;
  Oid head_;
  Oid* tip_;
  bool may_move_back_;
};

}  // namespace

std::string unit_id(const Claim& claim, std::size_t position) {
  return position == 0 ? claim.id : concat(claim.id, '-', position);
}

std::vector<Repair> revert_claim(const RepairServices& services, LockingConnection& locking,
                                 const BranchId& branch, const Claim& claim, const Oid& head,
                                 Oid& tip) {
  return Reverter(services, locking, branch, claim, head, tip).run();
}

}  // namespace tandem::detail
