#include <gmock/gmock.h>

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "tandem/tandem.hpp"
#include "tandem/testing.hpp"
#include "tests/compatibility/0.2/store/application.hpp"
#include "tests/compatibility/released_stores.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/temp_dir.hpp"

namespace second_release {
namespace {

using namespace tandem;
using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::SizeIs;

class SecondStore : public ::testing::TestWithParam<std::string> {
 protected:
  auto in(const ProjectPath& path, const auto& function) const {
    const auto pushed = storage.scope().push(path);
    return storage.executor().run(function);
  }
  std::string password(const ProjectPath& path) const {
    return in(path, [&] { return processes.get(shop)->password.reveal(); });
  }
  std::string file() const {
    return test::git(folder / "config.git", {"show", "main:web/processes/shop.yaml"});
  }

  const Id<Process> shop{"shop"};
  const ProjectPath web{"acme", "web"};
  const ProjectPath billing{"acme", "billing"};
  test::TempDir folder;
  std::shared_ptr<tandem::testing::ManualClock> clock =
      std::make_shared<tandem::testing::ManualClock>(written_on + 1h);
  Storage storage{make_schema(),
                  {.database = restore(folder, GetParam()),
                   .timeout = 2min,
                   .upkeep = Upkeep::manual,
                   .clock = clock,
                   .secret_keys = {sample_key}}};
  DocumentStore<Process> processes = storage.store<Process>();
  DocumentStore<Launch> launches = storage.store<Launch>();
};

INSTANTIATE_TEST_SUITE_P(, SecondStore, ::testing::Values("sqlite", "postgres"),
                         [](const auto& engine) { return engine.param; });

TEST_P(SecondStore, YamlJsonAndRowsReadAsTheyWereCommitted) {
  for (const std::string project : {"web", "edge", "billing"}) {
    SCOPED_TRACE(project);
    in({"acme", project}, [&](UnitOfWork& unit) {
      const auto process = processes.get(shop);
      EXPECT_EQ(process->plan, plan());
      EXPECT_EQ(process->runs, project == "web" ? 2 : 1);
      const auto at_four = where([](const auto& p) {
        return any_of(as<Nightly>(p.trigger), [](const auto& n) { return n.hour == 4; });
      });
      EXPECT_EQ(processes.query() | at_four | count(), 1U);
      EXPECT_THAT(unit.pending_changes(), IsEmpty());
    });
  }
  EXPECT_EQ(storage.projects().format(web), FileFormat::yaml);
}

TEST_P(SecondStore, EachSecretOpensWhereItWasSetUnlessItWasErased) {
  EXPECT_EQ(password(web), "the latest");
  EXPECT_EQ(password({"acme", "edge"}), "edge's password");
  EXPECT_EQ(password(billing), "billing's password");
  const auto pin = in(web, [&] { return launches.get("pinned")->config(); });
  EXPECT_EQ(password({"acme", "web", pin}), "web's password");
  EXPECT_THAT([&] { password({"acme", "web", "leak"}); },
              ::testing::ThrowsMessage<NotFound>(HasSubstr("erased")));
}

TEST_P(SecondStore, TheKilledUnitIsRevertedAndWritesGoOn) {
  storage.recover();
  EXPECT_THAT(storage.repairs(), SizeIs(1));
  EXPECT_THAT(file(), HasSubstr("runs: 2 # Counted by hand.\n"));
  in(web, [&] {
    processes.get(shop)->runs += 1;
    launches.add({"ghost", ""});
  });
  EXPECT_THAT(file(), HasSubstr("runs: 3 # Counted by hand.\n"));
  EXPECT_THROW(in(web, [&] { processes.remove(shop); }), ConstraintViolation);

  clock->advance(48h);
  storage.run_upkeep();
  EXPECT_THAT(in(billing, [&] { return launches.query() | select(&Launch::state) | to_vector(); }),
              ElementsAre("failed"));
}

TEST_P(SecondStore, WaitingAndParkedChangesHaveTheirValues) {
  std::vector<std::string> seen;
  const auto states = storage.subscribe<Launch>("states", [&](const Change<Launch>& change) {
    seen.push_back(change.before.value().state + " to " + change.after.value().state);
  });
  states.wait_until_idle();
  storage.subscriptions().retry("states");
  states.wait_until_idle();
  const auto counts = storage.subscribe<Process>("counts", [&](const Change<Process>& change) {
    seen.push_back(std::to_string(change.before.value().runs) + " to " +
                   std::to_string(change.after.value().runs));
  });
  counts.wait_until_idle();
  EXPECT_THAT(seen, ElementsAre("running to done", "running to failed", "1 to 2"));
}

}  // namespace
}  // namespace second_release
