#include "tests/branches/fixture.hpp"

// What a unit reads through Branches is validated, and does not depend on the last poll.
namespace tandem::test {
namespace {

class BranchReads : public ProjectTest {
 protected:
  BranchReads() { branches.create("draft"); }

  /// The other node does `change` once our unit has read all that it reads. Returns how many times
  /// our unit ran.
  int race(const std::function<void()>& read, const std::function<void()>& change,
           const UnitOptions& unit_options = {}) {
    const testing::Hook hook(storage, Step::changes_found, change);
    int runs = 0;
    executor.run(
        [&] {
          read();
          notes.put({"run", std::to_string(++runs) + " of " + std::to_string(races)});
        },
        unit_options);
    ++races;
    return runs;
  }
  std::function<void()> scaling(const std::string& ref) {
    return [this, ref] {
      const auto pushed = other.scope().push({"acme", "web", ref});
      other.executor().run([&] { other.store<Service>().get("api")->replicas += 1; });
    };
  }

  Storage other{schema(), options()};
  ScopeGuard other_in_web = other.scope().push({"acme", "web"});
  int races = 0;
};

INSTANTIATE_TEST_SUITE_P(, BranchReads,
                         ::testing::Values(local_git,
                                           Backend{Sql::postgres, Place::monorepository}),
                         ::testing::PrintToStringParamName());

TEST_P(BranchReads, APinIsOfTheHeadAtTheUnitsCommit) {
  std::string pin;
  EXPECT_EQ(race([&] { pin = branches.pin(); }, scaling("main")), 2);
  EXPECT_THAT(pin, ::testing::StartsWith(tip("main")));
}

TEST_P(BranchReads, ANewBranchStartsAtTheHeadOfItsSource) {
  EXPECT_EQ(race([&] { branches.create("copy", "draft"); }, scaling("draft")), 2);
  EXPECT_EQ(tip("copy"), tip("draft"));
}

TEST_P(BranchReads, AMergeTakesAllOfItsSourceEvenIfThereWasNothingToMerge) {
  const auto merge = [&] { std::ignore = branches.merge("draft"); };
  EXPECT_EQ(race(merge, scaling("draft")), 2);
  EXPECT_EQ(service()->replicas, 1);
  scaling("draft")();
  EXPECT_EQ(race(merge, scaling("draft")), 2);
  EXPECT_EQ(service()->replicas, 3);
}

TEST_P(BranchReads, ADiffAndAMergeBaseMustStillHold) {
  EXPECT_EQ(race([&] { std::ignore = branches.diff("main", "draft"); }, scaling("draft")), 2);
  EXPECT_EQ(race([&] { std::ignore = branches.merge_base("main", "draft"); }, scaling("draft")), 2);
}

TEST_P(BranchReads, ABranchFoundAbsentMustStillBeAbsent) {
  std::optional<Missing> missing;
  const auto look = [&] {
    const auto pushed = scope.push({"acme", "web", "lock"});
    missing = missing_in([&] { std::ignore = services.find("api"); });
  };
  EXPECT_EQ(race(look, [&] { other.branches().create("lock"); }), 2);
  EXPECT_EQ(missing, std::nullopt);
}

TEST_P(BranchReads, ABranchFoundPresentMustStillBeThere) {
  bool existed = false;
  const auto create = [&] {
    try {
      branches.create("draft");
      existed = false;
    } catch (const AlreadyExists&) {
      existed = true;
    }
  };
  EXPECT_EQ(race(create, [&] { other.branches().remove("draft"); }), 2);
  EXPECT_FALSE(existed);
}

TEST_P(BranchReads, AListOfBranchesMustStillHold) {
  std::size_t count = 0;
  const auto list = [&] { count = branches.list().size(); };
  EXPECT_EQ(race(list, [&] { other.branches().create("new"); }), 2);
  EXPECT_EQ(race(list, [&] { other.branches().remove("draft"); }), 2);
  EXPECT_EQ(count, 2U);
}

TEST_P(BranchReads, OtherBranchesAndWritesOnlyIsolationCauseNoRetry) {
  const auto pin = [&] { std::ignore = branches.pin(); };
  EXPECT_EQ(race(pin, scaling("draft")), 1);
  EXPECT_EQ(race(pin, scaling("main"), {.isolation = Isolation::writes_only}), 1);
}

/// Tests in which the repository has changed since Tandem last polled it.
class StaleCopy : public ProjectTest {};

INSTANTIATE_TEST_SUITE_P(, StaleCopy, ::testing::Values(local_git, remote_git),
                         ::testing::PrintToStringParamName());

TEST_P(StaleCopy, APutOrARemovalTakesEffectThoughItEqualsWhatWasLastSeen) {
  by_hand("main", [&](const Checkout& person) { person.write(service_file(), "{}"); });
  executor.run([&] { services.put({.id = "api", .name = "API"}); });
  EXPECT_THAT(file_on("main", service_file()), HasSubstr("API"));

  by_hand("main", [&](const Checkout& person) { person.write(service_file("web"), "{}"); });
  executor.run([&] { services.remove("web"); });
  EXPECT_EQ(git_says({"ls-tree", "main", service_file("web")}), "");
}

TEST_P(StaleCopy, WhetherABranchNameIsFreeIsAskedOfTheRepository) {
  branches.create("gone");
  git_says({"branch", "--delete", "--force", "gone"});
  branches.create("gone");
  EXPECT_EQ(tip("gone"), tip("main"));

  EXPECT_EQ(missing_in([&] { service("taken"); }), Missing::ref);
  git_says({"branch", "taken", "main"});
  EXPECT_THROW(branches.create("taken"), AlreadyExists);
}

TEST_P(StaleCopy, AListLeavesOutADeletedBranchButNotOneWhoseRefIsDamaged) {
  branches.create("damaged");
  branches.create("deleted");
  git_says({"branch", "--delete", "--force", "deleted"});
  write_file(world.repository("web") / "refs/heads/damaged", "");
  if (GetParam().place != Place::remote) {
    EXPECT_THAT([&] { std::ignore = branches.list(); },
                ::testing::ThrowsMessage<Error>(HasSubstr("refs/heads/damaged is damaged")));
    return;
  }
  Strings names;
  for (const auto& branch : branches.list()) names.push_back(branch.name);
  EXPECT_THAT(names, ElementsAre("damaged", "main"));
}

}  // namespace
}  // namespace tandem::test
