#include "unitofwork/recovery/revert.hpp"

#include <algorithm>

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

  std::optional<Repair> run() {
    for (const auto deadline = locking_->wait_limit().deadline(); !deadline.over();) {
      if (*tip_ == claim_->parent || *tip_ == head_) return std::nullopt;
      if (*tip_ == claim_->commit && may_move_back_ && (!claim_->commit || !claim_->parent)) {
        if (claim_->parent && !obtain_deleted()) return repair({}, {{branch_->full_name()}});
        if (move_ref_back()) return repair(claim_->parent, {});
        continue;
      }
      if (!*tip_ || !claim_->commit) return std::nullopt;
      const auto [landed, revert] = find_commit_and_revert();
      if (!landed) return std::nullopt;
      if (revert) return repair(revert->id, plan_revert(*landed, revert->parents.at(0)).kept);
      add_revert(*landed);
    }
    locking_->wait_limit().at_most({}).deadline().give_up(branch_->title() + " to take a revert");
  }

 private:
  /// Looks for the claim's commit and its revert by their trailers, so that they are still found
  /// after a person has rebased them.
  std::pair<std::optional<Commit>, std::optional<Commit>> find_commit_and_revert() {
    const auto made = concat(unit_trailer, claim_->id);
    const auto undone = concat(revert_trailer, claim_->id);
    std::optional<Commit> landed;
    std::optional<Commit> revert;
    repository_->objects().walk(*tip_, head_ ? head_ : claim_->parent, [&](const Commit& commit) {
      if (commit.message.find(made) != std::string::npos) landed = commit;
      if (!commit.parents.empty() && commit.message.find(undone) != std::string::npos) {
        revert = commit;
      }
      return !landed || !revert;
    });
    return {std::move(landed), std::move(revert)};
  }

  FileRevert plan_revert(const Commit& landed, const Oid& onto) {
    auto& objects = repository_->objects();
    // Undo the original commit if Git still has it, so that a person's amendments to it stay.
    const bool has_original = repository_->obtain(claim_->commit, {}, locking_->wait_limit());
    return revert_files(objects, *services_.collections,
                        has_original ? *objects.commit(claim_->commit) : landed, onto);
  }

  void add_revert(const Commit& landed) {
    const auto& options = *services_.options;
    const auto subject = landed.message.substr(0, landed.message.find('\n'));
    const auto revert = repository_->objects().write(
        {.parents = {*tip_},
         .edits = plan_revert(landed, *tip_).edits,
         .author = options.committer,
         .committer = options.committer,
         .time = options.now(),
         .message =
             concat("Revert \"", subject, "\"\n\nThis reverts commit ", landed.id.hex(),
                    ".\nIts unit of work did not finish.\n\n", revert_trailer, claim_->id, '\n'),
         .sign = options.signer});
    services_.test_hooks->reach(Step::revert_written, locking_->connection());
    move_to(revert);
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

  [[nodiscard]] Repair repair(const Oid& revert, std::vector<KeptEdit> kept) const {
    return {services_.options->now(),     branch_->repository,  branch_->name,
            hex_or_empty(claim_->commit), hex_or_empty(revert), std::move(kept)};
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

std::optional<Repair> revert_claim(const RepairServices& services, LockingConnection& locking,
                                   const BranchId& branch, const Claim& claim, const Oid& head,
                                   Oid& tip) {
  return Reverter(services, locking, branch, claim, head, tip).run();
}

}  // namespace tandem::detail
