#include "tests/branches/fixture.hpp"

namespace tandem::test {
namespace {

using namespace std::chrono_literals;

class History : public ProjectTest {
 protected:
  void scale(int replicas, const std::string& ref = {}) {
    on(ref, [&] { services.get("api")->replicas = replicas; },
       {.message = "Scale to " + std::to_string(replicas)});
  }
  static Strings messages_in(const Storage& node, const std::string& id = "api") {
    const auto pushed = node.scope().push({"acme", "web"});
    Strings all;
    for (auto& revision : node.executor().run([&] { return node.store<Service>().history(id); })) {
      all.push_back(std::move(revision.message));
    }
    return all;
  }
};
using GitHistory = History;
using RowHistory = History;
constexpr Backend sqlite_rows{Sql::sqlite, Place::database};
constexpr Backend postgres_rows{Sql::postgres, Place::database};
INSTANTIATE_TEST_SUITE_P(In, History,
                         ::testing::Values(local_git, remote_git, sqlite_rows, postgres_rows),
                         ::testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(In, GitHistory, ::testing::ValuesIn(local_unless_soaking()),
                         ::testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(In, RowHistory, ::testing::Values(sqlite_rows, postgres_rows),
                         ::testing::PrintToStringParamName());

TEST_P(History, ListsChangesAndReadsOldVersionsOfARemovedDocument) {
  const auto first = service().version();
  clock->advance(1h);
  const Author ops{"Ops", "ops@example.com"};
  const auto commit = on({}, [&] { services.get("api")->replicas = 2; },
                         {.message = "It's \"busy\"\n\nTandem-Revert: 1", .author = ops});
  const auto second = service().version();
  on({}, [&] { services.add({.id = "other"}); });
  on({}, [&] { services.remove("api"); });

  executor.run([&] {
    const auto history = services.history("api");
    ASSERT_EQ(history.size(), 3U);
    EXPECT_EQ(history[0].version, "");
    EXPECT_EQ(history[0].message, "Remove " + world.file("web", "services/api"));
    EXPECT_EQ(history[1].version, second);
    EXPECT_EQ(history[1].time, clock->now());
    EXPECT_EQ(history[1].author, ops);
    EXPECT_EQ(history[1].message, "It's \"busy\"\n\nTandem-Revert: 1");
    EXPECT_EQ(history[1].commit, commit);
    EXPECT_EQ(history[2].version, first);
    EXPECT_EQ(history[2].time, clock->now() - 1h);
    EXPECT_EQ(services.history("api", 2).size(), 2U);
    EXPECT_THAT(services.history("api", 0), IsEmpty());
    EXPECT_THAT(services.history("never"), IsEmpty());

    EXPECT_EQ(services.get_version("api", first)->replicas, 0);
    EXPECT_EQ(services.get_version("api", first).version(), first);
    EXPECT_EQ(storage.store<json>("services").get_version("api", second)->at("replicas"), 2);
    for (const auto& version :
         {std::string(), std::string("\0\xff", 2), services.get("other").version()}) {
      EXPECT_EQ(missing_in([&] { (void)services.get_version("api", version); }), Missing::document);
    }
    EXPECT_THROW((void)notes.history("any"), UsageError);
    services.add(*services.get_version("api", second));
  });
  EXPECT_EQ(service()->replicas, 2);
  EXPECT_EQ(messages_in(storage).size(), 4U);
}

TEST_P(History, LeavesOutAbandonedUnits) {
  abandon([&] { services.get("api")->replicas = 9; });
  scale(1);
  for (int i = 0; i < 2; ++i) {
    abandon([&] {
      services.get("api")->replicas = 9;
      services.add({.id = "ghost"});
    });
  }
  EXPECT_THAT(messages_in(storage), ElementsAre("Scale to 1", "Add the API"));
  EXPECT_THAT(messages_in(storage, "ghost"), IsEmpty());
}

TEST_P(GitHistory, CreditsTheCommitsThatAMergeBroughtIn) {
  branches.create("topic");
  scale(1, "topic");
  abandon([&] { EXPECT_TRUE(branches.merge("topic")); });
  EXPECT_THAT(messages_in(storage), ElementsAre("Add the API"));
  EXPECT_TRUE(branches.merge("topic"));
  EXPECT_THAT(messages_in(storage), ElementsAre("Scale to 1", "Add the API"));

  clock->advance(1h);
  scale(2, "topic");
  clock->advance(1h);
  on("main", [&] { services.get("api")->spares = 1; }, {.message = "Add a spare"});
  EXPECT_TRUE(branches.merge("topic"));
  EXPECT_THAT(messages_in(storage), ElementsAre("Merge topic into main", "Add a spare",
                                                "Scale to 2", "Scale to 1", "Add the API"));
}

TEST_P(GitHistory, StartsWithTheCurrentVersionAfterARepairUnderAPersonsEdit) {
  const testing::Hook fault(storage, Step::before_commit, [&] {
    by_hand("main", [&](const Checkout& person) {
      person.write(service_file(), R"({"name": "Mine", "replicas": 9})");
    });
    throw std::domain_error("fault");
  });
  EXPECT_THROW(scale(9), std::domain_error);
  EXPECT_THAT(messages_in(storage),
              ElementsAre(HasSubstr("Revert"), "Edit by hand", "Add the API"));
  executor.run(
      [&] { EXPECT_EQ(services.history("api", 1).at(0).version, services.get("api").version()); });
}

TEST_P(RowHistory, KeepsTheLatestVersions) {
  const auto first = service().version();
  const Storage node(schema({.versions = 2}), options());
  const auto pushed = node.scope().push({"acme", "web"});
  scale(1);
  scale(2);
  node.executor().run([&] { node.store<Service>().remove("api"); }, {.message = "Retire"});
  EXPECT_THAT(messages_in(storage), ElementsAre("Retire", "Scale to 2", "Scale to 1"));
  EXPECT_THROW(executor.run([&] { (void)services.get_version("api", first); }), NotFound);

  Storage(schema({.versions = 1}), options()).run_upkeep();
  EXPECT_THAT(messages_in(storage), ElementsAre("Retire", "Scale to 2"));
}

TEST_P(RowHistory, KeepsAVersionForAWhileAfterItIsReplaced) {
  EXPECT_THROW(Storage(schema({.age = -1h}), options()), UsageError);
  const Storage node(schema({.age = 24h}), options());
  on({}, [&] { services.add({.id = "gone"}); });
  clock->advance(100h);
  scale(1);
  on({}, [&] { services.remove("gone"); });
  clock->advance(23h);
  node.run_upkeep();
  EXPECT_EQ(messages_in(storage).size(), 2U);
  EXPECT_EQ(messages_in(storage, "gone").size(), 2U);
  clock->advance(2h);
  node.run_upkeep();
  EXPECT_THAT(messages_in(storage), ElementsAre("Scale to 1"));
  EXPECT_THAT(messages_in(storage, "gone"), IsEmpty());
}

TEST_P(RowHistory, BeginsWithWhatWasStoredBeforeItWasKept) {
  const auto note = executor.run([&] { return notes.add({.id = "n", .text = "old"}); });
  Schema keeping;
  keeping.add<Note>("notes").keep_history();
  const Storage node(keeping, options());
  const auto pushed = node.scope().push({"acme", "web"});
  const auto kept = node.store<Note>();
  for (const std::size_t size : {1U, 2U}) {
    node.executor().run([&] {
      ASSERT_EQ(kept.history("n").size(), size);
      EXPECT_EQ(kept.history("n").back().version, note.version());
      EXPECT_EQ(kept.get_version("n", note.version())->text, "old");
      kept.get("n")->text = "new";
    });
  }
}

TEST_P(RowHistory, BelongsToOneProjectAndGoesWithIt) {
  storage.projects().create({"acme", "shop"});
  on({}, [&] {
    const auto version = services.get("api").version();
    const auto pushed = scope.push({"acme", "shop"});
    EXPECT_THAT(services.history("api"), IsEmpty());
    EXPECT_THROW((void)services.get_version("api", version), NotFound);
  });
  storage.projects().remove({"acme", "web"});
  storage.projects().create({"acme", "web"});
  EXPECT_THAT(messages_in(storage), IsEmpty());
}

}  // namespace
}  // namespace tandem::test
