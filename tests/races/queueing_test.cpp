#include <gtest/gtest.h>

#include <atomic>
#include <future>
#include <thread>

#include "tandem/testing.hpp"
#include "tests/support/bank.hpp"

// A writer that waits for a branch prepares its commit on top of the claimed commit of the writer
// ahead, which may still fail.
namespace tandem::test {
namespace {

using namespace std::chrono_literals;
using testing::Hook;
using testing::Step;

/// Signals when a unit that has begun to commit has read its branch's row.
struct RowWatch final : Listener {
  void on_activity(const Activity& activity) noexcept override {
    if (activity.name.find("FROM tandem_branches") == std::string_view::npos) return;
    if (committing.exchange(false)) read.set_value();
  }

  std::atomic<bool> committing = false;
  std::promise<void> read;
};

class Queueing : public ::testing::TestWithParam<Sql> {
 protected:
  enum class First { commits, fails };

  StorageOptions watched() {
    auto options = world.options();
    options.listener = watch;
    options.signer = [this](std::string_view) {
      ++commits_written;
      return "-----BEGIN PGP SIGNATURE-----\n\nAAAA\n-----END PGP SIGNATURE-----\n";
    };
    return options;
  }

  /// Makes the second payment, in one attempt, while the first has moved the branch.
  std::future<void> pay_behind(First outcome, const Payment& second) {
    const Hook arm(behind.storage, Step::changes_found, [&] { watch->committing = true; });
    std::future<void> paid;
    const Hook pause(ahead.storage, Step::branch_moved, [&] {
      paid = std::async(std::launch::async, [&] { behind.pay(second, {.attempts = 1}); });
      EXPECT_EQ(watch->read.get_future().wait_for(20s), std::future_status::ready);
      if (outcome == First::fails) throw Rejected("a staged fault");
    });
    if (outcome == First::fails) {
      EXPECT_THROW(ahead.pay(first), Rejected);
    } else {
      ahead.pay(first);
    }
    paid.wait();
    return paid;
  }

  void expect_balances(const Balances& expected) {
    EXPECT_EQ(ahead.balances(world.projects()), expected);
    world.expect_git_agrees_with(ahead);
  }

  BankWorld world{GetParam(), {"one", "two"}};
  std::shared_ptr<RowWatch> watch = std::make_shared<RowWatch>();
  int commits_written = 0;
  Bank ahead{world.options()};
  Bank behind{watched()};
  Balances before = ahead.balances(world.projects());
  Payment first{"p", {{"one", "a", 1}}};
  Payment elsewhere{"q", {{"one", "b", 20}}};
  Payment rival{"q", {{"one", "a", 300}}};
  Payment across{"q", {{"one", "b", 20}, {"two", "b", 4000}}};
};

INSTANTIATE_TEST_SUITE_P(, Queueing, ::testing::Values(Sql::sqlite, Sql::postgres),
                         ::testing::PrintToStringParamName());

TEST_P(Queueing, ACommitWrittenDuringTheWaitIsUsed) {
  pay_behind(First::commits, elsewhere).get();
  EXPECT_EQ(commits_written, 1);
  expect_balances(after(after(before, first), elsewhere));
}

TEST_P(Queueing, ACommitOnTopOfOneThatFailsIsWrittenAgain) {
  pay_behind(First::fails, elsewhere).get();
  EXPECT_EQ(commits_written, 2);
  expect_balances(after(before, elsewhere));
}

TEST_P(Queueing, AConflictWithTheCommitAheadCounts) {
  EXPECT_THROW(pay_behind(First::commits, rival).get(), ExcessiveContention);
  expect_balances(after(before, first));
}

TEST_P(Queueing, AConflictWithACommitThatFailsDoesNot) {
  pay_behind(First::fails, rival).get();
  expect_balances(after(before, rival));
}

TEST_P(Queueing, AUnitWithSeveralBranchesStandsInTheSameLine) {
  pay_behind(First::commits, across).get();
  EXPECT_EQ(commits_written, 2);
  expect_balances(after(after(before, first), across));
}

TEST_P(Queueing, EachWaitHasTheWholeTimeout) {
  constexpr auto timeout = 3s;
  constexpr auto one_wait = 1600ms;
  const Bank other(world.options());
  const Payment second{"r", {{"two", "a", 50'000}}};
  std::future<void> paid;
  const Hook hold_one(ahead.storage, Step::claimed, [&] {
    paid = std::async(std::launch::async, [&] { behind.pay(across, {.timeout = timeout}); });
    std::this_thread::sleep_for(one_wait);
  });
  const Hook hold_two(other.storage, Step::claimed, [&] {
    ahead.pay(first);
    std::this_thread::sleep_for(one_wait);
  });
  other.pay(second);
  paid.get();
  expect_balances(after(after(after(before, first), second), across));
}

}  // namespace
}  // namespace tandem::test
