#include <csignal>
#include <cstdlib>
#include <random>

#include "tests/events/fixture.hpp"
#include "tests/support/process.hpp"

namespace tandem::test {
namespace {

class Kills : public Events {};
INSTANTIATE_TEST_SUITE_P(On, Kills, each_database(), ::testing::PrintToStringParamName());

TEST_P(Kills, ACountingSubscriberEndsWithExactlyTheNumberCommitted) {
  constexpr std::size_t writers = 4;
  constexpr std::size_t subscribers = 2;
  const int kills = std::getenv("TANDEM_SOAK") != nullptr ? 400 : 24;  // NOLINT(*-mt-unsafe)
  const auto counting = [&] {
    return storage.subscribe<Note>("count", [&](const auto&) { count(storage); });
  };
  counting().stop();

  const auto database = world.options().database;
  std::vector<std::optional<Process>> nodes(writers + subscribers);
  const auto start = [&](std::size_t node) {
    nodes[node].emplace(std::vector<std::string>{TANDEM_TEST_PROGRAMS "/feed_node", database,
                                                 node < writers ? "write" : "count"});
  };
  for (std::size_t node = 0; node < nodes.size(); ++node) start(node);
  std::mt19937 random(7);
  for (int kill = 0; kill < kills; ++kill) {
    // Each writer commits a few units, and the kill lands somewhere among them or their deliveries.
    for (std::size_t writer = 0; writer < writers; ++writer) nodes[writer]->write_line("go");
    const auto victim = kill % 2 == 0 ? random() % writers : writers + random() % subscribers;
    ASSERT_EQ(nodes[victim < writers ? victim : random() % writers]->read_line(), "committed");
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 20000));
    ASSERT_EQ(nodes[victim]->kill(), 128 + SIGKILL);
    start(victim);
  }
  for (std::size_t writer = 0; writer < writers; ++writer) {
    nodes[writer]->close_input();
    ASSERT_EQ(nodes[writer]->wait(), 0);
  }

  // Each change raised one note's value by one.
  int committed = 0;
  in(storage, web, [&](const auto& notes) {
    committed = 0;
    for (const auto& each : notes.query()) committed += each->value;
  });
  while (storage.subscriptions().list().at(0).behind_since) std::this_thread::sleep_for(20ms);
  EXPECT_GT(committed, kills);
  EXPECT_EQ(counted(), committed);
  RecordProperty("committed", committed);
}

}  // namespace
}  // namespace tandem::test
