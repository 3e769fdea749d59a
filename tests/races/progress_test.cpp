#include <gtest/gtest.h>

#include <future>
#include <thread>

#include "tandem/testing.hpp"
#include "tests/support/bank.hpp"

// After three conflicts, a unit locks what it read, so that other writers of that data wait for it.
namespace tandem::test {
namespace {

using namespace std::chrono_literals;

class Progress : public ::testing::TestWithParam<std::tuple<Sql, std::string>> {
 protected:
  static const std::string& project() { return std::get<1>(GetParam()); }

  /// Runs `change` on the other node, and returns whether it committed before the timeout.
  bool rival_gets_in(const std::function<void()>& change,
                     std::chrono::milliseconds timeout = 300ms) {
    const auto pushed = rival.in(project());
    try {
      rival.executor.run(change, {.timeout = timeout});
      return true;
    } catch (const Unavailable&) {
      return false;
    }
  }
  std::function<void()> deposit(const std::string& id) {
    return [this, id] { rival.accounts.get(id)->balance += 1; };
  }

  /// Runs a unit that reads and writes a payment. `change` commits inside each of its first three
  /// attempts, and `fourth` is called inside the next.
  void lose_three_times(const std::function<void()>& read, const std::function<void()>& change,
                        const std::function<void()>& fourth, const UnitOptions& options = {}) {
    const auto pushed = slow.in(project());
    slow.executor.run(
        [&] {
          read();
          slow.payments.add({"report"});
          if (++runs <= 3) {
            ASSERT_TRUE(rival_gets_in(change, 1min));
          }
          if (runs == 4) fourth();
        },
        options);
  }
  void read_a() { std::ignore = slow.accounts.get("a"); }

  BankWorld world{std::get<0>(GetParam()), {project()}};
  Bank slow{world.options()};
  Bank rival{world.options()};
  int runs = 0;
};

INSTANTIATE_TEST_SUITE_P(, Progress,
                         ::testing::Combine(::testing::Values(Sql::sqlite, Sql::postgres),
                                            ::testing::Values("rows", "one")),
                         [](const auto& test) {
                           return ::testing::PrintToString(std::get<0>(test.param)) + "_" +
                                  std::get<1>(test.param);
                         });

TEST_P(Progress, WritersOfWhatItReadWaitAndOthersDoNot) {
  lose_three_times([&] { read_a(); }, deposit("a"),
                   [&] {
                     EXPECT_FALSE(rival_gets_in(deposit("a")));
                     EXPECT_TRUE(rival_gets_in(deposit("b"), 10s));
                     EXPECT_EQ(rival.balance(project()), 103);
                   });
  EXPECT_EQ(runs, 4);
  EXPECT_TRUE(rival_gets_in(deposit("a"), 10s));
}

TEST_P(Progress, EveryDocumentThatItReadIsHeldNotOnlyThoseThatItLostOn) {
  constexpr int accounts = 50;
  ASSERT_TRUE(rival_gets_in(
      [&] {
        for (int i = 0; i < accounts; ++i) rival.accounts.add({std::to_string(i)});
      },
      1min));
  const auto read_all = [&] {
    for (int i = 0; i < accounts; ++i) std::ignore = slow.accounts.get(std::to_string(i));
  };
  lose_three_times(read_all, deposit("0"), [&] { EXPECT_FALSE(rival_gets_in(deposit("49"))); });
  EXPECT_EQ(runs, 4);
}

TEST_P(Progress, AQueryHoldsOffNewDocuments) {
  const auto add = [&] { rival.accounts.add({"new " + std::to_string(runs)}); };
  lose_three_times([&] { std::ignore = slow.accounts.query() | count(); }, add,
                   [&] { EXPECT_FALSE(rival_gets_in(add)); });
  EXPECT_EQ(runs, 4);
}

TEST_P(Progress, AWriterThatWaitedCommitsAfterwards) {
  std::future<bool> waited;
  lose_three_times([&] { read_a(); }, deposit("a"),
                   [&] {
                     waited = std::async(std::launch::async,
                                         [&] { return rival_gets_in(deposit("a"), 1min); });
                     EXPECT_EQ(waited.wait_for(200ms), std::future_status::timeout);
                   });
  EXPECT_TRUE(waited.get());
  EXPECT_EQ(runs, 4);
  EXPECT_EQ(slow.balance(project()), 104);
}

TEST_P(Progress, WritersAreHeldOffForAtMostTheUnitsTimeout) {
  lose_three_times([&] { read_a(); }, deposit("a"),
                   [&] { EXPECT_TRUE(rival_gets_in(deposit("a"), 1min)); }, {.timeout = 2s});
  EXPECT_EQ(runs, 5);
}

TEST_P(Progress, AmongManyThatQueryOrGetNoneNeedsAFifthAttempt) {
  constexpr int threads = 8;
  const auto work = [&](int thread) {
    const auto& bank = thread % 2 == 0 ? slow : rival;
    const auto pushed = bank.in(project());
    const auto transfer = [&] {
      if (thread < 3) std::ignore = bank.accounts.query() | to_vector();
      bank.accounts.get("a")->balance += 1;
      bank.accounts.get("b")->balance -= 1;
      // Sleep long enough for the threads' attempts to overlap.
      std::this_thread::sleep_for(5ms);
    };
    for (int i = 0; i < 6; ++i) bank.executor.run(transfer, {.attempts = 4, .timeout = 2min});
  };
  std::vector<std::future<void>> running;
  running.reserve(threads);
  for (int i = 0; i < threads; ++i) running.push_back(std::async(std::launch::async, work, i));
  for (auto& each : running) EXPECT_NO_THROW(each.get());
  EXPECT_EQ(slow.balance(project()), opening_balance + (threads * 6));
}

TEST_P(Progress, ItsOwnInnerUnitDoesNotWaitForIt) {
  const auto inner = [&] {
    slow.executor.run_independent([&] { slow.accounts.get("a")->balance += 1; }, {.timeout = 10s});
  };
  lose_three_times([&] { read_a(); }, deposit("a"), inner);
  EXPECT_EQ(runs, 5);
  EXPECT_EQ(slow.balance(project()), 104);
}

}  // namespace
}  // namespace tandem::test
