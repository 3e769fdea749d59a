#include <future>
#include <tuple>

#include "tests/failover/fixture.hpp"

namespace tandem::test {
namespace {

using Promotion = Replicated;

TEST_F(Promotion, ANodeWithBothHostsKeepsItsUnitsAndCarriesOn) {
  const Node node(options_for(url_of_both()));
  node.raise();
  auto watcher = node.watch({.collection = "rows"});
  ASSERT_TRUE(watcher.next(1min));

  crash_primary();
  EXPECT_THAT([&] { node.raise(); }, ThrowsMessage<Unavailable>(HasSubstr("read-only")));
  // The standby may not have replayed the unit that this node has acknowledged.
  EXPECT_THROW(std::ignore = node.counts(), Unavailable);

  standby.promote();
  EXPECT_EQ(node.counts(), Counts(2, 2));
  Node(options_for(standby.url())).raise();
  EXPECT_TRUE(watcher.next(1min));
  node.raise();
  EXPECT_EQ(node.counts(), Counts(4, 4));
}

TEST_F(Promotion, AUnitThatTheStandbyLacksIsUnknownAndThenWhollyAbsent) {
  const Node node(options_for(url_of_both()));
  const Hook hook(node, Step::before_commit, [&] { standby.stop(); });
  // Retry, because on a busy machine the unit can time out before it reaches its commit.
  retry_while_unavailable([&] {
    try {
      node.raise(web_at(), {.timeout = 2s});
      FAIL() << "the unit was acknowledged";
    } catch (const OutcomeUnknown& error) {
      EXPECT_THAT(error.what(), HasSubstr("synchronous standby"));
      EXPECT_THAT(error.what(), ::testing::Not(::testing::ContainsRegex("may not.*may not")));
    }
  });
  EXPECT_THAT(primary.log(), ::testing::Not(HasSubstr("FATAL")));

  crash_primary();
  standby.start();
  standby.promote();
  // Tandem treats a promoted standby as the original database, so opening it is enough to revert
  // the commit in Git.
  EXPECT_EQ(Node(options_for(url_of_both())).repairs().size(), 1U);
  EXPECT_EQ(node.counts(), Counts(1, 1));
  node.raise();
  EXPECT_EQ(node.counts(), Counts(2, 2));
}

TEST_F(Promotion, ARepeatedPutIsNotAcknowledgedBeforeTheStandbyHasTheFirst) {
  const Node node(options_for(url_of_both()));
  const auto pushed = node.scope().push(web_at());
  const auto put = [&] { node.store<SqlCounter>().put({"n", 7}); };
  standby.stop();
  for (int run = 0; run < 2; ++run) {
    retry_while_unavailable([&] {
      try {
        node.executor().run(put, {.timeout = 1s});
        FAIL() << "the unit was acknowledged";
      } catch (const OutcomeUnknown&) {
        EXPECT_EQ(node.counts().second, 7);
      }
    });
  }
  standby.start();
  node.executor().run(put);
}

TEST_F(Promotion, AUnitWhoseWaitAnAdministratorEndsReturnsOnlyOnceItIsReplicated) {
  const Node node(options_for(url_of_both()));
  const std::string waiting = " FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
  for (const auto* end_wait : {"pg_cancel_backend(pid)", "pg_terminate_backend(pid)"}) {
    SCOPED_TRACE(end_wait);
    standby.stop();
    auto unit = std::async(std::launch::async, [&] { node.raise_one<SqlCounter>(); });
    await_row(primary, "SELECT" + waiting);
    const auto pid = primary.value_of(concat("SELECT pid, ", end_wait, waiting));
    await_row(primary, concat("SELECT", waiting, " AND pid <> ", pid));
    EXPECT_EQ(unit.wait_for(0s), std::future_status::timeout);
    standby.start();
    unit.get();
  }
  crash_primary();
  standby.promote();
  EXPECT_EQ(node.counts(), Counts(1, 3));
}

TEST_F(Promotion, AUnitInDoubtLearnsItsOutcomeFromThePromotedStandby) {
  const Node node(options_for(url_of_both()));
  const Hook hook(node, Step::before_commit, [&] { standby.stop(); });
  auto unit = std::async(std::launch::async, [&] { node.raise(web_at(), {.timeout = 2min}); });
  await_row(primary,
            "SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep' AND EXISTS "
            "(SELECT FROM tandem_branches WHERE claim <> '')");
  crash_primary();
  standby.start();
  standby.promote();
  EXPECT_THAT([&] { unit.get(); }, ThrowsMessage<Unavailable>(HasSubstr("no effect")));
  EXPECT_EQ(node.repairs().size(), 1U);
  EXPECT_EQ(node.counts(), Counts(1, 1));
}

TEST_F(Promotion, ANodeThatStartsOnAStandbyReadsAndLaterWrites) {
  const Node node(options_for(standby.url()));
  EXPECT_EQ(node.counts(), Counts(1, 1));
  EXPECT_THROW(node.raise(), Unavailable);
  EXPECT_THROW(node.raise_one<SqlCounter>(), Unavailable);
  EXPECT_THROW(Node(options_for(standby.url() + "?target_session_attrs=read-write")), Unavailable);
  standby.promote();
  node.raise();
  EXPECT_EQ(node.counts(), Counts(2, 2));
}

TEST_F(Promotion, ANodeOnAStandbyComparesBranches) {
  const Node node(options_for(standby.url()));
  const auto pushed = node.scope().push(web_at());
  EXPECT_TRUE(node.branches().diff("main", "main").empty());
  EXPECT_EQ(node.branches().merge_base("main", "main"), node.status().at(0).head);
}

TEST_F(Promotion, AReadOnlyNodeFollowsAStandbyBeforeAndAfter) {
  auto options = options_for(url_of_ports(primary.port(), standby.port()) +
                             "?target_session_attrs=prefer-standby");
  options.read_only = true;
  const Node reader(options);
  standby.execute("SELECT pg_wal_replay_pause()");
  await_row(standby, "SELECT WHERE pg_get_wal_replay_pause_state() = 'paused'");
  Node(options_for(primary.url())).raise();
  EXPECT_EQ(reader.counts(), Counts(1, 1));
  standby.execute("SELECT pg_wal_replay_resume()");
  await_replay();
  EXPECT_EQ(reader.counts(), Counts(2, 2));

  crash_primary();
  standby.promote();
  EXPECT_THROW(reader.raise(), UsageError);
  EXPECT_EQ(reader.counts(), Counts(2, 2));
}

}  // namespace
}  // namespace tandem::test
