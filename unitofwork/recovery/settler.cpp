#include "unitofwork/recovery/settler.hpp"

#include <algorithm>
#include <array>
#include <iterator>

#include "scoping/catalogue.hpp"
#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "support/os/random.hpp"
#include "unitofwork/coordination/admission.hpp"

namespace tandem::detail {
namespace {

/// The commit that the Git ref is at now; null if the branch is absent or is a symbolic ref.
Oid read_tip(Repository& repository, const BranchId& branch, const Oid& head,
             const WaitLimit& wait_limit) {
  const auto ref = branch.full_name();
  const auto tip = repository.read_since(ref, head, wait_limit);
  // Asking a remote whether a ref is symbolic costs a round trip, so skip it if nothing has moved.
  const bool doubtful = tip != head || repository.peek_target(ref) != ref;
  return doubtful && repository.target_of(ref, wait_limit) != ref ? Oid{} : tip;
}

/// A claim on a branch that has become a symbolic ref is a claim on its target, since that is where
/// its push lands. Moves such claims to this branch's row, and returns whether there were any.
bool take_over_claims(Connection& connection, Repository& repository, const BranchId& branch) {
  auto names = read_now(connection, claimed_branches, branch.repository);
  std::erase_if(names, [&](const std::string& name) {
    return name == branch.name ||
           repository.peek_target(concat(branch_prefix, name)) != branch.full_name();
  });
  for (const auto& name : names) {
    const BranchId symbolic{branch.repository, name};
    constexpr auto exclusive = TransactionLock::Mode::exclusive;
    const auto [first, second] = std::minmax({symbolic.row_key(), branch.row_key()});
    WriteTransaction transaction(
        connection, std::array<TransactionLock, 2>{{{first, exclusive}, {second, exclusive}}});
    auto from = read_branch(connection, symbolic);
    auto to = read_branch(connection, branch);
    from.abandon_claim();
    std::ranges::move(std::exchange(from.abandoned, {}), std::back_inserter(to.abandoned));
    write_branch(connection, symbolic, from);
    write_branch(connection, branch, to);
    transaction.commit();
  }
  return !names.empty();
}

}  // namespace

/// One run of the three settling steps on one branch.
class Settler::Steps {
 public:
  Steps(const Settler& settler, LockingConnection& locking, const BranchId& branch)
      : settler_(&settler),
        services_(settler.services_),
        locking_(&locking),
        connection_(&locking.connection()),
        repository_(&services_.repositories->open(branch.repository)),
        branch_(&branch) {}

  Settled run(Inherited inherited) {
    // Claims that are taken over from a symbolic ref change the row, so then start again.
    do {
      before_ = read_now(*connection_, read_branch, *branch_);
      const bool has_inherited = before_.has_inherited_claim(connection_->identity());
      if (has_inherited && inherited == Inherited::leave) return {std::move(before_)};
      if (before_.claim || has_inherited) abandon_claim();  // 1
      services_.test_hooks->reach(Step::claim_abandoned, *connection_);
      const auto tip = read_tip(*repository_, *branch_, before_.head, locking_->wait_limit());
      after_ = {.row = {.head = tip, .version = before_.version}};
    } while (take_over_claims(*connection_, *repository_, *branch_));
    revert_abandoned();  // 2
    return adopt_ref();  // 3
  }

 private:
  /// Step 1. The claim's owner, if it is alive, can no longer commit. Claims that came with a copy
  /// of the database become this database's own.
  void abandon_claim() {
    WriteTransaction transaction(*connection_, branch_->row_key());
    before_ = read_branch(*connection_, *branch_);
    if (!before_.claim && !before_.has_inherited_claim(connection_->identity())) return;
    before_.abandon_claim();
    for (auto& claim : before_.abandoned) claim.origin = connection_->identity();
    write_branch(*connection_, *branch_, before_);
    transaction.commit();
  }

  /// Step 2. Reverts each abandoned claim whose push has reached the ref.
  void revert_abandoned() {
    auto& row = after_.row;
    auto unchecked = before_.abandoned;
    // The claims of a symbolic ref are left for the settling of its target.
    if (repository_->peek_target(branch_->full_name()) != branch_->full_name())
      row.abandoned.swap(unchecked);
    while (!unchecked.empty()) {
      auto claim = std::move(unchecked.back());
      unchecked.pop_back();
      const auto tip = row.head;
      const auto repairs =
          revert_claim(services_, *locking_, *branch_, claim, before_.head, row.head);
      after_.repairs.insert(after_.repairs.end(), repairs.begin(), repairs.end());
      reverted_claims_.resize(after_.repairs.size(), claim.id);
      if (repairs.empty()) {
        // Keep the claim, since its push may still be on its way to the server.
        row.abandoned.insert(row.abandoned.begin(), std::move(claim));
      }
      if (row.head == tip) continue;
      // The ref has moved, so the pushes of the claims that were kept may have arrived after all.
      unchecked.insert(unchecked.end(), row.abandoned.begin(), row.abandoned.end());
      row.abandoned.clear();
    }
  }

  /// Step 3. Makes the ref's commit the head, unless someone else has written the row meanwhile.
  Settled adopt_ref() {
    auto& row = after_.row;
    const bool aged = row.age_claims(services_.options->now());
    if (row.head == before_.head && reverted_claims_.empty() && !aged) return after_;
    repository_->sync_objects(row.head, before_.head);
    repository_->sync(branch_->full_name());
    const auto feed = pushed_changes(*connection_, *repository_, *services_.collections, *branch_,
                                     before_.head, row.head, locking_->wait_limit());
    services_.test_hooks->reach(Step::before_adopt, *connection_);
    WriteTransaction transaction(*connection_, branch_->row_key());
    if (auto fresh = read_branch(*connection_, *branch_); fresh.version != before_.version)
      return {std::move(fresh)};
    write_branch(*connection_, *branch_, row);
    for (std::size_t i = 0; i < reverted_claims_.size(); ++i) {
      record_repair(*connection_, reverted_claims_[i], after_.repairs[i]);
    }
    if (!feed.empty()) write_feed(*connection_, random_token(), services_.options->now(), feed);
    transaction.commit();
    settler_->feed_grew_->raise();
    for (const auto& claim : before_.abandoned) {
      if (std::ranges::count(row.abandoned, claim) != 0) continue;
      settler_->remove_anchor(*branch_, claim, locking_->wait_limit());
    }
    if (const auto& tell = *settler_->on_adoption_) tell(*locking_, *branch_, row.head, feed);
    return after_;
  }

  const Settler* settler_;
  RepairServices services_;
  LockingConnection* locking_;
  Connection* connection_;
  Repository* repository_;
  const BranchId* branch_;
  /// The row as it is stored.
  BranchRow before_;
  /// The row that step 3 will store. Until then its head follows the ref's tip.
  Settled after_;
  /// The id of the claim of each repair.
  std::vector<std::string> reverted_claims_;
};

Settled Settler::settle(LockingConnection& locking, const BranchId& branch,
                        Inherited inherited) const {
  return observe(services_.options->listener.get(), Activity::Kind::recovery, branch.title(), [&] {
    try {
      auto settled = Steps(*this, locking, branch).run(inherited);
      if (settled.row.abandoned.empty()) return settled;
      const auto name =
          services_.repositories->open(branch.repository).peek_target(branch.full_name());
      if (name == branch.full_name() || !name.starts_with(branch_prefix)) return settled;
      // The claims of a symbolic ref are settled with its target. Do not wait for the target's
      // lock, since its holder may be waiting for ours. The next poll tries again.
      const BranchId target{branch.repository, std::string(without_branch_prefix(name))};
      if (auto more = settle_if_free(locking, target, {}, inherited)) {
        std::ranges::move(more->repairs, std::back_inserter(settled.repairs));
      }
      return settled;
    } catch (const OutcomeUnknown& error) {
      // Settling can be repeated, and the caller's own unit is not in doubt.
      throw Unavailable(concat("cannot settle ", branch.title(), ": ", error.what()));
    }
  });
}

std::optional<Settled> Settler::settle_if_free(LockingConnection& locking, const BranchId& branch,
                                               std::chrono::milliseconds wait,
                                               Inherited inherited) const {
  if (is_read_only()) return std::nullopt;
  const auto admission = admit_settler(locking, branch.repository);
  if (!locking.lock(branch.queue_key(), wait)) return std::nullopt;
  try {
    auto settled = settle(locking, branch, inherited);
    locking.unlock(branch.queue_key());
    return settled;
  } catch (...) {
    locking.unlock(branch.queue_key());
    throw;
  }
}

Settled Settler::wait_and_settle(LockingConnection& locking, const BranchId& branch,
                                 Inherited inherited) const {
  services_.options->require_writable("repair a branch or adopt a push");
  auto settled = settle_if_free(locking, branch, locking.wait_limit().timeout, inherited);
  if (!settled) locking.wait_limit().deadline().give_up("the writers of " + branch.title());
  return std::move(*settled);
}

std::optional<BranchId> symbolic_ref_target(Repository& repository, const BranchId& branch) {
  const auto target = repository.peek_target(branch.full_name());
  if (target == branch.full_name()) return std::nullopt;
  if (target.starts_with(branch_prefix)) {
    return BranchId{branch.repository, std::string(without_branch_prefix(target))};
  }
  throw UsageError(concat(branch.title(), " is a symbolic ref to ", quote(target),
                          ", which is not a branch; delete it, or use another name"));
}

void Settler::remove_anchor(const BranchId& branch, const Claim& claim,
                            const WaitLimit& wait_limit) const noexcept {
  if (claim.commit || !claim.parent) return;
  for (const auto& anchor : claim.anchors()) {
    bool removed = false;
    report_failure(services_.options->listener.get(), Activity::Kind::recovery,
                   "removing an anchor", [&] {
                     removed = services_.repositories->open(branch.repository)
                                   .move(anchor, claim.parent, {}, wait_limit);
                   });
    if (removed) return;
  }
}

bool Settler::follow_default_branch(LockingConnection& locking, const Project& project) const {
  if (is_read_only()) return false;
  const auto& location = project.settings.repository;
  auto& repository = services_.repositories->open(location);
  auto moved = project;
  if (const auto target = symbolic_ref_target(repository, {location, project.branch})) {
    moved.branch = target->name;
  } else if (project.settings.default_branch.empty()) {
    moved.branch = repository.default_branch(locking.wait_limit());
  }
  if (moved == project || !is_branch_name(moved.branch) ||
      !wait_and_settle(locking, {location, moved.branch}).row.head) {
    return false;
  }
  auto& connection = locking.connection();
  using enum TransactionLock::Mode;
  const auto [first, second] = std::minmax({project_list_key, project_key(project.id)});
  WriteTransaction transaction(
      connection,
      std::array<TransactionLock, 3>{{{everything_key}, {first, exclusive}, {second, exclusive}}});
  if (read_project(connection, project.id) == project) write_project(connection, moved);
  transaction.commit();
  return true;
}

}  // namespace tandem::detail
