#include <functional>
#include <random>

#include "tests/models/model.hpp"

namespace models {
namespace {

class Merging : public Stored {
 protected:
  using Edit = std::function<void(Process&)>;

  Merging() : Stored({test::Sql::sqlite, test::Place::repository}) {
    run([&] {
      processes.add({.id = Id<Process>("a"), .steps = {{{"a"}}, {{"b"}}, {{"c"}}, {{"d"}}}});
    });
  }

  void edit(const std::string& branch, const Edit& change) {
    const auto pushed = storage.scope().push({"acme", "web", branch});
    run([&] { change(*processes.get("a")); });
  }
  /// Edits main and a new branch, and merges that branch.
  MergeResult merge(const Edit& ours, const Edit& theirs,
                    Resolution answer = Resolution::unresolved) {
    const auto branch = "side" + std::to_string(++branches_made_);
    branches.create(branch);
    edit("main", ours);
    edit(branch, theirs);
    return branches.merge(branch, {[=](const MergeConflict&) { return answer; }});
  }
  /// Each step's name, followed by its retries unless they are 0.
  std::string steps() {
    return run([&] {
      std::string all;
      for (const auto& step : processes.get("a")->steps) {
        all += step.name.text + (step.retries == 0 ? "" : std::to_string(step.retries));
      }
      return all;
    });
  }
  static Edit arranging(const std::string& wanted) {
    return [=](Process& process) {
      process.steps.clear();
      for (const char c : wanted) {
        if (c <= '9') {
          process.steps.back().retries = c - '0';
        } else {
          process.steps.push_back({{std::string(1, c)}});
        }
      }
    };
  }
  void push_file(const std::string& text, const std::string& branch = "main") {
    const test::Checkout person(world.repository("web"), branch);
    person.write(file, text);
    person.push();
  }
  std::string file_text() { return test::git(world.repository("web"), {"show", "main:" + file}); }

  Branches branches = storage.branches();
  std::string file = world.file("web", "processes/a.json");

 private:
  int branches_made_ = 0;
};

TEST_F(Merging, KeyedListsMergeThroughMovesEditsAdditionsAndRemovals) {
  const std::vector<std::array<std::string, 3>> cases{
      {"dcb1a", "a2bcd", "dcb1a2"}, {"bacd", "abdc3", "badc3"}, {"abcdx", "abcdy", "abcdxy"},
      {"acd", "abxcd", "axcd"},     {"xabcd", "dabc", "xdabc"}, {"ab1cdx", "abcdx", "ab1cdx"}};
  for (const auto& [ours, theirs, merged] : cases) {
    edit("main", arranging("abcd"));
    EXPECT_TRUE(merge(arranging(ours), arranging(theirs))) << ours << ' ' << theirs;
    EXPECT_EQ(steps(), merged);
  }
}

TEST_F(Merging, AConflictInAKeyedListIsOnOneElement) {
  const auto edited = merge(arranging("b1acd"), arranging("ab2cd"));
  ASSERT_EQ(edited.conflicts.size(), 1U);
  EXPECT_EQ(edited.conflicts[0].field, "/steps/0/retries");

  edit("main", arranging("abcd"));
  EXPECT_TRUE(merge(arranging("a1cd4"), arranging("ab2c"), Resolution::theirs));
  EXPECT_EQ(steps(), "a1b2c");

  edit("main", arranging("abc"));
  const auto cycle = merge(arranging("bac"), arranging("acb"));
  ASSERT_EQ(cycle.conflicts.size(), 1U);
  EXPECT_EQ(cycle.conflicts[0].field, "/steps");
}

TEST_F(Merging, RandomEditsOfDifferentElementsMergeAndRevert) {
  std::mt19937 random(7);
  for (int round = 0; round < 25; ++round) {
    std::string order = "abcdef";
    edit("main", arranging(order));
    std::ranges::shuffle(order, random);
    std::map<char, std::string> ours;
    std::map<char, std::string> theirs;
    std::map<char, std::string> both;
    for (const char name : order) {
      ours[name] = theirs[name] = name;
      both[name] = (random() % 2 == 0 ? ours : theirs)[name] =
          std::array<std::string, 3>{"", {name}, {name, '1'}}[random() % 3];
    }
    const auto listed = [](const std::map<char, std::string>& side, const std::string& names) {
      std::string all;
      for (const char name : names) all += side.at(name);
      return all;
    };
    ASSERT_TRUE(merge(arranging(listed(ours, order)), arranging(listed(theirs, "abcdef"))));
    ASSERT_EQ(steps(), listed(both, order));
    if (listed(theirs, "abcdef") == "abcdef") continue;
    const auto merged = test::git_line(world.repository("web"), {"rev-parse", "main"});
    ASSERT_TRUE(branches.revert(merged));
    ASSERT_EQ(steps(), listed(ours, order));
  }
}

TEST_F(Merging, SetsMergeAsSetsAndPairsByPlace) {
  edit("main", [](Process& p) { p.labels = {{"a"}, {"m"}}; });
  EXPECT_TRUE(merge([](Process& p) { p.labels = {{"b"}, {"m"}, {"z"}}, p.window.first = {"w"}; },
                    [](Process& p) { p.labels = {{"a"}, {"c"}, {"z"}}, p.window.second = 1; }));
  const auto stored = saved("processes", "a");
  EXPECT_EQ(stored["labels"], json({"b", "c", "z"}));
  EXPECT_EQ(stored["window"], json({"w", 1}));
}

TEST_F(Merging, ASetNeverDropsOneSidesVersionOfAnElement) {
  const auto quotas = [](const std::set<Quota>& all) {
    return [=](Process& p) { p.quotas = all; };
  };
  edit("main", quotas({{"cpu", 1}}));
  EXPECT_FALSE(merge(quotas({{"cpu", 2}}), quotas({{"cpu", 3}})));
  EXPECT_FALSE(merge(quotas({}), quotas({{"cpu", 3}})));
  EXPECT_THAT([&] { std::ignore = merge(quotas({{"disk", 1}}), quotas({{"disk", 2}})); },
              throws("takes the two for one"));
}

TEST_F(Merging, AlternativesAreNeverMixed) {
  const auto result = merge([](Process& p) { p.fallback = RunScript{"go"}; },
                            [](Process& p) { p.fallback = Approve{{}, "soon"}; });
  ASSERT_EQ(result.conflicts.size(), 1U);
  EXPECT_EQ(result.conflicts[0].field, "/fallback");
  EXPECT_TRUE(merge([](Process& p) { as<RunScript>(p.fallback)->body = "run"; },
                    [](Process& p) { as<RunScript>(p.fallback)->timeout = 1s; }));
  EXPECT_EQ(run([&] { return processes.get("a")->fallback; }), Action(RunScript{"run", 1s}));
}

TEST_F(Merging, DiffsMatchElementsByKey) {
  const auto fields = [&](const std::string& arrangement) {
    const auto before = test::git_line(world.repository("web"), {"rev-parse", "main"});
    edit("main", arranging(arrangement));
    const auto diffs = branches.diff(before, "main");
    std::vector<std::string> all;
    for (const auto& each : diffs.at(0).fields) {
      all.push_back((!each.before ? "+" : !each.after ? "-" : "") + each.field);
    }
    return all;
  };
  EXPECT_THAT(fields("xac1d"), ElementsAre("-/steps/1", "+/steps/0", "/steps/2/retries"));
  EXPECT_THAT(fields("d2xac1"), ElementsAre("/steps", "/steps/0/retries"));
}

TEST_F(Merging, SavingKeepsTheLayoutAndCommentsFollowKeys) {
  push_file(R"({"steps": [
  // first
  {"name": "a", "action": {"type": "script", /* old */ "body": "x", "note": 1}},
  // second
  {"name": "b"}
]})");
  storage.recover();
  edit("main", [](Process& p) { p.steps = {{{"b"}, RunScript{}, 1}, {{"a"}, 3}}; });
  EXPECT_EQ(file_text(), R"({"steps": [
  // second
  {"name": "b", "retries": 1},
  // first
  {"name": "a", "action": {"type": "wait", "value": 3}}
]})");
}

TEST_F(Merging, ARepairFindsTheUnitsEditInAListThatAPersonReordered) {
  push_file(R"({"steps": [{"name": "a"}, {"name": "b"}], "labels": ["m"]})");
  {
    const tandem::testing::Hook hook(storage, tandem::testing::Step::before_commit, [&] {
      push_file(
          R"({"steps": [{"name": "b", "why": 1, "retries": 1}, {"name": "p"}, {"name": "a"}], "labels": ["u", "p", "m"]})");
      throw std::runtime_error("the unit fails");
    });
    EXPECT_ANY_THROW(edit("main", [](Process& p) {
      arranging("ab1")(p);
      p.labels.insert({"u"});
    }));
  }
  storage.recover();
  EXPECT_EQ(
      file_text(),
      R"({"steps": [{"name": "b", "why": 1}, {"name": "p"}, {"name": "a"}], "labels": ["p", "m"]})");
  EXPECT_THAT(storage.repairs().at(0).kept, IsEmpty());
}

TEST_F(Merging, AnUnknownTagNamesTheFileTheLineAndTheTags) {
  push_file("{\n  \"trigger\": {\"on\": \"day\"}\n}\n");
  storage.recover();
  EXPECT_THAT([&] { steps(); },
              ThrowsMessage<InvalidDocument>(
                  AllOf(HasSubstr("a.json:2:21"), HasSubstr(R"(one of "night", "either")"))));
}

TEST_F(Merging, AMigrationCanIntroduceAVariant) {
  push_file(R"({"fallback": "reboot"})");
  storage.recover();
  Schema schema;
  schema.add<Process>("processes").version_controlled().migration(2, [](json& process) {
    process["fallback"] = {{"type", "script"}, {"body", process["fallback"]}};
  });
  const Storage newer(schema, world.options());
  const auto pushed = newer.scope().push({"acme", "web"});
  EXPECT_EQ(newer.executor().run([&] { return newer.store<Process>().get("a")->fallback; }),
            Action(RunScript{"reboot"}));
}

}  // namespace
}  // namespace models
