#include <gmock/gmock.h>

#include "tests/support/world.hpp"

// docs/performance.md lists these counts.
namespace tandem::test {
namespace {

using ::testing::SizeIs;

struct Parcel {
  std::string id;
  std::string depot{};
  int weight = 0;
};
TANDEM_FIELDS(Parcel, id, depot, weight)

/// On PostgreSQL, the statements that share a round trip are one activity.
struct TripCounter final : Listener {
  void on_activity(const Activity& activity) noexcept override {
    if (activity.kind == Activity::Kind::statement) trips.emplace_back(activity.name);
  }
  std::vector<std::string> trips;
};

TEST(RoundTrips, EachKindOfUnitMakesNoMoreThanItMust) {
  World world({Sql::postgres, Place::repository});
  const auto counter = std::make_shared<TripCounter>();
  auto options = world.options();
  options.listener = counter;
  Schema schema;
  schema.add<Parcel>("rows").index(&Parcel::depot);
  schema.add<Parcel>("files").version_controlled();
  const Storage storage(schema, options);
  storage.projects().create({"acme", "web"}, world.settings("web"));
  const auto pushed = storage.scope().push({"acme", "web"});
  const auto rows = storage.store<Parcel>("rows");
  const auto files = storage.store<Parcel>("files");
  storage.executor().run([&] {
    rows.add({"a", "north"});
    files.add({"a"});
  });
  // The first run prepares the statements.
  const auto trips = [&](const std::function<void()>& unit) {
    storage.executor().run(unit);
    counter->trips.clear();
    storage.executor().run(unit);
    return counter->trips;
  };
  const auto in_north = [&] {
    return rows.query() | where(field("depot") == "north") | to_vector();
  };
  EXPECT_THAT(trips([&] { std::ignore = rows.get("a"); }), SizeIs(1));
  EXPECT_THAT(trips([&] { std::ignore = files.get("a"); }), SizeIs(1));
  EXPECT_THAT(trips(in_north), SizeIs(2));
  EXPECT_THAT(trips([&] { ++rows.get("a")->weight; }), SizeIs(3));
  EXPECT_THAT(trips([&] { rows.add({}); }), SizeIs(3));
  EXPECT_THAT(trips([&] { rows.add({.weight = static_cast<int>(in_north().size())}); }), SizeIs(5));
  EXPECT_THAT(trips([&] { ++files.get("a")->weight; }), SizeIs(11));
  EXPECT_THAT(trips([&] { ++files.get("a")->weight, ++rows.get("a")->weight; }), SizeIs(13));
}

}  // namespace
}  // namespace tandem::test
