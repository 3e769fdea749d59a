#include "tests/branches/fixture.hpp"

namespace tandem::test {
namespace {

class BranchDeletion : public ProjectTest {
 protected:
  BranchDeletion() {
    branches.create("draft");
    commit = on("draft", [&] { services.get("api")->replicas = 7; });
  }

  /// Runs a unit that deletes the branch and then fails. Before the failure, `git gc` prunes what
  /// it can and the node's cache is deleted.
  void fail_to_delete() {
    const auto own_options = options();
    const Storage deleting(schema(), own_options);
    const auto pushed = deleting.scope().push({"acme", "web"});
    const testing::Hook fault(deleting, Step::before_commit, [&] {
      git_says({"gc", "--quiet", "--prune=now"});
      std::filesystem::remove_all(own_options.cache);
      throw std::domain_error("fault");
    });
    deleting.branches().remove("draft");
  }

  void expect_undone_and_repeatable() {
    EXPECT_EQ(tip("draft"), commit);
    git_says({"fsck", "--strict"});
    branches.remove("draft");
    EXPECT_EQ(git(world.repository("web"), {"for-each-ref", "--format=%(refname)"}),
              "refs/heads/main\n");
  }

  std::string commit;
};

class RemoteBranchDeletion : public BranchDeletion {
 protected:
  void take_only(const std::string& pattern) {
    const auto hook = world.repository("web") / "hooks/update";
    write_file(hook, "#!/bin/sh\ncase $1 in " + pattern + ") ;; *) exit 1 ;; esac\n");
    permissions(hook, std::filesystem::perms::owner_all);
  }
};

INSTANTIATE_TEST_SUITE_P(, BranchDeletion, ::testing::Values(local_git, remote_git),
                         ::testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(, RemoteBranchDeletion, ::testing::Values(remote_git),
                         ::testing::PrintToStringParamName());

TEST_P(BranchDeletion, OneThatFailsIsUndoneThoughTheRepositoryWasPruned) {
  EXPECT_THROW(fail_to_delete(), std::domain_error);
  expect_undone_and_repeatable();
}

TEST_P(RemoteBranchDeletion, IsUndoneOnAServerThatTakesOnlyBranches) {
  take_only("refs/heads/*");
  EXPECT_THROW(fail_to_delete(), std::domain_error);
  expect_undone_and_repeatable();
}

TEST_P(RemoteBranchDeletion, OneThatCannotBeUndoneIsReported) {
  take_only("refs/heads/draft");
  EXPECT_THROW(fail_to_delete(), OutcomeUnknown);
  EXPECT_EQ(storage.repairs().at(0).kept.at(0).file, "refs/heads/draft");
}

}  // namespace
}  // namespace tandem::test
