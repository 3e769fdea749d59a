#include <sys/resource.h>

#include <fstream>

#include "benchmarks/harness.hpp"
#include "benchmarks/with_tandem.hpp"
#include "tests/support/process.hpp"

// Measurements that need a process with nothing in its caches or its heap.
namespace bench {
namespace {

double peak_bytes() {
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (word == "VmHWM:" && status >> word) return std::stod(word) * 1024;
  }
  throw std::runtime_error("/proc/self/status has no VmHWM");
}

double peak_after_streaming(const Application& tandem, std::size_t expected) {
  std::size_t seen = 0;
  tandem.in_unit([&] {
    for (const auto& runbook : tandem.runbooks.query() | tandem::untracked()) {
      if (runbook->steps.size() == 5) ++seen;
    }
  });
  require(seen == expected, "streaming gave " + std::to_string(seen) + " documents");
  return peak_bytes();
}

double bytes_per_added(const Application& tandem, Data data) {
  const auto before = peak_bytes();
  tandem.in_unit([&] {
    for (std::size_t i = 0; i < data.size; ++i) tandem.runbooks.add(data.at(i));
  });
  return (peak_bytes() - before) / static_cast<double>(data.size);
}

double peak_after_removing(const Application& tandem, std::size_t expected) {
  const auto removed =
      tandem.in_unit([&] { return tandem.runbooks.query() | tandem::remove_all(); });
  require(removed == expected, "it removed " + std::to_string(removed) + " documents");
  return peak_bytes();
}

/// Measures how many files are open after using 1,000 projects. The process is limited to 1,024
/// open files, so the benchmark fails if it ever needs more.
double files_for_many_projects(const Application& tandem, const std::filesystem::path& folder) {
  const rlimit limit{1024, 1024};
  require(setrlimit(RLIMIT_NOFILE, &limit) == 0, "cannot limit the open files");
  const auto runbook = Data{}.at(0);
  for (int i = 0; i < 1000; ++i) {
    const auto name = std::to_string(i);
    tandem.storage.projects().create({"many", name}, {.repository = folder / (name + ".git")});
    const auto pushed = tandem.scope.push({"many", name});
    tandem.executor.run([&] { tandem.runbooks.add(runbook); });
  }
  const auto pushed = tandem.scope.push({"many"});
  const auto found = tandem.executor.run(
      [&] { return tandem.runbooks.query() | tandem::across_projects() | tandem::to_vector(); });
  require(found.size() == 1000, "a project lost its document");
  return static_cast<double>(
      std::ranges::distance(std::filesystem::directory_iterator("/proc/self/fd")));
}

/// The time of a query, or of a history, that is the first read after opening the store.
double first_read(const Application& tandem, const std::string& work, Data data,
                  std::size_t number) {
  const auto history = [&] { return tandem.runbooks.history(data.at(number).id).size(); };
  return seconds_for([&] {
    require(work == "restart-query"
                ? tandem.of_team(data.some_team(number)).size() == data.team_size
                : tandem.in_unit(history) == 1,
            "the first read was wrong");
  });
}

}  // namespace

double in_child(const std::vector<std::string>& arguments) {
  std::vector<std::string> command{std::filesystem::read_symlink("/proc/self/exe"), "--child"};
  command.insert(command.end(), arguments.begin(), arguments.end());
  const auto result = tandem::test::run(command);
  require(result.status == 0, result.err);
  return std::stod(result.out);
}

double run_child(const std::vector<std::string>& arguments) {
  const auto& work = arguments.at(0);
  std::optional<Application> tandem;
  const auto opening = seconds_for(
      [&] { tandem.emplace(Backend::git, ::tandem::StorageOptions{.database = arguments.at(1)}); });
  if (work == "stream") return peak_after_streaming(*tandem, std::stoul(arguments.at(2)));
  if (work == "remove") return peak_after_removing(*tandem, std::stoul(arguments.at(2)));
  if (work == "add") return bytes_per_added(*tandem, {std::stoul(arguments.at(2))});
  if (work == "projects") return files_for_many_projects(*tandem, arguments.at(2));
  if (work.starts_with("restart-")) {
    return first_read(*tandem, work, {std::stoul(arguments.at(2)), 20},
                      std::stoul(arguments.at(3)));
  }
  const Data data;
  return opening + seconds_for([&] {
           require(work == "first-get" ? tandem->get(data.at(0).id) == digest(data.at(0))
                                       : tandem->of_team(data.at(0).team).size() == data.team_size,
                   "the first read was wrong");
         });
}

}  // namespace bench
