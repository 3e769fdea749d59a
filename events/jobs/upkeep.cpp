#include "events/jobs/upkeep.hpp"

#include <map>

#include "events/feed/feed_reader.hpp"
#include "events/jobs/job.hpp"
#include "events/jobs/worker.hpp"
#include "support/observe.hpp"
#include "unitofwork/api/thread_context.hpp"
#include "unitofwork/commit/history_rows.hpp"
#include "unitofwork/coordination/silent_servers.hpp"
#include "unitofwork/recovery/settle.hpp"

namespace tandem::detail {
namespace {

using RuntimePtr = std::shared_ptr<Runtime>;

LockingConnection upkeep_connection(const RuntimePtr& runtime, const std::stop_token& stop) {
  return {*runtime, {runtime->options.timeout, stop}, ThreadContext::of(runtime).depth()};
}

using RowsByName = std::vector<std::pair<std::string, BranchRow>>;

std::map<std::string, RowsByName> branches_by_repository(const RuntimePtr& runtime,
                                                         const std::stop_token& stop) {
  auto locking = upkeep_connection(runtime, stop);
  const ReadTransaction snapshot(locking.connection());
  std::map<std::string, RowsByName> all;
  for (auto& [branch, row] : known_branches(locking.connection())) {
    all[branch.repository].emplace_back(branch.name, std::move(row));
  }
  return all;
}

void settle_polled(LockingConnection& locking, const BranchId& branch, bool claimed) {
  // A live claim's owner is about to settle the matter itself.
  const auto settled =
      claimed ? settle_if_free(locking, branch, {}) : wait_and_settle(locking, branch);
  if (!settled || settled->row.head) return;
  const auto projects = [&] {
    const ReadTransaction snapshot(locking.connection());
    return projects_in(locking.connection(), branch.repository);
  }();
  for (const auto& project : projects) {
    if (project.branch == branch.name) std::ignore = follow_head(locking, project);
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
  Steps steps(stop);
  for (const auto& known : branches) {
    steps.run([&] {
      const BranchId branch{location, known.first};
      auto row = known.second;
      const auto tip = repository.is_remote() ? listed[branch.name] : repository.peek(branch.ref());
      if (tip == row.head && !row.is_unfinished() && !row.age_claims(runtime->now())) return;
      auto locking = upkeep_connection(runtime, stop);
      settle_polled(locking, branch, row.claim.has_value());
    });
  }
  steps.finish();
}

void poll_branches(const RuntimePtr& runtime, const std::stop_token& stop) {
  Steps steps(stop);
  SilentServers servers(runtime->options.timeout);
  for (const auto& each : branches_by_repository(runtime, stop)) {
    steps.run([&] {
      servers.run(each.first, [&] { poll_repository(runtime, each.first, each.second, stop); });
    });
  }
  steps.finish();
}

void prune_tables(const RuntimePtr& runtime, const std::stop_token& stop) {
  Steps steps(stop);
  steps.run([&] {
    auto locking = upkeep_connection(runtime, stop);
    prune_feed(locking, runtime->now() - within_range(runtime->options.feed_retention));
  });
  steps.run([&] {
    auto locking = upkeep_connection(runtime, stop);
    prune_history(locking);
  });
  steps.finish();
}

void repack_repositories(const RuntimePtr& runtime, const std::stop_token& stop) {
  // Nobody waits for it, and cut short it would begin again each time.
  const WaitLimit wait_limit{
      std::max<std::chrono::milliseconds>(runtime->options.timeout, std::chrono::hours(1)), stop};
  Steps steps(stop);
  for (const auto& each : branches_by_repository(runtime, stop)) {
    steps.run([&] { runtime->repositories.open(each.first).repack(wait_limit); });
  }
  steps.finish();
}

std::vector<Job> upkeep_jobs(const RuntimePtr& runtime) {
  constexpr std::chrono::minutes tidying(10);
  const auto polling = within_range(runtime->options.poll_interval);
  const auto first = later_by(runtime->now(), polling);
  const auto job = [&](std::string_view name, std::chrono::nanoseconds interval, auto* function,
                       Job::Nodes nodes) {
    return Job{concat(own_job_prefix, name), interval, std::bind_front(function, runtime), first,
               nodes};
  };
  // Each node has clones of its own to repack.
  return {job("poll", polling, poll_branches, Job::Nodes::one),
          job("prune", tidying, prune_tables, Job::Nodes::one),
          job("repack", tidying, repack_repositories, Job::Nodes::each)};
}

}  // namespace

std::vector<Worker> start_upkeep(const RuntimePtr& runtime) {
  std::vector<Worker> workers;
  for (auto& job : upkeep_jobs(runtime)) workers.push_back(start_job(runtime, std::move(job)));
  return workers;
}

void run_all_upkeep(const RuntimePtr& runtime) {
  Steps steps({});
  for (const auto& job : upkeep_jobs(runtime)) {
    steps.run([&] {
      observe(runtime->listener(), Activity::Kind::job, job.name, [&] { job.function({}); });
    });
  }
  steps.finish();
}

}  // namespace tandem::detail
