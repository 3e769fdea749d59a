#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <iostream>

#include "tests/histories/checker.hpp"
#include "tests/histories/cluster.hpp"
#include "tests/support/bank.hpp"

namespace tandem::test {
namespace {

class Histories : public ::testing::TestWithParam<Backend> {};

std::vector<Backend> history_backends() {
  std::vector<Backend> all{{Sql::sqlite, Place::repository}, {Sql::postgres, Place::remote}};
  if (soaking())
    all.insert(all.end(), {{Sql::sqlite, Place::remote}, {Sql::postgres, Place::repository}});
  return all;
}

INSTANTIATE_TEST_SUITE_P(, Histories, ::testing::ValuesIn(history_backends()),
                         ::testing::PrintToStringParamName());

/// Returns the number of units that it checked.
std::size_t check_one_history(Backend backend, unsigned seed) {
  const bool is_remote = backend.place == Place::remote;
  const int between_faults = is_remote ? (soaking() ? 12 : 4) : soaking() ? 150 : 40;
  const int wanted = !soaking() ? 1 : is_remote ? 1000 : 5000;
  Cluster cluster(backend, Isolation::serializable, seed);
  auto faults = cluster.faults();
  std::map<std::string, int> counts;
  std::mt19937 random(seed);
  const auto groups = [&] { return cluster.commits_with("^Tandem-Unit: .*-1$"); };
  int awaited = 0;
  for (int rounds = 0; (awaited < wanted || groups() == 0) && !::testing::Test::HasFailure();
       ++rounds) {
    EXPECT_TRUE(awaited < wanted || rounds < 20) << "no group formed";
    std::ranges::shuffle(faults, random);
    for (const auto& [name, cause] : faults) {
      cause();
      ++counts[name];
      cluster.await_commits(between_faults);
      awaited += between_faults;
    }
  }
  const auto history = cluster.finish();
  for (const auto& [kind, example] : find_anomalies(history))
    ADD_FAILURE() << "anomaly " << static_cast<int>(kind) << ": " << example;

  const auto with = [&](Verdict verdict) {
    return std::ranges::count(history.units, verdict, &RecordedUnit::verdict);
  };
  std::cout << history.units.size() << " units checked: " << with(Verdict::committed)
            << " committed, " << with(Verdict::failed) << " failed, " << with(Verdict::unknown)
            << " unknown; " << groups() << " groups, " << cluster.commits_with("^Tandem-Revert: ")
            << " reverts, " << cluster.commits_with("^Append by hand") << " commits by hand";
  for (const auto& [name, count] : counts) std::cout << ", " << count << ' ' << name;
  std::cout << '\n' << std::flush;
  return history.units.size();
}

TEST_P(Histories, AreStrictlySerializableThroughEveryFault) {
  // Several short histories are quicker than a long one, whose folders and `git gc` keep growing.
  const std::size_t wanted = soaking() && GetParam().place != Place::remote ? 50'000 : 1;
  unsigned seed = 0;
  for (std::size_t units = 0; units < wanted && !HasFailure();)
    units += check_one_history(GetParam(), ++seed);
}

TEST(WritesOnly, AllowsWriteSkewAndNoOtherAnomaly) {
  Cluster cluster({Sql::sqlite, Place::repository}, Isolation::writes_only, 1);
  cluster.await_commits(soaking() ? 5000 : 600);
  EXPECT_THAT(find_anomalies(cluster.finish()),
              ::testing::ElementsAre(::testing::Key(Anomaly::write_skew)));
}

}  // namespace
}  // namespace tandem::test
