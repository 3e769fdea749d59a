#include <gmock/gmock.h>

#include <map>
#include <sstream>

#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

// A node that is really built from release 0.1, beside one of this release. See `./dev
// test-beside`.
namespace tandem::test {
namespace {

using ::testing::HasSubstr;

constexpr auto this_node = TANDEM_TEST_PROGRAMS "/ledger_node";

class Beside : public ::testing::TestWithParam<Sql> {
 protected:
  std::vector<std::string> command(const char* node, const std::string& verb,
                                   const std::string& argument = "") {
    return {node, options.database, options.cache, verb, argument};
  }

  /// Takes a writer's lines until it has said this word so often, or has ended.
  void listen(Process& node, const std::string& word, int times) {
    for (; times > 0;) {
      const auto line = node.read_line();
      if (!line) return;
      if (line->starts_with("wrote")) acknowledged.push_back(*line);
      if (line->starts_with("failed")) failures.push_back(*line);
      if (line->starts_with(word)) --times;
    }
  }

  /// Every acknowledged entry must be there, no number twice, and one step of a counter for each.
  void expect_nothing_lost(const char* node) {
    const auto result = run(command(node, "read"));
    ASSERT_EQ(result.status, 0) << result.err;
    std::istringstream lines(result.out);
    std::string sum;
    std::getline(lines, sum);
    std::map<std::string, int> entries;
    for (std::string line; std::getline(lines, line);) EXPECT_EQ(++entries[line], 1) << line;
    EXPECT_EQ(std::stoul(sum), entries.size());
    for (const auto& line : acknowledged) EXPECT_TRUE(entries.contains(line)) << line << " is lost";
  }
  int followers() {
    return std::stoi(
        git(repository, {"rev-list", "--count", "--grep=^Tandem-Unit: .*-[0-9]", "main"}));
  }

  static const char* find_first_node() {
    const char* path = std::getenv("TANDEM_FIRST_RELEASE_NODE");  // NOLINT(concurrency-mt-unsafe)
    return path != nullptr ? path : throw std::runtime_error("run this through ./dev test-beside");
  }

  const char* first_node = find_first_node();
  World world{{GetParam(), Place::repository}};
  StorageOptions options = world.options();
  std::filesystem::path repository = world.repository("ledger");
  std::vector<std::string> acknowledged;
  std::vector<std::string> failures;
};
INSTANTIATE_TEST_SUITE_P(, Beside, ::testing::Values(Sql::sqlite, Sql::postgres),
                         ::testing::PrintToStringParamName());

TEST_P(Beside, NothingIsLostOnFormat1AndTheOlderNodeIsShutOutByTheUpgrade) {
  ASSERT_EQ(run(command(first_node, "create", repository)).status, 0);
  for (int round = 0; round < 10; ++round) {
    Process older(command(first_node, "write", "older"));
    Process newer(command(this_node, "write", "newer"));
    listen(older, "wrote", 10);
    listen(newer, "wrote", 10);
    for (auto* node : round % 2 == 0 ? std::array{&older, &newer} : std::array{&newer, &older}) {
      node->kill();
      listen(*node, "the end", 1);
    }
    expect_nothing_lost(round % 2 == 0 ? first_node : this_node);
  }
  EXPECT_THAT(failures, ::testing::IsEmpty());
  EXPECT_EQ(followers(), 0);

  Process older(command(first_node, "write", "older"));
  Process newer(command(this_node, "write", "newer"));
  listen(older, "wrote", 10);
  const auto upgraded = run(command(this_node, "upgrade"));
  ASSERT_EQ(upgraded.status, 0) << upgraded.err;
  listen(older, "shut out", 4);
  const auto before = acknowledged.size();
  older.close_input();
  listen(older, "the end", 1);
  EXPECT_EQ(acknowledged.size(), before);
  EXPECT_EQ(older.wait(), 0);
  while (followers() == 0 && acknowledged.size() < before + 5000) listen(newer, "wrote", 50);
  EXPECT_GT(followers(), 0);
  newer.close_input();
  listen(newer, "the end", 1);
  expect_nothing_lost(this_node);
  EXPECT_THAT(run(command(first_node, "read")).err, HasSubstr("upgrade Tandem"));
  for (const auto& failure : failures) std::cout << failure << '\n';
}

}  // namespace
}  // namespace tandem::test
