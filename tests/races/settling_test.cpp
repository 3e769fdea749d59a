#include <gtest/gtest.h>

#include <future>
#include <latch>

#include "tandem/testing.hpp"
#include "tests/support/bank.hpp"
#include "tests/support/git_cli.hpp"
#include "unitofwork/api/retry.hpp"
#include "unitofwork/recovery/settler.hpp"

namespace tandem::test {
namespace {

using testing::Hook;
using testing::Step;
using testing::StepContext;

struct Staged : std::runtime_error {
  Staged() : std::runtime_error("a staged fault") {}
};

class Settling : public ::testing::TestWithParam<Sql> {
 protected:
  /// Settles the branch without taking the lock that queues its writers. Safety must not depend on
  /// that lock.
  void settle_out_of_turn(const std::string& branch = "main") {
    const auto& runtime = detail::PrivateAccess::runtime(theirs.storage);
    auto locking = detail::borrow_connection(runtime);
    std::ignore = runtime->settler.settle(locking, branch_of_one(branch));
  }

  detail::BranchId branch_of_one(const std::string& name) {
    return {ours.storage.projects().get({"bank", "one"}).settings.repository, name};
  }

  void push_by_hand(const std::string& project, const std::string& account, int balance) {
    const Checkout person(world.repository(project));
    person.write(project + "/accounts/" + account + (project == "two" ? ".yaml" : ".json"),
                 "{\"balance\": " + std::to_string(balance) + "}\n");
    person.push();
  }

  void expect_settled_at(const Balances& expected) {
    ours.storage.recover();
    EXPECT_EQ(ours.balances(world.projects()), expected);
    world.expect_git_agrees_with(ours);
  }

  BankWorld world{GetParam(), {"one", "two", "rows"}};
  Bank ours{world.options()};
  Bank theirs{world.options()};
  Balances before = ours.balances(world.projects());
  Payment payment = payment_across("p", world.projects());
};

INSTANTIATE_TEST_SUITE_P(, Settling, ::testing::Values(Sql::sqlite, Sql::postgres),
                         ::testing::PrintToStringParamName());

TEST_P(Settling, AUnitWhoseClaimWasAbandonedDoesNotCommitWithIt) {
  std::latch abandoned(1);
  std::latch paid(1);
  const Hook pause(theirs.storage, Step::claim_abandoned, [&] {
    abandoned.count_down();
    paid.wait();
  });
  std::future<void> settler;
  const Hook start(ours.storage, Step::claimed, [&] {
    settler = std::async(std::launch::async, [&] { settle_out_of_turn(); });
    abandoned.wait();
  });
  EXPECT_NO_THROW(ours.pay(payment));
  paid.count_down();
  settler.get();

  expect_settled_at(after(before, payment));
  EXPECT_EQ(world.reverts(), 0);
}

TEST_P(Settling, ASlowSettlerDoesNotSetTheHeadBack) {
  push_by_hand("one", "b", 7);
  const Hook hook(theirs.storage, Step::before_adopt, [&] { ours.pay(payment); });
  settle_out_of_turn();

  before["one/b"] = 7;
  world.expect_git_agrees_with(ours);
  expect_settled_at(after(before, payment));
}

TEST_P(Settling, ASlowSettlerDoesNotDeleteABranchThatWasMadeAgain) {
  const auto draft = branch_of_one("draft");
  const auto create = [&] {
    detail::run_unit(detail::PrivateAccess::runtime(ours.storage), {},
                     [&](const std::shared_ptr<detail::Unit>& unit) {
                       auto& refs = unit->refs();
                       refs.create_branch(draft,
                                          refs.find_branch({draft.repository, "main"})->commit);
                     });
  };
  {
    const Hook fail(ours.storage, [](const StepContext& context) {
      if (context.step() == Step::before_commit || context.step() == Step::claim_abandoned) {
        throw Staged();
      }
    });
    EXPECT_THROW(create(), Staged);
  }
  const Hook hook(theirs.storage, Step::claim_abandoned, create);
  settle_out_of_turn("draft");

  EXPECT_EQ(try_git(world.repository("one"), {"rev-parse", "--verify", "draft"}).status, 0);
}

TEST_P(Settling, AUnitThatMovesBranchesAfterItWasGivenUpForDeadIsReverted) {
  bool dropped = false;
  const Hook hook(ours.storage, [&](const StepContext& context) {
    if (context.step() != Step::validated || std::exchange(dropped, true)) return;
    context.drop_connection();
    EXPECT_TRUE(theirs.storage.recover().empty());
  });
  EXPECT_THROW(ours.pay(payment), Unavailable);

  EXPECT_EQ(world.reverts(), 2);
  expect_settled_at(before);
}

TEST_P(Settling, AConflictFoundAfterTheClaimsReleasesThemAndMovesNoBranch) {
  const Payment rival{"q", {{"rows", "a", 5}, {"rows", "b", -5}}};
  const Hook hook(ours.storage, Step::claimed, [&] { theirs.pay(rival); });
  EXPECT_THROW(ours.pay(payment, {.attempts = 1}), ExcessiveContention);

  world.expect_git_agrees_with(ours);
  EXPECT_EQ(world.reverts(), 0);
  expect_settled_at(after(before, rival));
}

TEST_P(Settling, APushBetweenTwoMovesIsKeptAndTheUnitAppliedOnce) {
  const Hook hook(ours.storage, Step::branch_moved, [&] { push_by_hand("two", "a", 7); });
  ours.pay(payment);

  before["two/a"] = 7;
  EXPECT_EQ(world.reverts(), 1);
  expect_settled_at(after(before, payment));
}

TEST_P(Settling, AUnitIsNotRunAgainOnceAPersonHasBuiltOnItsValue) {
  const Hook hook(ours.storage, Step::branch_moved, [&] {
    push_by_hand("one", "a", 1098);
    push_by_hand("two", "b", 7);
  });
  EXPECT_THROW(ours.pay(payment), OutcomeUnknown);

  before["one/a"] = 1098;
  before["two/b"] = 7;
  expect_settled_at(before);
}

TEST_P(Settling, AUnitIsNotRunAgainWhileItsRevertIsOutstanding) {
  const Hook push(ours.storage, Step::branch_moved, [&] {
    push_by_hand("one", "a", 1098);
    push_by_hand("two", "b", 7);
  });
  const Hook fail(ours.storage, Step::revert_written, [] { throw Staged(); });
  EXPECT_THROW(ours.pay(payment), Unavailable);

  before["one/a"] = 1098;
  before["two/b"] = 7;
  expect_settled_at(before);
}

TEST_P(Settling, AddedAndRemovedFilesAreRevertedUnlessAPersonHasTouchedThem) {
  const Hook hook(ours.storage, Step::before_commit, [&] {
    const Checkout person(world.repository("one"));
    person.git({"rm", "one/accounts/a.json"});
    person.write("one/accounts/d.json", "{\"balance\": 7}\n");
    person.push();
    throw Staged();
  });
  const auto reshuffle = [&] {
    const auto pushed = ours.in("one");
    ours.accounts.get("a")->balance = 0;
    ours.accounts.remove("b");
    ours.accounts.add({"c", 100});
    ours.accounts.add({"d", 100});
  };
  EXPECT_THROW(ours.executor.run(reshuffle), OutcomeUnknown);

  const auto repairs = ours.storage.repairs();
  std::vector<std::string> kept;
  for (const auto& edit : repairs.at(0).kept) kept.push_back(edit.file + edit.field);
  EXPECT_EQ(kept, (std::vector<std::string>{"one/accounts/a.json", "one/accounts/d.json"}));
  before.erase("one/a");
  before["one/d"] = 7;
  expect_settled_at(before);
}

TEST_P(Settling, ACancelledUnitStopsBeforeItsFirstMoveOrNotAtAll) {
  for (const auto step : {Step::objects_written, Step::claimed, Step::validated}) {
    std::stop_source stop;
    const Hook hook(ours.storage, step, [&] { stop.request_stop(); });
    EXPECT_THROW(ours.pay(payment, {.stop = stop.get_token()}), Cancelled);
    world.expect_git_agrees_with(ours);
  }
  std::stop_source stop;
  const Hook hook(ours.storage, Step::branch_moved, [&] { stop.request_stop(); });
  ours.pay(payment, {.stop = stop.get_token()});

  EXPECT_EQ(world.reverts(), 0);
  expect_settled_at(after(before, payment));
}

}  // namespace
}  // namespace tandem::test
