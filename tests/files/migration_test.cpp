#include <csignal>
#include <future>

#include "tandem/testing.hpp"
#include "tests/files/fixture.hpp"

namespace tandem::test::files {
namespace {

struct OldJob {
  std::string id;
  std::string title{};
  int minutes = 0;
};
TANDEM_FIELDS(OldJob, id, title, minutes)

struct Job {
  std::string id;
  std::string name{};
  int seconds = 0;
};
TANDEM_FIELDS(Job, id, name, seconds)

Schema old_jobs() {
  Schema schema;
  schema.add<OldJob>("jobs").version_controlled().index(&OldJob::minutes);
  return schema;
}

Schema new_jobs() {
  Schema schema;
  schema.add<Job>("jobs")
      .version_controlled()
      .index(&Job::seconds)
      .migration(2,
                 [](nlohmann::json& job) {
                   job["name"] = job.value("title", "");
                   job.erase("title");
                 })
      .migration(3, [](nlohmann::json& job) {
        job["seconds"] = job.value("minutes", 0) * 60;
        job.erase("minutes");
      });
  return schema;
}

class Migrating : public ::testing::Test {
 protected:
  explicit Migrating(Backend backend = {.place = Place::repository}) : world(backend) {
    old.projects().create(web, world.settings("web"));
    old.run([&] {
      old.store<OldJob>().add({"backup", "Back up", 2});
      old.untyped("jobs").add(
          {{"id", "sweep"}, {"title", "Sweep"}, {"minutes", 1}, {"team", "ops"}});
    });
  }

  App upgraded() { return App(world.options(), new_jobs()); }
  /// `name=seconds` of the jobs that take a minute or more, shortest first.
  static std::vector<std::string> long_jobs(const App& app, const std::string& ref = {}) {
    const auto slow = where([](const auto& job) { return job.seconds >= 60; });
    const auto read = [&] {
      std::vector<std::string> found;
      for (const auto& job : app.store<Job>().query() | slow | order_by(&Job::seconds)) {
        found.push_back(job->name + '=' + std::to_string(job->seconds));
      }
      return found;
    };
    return app.run(read, ref);
  }

  World world;
  App old{world.options(), old_jobs()};
};

class MigratingOn : public Migrating, public ::testing::WithParamInterface<Backend> {
 protected:
  MigratingOn() : Migrating(GetParam()) {}
};

TEST_P(MigratingOn, QueriesSeeTheUpgradedValuesAndUnknownKeysStay) {
  const auto app = upgraded();
  EXPECT_THAT(long_jobs(app), ElementsAre("Sweep=60", "Back up=120"));
  app.run([&] { app.store<Job>().get("sweep")->seconds = 600; });
  app.projects().migrate({"acme", "web"});
  EXPECT_THAT(long_jobs(upgraded()), ElementsAre("Back up=120", "Sweep=600"));
  EXPECT_EQ(
      app.dump("jobs")["sweep"],
      nlohmann::json({{"id", "sweep"}, {"name", "Sweep"}, {"seconds", 600}, {"team", "ops"}}));
}

TEST_P(MigratingOn, AnOlderProgramIsRefusedEvenInTheMiddleOfAUnit) {
  // With an index to drop, PostgreSQL would have the upgrade wait for the unit to end.
  Schema unindexed;
  unindexed.add<OldJob>("jobs").version_controlled();
  auto unit = App(world.options(), unindexed).executor().begin_detached();
  const auto pushed = unit.scope().push({"acme", "web"});
  unit.store<OldJob>().put({"late", "Late", 9});
  const auto app = upgraded();
  const auto refused = fails_with<NewerFormat>("\"jobs\" at schema version 3");
  EXPECT_THAT([&] { unit.commit(); }, refused);
  EXPECT_THAT([&] { old.run([&] { old.store<OldJob>().put({"backup"}); }); }, refused);
  EXPECT_THAT([&] { const App again(world.options(), old_jobs()); }, refused);
  EXPECT_THAT(long_jobs(app), ElementsAre("Sweep=60", "Back up=120"));
}

template <int Default>
struct RetriedJob {
  std::string id;
  int retries = Default;
};
TANDEM_FIELDS(RetriedJob<1>, id, retries)
TANDEM_FIELDS(RetriedJob<5>, id, retries)

template <int Default>
void expect_index_to_find_the_default(World& world) {
  Schema schema;
  schema.add<RetriedJob<Default>>("jobs").version_controlled().index(field("retries"));
  const App app(world.options(), schema);
  app.run([&] {
    const auto jobs = app.untyped("jobs");
    EXPECT_EQ(jobs.query() | where(field("retries") == Default) | count(), 2U);
    EXPECT_EQ(jobs.query() | where(field("retries") == 6 - Default) | count(), 0U);
    // PostgreSQL scans a table of two rows instead of using an index, so its plan is not checked.
    if (world.backend().sql == Sql::postgres && !world.in_git()) return;
    EXPECT_THAT(jobs.query() | where(field("retries") == Default) | explain(),
                HasSubstr("index: jobs(retries)"));
  });
}

TEST_P(MigratingOn, AnIndexFollowsTheDefaultOfItsField) {
  expect_index_to_find_the_default<1>(world);
  expect_index_to_find_the_default<5>(world);
}

TEST_P(MigratingOn, AConversionCarriesTheUpgradedDocuments) {
  const auto app = upgraded();
  app.projects().convert(web, {.repository = world.in_git() ? "" : world.folder() / "new.git"});
  EXPECT_THAT(long_jobs(app), ElementsAre("Sweep=60", "Back up=120"));
}

INSTANTIATE_TEST_SUITE_P(Backends, MigratingOn,
                         ::testing::Values(Backend{Sql::sqlite, Place::database},
                                           Backend{Sql::postgres, Place::database},
                                           Backend{Sql::sqlite, Place::monorepository},
                                           Backend{Sql::postgres, Place::remote}),
                         ::testing::PrintToStringParamName());

class MigratingRows : public ::testing::TestWithParam<Sql> {
 protected:
  static constexpr int rows = 1100;

  MigratingRows() {
    old.projects().create(web);
    old.run([&] {
      for (int i = 0; i < rows; ++i) old.runbooks().add({.id = std::to_string(i), .priority = 1});
    });
  }

  App open_with(std::function<void(nlohmann::json&)> step) {
    Schema schema;
    schema.add<Runbook>("runbooks").version_controlled().migration(2, std::move(step));
    return App(world.options(), schema);
  }
  /// Opens the store with a migration that raises priorities, so a row that is migrated twice can
  /// be detected.
  App open_raising_priorities() {
    return open_with([this](nlohmann::json& runbook) {
      ++calls;
      runbook["priority"] = runbook.value("priority", 0) + 1;
    });
  }
  static std::size_t at_priority(const App& app, int priority) {
    return app.run(
        [&] { return app.untyped().query() | where(field("priority") == priority) | count(); });
  }

  World world{{.sql = GetParam()}};
  App old{world.options()};
  std::atomic<int> calls = 0;
};

TEST_P(MigratingRows, ResumesAfterAKillAndMigratesEachRowOnce) {
  // Kill the migration after its trial run over every row, during the second batch of 500 rows that
  // it rewrites.
  ASSERT_EQ(run_tool(world, {"migrate", std::to_string(rows + 700)}).status, 128 + SIGKILL);
  EXPECT_THAT([&] { std::ignore = Storage::open_existing(world.options()); },
              fails_with<Unavailable>("unfinished"));
  EXPECT_THROW(at_priority(old, 1), NewerFormat);
  EXPECT_EQ(at_priority(open_raising_priorities(), 2), rows);
  EXPECT_EQ(calls, rows - 500);
  EXPECT_EQ(open_raising_priorities().dump().size(), rows);
  EXPECT_EQ(calls, rows - 500);
}

TEST_P(MigratingRows, TwoNodesThatOpenAtOnceMigrateEachRowOnce) {
  const auto open = [&] { return at_priority(open_raising_priorities(), 2); };
  auto other = std::async(std::launch::async, open);
  EXPECT_EQ(open(), rows);
  EXPECT_EQ(other.get(), rows);
}

TEST_P(MigratingRows, AFaultyStepNamesTheRowAndLeavesTheOlderProgramWorking) {
  old.run([&] { old.runbooks().get("999")->name = "odd"; });
  const auto throws = [](nlohmann::json& runbook) {
    if (runbook["name"] == "odd") throw std::runtime_error("no such name");
  };
  const auto mistypes = [](nlohmann::json& runbook) { runbook["priority"] = "high"; };
  EXPECT_THAT([&] { open_with(throws); }, ::testing::ThrowsMessage<InvalidDocument>(AllOf(
                                              HasSubstr("\"999\" of runbooks in acme/web"),
                                              HasSubstr("migration to version 2: no such name"))));
  EXPECT_THAT([&] { open_with(mistypes); }, fails_with<InvalidDocument>("expected a whole number"));
  EXPECT_EQ(at_priority(old, 1), rows);
}

INSTANTIATE_TEST_SUITE_P(Databases, MigratingRows, ::testing::Values(Sql::sqlite, Sql::postgres),
                         ::testing::PrintToStringParamName());

class MigratingFiles : public Migrating {
 protected:
  const std::filesystem::path repository = world.repository("web");
  const Checkout checkout{repository};
  const App app = upgraded();
};

TEST_F(MigratingFiles, BranchesAndTagsAreUpgradedAsTheyAreReadAndNothingIsCommitted) {
  git(repository, {"tag", "--annotate", "--message", "First", "v1", "main"});
  checkout.git({"switch", "--quiet", "--create", "draft"});
  checkout.write("jobs/half.json", R"({"$version": 2, "name": "Half", "minutes": 3})");
  checkout.push();
  const auto refs = git(repository, {"for-each-ref"});
  EXPECT_THAT(long_jobs(app, "v1"), ElementsAre("Sweep=60", "Back up=120"));
  EXPECT_THAT(long_jobs(app, "draft"), ElementsAre("Sweep=60", "Back up=120", "Half=180"));
  EXPECT_EQ(git(repository, {"for-each-ref"}), refs);
}

TEST_F(MigratingFiles, ASaveWritesTheNewVersionAndKeepsWhatTheStepsLeftAlone) {
  checkout.write("jobs/half.json",
                 "// Nightly.\n{\n  \"$version\": 2,\n  \"id\": \"half\",\n"
                 "  \"name\": \"Half\", // short\n  \"minutes\": 3\n}\n");
  checkout.push();
  app.run([&] { app.store<Job>().get("half")->name = "Whole"; });
  checkout.pull();
  EXPECT_EQ(checkout.read("jobs/half.json"),
            "// Nightly.\n{\n  \"$version\": 3,\n  \"id\": \"half\",\n"
            "  \"name\": \"Whole\", // short\n  \"seconds\": 180\n}\n");
  EXPECT_EQ(checkout.git({"show", "--format=", "--name-only"}), "jobs/half.json\n");
}

TEST_F(MigratingFiles, ARepairDoesNotMigrateAPersonsValueAgain) {
  const tandem::testing::Hook fault(app, tandem::testing::Step::before_commit, [&] {
    checkout.pull();
    checkout.write("jobs/backup.json", R"({"$version": 3, "name": "Unfinished", "seconds": 90})");
    checkout.push();
    throw std::runtime_error("the unit fails");
  });
  EXPECT_THROW(app.run([&] { app.store<Job>().get("backup")->name = "Unfinished"; }),
               std::runtime_error);
  EXPECT_THAT(long_jobs(app), ElementsAre("Sweep=60", "Back up=90"));
}

TEST_F(MigratingFiles, AnOldFileWhoseIdContradictsItsNameIsStillRefused) {
  checkout.write("jobs/copy.json", R"({"id": "backup"})");
  checkout.push();
  EXPECT_THAT([&] { long_jobs(app); }, fails_with<InvalidDocument>("is stored as \"copy\""));
}

TEST_F(MigratingFiles, OneCallMigratesOneBranchInOneCommit) {
  checkout.git({"switch", "--quiet", "--create", "draft"});
  checkout.write("jobs/new.json", R"({"$version": 3, "seconds": 1 /* already */})");
  checkout.push();
  const auto main = tip_of(repository);

  const auto& storage = app;
  const Receipt receipt = storage.projects().migrate({"acme", "web", "draft"});
  EXPECT_EQ(receipt.changes.size(), 2U);
  EXPECT_EQ(tip_of(repository, "draft~1"), tip_of(checkout.path(), "draft"));
  EXPECT_EQ(tip_of(repository), main);
  checkout.git({"pull", "--quiet", "origin", "draft"});
  EXPECT_EQ(checkout.git({"show", "--format=%s", "--name-only"}),
            "Migrate acme/web to the current schema\n\njobs/backup.json\njobs/sweep.json\n");
  EXPECT_EQ(checkout.read("jobs/backup.json"),
            "{\n  \"$version\": 3,\n  \"name\": \"Back up\",\n  \"seconds\": 120\n}\n");
  EXPECT_TRUE(app.projects().migrate({"acme", "web", "draft"}).commits.empty());
}

TEST_F(MigratingFiles, AnOldDocumentThatAGitMergeBringsInIsUpgraded) {
  checkout.git({"switch", "--quiet", "--create", "draft"});
  checkout.write("jobs/audit.json", R"({"title": "Audit", "minutes": 5})");
  checkout.push();
  app.projects().migrate({"acme", "web"});
  EXPECT_THAT(long_jobs(app), ElementsAre("Sweep=60", "Back up=120"));

  checkout.git({"switch", "--quiet", "main"});
  checkout.pull();
  checkout.git({"merge", "--quiet", "--no-edit", "draft"});
  checkout.git({"push", "--quiet"});
  EXPECT_THAT(long_jobs(app), ElementsAre("Sweep=60", "Back up=120", "Audit=300"));
  EXPECT_EQ(app.projects().migrate({"acme", "web"}).changes.size(), 1U);
}

TEST_F(MigratingFiles, TheCallRefusesATagAProtectedBranchAndABadFile) {
  const auto projects = app.projects();
  git(repository, {"tag", "v1", "main"});
  EXPECT_THAT([&] { projects.migrate({"acme", "web", "v1"}); },
              fails_with<UsageError>("read-only"));
  EXPECT_THROW(projects.migrate({"acme", "web", "absent"}), NotFound);
  projects.change(web, {.repository = repository, .protected_branches = {"main"}});
  EXPECT_THAT([&] { projects.migrate({"acme", "web"}); }, fails_with<Rejected>("protected"));
  projects.change(web, {.repository = repository});
  checkout.write("jobs/odd.json", R"({"minutes": "five"})");
  checkout.push();
  EXPECT_THAT([&] { projects.migrate({"acme", "web"}); },
              ::testing::ThrowsMessage<InvalidDocument>(
                  AllOf(HasSubstr("jobs/odd.json"), HasSubstr("migration to version 3"))));
  EXPECT_EQ(tip_of(repository), tip_of(checkout.path()));
}

TEST_F(MigratingFiles, AFileFromANewerSchemaIsRefusedAndNeverOverwritten) {
  checkout.write("jobs/next.json", R"({"$version": 4, "seconds": "PT1M"})");
  checkout.push();
  const auto jobs = app.store<Job>();
  const auto refused = fails_with<NewerFormat>(
      "jobs/next.json on acme/web@main: it has schema version 4, but this program knows");
  EXPECT_THAT([&] { app.run([&] { return jobs.get("next"); }); }, refused);
  EXPECT_THAT([&] { app.run([&] { jobs.put({"next"}); }); }, refused);
  EXPECT_THAT([&] { app.run([&] { jobs.remove("next"); }); }, refused);
  EXPECT_THAT([&] { long_jobs(app); }, refused);
  EXPECT_THAT([&] { app.projects().migrate({"acme", "web"}); }, refused);
  EXPECT_THAT([&] { app.projects().convert(web, {}); }, refused);
  EXPECT_EQ(app.run([&] { return jobs.get("sweep")->seconds; }), 60);
  EXPECT_EQ(tip_of(repository), tip_of(checkout.path()));
}

TEST_F(MigratingFiles, AToolWithoutTheStepsReadsABranchOnceItIsMigrated) {
  const App tool(Storage::open_existing(world.options()));
  EXPECT_THAT([&] { std::ignore = tool.dump("jobs"); },
              fails_with<InvalidDocument>("have it migrate this branch"));
  app.projects().migrate({"acme", "web"});
  EXPECT_EQ(tool.dump("jobs"), app.dump("jobs"));
}

}  // namespace
}  // namespace tandem::test::files
