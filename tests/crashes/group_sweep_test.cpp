#include <gmock/gmock.h>

#include "tests/crashes/teller.hpp"
#include "tests/support/git_cli.hpp"

// The sweep of sweep_test.cpp, for three units that commit as a group.
namespace tandem::test {
namespace {

class GroupSweep : public ::testing::TestWithParam<std::tuple<Sql, std::string>> {
 protected:
  static constexpr std::array accounts{"a", "b", "c"};

  GroupSweep() {
    reader.executor.run([&] {
      const auto pushed = reader.in(project);
      reader.accounts.add({"c", opening_balance});
    });
    balances = reader.balances({project});
  }

  /// Each payment must be whole or absent, and as its unit was told. Returns the number of faults.
  std::size_t pay_together(const std::vector<Fault>& faults) {
    const auto id = std::to_string(++groups);
    const auto outcome = payer.pay_together(id, project, faults);
    SCOPED_TRACE(::testing::PrintToString(outcome.steps) + " " + outcome.answer);
    const auto is_recorded = [&](const std::string& account) {
      return reader.executor.run(
          [&] { return static_cast<bool>(reader.payments.find(id + account)); });
    };
    std::string recorded = "paid";
    for (const std::string account : accounts) {
      if (!is_recorded(account)) continue;
      recorded += ' ' + account;
      ++balances.at(project + '/' + account);
    }
    if (!outcome.answer.empty()) {
      EXPECT_EQ(outcome.answer, recorded);
    }
    if (outcome.faults == 0) {
      EXPECT_EQ(recorded, "paid a b c");
    }
    EXPECT_EQ(reader.balances({project}), balances);
    reader.storage.recover();
    EXPECT_EQ(reader.balances({project}), balances);
    if (project != "rows") world.expect_git_agrees_with(reader);
    return outcome.faults;
  }

  /// How many commits with this trailer belong to the third unit of a group.
  int of_third_units(const std::string& trailer) {
    return std::stoi(git(world.repository(project),
                         {"rev-list", "--count", "--grep=^" + trailer + ": .*-2$", "main"}));
  }

  std::string project = std::get<1>(GetParam());
  BankWorld world{std::get<0>(GetParam()), {project}};
  Bank reader{world.options()};
  Teller payer{world.options()};
  Balances balances;
  int groups = 0;
};

std::vector<std::tuple<Sql, std::string>> group_layouts() {
  std::vector<std::tuple<Sql, std::string>> all{
      {Sql::sqlite, "rows"}, {Sql::sqlite, "one"}, {Sql::postgres, "one"}};
  if (soaking()) all.emplace_back(Sql::postgres, "far");
  return all;
}

INSTANTIATE_TEST_SUITE_P(, GroupSweep, ::testing::ValuesIn(group_layouts()), [](const auto& info) {
  return ::testing::PrintToString(std::get<0>(info.param)) + '_' + std::get<1>(info.param);
});

TEST_P(GroupSweep, AFaultAtAnyStepOfAnyMemberLeavesEachUnitWholeOrAbsent) {
  for (const auto* kind : {"error", "drop", "full", "kill"}) {
    for (int at = 1; !HasFailure(); ++at) {
      SCOPED_TRACE(kind + (" at step " + std::to_string(at)));
      if (pay_together({{at, kind}}) != 0) continue;
      EXPECT_EQ(at, (3 * (project == "rows" ? 4 : 7)) + 1) << "each member passes each step once";
      break;
    }
  }
  if (project == "rows") return;
  EXPECT_GT(of_third_units("Tandem-Unit"), 20);
  EXPECT_GT(of_third_units("Tandem-Revert"), 10);
  git(world.repository(project), {"fsck", "--strict"});
}

TEST_P(GroupSweep, AKillWhileAGroupIsTakenBackOrInsideASyncLeavesEachUnitWholeOrAbsent) {
  const int before_commit = project == "rows" ? 9 : 18;
  for (int at = before_commit + 1; !HasFailure(); ++at) {
    if (pay_together({{before_commit, "error"}, {at, "kill"}}) < 2) break;
  }
  for (int at = 1; !HasFailure(); at += soaking() || project == "rows" ? 1 : 3) {
    if (pay_together({{at, "kill", "sync"}}) == 0) break;
  }
  if (project != "rows") {
    EXPECT_GT(of_third_units("Tandem-Revert"), 4);
  }
}

}  // namespace
}  // namespace tandem::test
