#include <variant>

#include "tests/cli/fixture.hpp"

namespace tandem::test {
namespace {

struct Pause {
  std::chrono::seconds length{5};
};
TANDEM_FIELDS(Pause, length)
using Move = std::variant<Task, Pause>;
TANDEM_VARIANT(Move, "type", (Task, "task"), (Pause, "pause"))

struct Plan {
  Id<Plan> id;
  Move first{};
  std::vector<Move> later{};
  std::pair<int, float> window{};
  float share = 0;
};
TANDEM_FIELDS(Plan, id, first, later, window, share)

class CommandOnModels : public CommandTest {
 protected:
  CommandOnModels() {
    Schema schema;
    schema.add<Plan>("plans").version_controlled();
    const Storage planner(schema, world.options());
    const auto pushed = planner.scope().push({"acme", "web"});
    planner.executor().run([&] {
      planner.store<Plan>().add({Id<Plan>("a"), Task{"go"}, {Pause{}}, {1, 0.3F}, 0.1F});
      planner.store<Plan>().add({Id<Plan>("b"), Pause{std::chrono::seconds(9)}});
    });
  }
};

TEST_F(CommandOnModels, FiltersOnTagsAlternativesAndParts) {
  const auto passing = [&](const char* test) {
    return column("id", {"query", "plans", "--where", test});
  };
  EXPECT_THAT(passing("first.type=pause"), ElementsAre("b"));
  EXPECT_THAT(passing("first.length>8"), ElementsAre("b"));
  EXPECT_THAT(passing("later[].type=pause"), ElementsAre("a"));
  EXPECT_THAT(passing("window.1=0.3"), ElementsAre("a"));
  EXPECT_THAT(passing("share=0.1"), ElementsAre("a"));
  EXPECT_THAT(attempt({"query", "plans", "--where", "first.length>1s"}), exits(2, "whole number"));
  EXPECT_THAT(attempt({"query", "plans", "--where", "first.lenght=1"}), exits(2, "length, script"));
}

TEST_F(CommandOnModels, SettingATagStartsTheOtherAlternativeAfresh) {
  output({"put", "plans", "a", "--set", "first.type=task", "--set", "later.0.type=task", "--set",
          "later.0.script=x"});
  const auto plan = result({"get", "plans", "a"});
  EXPECT_EQ(plan["first"]["script"], "go");
  EXPECT_EQ(plan["later"][0], (nlohmann::json{{"type", "task"}, {"script", "x"}, {"timeout", 60}}));
  EXPECT_THAT(attempt({"put", "plans", "a", "--set", "first.type=tsak"}).err,
              HasSubstr(R"(one of "task", "pause")"));
}

}  // namespace
}  // namespace tandem::test
