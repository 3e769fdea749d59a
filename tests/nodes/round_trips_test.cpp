#include <gtest/gtest.h>

#include "tests/support/postgres.hpp"
#include "tests/support/tcp_proxy.hpp"
#include "tests/support/world.hpp"

// docs/performance.md lists these counts.
namespace tandem::test {
namespace {

struct Parcel {
  std::string id;
  std::string depot{};
  int weight = 0;
};
TANDEM_FIELDS(Parcel, id, depot, weight)

TEST(RoundTrips, EachKindOfUnitMakesNoMoreThanItMust) {
  World world({Sql::postgres, Place::repository});
  TcpProxy proxy(PostgresServer::shared().port());
  auto options = world.options();
  options.database = PostgresServer::shared().through(proxy.port(), options.database);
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
    const int before = proxy.requests();
    storage.executor().run(unit);
    return proxy.requests() - before;
  };
  const auto in_north = [&] {
    return rows.query() | where(field("depot") == "north") | to_vector();
  };
  EXPECT_EQ(trips([&] { std::ignore = rows.get("a"); }), 1);
  EXPECT_EQ(trips([&] { std::ignore = files.get("a"); }), 1);
  EXPECT_EQ(trips(in_north), 2);
  EXPECT_EQ(trips([&] { ++rows.get("a")->weight; }), 3);
  EXPECT_EQ(trips([&] { rows.add({}); }), 3);
  EXPECT_EQ(trips([&] { rows.add({.weight = static_cast<int>(in_north().size())}); }), 5);
  EXPECT_EQ(trips([&] { ++files.get("a")->weight; }), 10);
  EXPECT_EQ(trips([&] { ++files.get("a")->weight, ++rows.get("a")->weight; }), 10);
}

}  // namespace
}  // namespace tandem::test
