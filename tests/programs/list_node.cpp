// A node of the application of lists: `list_node DATABASE CACHE`. It says `ready`, and then answers
// each line that holds a ListPlan with one that holds a ListReport. Several plans run at once.

#include <iostream>
#include <mutex>
#include <thread>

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
  std::cin.tie(nullptr);
  std::cout << "ready\n" << std::flush;
  std::mutex input;
  std::mutex output;
  const auto serve = [&] {
    for (std::string line;;) {
      if (const std::scoped_lock lock(input); !std::getline(std::cin, line)) return;
      const auto report = store.perform(decode<test::ListPlan>(nlohmann::json::parse(line)));
      const std::scoped_lock lock(output);
      std::cout << encode(report).dump() + '\n' << std::flush;
    }
  };
  std::array<std::jthread, 4> threads;
  for (auto& thread : threads) thread = std::jthread(serve);
} catch (const tandem::Unavailable&) {
  return 0;
}
