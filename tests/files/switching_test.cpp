#include <thread>

#include "tandem/testing.hpp"
#include "tests/files/yaml_fixture.hpp"

namespace tandem::test::files {
namespace {

class Switching : public FormatTest {
 protected:
  Switching() : FormatTest(FileFormat::json) {
    push({{"runbooks/a.json", "{\n  \"name\": \"A\", // the first\n  \"priority\": 1\n}\n"},
          {"runbooks/gone.json", "{}"}});
  }

  void switch_to(FileFormat format) const { projects.convert(web, settings(format)); }
  [[nodiscard]] std::string listing(const std::string& ref = "main") const {
    return git(repository, {"ls-tree", "--name-only", ref + ":web/runbooks"});
  }
};

TEST_F(Switching, OneCommitRewritesEveryFileWithItsCommentsAndAnotherRestoresThem) {
  const auto before = tip_of(repository);
  switch_to(FileFormat::yaml);
  switch_to(FileFormat::yaml);
  EXPECT_EQ(tip_of(repository, "main^"), before);
  EXPECT_EQ(listing(), "a.yaml\ngone.yaml\n");
  EXPECT_EQ(file("runbooks/a.yaml"), "name: A # the first\npriority: 1\n");
  EXPECT_THAT(app.run([&] { return app.branches().diff(before, "main"); }), ::testing::IsEmpty());
  projects.create(web, settings(std::nullopt));
  switch_to(FileFormat::json);
  EXPECT_EQ(file("runbooks/a.json"), file("runbooks/a.json", before));
  EXPECT_EQ(file(".tandem.json"), file(".tandem.json", before));
}

TEST_F(Switching, HistoryGoesAcrossAndOldTagsStayReadable) {
  git(repository, {"tag", "v1", "main"});
  switch_to(FileFormat::yaml);
  app.run([&] { app.runbooks().get("a")->priority = 2; });
  std::vector<int> priorities;
  app.run([&] {
    for (const auto& revision : app.runbooks().history("a"))
      priorities.push_back(app.runbooks().get_version("a", revision.version)->priority);
  });
  EXPECT_THAT(priorities, ElementsAre(2, 1, 1));
  EXPECT_EQ(app.run([&] { return app.runbooks().get("a")->priority; }, "v1"), 1);
  EXPECT_EQ(projects.format({"acme", "web", "v1"}), FileFormat::json);
}

TEST_F(Switching, ABranchFromBeforeMergesInEitherDirection) {
  branch("old");
  push({{"runbooks/a.json",
         "{\n  \"name\": \"A\", // the first\n  // urgent\n  \"priority\": 9\n}\n"},
        {"runbooks/new.json", "{\"name\": \"NO\" /* added */}"}},
       "old");
  app.run([&] { app.runbooks().remove("gone"); }, "old");
  switch_to(FileFormat::yaml);
  app.run([&] { app.runbooks().get("a")->name = "B"; });
  branch("copy");
  EXPECT_TRUE(merge("old", "copy"));
  EXPECT_TRUE(merge("main", "old"));
  for (const auto* ref : {"copy", "old"}) {
    EXPECT_EQ(listing(ref), "a.yaml\nnew.yaml\n") << ref;
    EXPECT_EQ(file("runbooks/a.yaml", ref), "name: B # the first\n# urgent\npriority: 9\n") << ref;
    EXPECT_EQ(file("runbooks/new.yaml", ref), "name: \"NO\" # added\n") << ref;
    EXPECT_EQ(projects.format({"acme", "web", ref}), FileFormat::yaml) << ref;
  }
}

TEST_F(Switching, RevertingTheSwitchConvertsTheFilesAddedSince) {
  switch_to(FileFormat::yaml);
  const auto switched = tip_of(repository);
  push({{"runbooks/new.yml", "name: 1.10\n"},
        {"runbooks/a.yaml", "name: A # the first\npriority: 5\n"}});
  app.run([&] {
    EXPECT_TRUE(app.branches().revert(switched));
    app.runbooks().add({"same-unit"});
  });
  EXPECT_EQ(listing(), "a.json\ngone.json\nnew.json\nsame-unit.json\n");
  EXPECT_EQ(app.get("new").name, "1.10");
  EXPECT_EQ(app.get("a").priority, 5);
}

TEST_F(Switching, AUnitThatBeganBeforeTheSwitchRunsAgainInTheNewFormat) {
  switch_to(FileFormat::yaml);
  int attempts = 0;
  app.run([&] {
    app.runbooks().add({"late"});
    if (++attempts == 1) std::jthread([&] { switch_to(FileFormat::json); }).join();
  });
  EXPECT_EQ(attempts, 2);
  EXPECT_EQ(listing(), "a.json\ngone.json\nlate.json\n");
  EXPECT_EQ(app.get("late"), Runbook{"late"});
}

TEST_F(Switching, AFailedSwitchIsRevertedAndCanBeRepeated) {
  {
    const testing::Hook hook(app, testing::Step::before_commit,
                             [] { throw std::runtime_error("it fails"); });
    EXPECT_ANY_THROW(switch_to(FileFormat::yaml));
  }
  app.recover();
  EXPECT_EQ(listing(), "a.json\ngone.json\n");
  EXPECT_EQ(projects.format({"acme", "web"}), FileFormat::json);
  switch_to(FileFormat::yaml);
  EXPECT_EQ(listing(), "a.yaml\ngone.yaml\n");
}

TEST_F(Switching, ARepairCarriesPeoplesEditsBackIntoTheOldFormat) {
  const auto fail_switch = [&](FileFormat format, const std::string& extension, int priority) {
    const testing::Hook hook(app, testing::Step::before_commit, [&] {
      const Checkout person(repository);
      const auto edited = "{\"priority\": " + std::to_string(priority) + "}\n";
      person.write("web/runbooks/a" + extension, edited);
      person.write("web/runbooks/new" + std::to_string(priority) + extension, edited);
      person.push();
      throw std::runtime_error("it fails");
    });
    EXPECT_ANY_THROW(switch_to(format));
  };
  fail_switch(FileFormat::yaml, ".yaml", 7);
  app.recover();
  EXPECT_EQ(listing(), "a.json\ngone.json\nnew7.json\n");
  EXPECT_EQ(app.get("a").priority + app.get("new7").priority, 14);
  switch_to(FileFormat::yaml);
  fail_switch(FileFormat::json, ".json", 8);
  app.recover();
  EXPECT_EQ(listing(), "a.yaml\ngone.yaml\nnew7.yaml\nnew8.json\n");
  EXPECT_EQ(app.get("a").priority + app.get("new8").priority, 16);
  switch_to(FileFormat::json);
}

TEST_F(Switching, ARepairListsTheFilesThatItCannotConvertBack) {
  Schema schema;
  schema.add<Runbook>("runbooks").version_controlled().migration(2, [](nlohmann::json&) {});
  const App newer(world.options(), schema);
  {
    const testing::Hook hook(newer, testing::Step::before_commit, [&] {
      const Checkout person(repository);
      person.write("web/runbooks/a.yaml", "no mapping\n");
      person.write("web/runbooks/new.yaml", "$version: two\n");
      person.push();
      throw std::runtime_error("it fails");
    });
    EXPECT_ANY_THROW(newer.projects().convert(web, settings(FileFormat::yaml)));
  }
  newer.recover();
  EXPECT_EQ(newer.get("a").name, "A");
  EXPECT_THAT(newer.repairs().at(0).kept, ::testing::SizeIs(2));
}

TEST_F(Switching, ADocumentThatBothSidesAddedKeepsItsUsualName) {
  branch("old");
  push({{"runbooks/new.json", "{\"priority\": 1}"}}, "old");
  switch_to(FileFormat::yaml);
  push({{"runbooks/new.yaml", "priority: 1\n"}});
  EXPECT_TRUE(merge("main", "old"));
  EXPECT_EQ(listing("old"), "a.yaml\ngone.yaml\nnew.yaml\n");
}

TEST_F(Switching, AJsonFolderIgnoresYamlFilesAndNoSwitchTurnsThemIntoDocuments) {
  branch("stray");
  push({{"runbooks/a.yaml", "not: [a document"}, {"runbooks/notes.yml", "name: Notes\n"}}, "stray");
  app.run(
      [&] {
        EXPECT_EQ(app.runbooks().query() | count(), 2U);
        app.runbooks().remove("a");
        app.runbooks().add({"notes"});
      },
      "stray");
  EXPECT_EQ(listing("stray"), "a.yaml\ngone.json\nnotes.json\nnotes.yml\n");
  switch_to(FileFormat::yaml);
  EXPECT_THAT([&] { std::ignore = merge("stray"); }, fails_with<UsageError>("web/runbooks/a.yaml"));
  switch_to(FileFormat::json);
  EXPECT_TRUE(merge("stray"));
  EXPECT_THAT([&] { switch_to(FileFormat::yaml); }, fails_with<UsageError>("would become one"));
}

TEST_F(Switching, JsonMergesTextByLineOnlyOnRequest) {
  const auto rename = [&](const std::string& name, const std::string& ref) {
    app.run([&] { app.runbooks().get("a")->name = name; }, ref);
  };
  rename("one\ntwo\nthree", "main");
  branch("topic");
  rename("1\ntwo\nthree", "main");
  rename("one\ntwo\nthree\nfour", "topic");
  EXPECT_FALSE(merge("topic"));
  EXPECT_TRUE(merge("topic", "main", {.text = MergeOptions::Text::by_line}));
  EXPECT_EQ(app.get("a").name, "1\ntwo\nthree\nfour");
}

}  // namespace
}  // namespace tandem::test::files
