#include <atomic>
#include <future>
#include <stdexcept>

#include "tests/events/fixture.hpp"

namespace tandem::test {
namespace {

constexpr JobOptions at_once{.first = JobOptions::First::now};

void block_until(const std::stop_token& stop) { ManualClock().sleep_until(TimePoint::max(), stop); }

class Jobs : public Events {
 protected:
  Worker daily(const Storage& node, const JobOptions& options = {}) {
    return node.schedule("daily", 24h, [this](const auto&) { runs.add(clock->now()); }, options);
  }

  const TimePoint start = clock->now();
  Log<TimePoint> runs;
};
INSTANTIATE_TEST_SUITE_P(On, Jobs, each_database(), ::testing::PrintToStringParamName());

TEST_P(Jobs, ADailyJobIsNotANanosecondEarlyAndRunsOnceAcrossNodes) {
  const auto one = daily(storage);
  const auto other = daily(open());
  std::vector<TimePoint> expected;
  for (int day = 1; day <= 3; ++day) {
    clock->advance(24h - 1ns);
    // Wait until both workers have read the clock and are sleeping until the exact time that the
    // job is due.
    clock->await_sleepers(start + day * 24h, 2);
    EXPECT_EQ(runs.all(), expected);
    clock->advance(1ns);
    one.wait_until_idle();
    expected.push_back(start + day * 24h);
    EXPECT_EQ(runs.all(), expected);
  }
  clock->await_sleepers(start + 4 * 24h, 2);
  EXPECT_EQ(runs.all(), expected);
}

TEST_P(Jobs, KeepTheirScheduleOverARestartAndMakeUpNoMissedRuns) {
  daily(storage, at_once).wait_until_idle();
  clock->advance(24h - 1ns);
  const auto restarted = daily(open(), at_once);
  restarted.wait_until_idle();
  EXPECT_THAT(runs.all(), ElementsAre(start));
  clock->advance(10 * 24h + 1ns);
  clock->await_sleepers(start + 12 * 24h, 1);
  EXPECT_THAT(runs.all(), ElementsAre(start, start + 11 * 24h));
}

TEST_P(Jobs, AStoppedRunIsTakenOverButNeverOverlapped) {
  Log<int> entered;
  auto stuck = storage.schedule(
      "daily", 24h,
      [&](const std::stop_token& stop) {
        entered.add(1);
        block_until(stop);
      },
      at_once);
  entered.wait_for(1);
  const auto standby = daily(open());
  clock->advance(48h);
  EXPECT_THROW(standby.wait_until_idle(300ms), Unavailable);
  EXPECT_THAT(runs.all(), IsEmpty());
  stuck.stop();
  standby.wait_until_idle();
  EXPECT_EQ(runs.all().size(), 1);
}

TEST_P(Jobs, ReportAFailedRunAndCarryOn) {
  const auto node = open([&](StorageOptions& options) {
    options.connections = 1;
    options.listener = recorder;
  });
  const auto worker = node.schedule(
      "flaky", 1h,
      [&](const auto&) {
        if (clock->now() == start) throw std::logic_error("not today");
        node.executor().run([&] { count(node); });
      },
      at_once);
  worker.wait_until_idle();
  EXPECT_THROW(std::rethrow_exception(worker.error()), std::logic_error);
  EXPECT_EQ(recorder->await(Activity::Kind::job, "flaky").error, "not today");
  clock->advance(1h);
  worker.wait_until_idle();
  EXPECT_FALSE(worker.error());
  EXPECT_EQ(counted(), 1);
}

TEST_P(Jobs, RefuseFaultyArgumentsAndTakeTheLongestInterval) {
  const auto job = [&](const auto&) { runs.add({}); };
  EXPECT_THROW(std::ignore = storage.schedule("", 1h, job), UsageError);
  EXPECT_THROW(std::ignore = storage.schedule("tandem.poll", 1h, job), UsageError);
  EXPECT_THROW(std::ignore = storage.schedule("a", 0h, job), UsageError);
  EXPECT_THROW(std::ignore = storage.schedule("a", 1h, nullptr), UsageError);
  const auto never = storage.schedule("never", std::chrono::nanoseconds::max(), job);
  clock->await_sleepers(TimePoint::max(), 1);
  EXPECT_THAT(runs.all(), IsEmpty());
}

TEST_P(Jobs, VisitEachProjectInItsOwnUnitDespiteAFailure) {
  for (const auto* name : {"api", "broken", "gone"}) storage.projects().create({"acme", name});
  storage.projects().create({"other", "web"});
  std::vector<std::string> visited;
  const auto visit = [&](const Project& project) {
    visited.push_back(to_string(storage.scope().current().value()));
    count(storage);
    if (project.id.project != "broken") return;
    storage.projects().remove({"acme", "gone"});
    throw std::logic_error("broken");
  };
  EXPECT_THROW(storage.for_each_project(visit, {.space = "acme"}), std::logic_error);
  EXPECT_THAT(visited, ElementsAre("acme/api", "acme/broken", "acme/web"));
  EXPECT_EQ(counted(), 2);

  std::stop_source stop;
  visited.clear();
  const auto halt = [&](const Project& project) {
    visited.push_back(project.id.project);
    stop.request_stop();
  };
  EXPECT_THROW(storage.for_each_project(halt, {.unit = {.stop = stop.get_token()}}), Cancelled);
  EXPECT_THAT(visited, ElementsAre("api"));
}

TEST_P(Jobs, TheQueueRunsUnitsWithTheSubmittersScope) {
  const auto queue = storage.work_queue({.threads = 3, .capacity = 2});
  const auto notes = storage.store<Note>();
  std::vector<std::future<int>> values;
  {
    const auto pushed = storage.scope().push(web);
    queue.submit([&] { notes.add({"n"}); }).get();
    while (values.size() < 10)
      values.push_back(queue.submit([&] { return ++notes.get("n")->value; }));
  }
  int sum = 0;
  for (auto& value : values) sum += value.get();
  EXPECT_EQ(sum, 55);
  EXPECT_THROW(queue.submit([&] { notes.add({"no scope"}); }).get(), UsageError);
  EXPECT_THROW(std::ignore = storage.work_queue({.threads = 0}), UsageError);
}

TEST_P(Jobs, AFullQueueRefusesAndADestroyedOneCancels) {
  Log<int> entered;
  std::future<void> running;
  std::future<void> waiting;
  {
    const auto queue = storage.work_queue({.capacity = 1});
    running = queue.submit([&] {
      entered.add(1);
      for (;; std::this_thread::sleep_for(1ms)) count(storage);
    });
    entered.wait_for(1);
    waiting = queue.submit([&] { entered.add(2); });
    EXPECT_THROW(queue.submit([] {}, {.timeout = 1ms}), Unavailable);
  }
  EXPECT_THROW(running.get(), Cancelled);
  EXPECT_THROW(waiting.get(), Cancelled);
  EXPECT_THAT(entered.all(), ElementsAre(1));
  EXPECT_EQ(counted(), 0);
}

}  // namespace
}  // namespace tandem::test
