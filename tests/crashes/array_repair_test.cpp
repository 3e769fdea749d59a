#include <gmock/gmock.h>

#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#include "tandem/testing.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

namespace tandem::test {
namespace {

struct Roster {
  std::string id;
  std::vector<std::string> names{};
  std::vector<std::string> roles{"reader"};
};
TANDEM_FIELDS(Roster, id, names, roles)

class ArrayRepair : public ::testing::Test {
 protected:
  static Schema schema() {
    Schema schema;
    schema.add<Roster>("rosters").version_controlled();
    return schema;
  }

  ArrayRepair() {
    storage.projects().create({"acme", "web"}, world.settings("web"));
    const auto pushed = storage.scope().push({"acme", "web"});
    storage.executor().run([&] { storage.store<Roster>().add({"team"}); });
  }

  void push_file(const std::string& text) {
    const Checkout person(world.repository("web"));
    person.write(file, text);
    person.push();
  }

  /// Runs `change` in a unit that moves the branch and then fails. Just before the failure, a
  /// person pushes `text` as the file, on top of the unit's commit.
  void fail_under(const std::function<void(Roster&)>& change, const std::string& text) {
    const auto pushed = storage.scope().push({"acme", "web"});
    const testing::Hook hook(storage, testing::Step::before_commit, [&] {
      push_file(text);
      throw std::runtime_error("the unit fails");
    });
    EXPECT_ANY_THROW(storage.executor().run([&] { change(*storage.store<Roster>().get("team")); }));
    storage.recover();
  }

  std::string repaired_file() { return git(world.repository("web"), {"show", "main:" + file}); }

  World world{{.place = Place::repository}};
  Storage storage{schema(), world.options()};
  std::string file = world.file("web", "rosters/team.json");
};

TEST_F(ArrayRepair, TheUnitsElementGoesAndThePersonsElementAndCommentStay) {
  push_file(R"({"names": ["ann"]})");
  fail_under([](Roster& roster) { roster.names.emplace_back("unit"); },
             R"({"names": ["ann", "unit", "bob" /* on loan */]})");
  EXPECT_EQ(repaired_file(), R"({"names": ["ann", "bob" /* on loan */]})");
  EXPECT_THAT(storage.repairs().at(0).kept, ::testing::IsEmpty());
}

TEST_F(ArrayRepair, TheDefaultElementsOfAKeyThatTheUnitAddedStay) {
  push_file("{}");
  fail_under([](Roster& roster) { roster.roles.emplace_back("unit"); },
             R"({"roles": ["reader", "unit", "writer"]})");
  EXPECT_EQ(repaired_file(), R"({"roles": ["reader", "writer"]})");
  EXPECT_THAT(storage.repairs().at(0).kept, ::testing::IsEmpty());
}

TEST_F(ArrayRepair, AnArrayThatBothReorderedIsKeptAndListed) {
  push_file(R"({"names": ["a", "b", "c"]})");
  const std::string reordered = R"({"names": ["b", "c", "a"]})";
  fail_under([](Roster& roster) { roster.names = {"b", "a", "c"}; }, reordered);
  EXPECT_EQ(repaired_file(), reordered);
  EXPECT_EQ(storage.repairs().at(0).kept.at(0).field, "/names");
}

}  // namespace
}  // namespace tandem::test
