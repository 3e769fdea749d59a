#include <random>

#include "tests/branches/fixture.hpp"

namespace tandem::test {
namespace {

MergeOptions preferring(Resolution side) {
  return {.resolve = [side](const MergeConflict&) { return side; }};
}

class Merging : public ProjectTest {
 protected:
  Merging() { branches.create("topic"); }

  void edit(const std::string& ref, int Service::* field, int value) {
    on(ref, [&] { (*services.get("api")).*field = value; });
  }
  void write(const std::string& branch, const std::string& path, const std::string& bytes) {
    by_hand(branch, [&](const Checkout& person) { person.write(path, bytes); });
  }
  MergeResult merge(const std::string& source, const std::string& target,
                    const MergeOptions& how = {}) {
    const auto pushed = scope.push({"acme", "web", target});
    return branches.merge(source, how);
  }
};
INSTANTIATE_TEST_SUITE_P(In, Merging, ::testing::Values(local_git, remote_git),
                         ::testing::PrintToStringParamName());

using MergeRules = Merging;
INSTANTIATE_TEST_SUITE_P(In, MergeRules, ::testing::ValuesIn(local_unless_soaking()),
                         ::testing::PrintToStringParamName());

using MergeLocally = Merging;
INSTANTIATE_TEST_SUITE_P(In, MergeLocally, ::testing::Values(local_git),
                         ::testing::PrintToStringParamName());

TEST_P(Merging, JoinsEditsToDifferentFieldsOfOneDocument) {
  edit("topic", &Service::replicas, 3);
  edit("main", &Service::spares, 2);
  const auto ours = tip("main");

  const auto result = branches.merge("topic");
  EXPECT_EQ(result.outcome, MergeOutcome::applied);
  EXPECT_THAT(result.changes,
              ElementsAre(DocumentChange{
                  "services", "api", ChangeKind::modified, {"acme", "web", "main"}}));
  EXPECT_EQ(service()->replicas, 3);
  EXPECT_EQ(service()->spares, 2);
  EXPECT_EQ(git_says({"log", "-1", "--format=%P %s", "main"}),
            ours + " " + tip("topic") + " Merge topic into main");

  const auto merged = tip("main");
  EXPECT_EQ(branches.merge("topic").outcome, MergeOutcome::nothing_to_do);
  EXPECT_EQ(tip("main"), merged);
  git_says({"fsck", "--strict"});
}

TEST_P(Merging, EditsToOneFieldConflictAndChangeNothing) {
  on("topic", [&] {
    services.get("api")->replicas = 3;
    services.get("api")->spares = 1;
    services.add({.id = "web"});
  });
  write("topic", "README", "New\n");
  edit("main", &Service::replicas, 5);
  const auto before = tip("main");

  MergeResult result;
  on("main", [&] {
    result = branches.merge("topic");
    EXPECT_FALSE(services.find("web"));
    notes.add({.id = "tried"});
  });
  EXPECT_FALSE(result);
  ASSERT_EQ(result.conflicts.size(), 1U);
  const auto& conflict = result.conflicts[0];
  EXPECT_EQ(conflict.file, service_file());
  EXPECT_EQ(
      to_string(conflict.project) + " " + conflict.collection + " " + conflict.id + conflict.field,
      "acme/web services api/replicas");
  EXPECT_EQ(json({*conflict.base, *conflict.ours, *conflict.theirs}), json({0, 5, 3}));
  EXPECT_EQ(tip("main"), before);
  EXPECT_EQ(service()->spares, 0);
}

TEST_P(MergeRules, MakesAMergeCommitWithAllOfTheirTree) {
  by_hand("topic", [&](const Checkout& person) {
    person.write("tools/run.sh", "true\n");
    std::filesystem::permissions(person.path() / "tools/run.sh", std::filesystem::perms::owner_all);
    std::filesystem::create_symlink("tools/run.sh", person.path() / "run");
    person.write(service_file("my web"), "{ /* by hand */ }");
    person.git({"mv", service_file(), service_file("%61pi")});
  });
  const auto before = tip("main");
  EXPECT_TRUE(branches.merge("topic"));
  EXPECT_EQ(tip("main^{tree}"), tip("topic^{tree}"));
  EXPECT_EQ(tip("main^1"), before);
  EXPECT_EQ(tip("main^2"), tip("topic"));
}

TEST_P(Merging, AnAbandonedMergeCanBeMadeAgain) {
  edit("topic", &Service::replicas, 3);
  write("topic", "README", "New\n");
  abandon([&] { EXPECT_TRUE(branches.merge("topic")); });
  ASSERT_EQ(tip("main~1^2"), tip("topic"));
  EXPECT_EQ(service()->replicas, 0);
  EXPECT_EQ(branches.merge_base("main", "topic"), tip("main~2"));

  edit("topic", &Service::spares, 1);
  EXPECT_EQ(branches.merge("topic").outcome, MergeOutcome::applied);
  EXPECT_EQ(tip("main^{tree}"), tip("topic^{tree}"));
  EXPECT_EQ(branches.merge("topic").outcome, MergeOutcome::nothing_to_do);
}

TEST_P(MergeRules, RevertsOneCommitAndKeepsLaterEdits) {
  const auto commit = on("main",
                         [&] {
                           services.get("api")->replicas = 3;
                           services.add({.id = "web"});
                         },
                         {.message = "Scale up\n\nFor the sale."});
  edit("main", &Service::spares, 2);

  EXPECT_EQ(branches.revert(commit).changes.size(), 2U);
  EXPECT_EQ(service()->replicas, 0);
  EXPECT_EQ(service()->spares, 2);
  EXPECT_FALSE(service("main", "web"));
  EXPECT_EQ(git_says({"log", "-1", "--format=%P %s", "main"}),
            tip("main^") + " Revert \"Scale up\"");
  EXPECT_EQ(branches.revert(commit.substr(0, 10)).outcome, MergeOutcome::nothing_to_do);

  edit("main", &Service::replicas, 4);
  EXPECT_EQ(branches.revert(commit).conflicts.at(0).field, "/replicas");
  EXPECT_EQ(missing_in([&] { on("topic", [&] { (void)branches.revert(commit); }); }), Missing::ref);
}

TEST_P(MergeRules, RunsAgainIfTheBranchMovesMeanwhile) {
  edit("topic", &Service::replicas, 3);
  const testing::Hook race(storage, Step::claimed,
                           [&] { write("main", service_file(), R"({"name": "Raced"})"); });
  executor.run(
      [&] {
        EXPECT_TRUE(branches.merge("topic"));
        branches.remove("topic");
        notes.add({.id = "merged"});
      },
      {.message = "Approve the topic"});
  EXPECT_EQ(service()->replicas, 3);
  EXPECT_EQ(service()->name, "Raced");
  EXPECT_EQ(git_says({"log", "-1", "--format=%s", "main"}), "Approve the topic");
  EXPECT_EQ(branches.list().size(), 1U);
}

TEST_P(MergeRules, AnAbandonedMergeDoesNotUndoItsSourceWhenMergedBack) {
  edit("topic", &Service::replicas, 3);
  abandon([&] { EXPECT_TRUE(branches.merge("topic")); });
  edit("main", &Service::spares, 1);
  EXPECT_TRUE(merge("main", "topic"));
  EXPECT_EQ(service("topic")->replicas, 3);
  EXPECT_TRUE(merge("topic", "main"));
  EXPECT_EQ(service()->replicas, 3);
  EXPECT_EQ(service()->spares, 1);
}

TEST_P(MergeRules, ResolvesEachConflictAsAsked) {
  on("main", [&] { services.get("api")->ports = {{"http", 80}}; });
  ASSERT_TRUE(merge("main", "topic"));
  on("topic", [&] { services.put({.id = "api", .name = "Theirs", .replicas = 3, .spares = 3}); });
  on("main", [&] {
    services.put(
        {.id = "api", .name = "Ours", .replicas = 5, .spares = 5, .ports = {{"http", 81}}});
  });
  const auto resolve = [](const MergeConflict& conflict) {
    return conflict.field == "/name" ? Resolution::ours : Resolution::theirs;
  };
  executor.run([&] {
    EXPECT_TRUE(branches.merge("topic", {.resolve = resolve}));
    services.get("api")->spares += 1;
  });
  EXPECT_EQ(service()->name, "Ours");
  EXPECT_EQ(service()->replicas, 3);
  EXPECT_EQ(service()->spares, 4);
  EXPECT_THAT(service()->ports, IsEmpty());
}

TEST_P(MergeRules, WholeDocumentsAndOtherFilesConflictAsWholes) {
  on("topic", [&] {
    services.remove("api");
    services.add({.id = "both", .replicas = 1});
    services.add({.id = "same"});
  });
  on("main", [&] {
    services.get("api")->replicas = 1;
    services.add({.id = "both", .spares = 1});
    services.add({.id = "same"});
  });
  by_hand("topic", [](const Checkout& person) {
    for (const auto* file : {"README", "docs", "tools/run"}) person.write(file, "theirs\n");
  });
  by_hand("main", [](const Checkout& person) {
    for (const auto* file : {"README", "docs/index", "tools"}) person.write(file, "ours\n");
  });
  Strings places;
  for (const auto& conflict : branches.merge("topic").conflicts) {
    places.push_back(conflict.file + conflict.field);
  }
  EXPECT_THAT(places,
              ElementsAre("README", "docs", service_file(), service_file("both"), "tools/run"));

  branches.create("stubborn");
  EXPECT_EQ(merge("topic", "stubborn", preferring(Resolution::ours)).outcome,
            MergeOutcome::applied);
  EXPECT_EQ(tip("stubborn^{tree}"), tip("main^{tree}"));
  EXPECT_TRUE(branches.merge("topic", preferring(Resolution::theirs)));
  EXPECT_EQ(tip("main^{tree}"), tip("topic^{tree}"));
}

TEST_P(MergeRules, ComparesValuesAndKeepsComments) {
  write("main", service_file(), "{\n  \"name\": \"API\"\n}\n");
  ASSERT_TRUE(merge("main", "topic"));
  on("main", [&] { services.get("api")->quota.cpu = 2; });
  write(
      "topic", service_file(),
      "{\n  // For the cache\n  \"name\": \"API\",\n  \"quota\": {\"cpu\": 1, \"memory\": 8}\n}\n");
  EXPECT_TRUE(branches.merge("topic"));
  EXPECT_EQ(
      file_on("main", service_file()),
      "{\n  // For the cache\n  \"name\": \"API\",\n  \"quota\": {\"cpu\": 2, \"memory\": 8}\n}\n");
}

TEST_P(MergeRules, KeepsTheCommentsOfBothSides) {
  write("main", service_file(), "{\n  // Old\n  \"name\": \"API\",\n  \"spares\": 1\n}\n");
  ASSERT_TRUE(merge("main", "topic"));
  write("main", service_file(), "{\n  // Old\n  \"name\": \"API\",\n  \"spares\": 2 // Ours\n}\n");
  // No value changes here: the quota is only spelled out.
  write("topic", service_file(),
        "{\n  \"name\": \"API\", // Theirs\n  \"quota\": {}, // Enough\n  \"spares\": 1\n}\n");
  EXPECT_TRUE(branches.merge("topic"));
  EXPECT_EQ(file_on("main", service_file()),
            "{\n  \"name\": \"API\", // Theirs\n  \"quota\": {}, // Enough\n  \"spares\": 2 // "
            "Ours\n}\n");
}

TEST_P(MergeRules, KeepsTheCommentsOfADocumentThatBothSidesAdded) {
  const auto file = service_file("new");
  write("main", file, "{\n  \"name\": \"New\" // Ours\n}\n");
  write("topic", file, "{\n  // Theirs\n  \"name\": \"New\"\n}\n");
  EXPECT_TRUE(branches.merge("topic"));
  EXPECT_EQ(file_on("main", file), "{\n  // Theirs\n  \"name\": \"New\" // Ours\n}\n");
}

TEST_P(MergeRules, ChecksTheConstraintsOnTheResult) {
  using Work = std::function<void()>;
  const std::vector<std::pair<Work, Work>> cases{
      {[&] { services.get("api")->replicas = 60; }, [&] { services.get("api")->spares = 60; }},
      {[&] { services.add({.id = "a", .host = "h"}); },
       [&] { services.add({.id = "b", .host = "h"}); }},
      {[&] { services.remove("api"); }, [&] { routes.add({.id = "r", .service = "api"}); }}};
  for (const auto& [one, other] : cases) {
    for (const auto* name : {"one", "other"}) branches.create(name);
    const auto ours = on("one", one);
    const auto theirs = on("other", other);
    EXPECT_THROW((void)merge("other", "one"), ConstraintViolation);
    EXPECT_THROW((void)merge("one", "other"), ConstraintViolation);
    EXPECT_EQ(tip("one") + tip("other"), ours + theirs);
    for (const auto* name : {"one", "other"}) branches.remove(name);
  }
}

TEST_P(MergeLocally, CoversTheOtherProjectsOfTheRepository) {
  storage.projects().create({"acme", "shop"}, world.settings("shop"));
  const auto in_shop = [&](const std::string& ref, const std::function<void()>& work) {
    const auto pushed = scope.push({"acme", "shop", ref});
    executor.run(work);
  };
  in_shop("main", [&] {
    services.add({.id = "cart"});
    routes.add({.id = "buy", .service = "cart"});
  });
  EXPECT_EQ(missing_in([&] { in_shop("topic", [&] { (void)services.find("cart"); }); }),
            Missing::project_on_ref);
  EXPECT_TRUE(merge("main", "topic"));
  in_shop("topic", [&] { services.get("cart")->replicas = 1; });
  in_shop("main", [&] { services.get("cart")->spares = 2; });

  EXPECT_EQ(branches.merge("topic").changes.at(0).path, (ProjectPath{"acme", "shop", "main"}));
  in_shop("main",
          [&] { EXPECT_EQ(services.get("cart")->replicas + services.get("cart")->spares, 3); });

  auto guarded = world.settings("shop");
  guarded.protected_branches = {"main"};
  storage.projects().change({"acme", "shop"}, guarded);
  EXPECT_THROW((void)branches.revert(tip("main")), Rejected);
}

TEST_P(MergeRules, UpgradesEverySideFirst) {
  write("main", service_file(), R"({"size": 1})");
  write("main", service_file("old"), R"({"size": 1})");
  ASSERT_TRUE(merge("main", "topic"));
  write("topic", service_file(), R"({"size": 3})");
  write("topic", service_file("new"), R"({"size": 4})");
  on("topic", [&] { services.remove("old"); });
  Schema next;
  next.add<Service>("services").version_controlled().migration(2, [](json& service) {
    service["replicas"] = service.value("size", 0);
    service.erase("size");
  });
  const Storage node(next, options());
  const auto pushed = node.scope().push({"acme", "web"});
  node.projects().migrate({"acme", "web"});
  node.executor().run([&] { node.store<Service>().get("api")->spares = 2; });

  EXPECT_TRUE(node.branches().merge("topic"));
  EXPECT_EQ(json::parse(file_on("main", service_file())),
            json({{"$version", 2}, {"replicas", 3}, {"spares", 2}}));
  EXPECT_EQ(json::parse(file_on("main", service_file("new"))),
            json({{"$version", 2}, {"replicas", 4}}));
  EXPECT_EQ(git_says({"ls-tree", "main", service_file("old")}), "");
}

TEST_P(MergeRules, RefusesWhatItCannotRead) {
  const auto before = tip("main");
  edit("topic", &Service::replicas, 3);
  write("topic", service_file("z"), "{oops");
  storage.projects().refresh({"acme", "web", "topic"});
  executor.run([&] { EXPECT_THROW((void)branches.merge("topic"), InvalidDocument); });
  write("topic", service_file("z"), R"({"$version": 9})");
  EXPECT_THROW((void)branches.merge("topic"), NewerFormat);
  EXPECT_EQ(tip("main"), before);
}

TEST_P(MergeRules, RefusesMisuse) {
  edit("topic", &Service::replicas, 3);
  for (const auto* changed : {"main", "topic"}) {
    EXPECT_THROW(on(changed,
                    [&] {
                      services.get("api")->spares = 1;
                      (void)merge("topic", "main");
                    }),
                 UsageError);
  }
  EXPECT_THROW((void)merge("topic", tip("main")), UsageError);
  git_says({"branch", "unrelated", git_says({"commit-tree", "-m", "Root", "main^{tree}"})});
  EXPECT_THROW((void)branches.merge("unrelated"), UsageError);
  EXPECT_EQ(branches.merge_base("main", "unrelated"), "");
}

TEST_P(MergeRules, KeepsIdsApartThatDifferOnlyInCase) {
  on("main", [&] { services.add({.id = "web", .replicas = 1}); });
  on("topic", [&] { services.add({.id = "Web", .replicas = 2}); });
  EXPECT_TRUE(branches.merge("topic"));
  EXPECT_EQ(service("main", "Web")->replicas, 2);
  EXPECT_EQ(git_says({"ls-tree", "main", service_file("Web")}), "");
}

TEST_P(MergeRules, BranchesThatWereMergedIntoEachOtherStillMerge) {
  edit("main", &Service::replicas, 1);
  edit("topic", &Service::spares, 1);
  const auto ours = tip("main");
  ASSERT_TRUE(merge("topic", "main"));
  ASSERT_TRUE(merge(ours, "topic"));
  // The branches have two merge bases. Compared with either base alone, one of these edits would
  // look like no change.
  edit("main", &Service::spares, 0);
  edit("topic", &Service::replicas, 0);
  EXPECT_TRUE(branches.merge("topic"));
  EXPECT_EQ(service()->replicas, 0);
  EXPECT_EQ(service()->spares, 0);
}

TEST_P(MergeRules, MergesIntoABranchThatTheSameUnitCreates) {
  edit("topic", &Service::replicas, 3);
  edit("main", &Service::spares, 1);
  executor.run([&] {
    branches.create("preview");
    EXPECT_TRUE(merge("topic", "preview"));
  });
  EXPECT_EQ(git_says({"log", "-1", "--format=%P", "preview"}), tip("main") + " " + tip("topic"));
  EXPECT_EQ(service("preview")->replicas + service("preview")->spares, 4);
}

TEST_P(MergeRules, RevertsAMergeToItsFirstParent) {
  edit("topic", &Service::replicas, 3);
  write("topic", "README", "New\n");
  edit("main", &Service::spares, 1);
  ASSERT_TRUE(branches.merge("topic"));
  EXPECT_TRUE(branches.revert(tip("main")));
  EXPECT_EQ(tip("main^{tree}"), tip("main~2^{tree}"));
}

// Each branch edits only its own key, so no merge may conflict, and a branch must show the latest
// value of each key that has reached it.
TEST_P(MergeLocally, RandomMergesCarryEveryEditAndNoOther) {
  branches.create("third");
  const Strings names{"main", "topic", "third"};
  struct State {
    std::string commit;
    std::map<std::string, std::pair<int, int>> edits{};
  };
  std::vector<std::vector<State>> states(names.size(), {{tip("main")}});
  std::mt19937 random(6);
  for (int step = 1; step <= 120; ++step) {
    const auto target = random() % names.size();
    const auto& name = names[target];
    auto next = states[target].back();
    if (random() % 5 < 2) {
      const int value = static_cast<int>(random() % 3);
      next.edits[name] = {step, value};
      // A second document changes too, so that there is always a commit.
      next.commit = on(name, [&] {
        services.get("api")->ports[name] = value;
        services.put({.id = name, .name = std::to_string(step)});
      });
    } else {
      const auto& past = states[(target + 1 + (random() % 2)) % names.size()];
      const auto& source =
          past[past.size() - 1 - std::min<std::size_t>(random() % 3, past.size() - 1)];
      const bool fails = random() % 5 == 0;
      const auto work = [&] {
        ASSERT_TRUE(merge(source.commit, name)) << step;
        notes.put({.id = "step", .text = std::to_string(step)});
      };
      if (fails) {
        abandon(work);
      } else {
        executor.run(work);
        for (const auto& [key, latest] : source.edits)
          next.edits[key] = std::max(next.edits[key], latest);
      }
      next.commit = tip(name);
    }
    std::map<std::string, int> expected;
    for (const auto& [key, latest] : next.edits) expected[key] = latest.second;
    ASSERT_EQ(service(name)->ports, expected) << step;
    states[target].push_back(std::move(next));
  }
}

}  // namespace
}  // namespace tandem::test
