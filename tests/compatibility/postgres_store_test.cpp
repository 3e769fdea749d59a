#include <gmock/gmock.h>

#include <atomic>
#include <chrono>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tandem/tandem.hpp"
#include "tandem/testing.hpp"
#include "tests/compatibility/0.1/store/application.hpp"
#include "tests/compatibility/released_stores.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/temp_dir.hpp"

namespace first_release {
namespace {

using namespace tandem;
using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::SizeIs;

const std::vector<ProjectPath> every_project{
    {"acme", "billing"}, {"acme", "edge"}, {"acme", "web"}, {"globex", "crm"}, {"globex", "docs"}};
const ProjectPath web{"acme", "web"};

class FirstPostgresStore : public ::testing::Test {
 protected:
  auto in(const ProjectPath& path, const auto& function) const {
    const auto pushed = storage.scope().push(path);
    return storage.executor().run(function);
  }
  int replicas(const ProjectPath& path, const std::string& id) const {
    return in(path, [&] { return services.get(id)->replicas; });
  }
  std::string git(const std::vector<std::string>& arguments) const {
    return test::git(folder / "config.git", arguments);
  }

  test::TempDir folder;
  std::shared_ptr<tandem::testing::ManualClock> clock =
      std::make_shared<tandem::testing::ManualClock>(written_on + 1h);
  StorageOptions options{.database = restore_postgres(folder),
                         .cache = folder / "cache",
                         .timeout = 2min,
                         .upkeep = Upkeep::manual,
                         .clock = clock};
  Storage storage{make_schema(), options};
  DocumentStore<Service> services = storage.store<Service>();
  DocumentStore<Deployment> deployments = storage.store<Deployment>();
};

TEST_F(FirstPostgresStore, EveryProjectReadsAsItWasCommitted) {
  EXPECT_THAT(storage.projects().list(), SizeIs(every_project.size()));
  EXPECT_EQ(storage.projects().get({"globex", "docs"}).branch, "trunk");
  const auto untyped = Storage::open_existing(options);
  for (const auto& project : every_project) {
    SCOPED_TRACE(to_string(project));
    in(project, [&] {
      const Service api{
          "api", Tier::production, project == web ? 3 : 2, "api.example.com", {"ann"}};
      EXPECT_EQ(*services.get("api"), api);
      EXPECT_THAT(services.query() | select(&Service::id) | to_vector(),
                  ElementsAre("api", "cron"));
      const auto live =
          where([](const auto& s) { return s.tier == Tier::production && s.replicas > 1; });
      EXPECT_EQ(services.query() | live | count(), 1U);
      EXPECT_THAT(storage.store<Task>().query() | order_by(&Task::seconds) |
                      select(&Task::seconds) | to_vector(),
                  ElementsAre(90, 300));
      EXPECT_EQ(*storage.store<Specimen>().get(specimen().id), specimen());
      EXPECT_EQ(storage.store<Setting>("quotas").get("hosts")->value, project.space + "'s quota");
      EXPECT_EQ(storage.store<Setting>("flags").get("theme")->value, "dark");
    });
    const auto pushed = untyped.scope().push(project);
    untyped.executor().run([&] {
      EXPECT_EQ(untyped.store<nlohmann::json>("specimens").get(specimen().id)->at("size"),
                "640x480");
    });
  }
}

TEST_F(FirstPostgresStore, HistoryBranchesTagsAndPinsAreKept) {
  const auto pin = in(web, [&] {
    const auto history = deployments.history("d-1");
    EXPECT_THAT(history, ElementsAre(Field(&Revision::message, "Finish"),
                                     Field(&Revision::message, "Deploy")));
    EXPECT_EQ(history.at(0).author.name, "Bo");
    EXPECT_EQ(history.at(0).time, written_on);
    EXPECT_EQ(deployments.get_version("d-1", history.at(1).version)->state, "running");
    EXPECT_EQ(deployments.history("d-0").at(0).version, "");
    EXPECT_EQ(services.history("api").back().message, "Set up web");
    return deployments.get("d-1")->config;
  });
  for (const auto& ref : std::vector<std::string>{pin, "v1", "release/1"}) {
    EXPECT_EQ(replicas({"acme", "web", ref}, "api"), 2) << ref;
  }
  EXPECT_THROW(in({"acme", "web", "release/1"}, [&] { services.get("api")->replicas = 5; }),
               Rejected);
  EXPECT_THROW(replicas({"acme", "web", "scale"}, "api"), NotFound);
  EXPECT_TRUE(in(web, [&] { return storage.branches().merge("feature/owners"); }));
  EXPECT_THAT(in(web, [&] { return services.get("api")->owners; }), ElementsAre("ann", "bo"));
  EXPECT_EQ(replicas(web, "api"), 3);
}

TEST_F(FirstPostgresStore, RecoveryRevertsTheUnitThatWasKilled) {
  const std::string killed = "d5d68b8c7996caeb54dc2c33cf35e6e9798bfdd7";
  storage.recover();
  const auto repairs = storage.repairs();
  ASSERT_THAT(repairs, SizeIs(2));
  EXPECT_EQ(repairs[0].commit, killed);
  EXPECT_EQ(repairs[0].revert + '\n', git({"rev-parse", "main"}));
  EXPECT_THAT(git({"diff", "--name-only", killed + "^", killed}), HasSubstr("ghost.json"));
  EXPECT_EQ(git({"diff", killed + "^", "main"}), "");
  EXPECT_EQ(repairs[1].kept.at(0).field, "/replicas");
  EXPECT_EQ(replicas(web, "cron"), 4);
  EXPECT_FALSE(in(web, [&] { return deployments.find("d-ghost"); }));
  for (const auto& branch : storage.status()) EXPECT_FALSE(branch.claimed) << branch.branch;
  git({"fsck", "--strict"});
}

TEST_F(FirstPostgresStore, EveryProjectTakesWritesAndKeepsItsConstraints) {
  for (const auto& project : every_project) {
    SCOPED_TRACE(to_string(project));
    const auto specimens = storage.store<Specimen>();
    in(project, [&](UnitOfWork& unit) {
      EXPECT_TRUE(specimens.get(specimen().id) && storage.store<Task>().get("backup"));
      EXPECT_THAT(unit.pending_changes(), IsEmpty());
      specimens.get(specimen().id)->deque.push_back(7);
      services.get("api")->replicas = 8;
      deployments.add({"new", "api"});
    });
    auto edited = specimen();
    edited.deque.push_back(7);
    EXPECT_EQ(in(project, [&] { return *specimens.get(edited.id); }), edited);
    EXPECT_EQ(replicas(project, "api"), 8);
    EXPECT_THROW(in(project, [&] { services.get("cron")->host = "api.example.com"; }),
                 ConstraintViolation);
    EXPECT_THROW(in(project, [&] { services.remove("api"); }), ConstraintViolation);
  }
  EXPECT_EQ(git({"ls-tree", "--name-only", "main:web/services"}), "api.json\ncron.json\n");
  EXPECT_THAT(git({"show", "main:web/services/cron.json"}), HasSubstr("// Cy measured this."));
  EXPECT_THAT(test::git(folder / "remote.git", {"show", "trunk:services/api.json"}),
              HasSubstr("\"replicas\": 8"));
  EXPECT_THAT(storage.projects().migrate(web).commits, SizeIs(1));
  EXPECT_THAT(git({"show", "main:web/tasks/backup.json"}), HasSubstr("\"seconds\": 300"));
  storage.run_upkeep();
}

TEST_F(FirstPostgresStore, SubscriptionsGoOnFromWhereTheyStopped) {
  const auto parked = storage.subscriptions().parked("audit");
  ASSERT_THAT(parked, SizeIs(2));
  EXPECT_EQ(parked[0].error, "the auditor is away");

  std::vector<std::string> audited;
  std::vector<std::string> mailed;
  std::vector<std::string> indexed;
  const auto audit = storage.subscribe<Deployment>(
      "audit", [&](const Change<Deployment>& change) { audited.push_back(change.id); });
  audit.wait_until_idle();
  storage.subscriptions().retry("audit");
  audit.wait_until_idle();
  in({"globex", "crm"}, [&] { deployments.add({"new", "api"}); });
  audit.wait_until_idle();
  EXPECT_THAT(audited, ElementsAre("b-3", "b-1", "b-2", "b-2", "new"));

  storage
      .subscribe<Deployed>("mail",
                           [&](const Deployed& event) { mailed.push_back(event.deployment); })
      .wait_until_idle();
  EXPECT_THAT(mailed, ElementsAre("b-1"));
  storage
      .subscribe<Task>("reindex", [&](const Change<Task>& change) { indexed.push_back(change.id); })
      .wait_until_idle();
  EXPECT_THAT(indexed, SizeIs(2 * every_project.size()));
}

TEST_F(FirstPostgresStore, TheJobIsDueADayAfterItLastBegan) {
  std::atomic<int> runs = 0;
  const auto job = storage.schedule("nightly", 24h, [&](const std::stop_token&) { ++runs; },
                                    {JobOptions::First::now});
  job.wait_until_idle();
  EXPECT_EQ(runs, 0);
  clock->advance(23h);
  job.wait_until_idle();
  EXPECT_EQ(runs, 1);
}

}  // namespace
}  // namespace first_release
