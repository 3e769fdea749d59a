#include "unitofwork/settle.hpp"

#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "support/random.hpp"
#include "unitofwork/feed.hpp"
#include "unitofwork/revert.hpp"

namespace tandem::detail {
namespace {

BranchRow abandon_claim(Connection& connection, const BranchId& branch) {
  {
    const ScopedTransaction snapshot(connection);
    if (auto row = read_branch(connection, branch); !row.claim) return row;
  }
  ScopedTransaction transaction(connection, branch.row_key());
  auto row = read_branch(connection, branch);
  if (row.claim) {
    row.abandoned.push_back(std::move(*row.claim));
    row.claim.reset();
    write_branch(connection, branch, row);
    transaction.commit();
  }
  return row;
}

Settled settle_unobserved(Session& session, const BranchId& branch) {
  auto& core = session.core();
  auto& connection = session.connection();
  auto& repository = core.repositories.open(branch.repository);
  const auto noted = abandon_claim(connection, branch);
  session.reach(Step::claim_abandoned);

  Settled settled{{repository.read(branch.ref(), session.patience()), noted.version}};
  auto& row = settled.row;
  std::vector<std::string> attempts;
  for (auto unseen = noted.abandoned; !unseen.empty();) {
    auto claim = std::move(unseen.back());
    unseen.pop_back();
    const auto tip = row.head;
    if (auto repair = take_back(session, branch, claim, row.head)) {
      settled.repairs.push_back(std::move(*repair));
      attempts.push_back(claim.attempt);
    } else if (claim.parent == row.head) {
      // A dead process's push can still land while the ref equals its parent.
      row.abandoned.push_back(std::move(claim));
      continue;
    }
    if (row.head == tip) continue;
    unseen.insert(unseen.end(), row.abandoned.begin(), row.abandoned.end());
    row.abandoned.clear();
  }
  if (row.head == noted.head && row.abandoned.size() == noted.abandoned.size()) return settled;

  repository.sync(branch.ref());
  const auto feed =
      outside_changes(core, connection, branch, noted.head, row.head, session.patience());
  session.reach(Step::before_adopt);
  ScopedTransaction transaction(connection, branch.row_key());
  if (auto fresh = read_branch(connection, branch); fresh.version != noted.version) {
    return {std::move(fresh)};
  }
  write_branch(connection, branch, row);
  for (std::size_t i = 0; i < attempts.size(); ++i) {
    record_repair(connection, attempts[i], settled.repairs[i]);
  }
  if (!feed.empty()) write_feed(connection, random_token(), core.now(), feed);
  transaction.commit();
  core.feed_grew.raise();
  return settled;
}

}  // namespace

Settled settle(Session& session, const BranchId& branch) {
  return observe(session.core().listener(), Activity::Kind::recovery, branch.title(), [&] {
    try {
      return settle_unobserved(session, branch);
    } catch (const OutcomeUnknown& error) {
      // Settling can be repeated, and the caller's own unit is not in doubt.
      throw Unavailable(error.what());
    }
  });
}

std::optional<Settled> settle_if_free(Session& session, const BranchId& branch,
                                      std::chrono::milliseconds wait) {
  if (!session.lock(branch.queue_key(), wait)) return std::nullopt;
  try {
    auto settled = settle(session, branch);
    session.unlock(branch.queue_key());
    return settled;
  } catch (...) {
    session.unlock(branch.queue_key());
    throw;
  }
}

Settled settle_in_turn(Session& session, const BranchId& branch) {
  auto settled = settle_if_free(session, branch, session.patience().timeout);
  if (!settled) session.patience().deadline().give_up("the writers of " + branch.title());
  return std::move(*settled);
}

bool follow_head(Session& session, const Project& project) {
  if (!project.settings.default_branch.empty()) return false;
  const auto& location = project.settings.repository;
  auto moved = project;
  moved.branch = session.core().repositories.open(location).default_branch(session.patience());
  if (moved == project || !is_branch_name(moved.branch) ||
      !settle_in_turn(session, {location, moved.branch}).row.head) {
    return false;
  }
  auto& connection = session.connection();
  ScopedTransaction transaction(connection, everything_key);
  if (read_project(connection, project.id) == project) write_project(connection, moved);
  transaction.commit();
  return true;
}

}  // namespace tandem::detail
