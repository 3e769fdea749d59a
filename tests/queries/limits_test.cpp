#include "tests/queries/fixture.hpp"

// A predicate within the limits runs on every backend, whatever its shape. A predicate past the
// limits is refused on every backend.
namespace tandem::test {
namespace {

using Limits = Runbooks;
INSTANTIATE_TEST_SUITE_P(Queries, Limits, ::testing::ValuesIn(engines),
                         ::testing::PrintToStringParamName());

/// A predicate that only the runbook "deploy" passes, and whose SQL is nested about as deeply as
/// any single test's.
Predicate heavy_test() { return field("owner") < field("id") && field("labels").size() > 0; }

Predicate joined_at(std::size_t level, const Predicate& one, const Predicate& other) {
  return level % 2 == 0 ? one || other : one && other;
}

/// Wraps a predicate in more levels without changing its result.
Predicate deepened(Predicate test, std::size_t from, std::size_t to) {
  for (auto level = from; level < to; ++level) {
    test = joined_at(level + 1, level % 2 == 0 ? field("cost") >= 0 : field("cost") < 0, test);
  }
  return test;
}

TEST_P(Limits, RunsTheLongestPredicate) {
  Predicate any = field("name") == "Rotate";
  for (std::size_t i = 1; i < limits::predicate_terms; ++i) {
    any = std::move(any) || field("priority") == i + 9;
  }
  EXPECT_EQ(ids(runbooks.query() | where(any) | order_by(field("cost"))), "rotate backup");
  EXPECT_THAT([&] { (void)(any || field("paused")); }, refused("use contains(list, field)"));
  EXPECT_THAT([&] { ids(runbooks.query() | where(any) | where(field("paused"))); },
              refused("more than 5000 tests"));
}

TEST_P(Limits, RunsTheDeepestPredicate) {
  const auto deepest = deepened(heavy_test(), 1, limits::predicate_depth);
  EXPECT_EQ(passing(deepest), "deploy");
  EXPECT_EQ(runbooks.query() | where(deepest) | take(9) | count(), 1U);
  EXPECT_THAT([&] { (void)!deepest; }, refused("deeper than the limit of 32 levels"));
}

TEST_P(Limits, RunsAPredicateWithADeepSiblingAtEveryLevel) {
  auto test = heavy_test();
  for (std::size_t level = 1; level < limits::predicate_depth; ++level) {
    test = joined_at(level + 1, deepened(heavy_test(), 1, level), test);
  }
  EXPECT_EQ(runbooks.query() | where(test) | take(9) | count(), 1U);
}

TEST_P(Limits, RunsABushyPredicateInsideAnyOf) {
  const auto inside = [](const Predicate& test) {
    return any_of(field("labels"), [&](const auto& /*label*/) { return test; });
  };
  auto test = inside(inside(inside(heavy_test())));
  constexpr std::size_t doublings = 8;
  for (std::size_t level = 0; level < doublings; ++level) test = joined_at(level, test, test);
  test = deepened(test, 19 + doublings, limits::predicate_depth);
  EXPECT_EQ(runbooks.query() | where(test) | take(9) | count(), 1U);
  EXPECT_EQ(passing(inside(inside(inside(inside(inside(heavy_test())))))), "deploy");
}

TEST_P(Limits, PagesByTheLongestOrder) {
  auto query = runbooks.query() | where(deepened(field("cost") >= 0, 0, limits::predicate_depth));
  for (std::size_t i = 0; i < limits::sort_keys; ++i) {
    query = query | then_by(field(i % 2 == 0 ? "owner" : "edited"), descending);
  }
  EXPECT_EQ(ids((query | page(3, (query | page(1)).next)).items), "restart deploy rotate");
  EXPECT_THAT([&] { ids(query | then_by(field("name"))); }, refused("at most 16 keys"));
}

}  // namespace
}  // namespace tandem::test
