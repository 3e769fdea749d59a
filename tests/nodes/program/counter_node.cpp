// counter_node DATABASE CACHE REPOSITORY UNITS
// Says "ready", waits for a line, opens the store, and raises both counters that many times, with a
// line for each. GIT_USER and GIT_TOKEN, if set, feed the credentials callback.

#include <cstdlib>
#include <iostream>

#include "tests/nodes/node.hpp"

int main(int argc, char** argv) try {
  if (argc != 5) throw std::invalid_argument("expected DATABASE CACHE REPOSITORY UNITS");
  tandem::StorageOptions options{.database = argv[1], .cache = argv[2]};
  options.timeout = std::chrono::minutes(2);
  // NOLINTBEGIN(concurrency-mt-unsafe): there is one thread so far.
  const char* user = std::getenv("GIT_USER");
  const char* token = std::getenv("GIT_TOKEN");
  // NOLINTEND(concurrency-mt-unsafe)
  if (user != nullptr && token != nullptr) {
    options.credentials = [=](std::string_view) { return tandem::Credentials{user, token}; };
  }
  std::cout << "ready\n" << std::flush;
  std::string line;
  std::getline(std::cin, line);

  const tandem::test::Node node(options);
  node.projects().create(tandem::test::web, {.repository = argv[3]});
  for (int left = std::stoi(argv[4]); left > 0; --left) {
    node.raise();
    std::cout << "raised\n" << std::flush;
  }
} catch (const std::exception& error) {
  std::cerr << "counter_node: " << error.what() << '\n';
  return 1;
}
