#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "support/strings.hpp"
#include "tests/compatibility/released_stores.hpp"
#include "tests/power/workload.hpp"
#include "tests/support/daemon.hpp"
#include "tests/support/git_cli.hpp"

namespace tandem::test {
namespace {

using detail::concat;

class PowerCut : public ::testing::Test, protected Workload {
 protected:
  PowerCut() { projects = {{"one", one}, {"rows", ""}}; }

  /// A command that opens so many accounts in the project `one` that they are written as a pack.
  static std::string open_many(const std::string& id) {
    auto command = concat("open-accounts ", id, " one");
    for (int i = 0; i < 36; ++i) command += concat(' ', id, '-', i);
    return command;
  }

  /// Has a person add an account with `git`, whose default settings sync neither the objects nor
  /// the ref. `then` is a command for the person to run in the repository afterwards.
  void push_by_hand(const std::string& refspec, const std::string& then = "true") {
    const Checkout checkout(one);
    checkout.write("one/accounts/gift.json", R"({"balance": 7})");
    checkout.git({"add", "--all"});
    checkout.git({"commit", "--message", "Give"});
    // The last commit returns to the tree of the first, which alone brings the account's file.
    checkout.write("NOTES", "A draft\n");
    checkout.git({"add", "--all"});
    checkout.git({"commit", "--message", "Draft"});
    checkout.git({"revert", "--no-edit", "HEAD"});
    run_checked(disk().recording(
                    {"sh", "-ec", R"(git push -q origin "$1"; cd "$0"; )" + then, one, refspec}),
                {.cwd = checkout.path()});
    if (refspec == "main") pushed["one/gift"] = 7;
  }

  /// The person syncs the tag's own file, on which no unit depends, so that `git fsck` can pass.
  void push_tag_by_hand() { push_by_hand("HEAD:refs/tags/gift", "sync refs/tags/gift"); }

  std::string one = folder / "one.git";
};

TEST_F(PowerCut, WhileAStoreAndARepositoryAreCreated) {
  projects["one"] = folder / "new/folders/one.git";
  tell("create rows");
  tell("create one " + projects["one"]);
  tell("open-accounts first one a", {"first"});
  cut_throughout();
}

TEST_F(PowerCut, InACommitToTwoRepositoriesAndTheDatabase) {
  projects["two"] = folder / "two.git";
  open_bank();
  tell("pay p one two rows", {"p"});
  tell("pay q rows", {"q"});
  cut_throughout();
}

TEST_F(PowerCut, InAGroup) {
  // With a key, each payment would write the same card, and conflict.
  options.secret_keys.clear();
  open_bank();
  tell("pay-together p one", {"pa", "pb", "pc"});
  tell("pay-together q rows", {"qa", "qb", "qc"});
  cut_throughout();
  disk().cut(disk().now(), Survivors::all);
  EXPECT_THAT(git(one, {"log", "main"}), ::testing::ContainsRegex("Tandem-Unit: [0-9a-f]+-2\n"));
}

TEST_F(PowerCut, InARepair) {
  open_bank();
  die_in("pay p one rows", {last_step_before_commit(1), "kill"});
  tell("recover");
  cut_throughout();
  disk().cut(disk().now(), Survivors::all);
  EXPECT_THAT(git(one, {"log", "main"}), ::testing::HasSubstr("Tandem-Revert: "));
}

// A process that is killed leaves changes that the next one sees, but that are not yet durable.
TEST_F(PowerCut, AfterARepairThatWasKilledAtAnySyncAndThenFinished) {
  open_bank();
  constexpr int payer = 0;
  constexpr int repairer = 1;
  for (int at = 1, faults = 1; faults != 0; ++at) {
    std::ignore = teller(repairer);
    die_in(concat("pay p", at, " one rows"), {last_step_before_commit(1), "kill"}, payer);
    faults = static_cast<int>(teller(repairer).recover({{at, "kill", "sync"}}).faults);
    tell("recover", {}, repairer);
  }
  cut_after_commands();
}

TEST_F(PowerCut, WhileBranchesAreCreatedAndRemoved) {
  open_bank();
  Bank(options).change_branch("+packed", "one");
  git(one, {"pack-refs", "--all"});
  for (const std::string change : {"+team/web/fix", "-packed", "-team/web/fix", "+team"})
    tell(concat("branch ", change, " one"), {change});
  cut_throughout();
}

TEST_F(PowerCut, WhileAPackIsWritten) {
  open_bank();
  // Tools that copy a repository often leave out its empty folders.
  std::filesystem::remove(one + "/objects/pack");
  tell(open_many("many"), {"many"});
  cut_throughout();
}

TEST_F(PowerCut, InARepack) {
  open_bank();
  const auto packs = [&] {
    return std::ranges::count_if(
        std::filesystem::directory_iterator(one + "/objects/pack"),
        [](const auto& file) { return file.path().extension() == ".idx"; });
  };
  for (Teller unrecorded(options); packs() <= 12;)
    ASSERT_EQ(unrecorded.tell(open_many(concat("many", packs()))).answer, "ok");
  git(one, {"multi-pack-index", "write"});
  tell("pay p one rows", {"p"});
  tell("upkeep");
  ASSERT_LE(packs(), 2);
  cut_throughout();
}

TEST_F(PowerCut, InAnUpgrade) {
  options.database = first_release::restore_sqlite(folder);
  options.secret_keys.clear();
  open_bank();
  const auto sql = [&](const std::string& query) {
    return run_checked({"sqlite3", folder / "app.db", query});
  };
  ASSERT_EQ(sql("SELECT format FROM tandem_meta"), "1\n");
  tell("pay p one rows", {"p"});
  tell("upgrade");
  const auto upgraded = disk().now();
  tell("pay q one rows", {"q"});
  also_check = [&](const Bank& bank, std::size_t moment) {
    const auto state = sql(
        "PRAGMA integrity_check; SELECT format, (SELECT count(*) FROM sqlite_schema WHERE name = "
        "'tandem_secrets') FROM tandem_meta");
    if (state != "ok\n2|1\n" && (state != "ok\n1|0\n" || moment >= upgraded))
      throw std::runtime_error("the database says " + state);
    bank.storage.upgrade();
  };
  cut_throughout();
}

TEST_F(PowerCut, AfterAPersonsPushIsAdopted) {
  open_bank();
  std::ignore = teller();
  push_by_hand("main");
  tell("recover");
  tell("pay p one rows", {"p"});
  cut_after_commands();
}

TEST_F(PowerCut, AfterAPersonsPushIsPackedAndAdopted) {
  open_bank();
  std::ignore = teller();
  push_by_hand("main", "git -c core.fsync=none repack -d -q; git pack-refs --all");
  tell("recover");
  cut_after_commands();
}

TEST_F(PowerCut, AfterABranchIsMadeFromAPersonsTag) {
  open_bank();
  push_tag_by_hand();
  tell("branch +gifted one gift", {"+gifted"});
  cut_after_commands();
}

TEST_F(PowerCut, AfterAPersonsTagIsMerged) {
  open_bank();
  push_tag_by_hand();
  tell("merge gift one");
  pushed["one/gift"] = 7;
  cut_after_commands();
}

TEST_F(PowerCut, AfterAPersonsTagIsPinned) {
  open_bank();
  push_tag_by_hand();
  const auto pin = git_line(one, {"rev-parse", "gift"}) + ":one";
  tell("pin gift one");
  also_check = [&](const Bank& bank, std::size_t) {
    const auto scope = bank.storage.scope().push({"bank", "one", pin});
    bank.executor.run([&] { std::ignore = bank.accounts.get("gift"); });
  };
  cut_after_commands();
}

TEST_F(PowerCut, AfterAProjectIsMadeInARepositoryThatAPersonHasJustCloned) {
  const TempDir work;
  write_file(work / "README", "Configuration\n");
  git(work.path(), {"init", "--quiet"});
  git(work.path(), {"add", "--all"});
  git(work.path(), {"commit", "--quiet", "--message", "Start"});
  projects.erase("rows");
  run_checked(
      disk().recording({"git", "clone", "--quiet", "--bare", "--no-local", work.path(), one}));
  tell("create one " + one);
  tell("open-accounts first one a", {"first"});
  cut_after_commands();
}

TEST_F(PowerCut, AfterAProjectIsMadeInAnEmptyRepositoryThatAPersonHasJustMade) {
  projects.erase("rows");
  run_checked(disk().recording({"git", "init", "--quiet", "--bare", "--initial-branch=main", one}));
  tell("create one " + one);
  tell("open-accounts first one a", {"first"});
  cut_after_commands();
}

// The node's clone and indexes are never synced, so every file in them may be lost or torn.
TEST_F(PowerCut, OnANodeWithARemote) {
  git(folder.path(), {"init", "--quiet", "--bare", one});
  projects["one"] = "file://" + one;
  open_bank();
  // Git keeps a fetch of a hundred objects as a pack.
  for (int i = 0; i < 3; ++i)
    ASSERT_EQ(Teller(options).tell(open_many(concat("fetched", i))).answer, "ok");
  std::filesystem::remove_all(options.cache);
  disk().exempt(one);
  tell("pay p one rows", {"p"});
  tell(open_many("many"), {"many"});
  cut_throughout();
}

}  // namespace
}  // namespace tandem::test
