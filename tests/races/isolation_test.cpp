#include <gtest/gtest.h>

#include <future>
#include <latch>

#include "tandem/testing.hpp"
#include "tests/support/bank.hpp"

namespace tandem::test {
namespace {

using namespace std::chrono_literals;
using testing::Hook;
using testing::Step;

/// A database, and the projects that hold the two accounts x and y.
struct Pairing {
  Sql sql;
  std::string x;
  std::string y;
};

std::ostream& operator<<(std::ostream& out, const Pairing& pairing) {
  return out << pairing.sql << '_' << pairing.x << '_' << pairing.y;
}

std::vector<Pairing> pairings() {
  std::vector<Pairing> all;
  for (const auto sql : {Sql::sqlite, Sql::postgres}) {
    all.insert(all.end(), {{sql, "rows", "rows"}, {sql, "one", "one"}, {sql, "one", "rows"}});
    // SQLite has one lock for all writers, so these pairings add little there, and are left to the
    // soak run.
    if (sql == Sql::postgres || soaking()) {
      all.insert(all.end(), {{sql, "rows", "one"}, {sql, "one", "two"}});
    }
    if (soaking()) all.insert(all.end(), {{sql, "left", "right"}, {sql, "far", "rows"}});
  }
  return all;
}

auto in_debt() {
  return where([](const auto& account) { return account.balance < 0; });
}

class Races : public ::testing::TestWithParam<Pairing> {
 protected:
  using Work = std::function<void(const Bank&)>;

  void TearDown() override {
    EXPECT_EQ(world.reverts(), 0);
    world.expect_git_agrees_with(ours);
  }

  static Tracked<Account> x(const Bank& bank) { return bank.account(GetParam().x, "a"); }
  static Tracked<Account> y(const Bank& bank) { return bank.account(GetParam().y, "b"); }
  int balance_of_x() { return ours.balance(GetParam().x, "a"); }
  int balance_of_y() { return ours.balance(GetParam().y, "b"); }

  /// The other node commits `second` once `first` has read all that it reads. Returns how many
  /// times `first` ran.
  int race(const Work& first, const Work& second, const UnitOptions& options = {}) {
    const Hook hook(ours.storage, Step::changes_found,
                    [&] { theirs.executor.run([&] { second(theirs); }); });
    int runs = 0;
    ours.executor.run(
        [&] {
          ++runs;
          first(ours);
        },
        options);
    return runs;
  }

  /// Fails the test if `second` can commit between the validation and the commit of `first`.
  void expect_held_off(const Work& first, const Work& second) {
    bool reached = false;
    const Hook hook(ours.storage, Step::validated, [&] {
      reached = true;
      EXPECT_THROW(theirs.executor.run([&] { second(theirs); }, {.timeout = 100ms}), Unavailable);
    });
    ours.executor.run([&] { first(ours); });
    EXPECT_TRUE(reached);
  }

  static void withdraw_from_x(const Bank& bank) {
    if (x(bank)->balance + y(bank)->balance >= 150) x(bank)->balance -= 150;
  }
  static void withdraw_from_y(const Bank& bank) {
    if (x(bank)->balance + y(bank)->balance >= 150) y(bank)->balance -= 150;
  }
  static void copy_debtors_to_x(const Bank& bank) {
    const auto pushed = bank.in(GetParam().y);
    x(bank)->balance = static_cast<int>((bank.accounts.query() | in_debt() | to_vector()).size());
  }
  static void add_debtor(const Bank& bank) {
    const auto pushed = bank.in(GetParam().y);
    bank.accounts.add({"new", -5});
  }
  static void note_absence_in_x(const Bank& bank) {
    const auto pushed = bank.in(GetParam().y);
    x(bank)->balance = bank.accounts.find("new") ? 1 : 0;
  }

  BankWorld world{GetParam().sql, {GetParam().x, GetParam().y}};
  Bank ours{world.options()};
  Bank theirs{world.options()};
};

INSTANTIATE_TEST_SUITE_P(, Races, ::testing::ValuesIn(pairings()),
                         ::testing::PrintToStringParamName());

TEST_P(Races, NoUpdateIsLostAtEitherIsolation) {
  const auto deposit = [](const Bank& bank) { x(bank)->balance += 1; };
  EXPECT_EQ(race(deposit, deposit), 2);
  EXPECT_EQ(race(deposit, deposit, {.isolation = Isolation::writes_only}), 2);
  EXPECT_EQ(balance_of_x(), 104);
}

TEST_P(Races, WriteSkewIsRefused) {
  EXPECT_EQ(race(withdraw_from_x, withdraw_from_y), 2);
  EXPECT_EQ(balance_of_x() + balance_of_y(), 50);
}

TEST_P(Races, AUnitThatChecksOnlyItsWritesLetsWriteSkewThrough) {
  EXPECT_EQ(race(withdraw_from_x, withdraw_from_y, {.isolation = Isolation::writes_only}), 1);
  EXPECT_EQ(balance_of_x() + balance_of_y(), -100);
}

TEST_P(Races, GroupsMustStillBeTheSame) {
  const auto count_groups = [](const Bank& bank) {
    const auto pushed = bank.in(GetParam().y);
    const auto groups =
        bank.accounts.query() | in_debt() | group_by(&Account::owner) | sum(&Account::balance);
    x(bank)->balance = static_cast<int>(groups.size());
  };
  EXPECT_EQ(race(count_groups, add_debtor), 2);
  EXPECT_EQ(balance_of_x(), 1);
  const auto rename = [](const Bank& bank) { bank.account(GetParam().y, "new")->owner += "x"; };
  const auto count_and_write = [&](const Bank& bank) {
    count_groups(bank);
    x(bank)->owner += "x";
  };
  EXPECT_EQ(race(count_and_write, rename), 2);
  EXPECT_EQ(race(count_and_write, [](const Bank& bank) { y(bank)->owner = "not in debt"; }), 1);
  expect_held_off(count_and_write, rename);
}

TEST_P(Races, RemoveAllRemovesExactlyWhatMatchesWhenItCommits) {
  std::size_t removed = 0;
  const auto purge = [&](const Bank& bank) {
    const auto pushed = bank.in(GetParam().y);
    removed = bank.accounts.query() | in_debt() | remove_all();
  };
  const auto set = [](const char* id, int balance) {
    return [=](const Bank& bank) {
      const auto pushed = bank.in(GetParam().y);
      bank.accounts.put({id, balance});
    };
  };
  const auto owe = [&](const char* id) { ours.executor.run([&] { set(id, -1)(ours); }); };
  owe("old");
  EXPECT_EQ(race(purge, add_debtor), 2);
  EXPECT_EQ(removed, 2);
  for (const auto isolation : {Isolation::serializable, Isolation::writes_only}) {
    owe("old");
    owe("paid");
    EXPECT_EQ(race(purge, set("paid", 5), {.isolation = isolation}), 2);
    EXPECT_EQ(ours.balance(GetParam().y, "paid"), 5);
    EXPECT_EQ(removed, 1);
  }
  owe("old");
  EXPECT_EQ(race(purge, set("paid", 6)), 1);
  owe("old");
  EXPECT_EQ(race(purge, purge), 2);
  EXPECT_EQ(removed, 0);
  owe("old");
  expect_held_off(purge, add_debtor);
}

TEST_P(Races, AnIdFoundAbsentMustStillBeAbsentAndADocumentStillThere) {
  EXPECT_EQ(race(note_absence_in_x, add_debtor), 2);
  EXPECT_EQ(balance_of_x(), 1);

  ours.executor.run([&] { x(ours)->balance = 7; });
  const auto remove = [](const Bank& bank) {
    const auto pushed = bank.in(GetParam().y);
    bank.accounts.remove("new");
  };
  EXPECT_EQ(race(note_absence_in_x, remove), 2);
  EXPECT_EQ(balance_of_x(), 0);
}

TEST_P(Races, APutThatEqualsTheSnapshotIsStillAWrite) {
  const auto put = [](const Bank& bank, const std::string& project, const Account& account) {
    const auto pushed = bank.in(project);
    bank.accounts.put(account);
  };
  const auto deposit = [](const Bank& bank) { x(bank)->balance += 1; };
  int other_balance = 0;
  for (const auto isolation : {Isolation::serializable, Isolation::writes_only}) {
    const auto reset = [&](const Bank& bank) {
      put(bank, GetParam().x, {"a", opening_balance});
      put(bank, GetParam().y, {"b", other_balance});
    };
    ++other_balance;
    EXPECT_EQ(race(reset, deposit, {.isolation = isolation}), 2);
    EXPECT_EQ(balance_of_x(), opening_balance);
  }

  // A unit that only puts an unchanged value reaches no commit step that a hook could use, so the
  // other node commits from inside the unit's function.
  int runs = 0;
  ours.executor.run([&] {
    put(ours, GetParam().x, {"a", opening_balance});
    if (++runs == 1) theirs.executor.run([&] { deposit(theirs); });
  });
  EXPECT_EQ(balance_of_x(), opening_balance);
}

TEST_P(Races, PuttingAndRemovingAnAbsentIdIsAWrite) {
  const auto put_and_remove = [](const Bank& bank) {
    x(bank)->balance += 1;
    const auto pushed = bank.in(GetParam().y);
    bank.accounts.put({"new"});
    bank.accounts.remove("new");
  };
  EXPECT_EQ(race(put_and_remove, add_debtor, {.isolation = Isolation::writes_only}), 2);
  EXPECT_FALSE(ours.balances({GetParam().y}).contains(GetParam().y + "/new"));
}

TEST_P(Races, OnlyOneOfTwoUnitsAddsAnId) {
  EXPECT_THROW(race(add_debtor, add_debtor), AlreadyExists);
}

TEST_P(Races, APhantomInAQueryOrACountMakesTheUnitRunAgain) {
  EXPECT_EQ(race(copy_debtors_to_x, add_debtor), 2);
  EXPECT_EQ(balance_of_x(), 1);

  const auto count_debtors = [](const Bank& bank) {
    const auto pushed = bank.in(GetParam().y);
    x(bank)->balance = 10 * static_cast<int>(bank.accounts.query() | in_debt() | count());
  };
  EXPECT_EQ(race(count_debtors, [](const Bank& bank) { y(bank)->balance = -1; }), 2);
  EXPECT_EQ(balance_of_x(), 20);
}

TEST_P(Races, AChangeToWhatAQueryGaveMakesTheUnitRunAgain) {
  ours.executor.run([&] { y(ours)->balance = -1; });
  const auto copy_worst_debt = [](const Bank& bank) {
    const auto pushed = bank.in(GetParam().y);
    const auto worst = bank.accounts.query() | order_by(&Account::balance) | first();
    x(bank)->owner = std::to_string(worst->balance);
  };
  EXPECT_EQ(race(copy_worst_debt, [](const Bank& bank) { y(bank)->balance = -2; }), 2);
  EXPECT_EQ(race(
                [&](const Bank& bank) {
                  copy_worst_debt(bank);
                  x(bank)->balance += 1;
                },
                add_debtor),
            2);
  EXPECT_EQ(ours.executor.run([&] { return x(ours)->owner; }), "-5");
}

TEST_P(Races, UnitsThatShareNoDocumentAndNoResultDoNotFailEachOther) {
  EXPECT_EQ(race(copy_debtors_to_x, [](const Bank& bank) { y(bank)->balance += 1; }), 1);
  EXPECT_EQ(balance_of_x(), 0);
  EXPECT_EQ(balance_of_y(), 101);
}

TEST_P(Races, WhatWasValidatedCannotChangeBeforeTheCommit) {
  expect_held_off(withdraw_from_x, [](const Bank& bank) { y(bank)->balance = 0; });
  expect_held_off(note_absence_in_x, add_debtor);
  ours.executor.run([&] { x(ours)->balance = 7; });
  expect_held_off(copy_debtors_to_x, add_debtor);
}

TEST_P(Races, AReadIsNeverFracturedByACommitInTheMiddleOfIt) {
  const Payment payment{"p", {{GetParam().x, "a", -30}, {GetParam().y, "b", 30}}};
  ours.executor.run([&] {
    EXPECT_EQ(x(ours)->balance, 100);
    theirs.pay(payment);
    EXPECT_EQ(y(ours)->balance, 100);
    EXPECT_FALSE(ours.payments.find("p"));
  });
  EXPECT_EQ(balance_of_y(), 130);
}

TEST_P(Races, AReaderSeesNothingOfAUnitUntilItsLastStep) {
  const Payment payment{"p", {{GetParam().x, "a", -30}, {GetParam().y, "b", 30}}};
  const auto before = theirs.balances(world.projects());
  bool ended = false;
  const Hook hook(ours.storage, [&](const testing::StepContext& context) {
    ended = context.step() == Step::committed;
    EXPECT_EQ(theirs.balances(world.projects()), ended ? after(before, payment) : before)
        << to_string(context.step());
  });
  ours.pay(payment);
  EXPECT_TRUE(ended);
}

TEST_P(Races, EightWritersOnOneHotDocumentAllSucceedBesideAReader) {
  constexpr int writers = 8;
  const int each = soaking() ? 50 : 3;
  std::latch start(writers);
  std::vector<std::future<void>> threads;
  threads.reserve(writers);
  for (int writer = 0; writer < writers; ++writer) {
    threads.push_back(std::async(std::launch::async, [&, writer] {
      const auto& bank = writer % 2 == 0 ? ours : theirs;
      start.arrive_and_wait();
      for (int i = 0; i < each; ++i) {
        // The units change the two accounts in both orders, which must not deadlock.
        bank.executor.run([&] {
          if (i % 2 == 0) y(bank)->balance += 1;
          x(bank)->balance -= 1;
          if (i % 2 != 0) y(bank)->balance += 1;
        });
        EXPECT_EQ(bank.executor.run([&] { return x(bank)->balance + y(bank)->balance; }), 200);
      }
    }));
  }
  for (auto& thread : threads) EXPECT_NO_THROW(thread.get());
  EXPECT_EQ(balance_of_y(), 100 + (writers * each));
}

}  // namespace
}  // namespace tandem::test
