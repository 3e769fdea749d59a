#include <atomic>
#include <stdexcept>
#include <string>
#include <vector>

#include "tests/cli/fixture.hpp"

namespace tandem::test {
namespace {

struct Paged {
  static constexpr auto event_name = "paged";
  std::string team;
};
TANDEM_FIELDS(Paged, team)

using Parked = CommandTest;

TEST_P(EveryBackend, ParkedChangesAreListedRetriedAndDiscarded) {
  std::atomic<bool> failing = true;
  std::vector<std::string> delivered;
  // Each worker ends before the next command, so that nothing else changes what is parked.
  const auto deliver = [&] {
    const auto handler = [&](const Change<Runbook>& change) {
      if (failing) throw std::runtime_error("the mail server is down");
      delivered.push_back(change.id);
    };
    storage.subscribe<Runbook>("mail", handler, {.park_after = 1}).wait_until_idle();
  };
  deliver();
  for (const std::string id : {"backup", "restart", "rotate"}) {
    output({"put", "runbooks", id, "--set", "priority=7"});
  }
  deliver();
  const auto parked = result({"parked"});
  ASSERT_EQ(parked.size(), 3);
  EXPECT_EQ(parked[0]["subscription"], "mail");
  EXPECT_EQ(parked[0]["project"], "acme/web");
  EXPECT_THAT(parked[0]["error"].get<std::string>(), HasSubstr("the mail server is down"));
  EXPECT_THAT(column("id", {"parked", "mail", "-n", "2"}), ElementsAre("backup", "restart"));

  failing = false;
  EXPECT_THAT(column("id", {"parked", "discard", "mail", parked[0]["number"].dump()}),
              ElementsAre("backup"));
  EXPECT_THAT(column("id", {"parked", "retry", "mail", parked[2]["number"].dump()}),
              ElementsAre("rotate"));
  deliver();
  EXPECT_THAT(delivered, ElementsAre("rotate"));
  EXPECT_THAT(column("id", {"parked", "retry", "mail"}), ElementsAre("restart"));
  deliver();
  EXPECT_THAT(delivered, ElementsAre("rotate", "restart"));
  EXPECT_TRUE(result({"parked"}).empty());
}

TEST_F(Parked, AnEventIsListedWholeAndAMistakeDropsNothing) {
  const auto worker = storage.subscribe<Paged>(
      "pager", [](const Paged& /*event*/) { throw std::runtime_error("no signal"); },
      {.park_after = 1});
  storage.executor().run([](UnitOfWork& unit) { unit.publish(Paged{"ops"}); });
  worker.wait_until_idle();
  EXPECT_THAT(attempt({"parked", "nope"}), exits(3, "nope"));
  EXPECT_THAT(attempt({"parked", "retry", "pager", "999"}), exits(3, "999"));
  EXPECT_THAT(attempt({"parked", "discard", "pager", "999"}), exits(3, "999"));
  EXPECT_THAT(attempt({"parked", "discard", "pager"}), exits(2, "number is required"));
  EXPECT_THAT(attempt({"parked", "retry", "pager", "first"}), exits(2, "whole number"));
  EXPECT_THAT(attempt({"--read-only", "parked", "retry", "pager"}), exits(2, "read-only"));
  EXPECT_EQ(result({"parked", "pager"}).at(0)["event"]["team"], "ops");
  EXPECT_THAT(output({"parked"}), HasSubstr("no signal"));
}

}  // namespace
}  // namespace tandem::test
