// Units of work against a server that is in good order.

#include <future>
#include <random>
#include <string>

#include "tests/transports/fixture.hpp"

namespace tandem::test {
namespace {

using ::testing::StartsWith;

TEST_P(AnyScheme, AUnitReachesPlainGitAndANodeWithAnEmptyCache) {
  // Above 1 MiB, Git sends an http push in chunks, after a probe.
  std::string noise(std::size_t{3} << 19U, ' ');
  std::minstd_rand random;
  for (char& c : noise) c = static_cast<char>('#' + random() % 57);
  account.configure("core.compression", "0");
  const auto pushed = node.on();
  node.storage.executor().run(
      [&] {
        node.write(2);
        node.files.add({.id = "large", .padding = noise});
      },
      {.message = "Raise the number", .author = {"Ops", "ops@example.com"}});

  EXPECT_EQ(on_server({"log", "-1", "--format=%an: %s", "main"}), "Ops: Raise the number");
  EXPECT_EQ(value_on_server(), 2);
  const PairNode other(world.options());
  EXPECT_EQ(other.read(), both(2));
  const auto other_pushed = other.on();
  EXPECT_TRUE(other.storage.executor().run([&] { return other.files.get("large")->padding; }) ==
              noise);
}

TEST_P(AnyScheme, TwoNodesAndAPersonLoseNoIncrement) {
  push_by_hand(101);
  const auto add_twice = [](const PairNode& writer) {
    const auto pushed = writer.on();
    for (int i = 0; i < 2; ++i) {
      writer.storage.executor().run([&] {
        writer.files.get("n")->value += 1;
        writer.rows.get("n")->value += 1;
      });
    }
  };
  const PairNode other(world.options());
  auto rival = std::async(std::launch::async, [&] { add_twice(other); });
  add_twice(node);
  rival.get();

  EXPECT_EQ(node.read(), (Halves{.git = 105, .sql = 5}));
  EXPECT_EQ(value_on_server(), 105);
}

TEST_P(AnyScheme, ABranchIsMadePinnedMergedAndRemoved) {
  const auto branches = node.storage.branches();
  node.create_branch("draft");
  node.write(2, "draft");
  EXPECT_EQ(value_on_server("draft"), 2);
  EXPECT_EQ(value_on_server("main"), 1);

  const auto pushed = node.on();
  const auto pin = branches.pin();
  node.storage.executor().run([&] {
    EXPECT_TRUE(branches.merge("draft"));
    branches.remove("draft");
  });

  EXPECT_THAT(branches.list(), ::testing::ElementsAre(NamedCommit{"main", tip()}));
  EXPECT_EQ(value_on_server(), 2);
  EXPECT_EQ(PairNode(world.options()).read(pin).git, 1);
}

TEST_P(AnyScheme, AnEmptyRemoteNamesTheFirstBranchWhateverTheAccountsDefaults) {
  // Git before 2.47 ignores init.defaultRefFormat.
  account.configure("init.defaultRefFormat", "reftable");
  account.configure("init.defaultBranch", "mine");
  const auto projects = node.storage.projects();
  projects.create({"acme", "new"},
                  {.repository = host.create("new.git", {"--initial-branch=trunk"})});

  EXPECT_EQ(projects.get({"acme", "new"}).branch, "trunk");
  EXPECT_TRUE(exists(host.path("new.git/refs/heads/trunk")));
}

TEST_P(AnyScheme, WhetherANameIsFreeDoesNotDependOnTheLastPoll) {
  node.create_branch("was-here");
  EXPECT_THAT(try_read("is-here"), StartsWith("NotFound"));
  on_server({"branch", "--move", "was-here", "is-here"});

  EXPECT_THAT(outcome_of([&] { node.create_branch("is-here"); }), StartsWith("AlreadyExists"));
  EXPECT_EQ(outcome_of([&] { node.create_branch("was-here"); }), "ok");
  EXPECT_EQ(tip("was-here"), tip());
}

TEST_P(AnyScheme, AShortCommitIdIsFoundThoughTheCacheLacksTheCommit) {
  on_server({"branch", "elsewhere"});
  const auto commit = push_by_hand(7, "elsewhere");
  push_by_hand(8, "elsewhere");

  EXPECT_EQ(node.read(commit.substr(0, 10)).git, 7);
  EXPECT_THAT(try_read("0123456789"), StartsWith("NotFound"));
}

TEST_P(AnyScheme, APutOfTheCachedValueOverwritesAPushThatTheNodeHasNotSeen) {
  push_by_hand(9);
  node.write(1);
  expect_settled_at(1);
}

TEST_P(AnyScheme, ASymbolicRefIsAnotherNameForItsTarget) {
  on_server({"symbolic-ref", "refs/heads/master", "refs/heads/main"});
  node.write(2, "master");
  EXPECT_EQ(node.read("main"), both(2));

  // A failed unit's claim must apply to both the symbolic ref and its target.
  on_next_branch_update(R"(git update-ref "$1" "$3"; exit 1)");
  EXPECT_NE(try_write(3, "master"), "ok");
  node.refresh();
  EXPECT_EQ(node.read("main"), both(2));
  EXPECT_EQ(node.read("master"), both(2));
  EXPECT_EQ(value_on_server(), 2);
}

TEST_P(AnyScheme, ASymbolicRefGetsRoundNeitherProtectionNorTheDefaultBranchsSafety) {
  // The node first knows the name as an ordinary branch.
  node.create_branch("master");
  on_server({"symbolic-ref", "refs/heads/master", "refs/heads/main"});
  const auto before = tip();

  EXPECT_THAT(outcome_of([&] { node.remove_branch("master"); }), is_rejected());
  node.storage.projects().change(PairNode::project,
                                 {.repository = url, .protected_branches = {"main"}});
  EXPECT_THAT(try_write(2, "master"), is_rejected("protected"));
  EXPECT_EQ(tip(), before);
  EXPECT_EQ(node.read(), both(1));
}

}  // namespace
}  // namespace tandem::test
