#include "tests/branches/fixture.hpp"

// A symbolic ref is another name for its target.
namespace tandem::test {
namespace {

class Aliases : public ProjectTest {
 protected:
  void alias(const std::string& name, const std::string& target) {
    git_says({"symbolic-ref", "refs/heads/" + name, "refs/heads/" + target});
  }
  void scale(const std::string& ref) {
    on(ref, [&] { services.get("api")->replicas += 1; });
  }
  std::string listed_commit(const Branches& from, const std::string& name) {
    const auto all = from.list();
    const auto found = std::ranges::find(all, name, &NamedCommit::name);
    return found == all.end() ? "" : found->commit;
  }
};

INSTANTIATE_TEST_SUITE_P(, Aliases, ::testing::Values(local_git, remote_git),
                         ::testing::PrintToStringParamName());

TEST_P(Aliases, BothNamesReadAndWriteOneBranch) {
  alias("master", "main");
  scale("master");
  scale("main");
  on("master", [&] {
    services.get("api")->replicas += 1;
    const auto pushed = scope.push({"acme", "web", "main"});
    EXPECT_EQ(services.get("api")->replicas, 3);
  });
  EXPECT_EQ(service("master")->replicas, 3);
  EXPECT_EQ(git_says({"symbolic-ref", "refs/heads/master"}), "refs/heads/main");
  EXPECT_EQ(storage.status().size(), 1U);
  EXPECT_EQ(listed_commit(branches, "master"), tip("main"));
}

TEST_P(Aliases, ProtectionHoldsUnderEitherName) {
  alias("master", "main");
  const auto head = tip("main");
  protect("main");
  EXPECT_THROW(scale("master"), Rejected);
  protect("master");
  EXPECT_THROW(scale("main"), Rejected);
  EXPECT_THROW(scale("master"), Rejected);
  EXPECT_EQ(tip("main"), head);
}

TEST_P(Aliases, ABranchThatBecomesOneIsNoWayRoundProtection) {
  branches.create("draft");
  EXPECT_EQ(service("draft")->replicas, 0);
  protect("main");
  const auto head = tip("main");
  alias("draft", "main");
  EXPECT_THROW(scale("draft"), Rejected);
  EXPECT_EQ(tip("main"), head);
}

TEST_P(Aliases, NeitherNameOfTheDefaultBranchCanBeDeletedOrTaken) {
  alias("master", "main");
  const auto head = tip("main");
  EXPECT_THROW(branches.remove("master"), Rejected);
  EXPECT_THROW(branches.create("master"), AlreadyExists);
  EXPECT_EQ(tip("main"), head);
  EXPECT_EQ(tip("master"), head);
}

TEST_P(Aliases, AnUnfinishedCommitDoesNotShowUnderTheOtherName) {
  alias("master", "main");
  const auto head = tip("main");
  const Storage other(schema(), options());
  const auto pushed = other.scope().push({"acme", "web", "master"});
  const testing::Hook hook(storage, Step::before_commit, [&] {
    ASSERT_NE(tip("master"), head);
    EXPECT_EQ(listed_commit(other.branches(), "master"), head);
    EXPECT_EQ(other.executor().run([&] { return other.store<Service>().get("api")->replicas; }), 0);
  });
  scale("main");
  EXPECT_EQ(listed_commit(other.branches(), "master"), tip("main"));
}

TEST_P(Aliases, AUnitThatFailsAfterItsBranchHasBecomeOneIsRevertedOnTheTarget) {
  const Storage other(schema(), options());
  const testing::Hook fault(storage, Step::before_commit, [&] {
    git_says({"branch", "--move", "main", "trunk"});
    alias("main", "trunk");
    throw std::domain_error("fault");
  });
  EXPECT_THROW(scale(""), std::domain_error);
  EXPECT_EQ(storage.repairs().size(), 1U);
  const auto pushed = other.scope().push({"acme", "web", "trunk"});
  EXPECT_EQ(other.executor().run([&] { return other.store<Service>().get("api")->replicas; }), 0);
}

TEST_P(Aliases, ABranchThatAFailedUnitMadeThroughADanglingOneIsTakenBack) {
  alias("next", "unborn");
  const testing::Hook fault(storage, Step::before_commit, [] { throw Cancelled("fault"); });
  // A local repository refuses the creation at once. A server does not list a dangling symbolic
  // ref, so there the unit fails at the hook and must be reverted.
  EXPECT_THROW(executor.run([&] {
    branches.create("next");
    const auto pushed = scope.push({"acme", "web", "next"});
    services.get("api")->replicas = 7;
  }),
               Error);
  EXPECT_EQ(git_says({"for-each-ref", "refs/heads/unborn"}), "");
}

TEST_P(Aliases, ARenamedDefaultBranchThatKeepsItsOldNameAsOneIsFollowed) {
  git_says({"branch", "--move", "main", "trunk"});
  alias("main", "trunk");
  scale("");
  EXPECT_EQ(service("trunk")->replicas, 1);
  EXPECT_EQ(service("main")->replicas, 1);
  EXPECT_THROW(branches.remove("trunk"), Rejected);
}

}  // namespace
}  // namespace tandem::test
