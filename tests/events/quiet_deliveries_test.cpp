#include <atomic>
#include <numeric>
#include <stdexcept>

#include "tests/events/fixture.hpp"

// Deliveries that write nothing are recorded together, and `batch` puts several in one unit.
namespace tandem::test {
namespace {

class Backlogged : public Events {
 protected:
  /// Makes the subscription, and then commits these notes, whose ids count from 1000.
  void commit_notes(int count) {
    std::ignore = storage.subscribe<Note>("log", [](const auto&) {});
    in(storage, web, [&](const auto& notes) {
      for (int i = 0; i < count; ++i) notes.add({std::to_string(1000 + i)});
    });
  }
  [[nodiscard]] std::size_t commits() const {
    const auto all = recorder->log.all();
    return static_cast<std::size_t>(
        std::ranges::count_if(all, [](const auto& each) { return each.name.ends_with("COMMIT"); }));
  }
  static int number_of(const Change<Note>& change) { return std::stoi(change.id) - 1000; }
  static std::vector<int> numbers_below(int end) {
    std::vector<int> numbers(static_cast<std::size_t>(end));
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
  }

  Log<int> calls;
};
INSTANTIATE_TEST_SUITE_P(On, Backlogged, each_database(), ::testing::PrintToStringParamName());

TEST_P(Backlogged, QuietDeliveriesAreRecordedTogetherButNeverMoreThanAHundred) {
  commit_notes(450);
  const auto before = commits();
  Log<std::size_t> commits_by_then;
  storage
      .subscribe<Note>("log",
                       [&](const Change<Note>& change) {
                         calls.add(number_of(change));
                         if (number_of(change) % 100 == 0) commits_by_then.add(commits());
                       })
      .wait_until_idle();
  EXPECT_EQ(calls.all(), numbers_below(450));
  const auto counts = commits_by_then.all();
  EXPECT_EQ(std::ranges::adjacent_find(counts), counts.end());
  EXPECT_LT(commits() - before, 100U);
}

TEST_P(Backlogged, NeitherAFailureNorAStopNorAWriteRepeatsAQuietDelivery) {
  commit_notes(40);
  std::stop_source stop;
  std::atomic<bool> has_failed = false;
  const auto handler = [&](const Change<Note>& change) {
    const int number = number_of(change);
    std::ignore = storage.store<Note>().find(change.id);
    if (number == 10 && !has_failed.exchange(true)) throw std::runtime_error("not yet");
    if (number == 20) count(storage);
    if (number == 30 && stop.request_stop()) return;
    calls.add(number);
  };
  {
    const auto worker =
        storage.subscribe<Note>("log", handler, {.unit = {.stop = stop.get_token()}});
    clock->await_sleepers(clock->now() + 100ms, 1);
    clock->advance(100ms);
    calls.wait_for(30);
    EXPECT_THROW(worker.wait_until_idle(), Cancelled);
  }
  storage.subscribe<Note>("log", handler).wait_until_idle();
  EXPECT_EQ(calls.all(), numbers_below(40));
  EXPECT_EQ(counted(), 1);
}

TEST_P(Backlogged, RetryingAParkedChangeRepeatsNoQuietDelivery) {
  commit_notes(10);
  std::atomic<bool> has_failed = false;
  const auto handler = [&](const Change<Note>& change) {
    if (number_of(change) == 0 && !has_failed.exchange(true)) throw std::runtime_error("not yet");
    if (number_of(change) == 5) storage.subscriptions().retry("log");
    calls.add(number_of(change));
  };
  storage.subscribe<Note>("log", handler, {.park_after = 1}).wait_until_idle();
  EXPECT_THAT(calls.all(), ::testing::UnorderedElementsAreArray(numbers_below(10)));
}

TEST_P(Backlogged, ABatchIsOneUnitAndAChangeThatFailsInItFailsAlone) {
  commit_notes(25);
  Log<std::size_t> unit_sizes;
  std::size_t in_unit = 0;
  const auto handler = [&](const Change<Note>& change, UnitOfWork& unit) {
    if (unit.pending_changes().empty()) {
      in_unit = 0;
      unit.after_commit([&] { unit_sizes.add(in_unit); });
    }
    ++in_unit;
    count(storage);
    if (number_of(change) == 12) throw std::runtime_error("cannot digest it");
  };
  storage.subscribe<Note>("log", handler, {.park_after = 1, .batch = 10}).wait_until_idle();
  EXPECT_THAT(unit_sizes.all(), ElementsAre(10, 1, 1, 10, 2));
  EXPECT_EQ(counted(), 24);
  EXPECT_EQ(storage.subscriptions().parked("log").at(0).change.id, "1012");
  for (const int batch : {0, 101}) {
    EXPECT_THAT([&] { std::ignore = storage.subscribe<Note>("log", handler, {.batch = batch}); },
                ThrowsMessage<UsageError>(HasSubstr("from 1 to 100")));
  }
}

TEST_P(Backlogged, ABatchHoldsChangesOfOnePath) {
  commit_notes(2);
  storage.projects().create({"acme", "shop"});
  put("1002", 0, {"acme", "shop"});
  const auto handler = [&](const Change<Note>& change) {
    EXPECT_EQ(storage.scope().current(), change.path);
    calls.add(number_of(change));
  };
  storage.subscribe<Note>("log", handler, {.batch = 100}).wait_until_idle();
  EXPECT_EQ(calls.all(), numbers_below(3));
}

}  // namespace
}  // namespace tandem::test
