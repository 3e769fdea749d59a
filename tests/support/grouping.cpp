#include "tests/support/grouping.hpp"

#include <future>
#include <optional>

#include "tests/support/pair_node.hpp"
#include "unitofwork/runtime/runtime.hpp"

namespace tandem::test {

std::vector<std::string> run_as_group(const Storage& storage, const ProjectId& project,
                                      const std::vector<std::function<void()>>& units,
                                      const std::function<void()>& once_queued,
                                      std::chrono::milliseconds patience) {
  using namespace std::chrono_literals;
  auto& runtime = *detail::PrivateAccess::runtime(storage);
  const auto found = storage.projects().get(project);
  std::vector<std::future<std::string>> running;
  {
    // Hold what the leader will wait for.
    detail::LockingConnection locking(runtime.pool, {1min}, 0);
    std::optional<detail::WriteTransaction> only_writer;
    if (!found.in_git()) {
      only_writer.emplace(locking.connection(), detail::everything_key);
    } else if (const detail::BranchId branch{found.settings.repository, found.branch};
               !locking.lock(branch.queue_key(), 1min)) {
      throw std::runtime_error("the branch stayed busy");
    }
    for (const auto& unit : units) {
      const auto before = runtime.groups.units_in_line();
      const auto& outcome = running.emplace_back(std::async(std::launch::async, outcome_of, unit));
      const auto deadline = std::chrono::steady_clock::now() + patience;
      while (runtime.groups.units_in_line() == before &&
             std::chrono::steady_clock::now() < deadline) {
        if (outcome.wait_for(200us) == std::future_status::ready) break;
      }
    }
    if (once_queued) once_queued();
  }
  std::vector<std::string> outcomes;
  outcomes.reserve(running.size());
  for (auto& each : running) outcomes.push_back(each.get());
  return outcomes;
}

}  // namespace tandem::test
