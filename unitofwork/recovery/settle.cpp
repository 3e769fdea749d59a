#include "unitofwork/recovery/settle.hpp"

#include <algorithm>
#include <array>
#include <iterator>

#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "support/random.hpp"
#include "unitofwork/coordination/admission.hpp"
#include "unitofwork/coordination/feed.hpp"
#include "unitofwork/recovery/revert.hpp"

namespace tandem::detail {
namespace {

BranchRow current_row(Connection& connection, const BranchId& branch) {
  const ReadTransaction snapshot(connection);
  return read_branch(connection, branch);
}

/// From here on, claims that were inherited are this database's own.
BranchRow abandon_claim(Connection& connection, const BranchId& branch) {
  WriteTransaction transaction(connection, branch.row_key());
  auto row = read_branch(connection, branch);
  if (!row.claim && !row.has_inherited_claim(connection.identity())) return row;
  if (row.claim) row.abandoned.push_back(*std::exchange(row.claim, std::nullopt));
  for (auto& claim : row.abandoned) claim.origin = connection.identity();
  write_branch(connection, branch, row);
  transaction.commit();
  return row;
}

Oid read_tip(Repository& repository, const BranchId& branch, const Oid& head,
             const WaitLimit& wait_limit) {
  const auto ref = branch.ref();
  const auto tip = repository.read_since(ref, head, wait_limit);
  // Asking a remote costs a round trip, so a ref that is where it was goes unquestioned.
  const bool doubtful = tip != head || repository.peek_target(ref) != ref;
  return doubtful && repository.target_of(ref, wait_limit) != ref ? Oid{} : tip;
}

/// A claim on a branch that has become a symbolic ref is a claim on its target, since that is where
/// its push lands. Moves such claims to this branch's row, and returns whether there were any.
bool take_over_claims(Connection& connection, Repository& repository, const BranchId& branch) {
  auto names = [&] {
    const ReadTransaction snapshot(connection);
    return claimed_branches(connection, branch.repository);
  }();
  std::erase_if(names, [&](const std::string& name) {
    return name == branch.name ||
           repository.peek_target(concat(branch_prefix, name)) != branch.ref();
  });
  for (const auto& name : names) {
    const BranchId alias{branch.repository, name};
    constexpr auto exclusive = TransactionLock::Mode::exclusive;
    const auto [first, second] = std::minmax({alias.row_key(), branch.row_key()});
    WriteTransaction transaction(
        connection, std::array<TransactionLock, 2>{{{first, exclusive}, {second, exclusive}}});
    auto from = read_branch(connection, alias);
    auto to = read_branch(connection, branch);
    if (from.claim) from.abandoned.push_back(*std::exchange(from.claim, std::nullopt));
    std::ranges::move(std::exchange(from.abandoned, {}), std::back_inserter(to.abandoned));
    write_branch(connection, alias, from);
    write_branch(connection, branch, to);
    transaction.commit();
  }
  return !names.empty();
}

Settled settle_unobserved(LockingConnection& locking, const BranchId& branch, Inherited inherited) {
  auto& runtime = locking.runtime();
  auto& connection = locking.connection();
  auto& repository = runtime.repositories.open(branch.repository);
  auto noted = current_row(connection, branch);
  const bool is_copy = noted.has_inherited_claim(connection.identity());
  if (is_copy && inherited == Inherited::leave) return {std::move(noted)};
  if (noted.claim || is_copy) noted = abandon_claim(connection, branch);
  locking.reach(Step::claim_abandoned);

  Settled settled{{read_tip(repository, branch, noted.head, locking.wait_limit()), noted.version}};
  if (take_over_claims(connection, repository, branch)) {
    return settle_unobserved(locking, branch, inherited);
  }
  auto& row = settled.row;
  auto unseen = noted.abandoned;
  // The claims of a symbolic ref wait for its target to be settled.
  if (repository.peek_target(branch.ref()) != branch.ref()) row.abandoned.swap(unseen);
  std::vector<std::string> attempts;
  while (!unseen.empty()) {
    auto claim = std::move(unseen.back());
    unseen.pop_back();
    const auto tip = row.head;
    if (auto repair = take_back(locking, branch, claim, noted.head, row.head)) {
      settled.repairs.push_back(std::move(*repair));
      attempts.push_back(claim.attempt);
    } else {
      // Its push may still be on its way.
      row.abandoned.insert(row.abandoned.begin(), std::move(claim));
    }
    if (row.head == tip) continue;
    // The ref has moved since the claims that were kept were looked for.
    unseen.insert(unseen.end(), row.abandoned.begin(), row.abandoned.end());
    row.abandoned.clear();
  }
  const bool aged = row.age_claims(runtime.now());
  if (row.head == noted.head && attempts.empty() && !aged) return settled;

  repository.sync(branch.ref());
  const auto feed =
      outside_changes(runtime, connection, branch, noted.head, row.head, locking.wait_limit());
  locking.reach(Step::before_adopt);
  WriteTransaction transaction(connection, branch.row_key());
  if (auto fresh = read_branch(connection, branch); fresh.version != noted.version) {
    return {std::move(fresh)};
  }
  write_branch(connection, branch, row);
  for (std::size_t i = 0; i < attempts.size(); ++i) {
    record_repair(connection, attempts[i], settled.repairs[i]);
  }
  if (!feed.empty()) write_feed(connection, random_token(), runtime.now(), feed);
  transaction.commit();
  runtime.feed_grew.raise();
  for (const auto& claim : noted.abandoned) {
    if (std::ranges::count(row.abandoned, claim) == 0) remove_anchor(locking, branch, claim);
  }
  return settled;
}

void settle_target(LockingConnection& locking, const BranchId& alias, Inherited inherited,
                   Settled& settled) {
  const auto ref = locking.runtime().repositories.open(alias.repository).peek_target(alias.ref());
  if (ref == alias.ref() || !ref.starts_with(branch_prefix)) return;
  const BranchId target{alias.repository, std::string(without_branch_prefix(ref))};
  // A writer that has the target's lock may be waiting for this one. The next poll tries again.
  if (auto more = settle_if_free(locking, target, {}, inherited)) {
    std::ranges::move(more->repairs, std::back_inserter(settled.repairs));
  }
}

}  // namespace

Settled settle(LockingConnection& locking, const BranchId& branch, Inherited inherited) {
  return observe(locking.runtime().listener(), Activity::Kind::recovery, branch.title(), [&] {
    try {
      auto settled = settle_unobserved(locking, branch, inherited);
      if (!settled.row.abandoned.empty()) settle_target(locking, branch, inherited, settled);
      return settled;
    } catch (const OutcomeUnknown& error) {
      // Settling can be repeated, and the caller's own unit is not in doubt.
      throw Unavailable(concat("cannot settle ", branch.title(), ": ", error.what()));
    }
  });
}

std::optional<Settled> settle_if_free(LockingConnection& locking, const BranchId& branch,
                                      std::chrono::milliseconds wait, Inherited inherited) {
  if (locking.runtime().options.read_only) return std::nullopt;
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

Settled wait_and_settle(LockingConnection& locking, const BranchId& branch, Inherited inherited) {
  locking.runtime().require_writable("repair a branch or adopt a push");
  auto settled = settle_if_free(locking, branch, locking.wait_limit().timeout, inherited);
  if (!settled) locking.wait_limit().deadline().give_up("the writers of " + branch.title());
  return std::move(*settled);
}

std::optional<BranchId> alias_target(Repository& repository, const BranchId& branch) {
  const auto target = repository.peek_target(branch.ref());
  if (target == branch.ref()) return std::nullopt;
  if (target.starts_with(branch_prefix)) {
    return BranchId{branch.repository, std::string(without_branch_prefix(target))};
  }
  throw UsageError(concat(branch.title(), " is a symbolic ref to ", quote(target),
                          ", which is not a branch; delete it, or use another name"));
}

bool follow_head(LockingConnection& locking, const Project& project) {
  if (locking.runtime().options.read_only) return false;
  const auto& location = project.settings.repository;
  auto& repository = locking.runtime().repositories.open(location);
  auto moved = project;
  if (const auto target = alias_target(repository, {location, project.branch})) {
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
