#include "events/jobs/upkeep.hpp"

#include <map>

#include "events/feed/feed_reader.hpp"
#include "events/jobs/expiry.hpp"
#include "events/jobs/job.hpp"
#include "events/jobs/worker.hpp"
#include "support/independent_steps.hpp"
#include "support/observe.hpp"
#include "unitofwork/api/current_unit.hpp"
#include "unitofwork/coordination/silent_servers.hpp"
#include "unitofwork/tracking/history_rows.hpp"

namespace tandem::detail {
namespace {

using RuntimePtr = std::shared_ptr<Runtime>;

using RowsByName = std::vector<std::pair<std::string, BranchRow>>;

std::map<std::string, RowsByName> branches_by_repository(const RuntimePtr& runtime,
                                                         const std::stop_token& stop) {
  auto locking = borrow_connection(runtime, {.stop = stop});
  std::map<std::string, RowsByName> all;
  for (auto& [branch, row] : read_now(locking.connection(), known_branches)) {
    all[branch.repository].emplace_back(branch.name, std::move(row));
  }
  return all;
}

void settle_polled(const Settler& settler, LockingConnection& locking, const BranchId& branch,
                   bool claimed) {
  // Do not wait for a claimed branch: if the claim's owner is alive, it is about to update the row.
  const auto settled = claimed ? settler.settle_if_free(locking, branch, {})
                               : settler.wait_and_settle(locking, branch);
  if (!settled || settled->row.head) return;
  for (const auto& project : read_now(locking.connection(), projects_in, branch.repository)) {
    if (project.branch == branch.name)
      std::ignore = settler.follow_default_branch(locking, project);
  }
}

void poll_repository(const RuntimePtr& runtime, const std::string& location,
                     const RowsByName& branches, const std::stop_token& stop) {
  auto& repository = runtime->repositories.open(location);
  repository.expire_recent();
  // One call to a remote tells which of its branches are worth a fetch.
  std::map<std::string, Oid> listed;
  if (repository.is_remote()) {
    for (const auto& ref : repository.list("refs/heads/", {runtime->options.timeout, stop})) {
      listed[ref.name] = ref.commit;
    }
  }
  IndependentSteps steps(stop);
  for (const auto& known : branches) {
    steps.run([&] {
      const BranchId branch{location, known.first};
      auto row = known.second;
      const auto tip =
          repository.is_remote() ? listed[branch.name] : repository.peek(branch.full_name());
      if (tip == row.head && !row.is_unfinished() && !row.age_claims(runtime->options.now()))
        return;
      auto locking = borrow_connection(runtime, {.stop = stop});
      settle_polled(runtime->settler, locking, branch, row.claim.has_value());
    });
  }
  steps.finish();
}

void poll_branches(const RuntimePtr& runtime, const std::stop_token& stop) {
  IndependentSteps steps(stop);
  SilentServers servers(runtime->options.timeout);
  for (const auto& each : branches_by_repository(runtime, stop)) {
    steps.run([&] {
      servers.run(each.first, [&] { poll_repository(runtime, each.first, each.second, stop); });
    });
  }
  steps.finish();
}

void prune_tables(const RuntimePtr& runtime, const std::stop_token& stop) {
  IndependentSteps steps(stop);
  steps.run([&] {
    auto locking = borrow_connection(runtime, {.stop = stop});
    prune_feed(locking.connection(),
               runtime->options.now() - within_range(runtime->options.feed_retention), stop);
  });
  steps.run([&] {
    auto locking = borrow_connection(runtime, {.stop = stop});
    prune_history(locking.connection(), runtime->collections, runtime->options.now());
  });
  steps.finish();
}

void repack_repositories(const RuntimePtr& runtime, const std::stop_token& stop) {
  // Allow a repack an hour. Nobody waits for it, and one that is cut short has to start again.
  const WaitLimit wait_limit{
      std::max<std::chrono::milliseconds>(runtime->options.timeout, std::chrono::hours(1)), stop};
  IndependentSteps steps(stop);
  for (const auto& each : branches_by_repository(runtime, stop)) {
    steps.run([&] { runtime->repositories.open(each.first).repack(wait_limit); });
  }
  steps.finish();
}

std::vector<Job> upkeep_jobs(const RuntimePtr& runtime) {
  constexpr std::chrono::minutes tidying(10);
  const auto polling = within_range(runtime->options.poll_interval);
  const auto first = later_by(runtime->options.now(), polling);
  const auto job = [&](std::string_view name, std::chrono::nanoseconds interval, auto* function,
                       Job::Nodes nodes) {
    return Job{concat(own_job_prefix, name), interval, std::bind_front(function, runtime), first,
               nodes};
  };
  // Every node repacks, since each has its own clones of the remotes.
  std::vector jobs{job("poll", polling, poll_branches, Job::Nodes::one),
                   job("prune", tidying, prune_tables, Job::Nodes::one),
                   job("repack", tidying, repack_repositories, Job::Nodes::each)};
  // Each collection has a job of its own, since applications that share a database declare
  // different ones.
  for (const auto& collection : runtime->collections) {
    if (!collection.declared().expiry) continue;
    constexpr std::chrono::minutes expiring(1);
    const auto expire = [runtime, &collection](const std::stop_token& stop) {
      remove_expired(runtime, collection, stop);
    };
    jobs.push_back({concat(own_job_prefix, "expire.", collection.name()), expiring, expire, first});
  }
  return jobs;
}

}  // namespace

std::vector<Worker> start_upkeep(const RuntimePtr& runtime) {
  std::vector<Worker> workers;
  for (auto& job : upkeep_jobs(runtime)) workers.push_back(start_job(runtime, std::move(job)));
  return workers;
}

void run_all_upkeep(const RuntimePtr& runtime) {
  IndependentSteps steps({});
  for (const auto& job : upkeep_jobs(runtime)) {
    steps.run([&] {
      observe(runtime->options.listener.get(), Activity::Kind::job, job.name,
              [&] { job.function({}); });
    });
  }
  steps.finish();
}

}  // namespace tandem::detail
