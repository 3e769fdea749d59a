#include <gmock/gmock.h>

#include <future>
#include <optional>

#include "tandem/testing.hpp"
#include "tests/support/pair_node.hpp"
#include "tests/support/world.hpp"

// On PostgreSQL, a query that fixes an index's leading key holds up only the writers of that value.
namespace tandem::test {
namespace {

struct Booking {
  std::string id;
  std::optional<std::string> room{};
  double floor = 1;
  std::optional<int> ticket{};
  int guests = 0;
};
TANDEM_FIELDS(Booking, id, room, floor, ticket, guests)

class ValueLocks : public ::testing::Test {
 protected:
  using Work = std::function<void(const DocumentStore<Booking>&)>;
  enum class Indexes { all, none };

  ValueLocks() {
    run(node, [](const auto& bookings) {
      for (const auto* room : {"red", "blue"}) bookings.add({room, room});
    });
  }

  Storage open(Indexes indexes = Indexes::all) {
    Schema schema;
    auto bookings = schema.add<Booking>("bookings").global();
    if (indexes == Indexes::all)
      bookings.index(&Booking::room, &Booking::guests)
          .index(&Booking::floor)
          .unique(&Booking::ticket);
    return {schema, world.options()};
  }
  static void run(const Storage& storage, const Work& work, const UnitOptions& options = {}) {
    storage.executor().run([&] { work(storage.store<Booking>()); }, options);
  }

  /// Counts the bookings that pass the test, and adds one elsewhere.
  static Work counting(const auto& test) {
    return [=](const auto& bookings) {
      std::ignore = bookings.query() | where(test) | count();
      bookings.add({.room = "elsewhere", .floor = 99});
    };
  }
  static Work counting_room(const std::optional<std::string>& room) {
    return counting([=](const auto& b) { return b.room == room; });
  }
  static Work adding(const Booking& booking) {
    return [=](const auto& bookings) { bookings.add(booking); };
  }

  /// Whether the second unit has to wait while the first is about to commit.
  static bool holds_up(const Storage& one, const Work& first, const Storage& other,
                       const Work& second) {
    bool waited = false;
    const testing::Hook hook(one, testing::Step::validated, [&] {
      const auto outcome =
          outcome_of([&] { run(other, second, {.timeout = std::chrono::milliseconds(400)}); });
      waited = outcome != "ok";
      if (waited) {
        EXPECT_THAT(outcome, is_unavailable());
      }
    });
    run(one, first);
    return waited;
  }
  bool holds_up(const Work& first, const Work& second) {
    return holds_up(node, first, rival, second);
  }

  World world{{Sql::postgres}};
  Storage node = open();
  Storage rival = open();
};

TEST_F(ValueLocks, UnitsThatUseOtherValuesCommitSideBySide) {
  EXPECT_FALSE(holds_up(counting_room("red"), counting_room("blue")));
  EXPECT_FALSE(holds_up(counting_room("red"), adding({.room = "blue"})));
  EXPECT_FALSE(holds_up(adding({.room = "red"}), adding({.room = "red"})));
  EXPECT_FALSE(holds_up(adding({.ticket = 1}), adding({.ticket = 2})));
}

TEST_F(ValueLocks, EveryWriteThatCouldChangeAResultWaits) {
  const auto red = counting_room("red");
  EXPECT_TRUE(holds_up(red, adding({.room = "red"})));
  EXPECT_TRUE(holds_up(red, [](const auto& all) { all.get("blue")->room = "red"; }));
  EXPECT_TRUE(holds_up(red, [](const auto& all) { all.get("red")->room = "blue"; }));
  EXPECT_TRUE(holds_up(red, [](const auto& all) { all.remove("red"); }));
  EXPECT_TRUE(holds_up(red, [](const auto& all) { std::ignore = all.query() | remove_all(); }));
  EXPECT_TRUE(holds_up(counting_room(std::nullopt), adding({})));
  EXPECT_TRUE(
      holds_up(counting([](const auto& b) { return b.floor == 0; }), adding({.floor = -0.0})));
  EXPECT_TRUE(holds_up(adding({.ticket = 1}), adding({.ticket = 1})));
}

TEST_F(ValueLocks, AListLocksEachOfItsValuesAndARangeLocksTheCollection) {
  const auto listed = counting([](const auto& b) { return contains({2.0, 3.0}, b.floor); });
  EXPECT_TRUE(holds_up(listed, adding({.floor = 3})));
  EXPECT_FALSE(holds_up(listed, adding({.floor = 4})));
  EXPECT_TRUE(holds_up(counting([](const auto& b) { return b.floor < 2; }), adding({.floor = 4})));
  EXPECT_TRUE(
      holds_up(counting([](const auto& b) { return b.guests == 2; }), adding({.guests = 4})));
}

TEST_F(ValueLocks, ANodeWhoseIndexesAreNotTheCataloguesLocksTheCollection) {
  const auto without = open(Indexes::none);
  EXPECT_TRUE(holds_up(node, counting_room("red"), without, adding({.room = "red"})));
  const auto with = open();
  EXPECT_TRUE(holds_up(with, counting_room("red"), without, adding({.room = "red"})));
}

TEST_F(ValueLocks, AUnitRunsAgainIfTheIndexesChangeAfterItChoseItsLocks) {
  const auto without = open(Indexes::none);
  int attempts = 0;
  run(without, [&](const auto& bookings) {
    std::ignore = bookings.find("red");
    if (++attempts == 1) std::ignore = open();
    bookings.add({.room = "red"});
  });
  EXPECT_EQ(attempts, 2);
}

TEST_F(ValueLocks, OnlyOneOfManyUnitsFindsARoomFree) {
  constexpr int rooms = 10;
  const auto book_all = [&](const Storage& storage) {
    for (int number = 0; number < rooms; ++number) {
      run(storage, [room = std::to_string(number)](const auto& bookings) {
        if (!(bookings.query() | where([&](const auto& b) { return b.room == room; }) | exists()))
          bookings.add({.room = room});
      });
    }
  };
  std::vector<std::future<void>> running;
  for (const auto* storage : {&node, &rival, &node, &rival, &node, &rival})
    running.push_back(std::async(std::launch::async, book_all, std::cref(*storage)));
  for (auto& each : running) each.get();
  run(node, [&](const auto& bookings) { EXPECT_EQ(bookings.query() | count(), rooms + 2); });
}

}  // namespace
}  // namespace tandem::test
