#include <gtest/gtest.h>

#include "tests/queries/sample.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

// Random values of every kind of member come back as they were, from each backend and through
// Git's diff, merge and revert.
namespace tandem::test {
namespace {

/// Compares two values deeply, in plain C++.
template <class V>
bool same(const V& one, const V& other) {
  bool all = true;
  if constexpr (IsStruct<V>) {
    each_member<V>(
        [&](const char*, auto member) { all = all && same(one.*member, other.*member); });
  } else if constexpr (IsChoice<V>) {
    each_alternative<V>([&](const char*, auto find) {
      const auto* left = find(one);
      const auto* right = find(other);
      all = all && (left && right ? same(*left, *right) : left == right);
    });
  } else if constexpr (IsOptional<V> || IsPointer<V>) {
    all = one && other ? same(*one, *other) : !one && !other;
  } else if constexpr (IsTuple<V>) {
    all = same(std::get<0>(one), std::get<0>(other)) && same(std::get<1>(one), std::get<1>(other));
  } else if constexpr (IsContainer<V> && !IsSet<V>) {
    all = std::ranges::equal(one, other, [](const auto& a, const auto& b) { return same(a, b); });
  } else if constexpr (std::floating_point<V>) {
    all = one == other && std::signbit(one) == std::signbit(other);
  } else {
    all = one == other;
  }
  return all;
}

class RoundTrip : public ::testing::TestWithParam<Backend> {
 protected:
  static Schema schema() {
    Schema schema;
    schema.add<Sample>("samples").version_controlled();
    return schema;
  }

  explicit RoundTrip(Backend backend = GetParam()) : world(backend) {
    storage.projects().create({"acme", "web"}, world.settings("web"));
  }

  Sample random_sample() {
    Sample sample;
    dice.fill(sample);
    sample.id = "a";
    return sample;
  }
  void save(const Sample& sample, const std::string& ref = {}) {
    const auto pushed = storage.scope().push({"acme", "web", ref});
    storage.executor().run([&] { storage.store<Sample>().put(sample); });
  }
  /// Reads through another Storage, so that nothing comes from the writer's memory.
  Sample load() {
    const auto pushed = reader.scope().push({"acme", "web"});
    return reader.executor().run([&] { return *reader.store<Sample>().get("a"); });
  }

  Dice dice{15};
  World world;
  Storage storage{schema(), world.options()};
  Storage reader{schema(), world.options()};
};

TEST_P(RoundTrip, ThroughTheProgramAndThroughAToolWithoutItsTypes) {
  const auto tool = Storage::open_existing(world.options());
  const auto pushed = tool.scope().push({"acme", "web"});
  const auto untyped = tool.store<nlohmann::json>("samples");
  for (int round = 0; round < 60; ++round) {
    const auto sample = random_sample();
    save(sample);
    ASSERT_TRUE(same(load(), sample)) << encode(sample);
    ASSERT_TRUE(same(decode<Sample>(encode(sample)), sample)) << encode(sample);

    const auto other = random_sample();
    tool.executor().run([&] { untyped.put(encode(other)); });
    ASSERT_TRUE(same(load(), other)) << encode(other);
  }
}

INSTANTIATE_TEST_SUITE_P(On, RoundTrip,
                         ::testing::Values(Backend{Sql::sqlite}, Backend{Sql::postgres},
                                           Backend{Sql::sqlite, Place::repository}),
                         ::testing::PrintToStringParamName());

class RoundTripOnBranches : public RoundTrip {
 protected:
  RoundTripOnBranches() : RoundTrip({Sql::sqlite, Place::repository}) {}
};

TEST_F(RoundTripOnBranches, ThroughDiffMergeAndRevert) {
  const auto pushed = storage.scope().push({"acme", "web"});
  const auto branches = storage.branches();
  for (int round = 0; round < 40; ++round) {
    const auto base = random_sample();
    const auto merged = random_sample();
    auto ours = base;
    auto theirs = base;
    std::set<std::string> changed;
    each_member<Sample>([&](const char* key, auto member) {
      (dice.one_in(2) ? ours : theirs).*member = merged.*member;
      if (!same(theirs.*member, base.*member)) changed.insert(key);
    });
    const auto side = "side" + std::to_string(round);
    save(base);
    branches.create(side);
    save(theirs, side);

    const auto diffs = branches.diff("main", side);
    std::set<std::string> reported;
    for (const auto& each : diffs.at(0).fields) {
      reported.insert(each.field.substr(1, each.field.find('/', 1) - 1));
    }
    ASSERT_EQ(reported, changed);

    save(ours);
    ASSERT_TRUE(branches.merge(side));
    ASSERT_TRUE(same(load(), merged)) << encode(load()) << '\n' << encode(merged);
    ASSERT_TRUE(branches.revert(git_line(world.repository("web"), {"rev-parse", "main"})));
    ASSERT_TRUE(same(load(), ours)) << encode(load()) << '\n' << encode(ours);
  }
}

}  // namespace
}  // namespace tandem::test
