#include "events/upkeep.hpp"

#include <map>

#include "events/feed_reader.hpp"
#include "events/job.hpp"
#include "events/worker.hpp"
#include "support/observe.hpp"
#include "unitofwork/context.hpp"
#include "unitofwork/history_rows.hpp"
#include "unitofwork/settle.hpp"
#include "unitofwork/silent_servers.hpp"

namespace tandem::detail {
namespace {

using CorePtr = std::shared_ptr<Core>;

Session upkeep_session(const CorePtr& core, const std::stop_token& stop) {
  return {*core, {core->options.timeout, stop}, ThreadContext::of(core).depth()};
}

using RowsByName = std::vector<std::pair<std::string, BranchRow>>;

std::map<std::string, RowsByName> branches_by_repository(const CorePtr& core,
                                                         const std::stop_token& stop) {
  auto session = upkeep_session(core, stop);
  const ScopedTransaction snapshot(session.connection());
  std::map<std::string, RowsByName> all;
  for (auto& [branch, row] : known_branches(session.connection())) {
    all[branch.repository].emplace_back(branch.name, std::move(row));
  }
  return all;
}

void settle_polled(Session& session, const BranchId& branch, bool claimed) {
  // A live claim's owner is about to settle the matter itself.
  const auto settled =
      claimed ? settle_if_free(session, branch, {}) : settle_in_turn(session, branch);
  if (!settled || settled->row.head) return;
  const auto projects = [&] {
    const ScopedTransaction snapshot(session.connection());
    return projects_in(session.connection(), branch.repository);
  }();
  for (const auto& project : projects) {
    if (project.branch == branch.name) std::ignore = follow_head(session, project);
  }
}

void poll_repository(const CorePtr& core, const std::string& location, const RowsByName& branches,
                     const std::stop_token& stop) {
  auto& repository = core->repositories.open(location);
  repository.expire_recent();
  // One call to a remote tells which of its branches are worth a fetch.
  std::map<std::string, Oid> listed;
  if (repository.is_remote()) {
    for (const auto& ref : repository.list("refs/heads/", {core->options.timeout, stop})) {
      listed[ref.name] = ref.commit;
    }
  }
  Steps steps(stop);
  for (const auto& known : branches) {
    steps.run([&] {
      const BranchId branch{location, known.first};
      auto row = known.second;
      const auto tip = repository.is_remote() ? listed[branch.name] : repository.peek(branch.ref());
      if (tip == row.head && !row.is_unfinished() && !row.age_claims(core->now())) return;
      auto session = upkeep_session(core, stop);
      settle_polled(session, branch, row.claim.has_value());
    });
  }
  steps.finish();
}

void poll_branches(const CorePtr& core, const std::stop_token& stop) {
  Steps steps(stop);
  SilentServers servers(core->options.timeout);
  for (const auto& each : branches_by_repository(core, stop)) {
    steps.run([&] {
      servers.run(each.first, [&] { poll_repository(core, each.first, each.second, stop); });
    });
  }
  steps.finish();
}

void prune_tables(const CorePtr& core, const std::stop_token& stop) {
  Steps steps(stop);
  steps.run([&] {
    auto session = upkeep_session(core, stop);
    prune_feed(session, core->now() - within_range(core->options.feed_retention));
  });
  steps.run([&] {
    auto session = upkeep_session(core, stop);
    prune_history(session);
  });
  steps.finish();
}

void repack_repositories(const CorePtr& core, const std::stop_token& stop) {
  // Nobody waits for it, and cut short it would begin again each time.
  const Patience patience{
      std::max<std::chrono::milliseconds>(core->options.timeout, std::chrono::hours(1)), stop};
  Steps steps(stop);
  for (const auto& each : branches_by_repository(core, stop)) {
    steps.run([&] { core->repositories.open(each.first).repack(patience); });
  }
  steps.finish();
}

std::vector<Job> upkeep_jobs(const CorePtr& core) {
  constexpr std::chrono::minutes tidying(10);
  const auto polling = within_range(core->options.poll_interval);
  const auto first = later_by(core->now(), polling);
  const auto job = [&](std::string_view name, std::chrono::nanoseconds interval, auto* function,
                       Job::Nodes nodes) {
    return Job{concat(own_job_prefix, name), interval, std::bind_front(function, core), first,
               nodes};
  };
  // Each node has clones of its own to repack.
  return {job("poll", polling, poll_branches, Job::Nodes::one),
          job("prune", tidying, prune_tables, Job::Nodes::one),
          job("repack", tidying, repack_repositories, Job::Nodes::each)};
}

}  // namespace

std::vector<Worker> start_upkeep(const CorePtr& core) {
  std::vector<Worker> workers;
  for (auto& job : upkeep_jobs(core)) workers.push_back(start_job(core, std::move(job)));
  return workers;
}

void run_all_upkeep(const CorePtr& core) {
  Steps steps({});
  for (const auto& job : upkeep_jobs(core)) {
    steps.run([&] {
      observe(core->listener(), Activity::Kind::job, job.name, [&] { job.function({}); });
    });
  }
  steps.finish();
}

}  // namespace tandem::detail
