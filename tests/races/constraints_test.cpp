#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tandem/testing.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

namespace tandem::test {
namespace {

using namespace std::chrono_literals;
using testing::Hook;
using testing::Step;

/// The document type of every collection in these tests. `link` refers to a document of the next
/// collection.
struct Item {
  std::string id;
  std::optional<std::string> link{};
  std::optional<std::string> code{};
  int size = 0;
};
TANDEM_FIELDS(Item, id, link, code, size)

struct Link {
  const char* from;
  const char* to;
};
/// One reference of each kind: from the database to Git, within Git, from Git to the database, and
/// to a collection outside the project.
constexpr std::array links{Link{"badges", "members"}, Link{"members", "teams"},
                           Link{"teams", "offices"}, Link{"offices", "regions"}};

Schema linked_schema() {
  Schema schema;
  schema.add<Item>("badges").references(&Item::link, "members");
  schema.add<Item>("members")
      .version_controlled()
      .references(&Item::link, "teams")
      .unique(&Item::code)
      .validate("the size is not negative", [](const Item& item) { return item.size >= 0; });
  schema.add<Item>("teams").version_controlled().references(&Item::link, "offices");
  schema.add<Item>("offices").references(&Item::link, "regions");
  schema.add<Item>("regions").global();
  return schema;
}

class Constraints : public ::testing::TestWithParam<Backend> {
 protected:
  using Work = std::function<void(const Storage&)>;

  Constraints() { ours.projects().create({"acme", "web"}, world.settings("web")); }

  void TearDown() override {
    if (!world.in_git()) return;
    EXPECT_EQ(git(world.repository("web"), {"log", "--grep=Tandem-Revert", "main"}), "");
    for (const auto& branch : ours.status()) EXPECT_FALSE(branch.claimed);
  }

  /// Commits the work with Isolation::writes_only, so that only the constraint check can stop it.
  static void commit(const Storage& storage, const Work& work,
                     std::optional<std::chrono::milliseconds> timeout = {}) {
    const auto pushed = storage.scope().push({"acme", "web"});
    storage.executor().run([&] { work(storage); },
                           {.isolation = Isolation::writes_only, .timeout = timeout});
  }
  static Work put(const char* collection, const Item& item) {
    return [=](const Storage& storage) { storage.store<Item>(collection).put(item); };
  }
  static Work remove(const char* collection, const char* id) {
    return [=](const Storage& storage) { storage.store<Item>(collection).remove(id); };
  }
  static Work both(const Work& one, const Work& other) {
    return [=](const Storage& storage) {
      one(storage);
      other(storage);
    };
  }

  void expect_refused(const Work& work, const std::string& words) {
    EXPECT_THAT([&] { commit(ours, work); },
                ::testing::ThrowsMessage<ConstraintViolation>(::testing::HasSubstr(words)));
  }
  /// `winner` commits after `loser` has passed its own checks.
  void expect_loses(const Work& loser, const Work& winner, const std::string& words) {
    const Hook hook(ours, Step::changes_found, [&] { commit(theirs, winner); });
    expect_refused(loser, words);
  }
  /// `loser` is tried while `winner` is about to commit, and again afterwards.
  void expect_held_off(const Work& loser, const Work& winner, const std::string& words) {
    const Hook hook(theirs, Step::validated,
                    [&] { EXPECT_THROW(commit(ours, loser, 100ms), Unavailable); });
    commit(theirs, winner);
    expect_refused(loser, words);
  }

  World world{GetParam()};
  Storage ours{linked_schema(), world.options()};
  Storage theirs{linked_schema(), world.options()};
};

INSTANTIATE_TEST_SUITE_P(, Constraints,
                         ::testing::Values(Backend{Sql::sqlite, Place::database},
                                           Backend{Sql::sqlite, Place::repository},
                                           Backend{Sql::postgres, Place::database},
                                           Backend{Sql::postgres, Place::repository}),
                         ::testing::PrintToStringParamName());

TEST_P(Constraints, AreCheckedBeforeAnyCommitIsWritten) {
  commit(ours, both(put("teams", {"t"}), put("members", {"m", "t", "taken"})));
  const Hook hook(ours, [](const testing::StepContext& context) {
    ADD_FAILURE() << "reached " << to_string(context.step());
  });
  expect_refused(put("members", {.id = "n", .size = -1}), "the size is not negative");
  expect_refused(put("members", {.id = "n", .code = "taken"}), "must be unique");
  expect_refused(both(put("members", {"n", {}, "new"}), put("members", {"o", {}, "new"})),
                 "must be unique");
  expect_refused(put("members", {"n", "missing"}), "does not exist");
  expect_refused(remove("teams", "t"), "refers to it");
}

TEST_P(Constraints, ApplyToTheUnitAsAWhole) {
  commit(ours, both(put("members", {"m", "t", "one"}), put("teams", {"t"})));
  commit(ours, put("members", {"n", {}, "two"}));
  EXPECT_NO_THROW(
      commit(ours, both(put("members", {"m", "t", "two"}), put("members", {"n", {}, "one"}))));
  EXPECT_NO_THROW(commit(ours, both(remove("teams", "t"), remove("members", "m"))));
}

TEST_P(Constraints, TwoUnitsCannotTakeOneUniqueValue) {
  expect_loses(put("members", {"a", {}, "x"}), put("members", {"b", {}, "x"}), "must be unique");
  expect_held_off(put("members", {"c", {}, "y"}), put("members", {"d", {}, "y"}), "must be unique");
}

TEST_P(Constraints, AReferenceAndTheRemovalOfItsTargetCannotBothCommit) {
  for (const auto& [from, to] : links) {
    SCOPED_TRACE(from);
    const auto refer = put(from, {"referrer", "target"});
    const auto drop = remove(to, "target");
    commit(ours, put(to, {"target"}));
    expect_loses(drop, refer, "refers to it");
    commit(ours, remove(from, "referrer"));
    expect_held_off(drop, refer, "refers to it");
    commit(ours, remove(from, "referrer"));
    expect_loses(refer, drop, "does not exist");
    commit(ours, put(to, {"target"}));
    expect_held_off(refer, drop, "does not exist");
  }
}

TEST(ReferencesFromTheDatabase, MeanTheDefaultBranch) {
  World world({Sql::sqlite, Place::repository});
  const Storage storage(linked_schema(), world.options());
  storage.projects().create({"acme", "web"}, world.settings("web"));
  const auto members = storage.store<Item>("members");
  const auto badges = storage.store<Item>("badges");
  const auto on = [&](const char* branch, const std::function<void()>& work) {
    const auto pushed = storage.scope().push({"acme", "web", branch});
    storage.executor().run(work);
  };
  on("main", [&] { members.add({"old"}); });
  git(world.repository("web"), {"branch", "draft", "main"});
  on("draft", [&] { members.add({"new"}); });

  EXPECT_THROW(on("draft", [&] { badges.add({"b", "new"}); }), ConstraintViolation);
  on("draft", [&] { badges.add({"b", "old"}); });
  EXPECT_NO_THROW(on("draft", [&] { members.remove("old"); }));
  EXPECT_THROW(on("main", [&] { members.remove("old"); }), ConstraintViolation);
}

}  // namespace
}  // namespace tandem::test
