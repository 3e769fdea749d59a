#include "backends/sql/pool.hpp"

#include <atomic>
#include <future>
#include <latch>

#include "tests/sql/fixture.hpp"

namespace tandem::detail {
namespace {

class Pooling : public DatabaseTest {
 protected:
  void SetUp() override { open(Engine::sqlite); }
};

TEST_F(Pooling, RollsBackAConnectionAndLendsItAgain) {
  Pool pool(*database, 2);
  {
    const auto lease = pool.acquire({});
    lease->execute_ddl("CREATE TEMP TABLE mark (x)");
    lease->begin_write({});
    put(*lease, 1);
  }
  const auto lease = std::async(std::launch::async, [&] { return pool.acquire({}); }).get();
  EXPECT_EQ(show(lease->query("SELECT count(*) FROM mark")), "0");
  EXPECT_EQ(count(*lease), "0");
}

TEST_F(Pooling, GivesUpAtTheDeadlineOrOnAStop) {
  Pool pool(*database, 1);
  auto held = pool.acquire({});
  EXPECT_THAT([&] { (void)pool.acquire(brief); },
              ThrowsMessage<Unavailable>(HasSubstr("one of the 1 connections")));
  std::stop_source source;
  auto waiting =
      std::async(std::launch::async, [&] { (void)pool.acquire({.stop = source.get_token()}); });
  source.request_stop();
  EXPECT_THROW(waiting.get(), Cancelled);
  held = {};
  EXPECT_TRUE(pool.acquire(no_wait));
}

TEST_F(Pooling, LetsEachLevelOfNestingGoOnePastTheBound) {
  Pool pool(*database, 1);
  auto outer = pool.acquire({});
  outer.become_writer({});
  {
    auto inner = pool.acquire(no_wait, 1);
    inner.become_writer(no_wait);
    EXPECT_THROW((void)pool.acquire(no_wait, 1), Unavailable);
    EXPECT_TRUE(pool.acquire(no_wait, 2));
  }
  EXPECT_THROW((void)pool.acquire(no_wait), Unavailable);
}

TEST_F(Pooling, KeepsRoomForReadersBehindAQueueOfWriters) {
  Pool pool(*database, 4);
  std::vector<Lease> writers;
  for (int i = 0; i < 3; ++i) writers.emplace_back(pool.acquire({})).become_writer(no_wait);
  EXPECT_THROW(pool.acquire({}).become_writer(brief), Unavailable);

  auto fourth = pool.acquire({});
  auto promoted = std::async(std::launch::async, [&] { fourth.become_writer({}); });
  EXPECT_TRUE(pool.acquire({}));
  EXPECT_EQ(promoted.wait_for(0s), std::future_status::timeout);
  writers.pop_back();
  promoted.get();
  EXPECT_EQ(count(*fourth), "0");
}

TEST_F(Pooling, ReplacesADeadConnectionAndSurvivesAFailureToOpenOne) {
  Pool pool(*database, 1);
  pool.acquire({})->sever();
  std::filesystem::rename(folder / "test.db", folder / "away");
  EXPECT_THROW((void)pool.acquire({}), Unavailable);
  std::filesystem::rename(folder / "away", folder / "test.db");
  EXPECT_EQ(count(*pool.acquire(no_wait)), "0");
}

TEST_F(Pooling, KeepsItsBoundsAndServesEveryoneUnderLoad) {
  Pool pool(*database, 3);
  std::atomic<int> holders = 0;
  std::atomic<int> writers = 0;
  std::latch start(8);
  std::vector<std::jthread> threads(8);
  for (auto& thread : threads) {
    thread = std::jthread([&] {
      start.arrive_and_wait();
      for (int n = 0; n < 1000; ++n) {
        const bool writes = n % 3 == 0;
        auto lease = pool.acquire({});
        if (writes) lease.become_writer({});
        EXPECT_LE(++holders, 3);
        EXPECT_LE(writers += writes ? 1 : 0, 2);
        if (n % 50 == 0) pool.acquire({}, 1).become_writer({});
        writers -= writes ? 1 : 0;
        --holders;
      }
    });
  }
}

}  // namespace
}  // namespace tandem::detail
