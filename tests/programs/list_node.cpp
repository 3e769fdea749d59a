// A node of the application of lists: `list_node DATABASE CACHE`. It says `ready`, and then answers
// each line that holds a ListPlan with one that holds a ListReport. Several plans run at once.

#include <atomic>
#include <csignal>
#include <iostream>
#include <mutex>
#include <thread>

#include "tandem/testing.hpp"
#include "tests/histories/lists.hpp"
#include "tests/support/git_server.hpp"

int main(int count, char** values) try {
  using namespace tandem;
  using namespace std::chrono_literals;
  const std::vector<std::string> arguments(values, values + count);
  const test::ListStore store({.database = arguments.at(1),
                               .cache = arguments.at(2),
                               .credentials = test::GitServer::credentials(),
                               .timeout = 2s,
                               .poll_interval = 500ms});
  std::atomic<bool> is_doomed = false;
  const testing::Hook hook(store.storage, [&](const testing::StepContext& context) {
    if (is_doomed && context.step() == testing::Step::branch_moved)
      std::ignore = std::raise(SIGKILL);
  });
  std::cin.tie(nullptr);
  std::cout << "ready\n" << std::flush;
  std::mutex input;
  std::mutex output;
  const auto serve = [&] {
    for (std::string line;;) {
      if (const std::scoped_lock lock(input); !std::getline(std::cin, line)) return;
      const auto plan = decode<test::ListPlan>(nlohmann::json::parse(line));
      if (plan.is_fatal) is_doomed = true;
      const auto report = store.perform(plan);
      const std::scoped_lock lock(output);
      std::cout << encode(report).dump() + '\n' << std::flush;
    }
  };
  std::array<std::jthread, 4> threads;
  for (auto& thread : threads) thread = std::jthread(serve);
} catch (const tandem::Unavailable&) {
  return 0;
}
