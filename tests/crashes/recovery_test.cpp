#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/crashes/teller.hpp"
#include "tests/support/git_cli.hpp"

namespace tandem::test {
namespace {

using ::testing::HasSubstr;
using ::testing::SizeIs;

constexpr const char* account_file = "one/accounts/a.json";

void replace_in(const Checkout& person, const std::string& from, const std::string& to) {
  auto text = person.read(account_file);
  person.write(account_file, text.replace(text.find(from), from.size(), to));
}

class Recovery : public ::testing::TestWithParam<Sql> {
 protected:
  explicit Recovery(const std::string& project = "one") : world(GetParam(), {project, "rows"}) {}

  /// Kills a payment after it has moved the branch and before it commits the database.
  void leave_unfinished() {
    ASSERT_EQ(payer.pay(payment, {{last_step_before_commit(1), "kill"}}).steps.back(),
              "before_commit");
  }

  void expect_settled_at(const Balances& expected) {
    EXPECT_TRUE(bank.storage.recover().empty());
    EXPECT_EQ(bank.balances(world.projects()), expected);
    world.expect_git_agrees_with(bank);
    git(repository, {"fsck", "--strict"});
  }

  std::string tip() { return git_line(repository, {"rev-parse", "main"}); }

  BankWorld world;
  std::filesystem::path repository = world.repository(world.projects().front());
  Bank bank{world.options()};
  Teller payer{world.options()};
  Balances before = bank.balances(world.projects());
  Payment payment = payment_across("p", world.projects());
};

INSTANTIATE_TEST_SUITE_P(, Recovery, ::testing::Values(Sql::sqlite, Sql::postgres),
                         ::testing::PrintToStringParamName());

TEST_P(Recovery, PlainGitSeesAnUnfinishedUnitUntilARevertIsAddedAndListed) {
  const auto head = tip();
  leave_unfinished();
  const auto unfinished = tip();
  EXPECT_EQ(world.balances_in_git().at("one/a"), 99);
  EXPECT_TRUE(bank.storage.status().at(0).claimed);
  EXPECT_EQ(bank.storage.status().at(0).head, head);

  ASSERT_THAT(bank.storage.recover(), SizeIs(1));

  const auto repairs = bank.storage.repairs();
  ASSERT_THAT(repairs, SizeIs(1));
  EXPECT_EQ(repairs[0].branch, "main");
  EXPECT_EQ(repairs[0].commit, unfinished);
  EXPECT_EQ(repairs[0].revert, tip());
  EXPECT_TRUE(repairs[0].kept.empty());
  EXPECT_EQ(git_line(repository, {"rev-parse", "main^"}), unfinished);
  EXPECT_EQ(git(repository, {"diff", head, "main"}), "");
  expect_settled_at(before);
}

TEST_P(Recovery, TheNextWriterRepairsWithNoOperator) {
  leave_unfinished();
  bank.pay(payment);
  EXPECT_EQ(world.reverts(), 1);
  expect_settled_at(after(before, payment));
}

TEST_P(Recovery, APersonsEditToAnotherFieldSurvivesTheRevert) {
  leave_unfinished();
  const Checkout person(repository);
  replace_in(person, R"("owner": "")", R"("owner": "ops")");
  person.push();

  EXPECT_TRUE(bank.storage.recover().at(0).kept.empty());
  EXPECT_EQ(bank.executor.run([&] { return bank.account("one")->owner; }), "ops");
  expect_settled_at(before);
}

TEST_P(Recovery, APersonsEditToTheSameFieldIsKeptAndListed) {
  leave_unfinished();
  const Checkout person(repository);
  replace_in(person, "99", "500");
  person.push();

  bank.storage.recover();
  const auto kept = bank.storage.repairs().at(0).kept;
  ASSERT_THAT(kept, SizeIs(1));
  EXPECT_EQ(kept[0].file, account_file);
  EXPECT_EQ(kept[0].field, "/balance");
  before["one/a"] = 500;
  expect_settled_at(before);
}

TEST_P(Recovery, AFileThatAPersonHasBrokenIsKeptWholeAndListed) {
  leave_unfinished();
  const Checkout person(repository);
  person.write(account_file, "{ not JSON");
  person.push();

  const auto kept = bank.storage.recover().at(0).kept;
  ASSERT_THAT(kept, SizeIs(1));
  EXPECT_EQ(kept[0].field, "");
  EXPECT_EQ(git(repository, {"show", std::string("main:") + account_file}), "{ not JSON");
}

TEST_P(Recovery, AUnitIsFoundBehindTheSecondParentOfAMerge) {
  const Checkout person(repository);
  person.write("one/accounts/b.json", "{\"balance\": 7}\n");
  person.git({"commit", "--all", "--message", "Edit by hand"});
  leave_unfinished();
  person.git({"pull", "--no-rebase", "--no-edit"});
  person.git({"push"});

  EXPECT_THAT(bank.storage.recover(), SizeIs(1));
  before["one/b"] = 7;
  expect_settled_at(before);
}

TEST_P(Recovery, AUnitIsFoundAfterAPersonHasAmendedItAndForcePushed) {
  leave_unfinished();
  const Checkout person(repository);
  person.write("one/accounts/b.json", "{\"balance\": 7}\n");
  person.git({"commit", "--all", "--amend", "--no-edit"});
  person.git({"push", "--force"});

  EXPECT_THAT(bank.storage.recover(), SizeIs(1));
  before["one/b"] = 7;
  expect_settled_at(before);
}

TEST_P(Recovery, AForcePushThatDropsTheUnitNeedsNoRevert) {
  const Checkout person(repository);
  leave_unfinished();
  person.write("one/accounts/b.json", "{\"balance\": 7}\n");
  person.git({"commit", "--all", "--message", "Edit by hand"});
  person.git({"push", "--force"});
  git(repository, {"gc", "--prune=now"});

  before["one/b"] = 7;
  expect_settled_at(before);
  EXPECT_EQ(world.reverts(), 0);
}

TEST_P(Recovery, AUnitThatAPersonHasRevertedIsNotRevertedTwice) {
  leave_unfinished();
  const Checkout person(repository);
  person.git({"revert", "--no-edit", "HEAD"});
  person.git({"push"});

  EXPECT_TRUE(bank.storage.recover().at(0).kept.empty());
  expect_settled_at(before);
}

TEST_P(Recovery, AnEmptyObjectFileFromAnEarlierCrashIsReplaced) {
  const Checkout person(repository);
  replace_in(person, "100", "99");
  const auto blob = git_line(person.path(), {"hash-object", account_file});
  write_file(repository / "objects" / blob.substr(0, 2) / blob.substr(2), "");

  bank.pay(payment);

  EXPECT_EQ(git_line(repository, {"rev-parse", std::string("main:") + account_file}), blob);
  expect_settled_at(after(before, payment));
}

TEST_P(Recovery, ARefLockOfGitsIsLeftAloneUntilItIsOld) {
  const auto lock = repository / "refs/heads/main.lock";
  write_file(lock, "");
  last_write_time(lock, last_write_time(lock) + std::chrono::hours(1));
  EXPECT_THROW(bank.pay(payment, {.timeout = std::chrono::milliseconds(300)}), Unavailable);
  EXPECT_TRUE(exists(lock));
  EXPECT_EQ(bank.balances(world.projects()), before);

  last_write_time(lock, last_write_time(lock) - std::chrono::hours(2));
  bank.pay(payment);
  expect_settled_at(after(before, payment));
}

class RemoteRecovery : public Recovery {
 protected:
  RemoteRecovery() : Recovery("far") {}

  void die_with_push_under_way() {
    world.server().hold_next_push();
    payer.start_paying(payment);
    world.server().wait_until_push_is_held();
    payer.kill();
    EXPECT_TRUE(bank.storage.recover().empty());
  }

  void recover_after(std::chrono::hours time) {
    auto later = world.options();
    later.clock = std::make_shared<testing::ManualClock>(std::chrono::system_clock::now() + time);
    EXPECT_TRUE(Bank(later).storage.recover().empty());
  }
};

INSTANTIATE_TEST_SUITE_P(, RemoteRecovery,
                         ::testing::ValuesIn(soaking() ? std::vector{Sql::sqlite, Sql::postgres}
                                                       : std::vector{Sql::sqlite}),
                         ::testing::PrintToStringParamName());

TEST_P(RemoteRecovery, APushThatLandsAfterItsProcessDiedIsReverted) {
  die_with_push_under_way();
  world.server().release_push();
  ASSERT_EQ(world.balances_in_git().at("far/a"), 99);

  EXPECT_THAT(bank.storage.recover(), SizeIs(1));
  expect_settled_at(before);
}

TEST_P(RemoteRecovery, ALatePushIsRevertedThoughTheBranchWasDeletedAndMadeAgain) {
  const auto parent = tip();
  die_with_push_under_way();
  git(repository, {"update-ref", "-d", "refs/heads/main"});
  bank.storage.recover();
  // While the branch is absent, the abandoned claim is kept however much time passes.
  recover_after(std::chrono::days(30));
  git(repository, {"update-ref", "refs/heads/main", parent});
  bank.storage.recover();
  world.server().release_push();
  ASSERT_EQ(world.balances_in_git().at("far/a"), 99);

  EXPECT_THAT(bank.storage.recover(), SizeIs(1));
  expect_settled_at(before);
}

TEST_P(RemoteRecovery, ALatePushIsRevertedThoughTheBranchLeftItsParentAndCameBack) {
  const auto parent = tip();
  die_with_push_under_way();
  bank.pay({"between", {{"far", "b", 5}}});
  recover_after(std::chrono::hours(23));
  git(repository, {"update-ref", "refs/heads/main", parent});
  world.server().release_push();
  ASSERT_EQ(world.balances_in_git().at("far/a"), 99);

  EXPECT_THAT(bank.storage.recover(), SizeIs(1));
  expect_settled_at(before);
}

TEST_P(RemoteRecovery, ALatePushIsRevertedThoughItsBranchHasBecomeASymbolicRef) {
  die_with_push_under_way();
  git(repository, {"branch", "--move", "main", "a-trunk"});
  git(repository, {"symbolic-ref", "refs/heads/main", "refs/heads/a-trunk"});
  world.server().release_push();
  ASSERT_EQ(world.balances_in_git().at("far/a"), 99);

  // Refresh the symbolic ref's target first. The claim is recorded under the old name, not under
  // the target's.
  bank.storage.projects().refresh({"bank", "far", "a-trunk"});
  EXPECT_EQ(world.reverts(), 1);
  expect_settled_at(before);
}

TEST_P(RemoteRecovery, AClaimIsDroppedADayAfterTheBranchLeftItsParent) {
  const auto parent = tip();
  die_with_push_under_way();
  bank.pay({"between", {{"far", "b", 5}}});
  recover_after(std::chrono::hours(25));
  git(repository, {"update-ref", "refs/heads/main", parent});

  bank.storage.recover();
  EXPECT_THAT(bank.storage.status().at(0).abandoned, SizeIs(0));
  world.server().release_push();
}

TEST_P(RemoteRecovery, APushThatComesAfterTheNextUnitCannotLand) {
  die_with_push_under_way();
  bank.pay(payment);
  world.server().release_push();

  EXPECT_EQ(world.reverts(), 0);
  expect_settled_at(after(before, payment));
}

TEST_P(RemoteRecovery, APushWhoseReplyIsLostIsRevertedBeforeTheUnitFails) {
  world.server().drop_next_push_reply();
  EXPECT_THROW(bank.pay(payment), Unavailable);
  EXPECT_EQ(world.reverts(), 1);
  expect_settled_at(before);
}

TEST_P(RemoteRecovery, UnitsThatFailDuringAnOutageLeaveNoClaim) {
  world.server().set_mode(GitServer::Mode::down);
  for (int i = 0; i < 3; ++i) EXPECT_THROW(bank.pay(payment), Unavailable);
  EXPECT_THAT(bank.storage.status().at(0).abandoned, SizeIs(0));
  EXPECT_EQ(bank.balances(world.projects()), before);

  world.server().set_mode(GitServer::Mode::up);
  bank.pay(payment);
  EXPECT_TRUE(bank.storage.status().at(0).abandoned.empty());
  expect_settled_at(after(before, payment));
}

TEST_P(RemoteRecovery, ARevertThatTheServerRefusesLeavesReadersAtTheHeadAndSaysWhy) {
  leave_unfinished();
  const auto hook = repository / "hooks/pre-receive";
  write_file(hook, "#!/bin/sh\necho frozen for the release\nexit 1\n");
  permissions(hook, std::filesystem::perms::owner_all);

  EXPECT_THAT([&] { bank.storage.recover(); },
              ::testing::ThrowsMessage<Rejected>(HasSubstr("frozen for the release")));
  EXPECT_THROW(bank.pay(payment), Rejected);
  EXPECT_EQ(bank.balances(world.projects()), before);

  remove(hook);
  EXPECT_THAT(bank.storage.recover(), SizeIs(1));
  expect_settled_at(before);
}

TEST(SqliteRecovery, ACommitWhoseSyncFailedDoesNotComeBackAfterARestart) {
  BankWorld world(Sql::sqlite, {"rows"});
  Teller payer(world.options());
  ASSERT_EQ(payer.pay(payment_across("first", {"rows"})).answer, "ok");
  EXPECT_THAT(payer.pay(payment_across("second", {"rows"}), {{1, "error", "sync"}}).answer,
              HasSubstr("has no effect"));
  payer.kill();

  const Bank bank(world.options());
  bank.executor.run([&] {
    EXPECT_TRUE(bank.payments.find("first"));
    EXPECT_FALSE(bank.payments.find("second"));
  });
}

}  // namespace
}  // namespace tandem::test
