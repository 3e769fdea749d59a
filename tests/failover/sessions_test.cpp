#include <atomic>
#include <future>
#include <stop_token>

#include "tests/failover/fixture.hpp"

namespace tandem::test {
namespace {

/// A database whose sessions are ended after a second without a statement.
class IdleTimeouts : public ::testing::Test {
 protected:
  IdleTimeouts() {
    create_counters(url, folder);
    const auto database = url.substr(url.rfind('/') + 1);
    for (const auto* name :
         {"idle_in_transaction_session_timeout", "idle_session_timeout", "transaction_timeout"}) {
      // Skip settings that the server lacks: transaction_timeout is new in PostgreSQL 17.
      if (!server.value_of(concat("SELECT current_setting('", name, "', true)")).empty())
        server.execute(concat("ALTER DATABASE ", database, " SET ", name, " = '1s'"));
    }
  }

  void outlast_the_timeouts() const { server.execute("SELECT pg_sleep(1.5)"); }

  PostgresServer& server = PostgresServer::shared();
  TempDir folder;
  std::string url = server.fresh_database_url();
};

TEST_F(IdleTimeouts, DoNotBreakASlowUnitOrASlowPush) {
  const Node node(options_for(url));
  const Hook hook(node, Step::branch_moved, [&] { outlast_the_timeouts(); });
  node.executor().run([&] {
    node.raise();
    outlast_the_timeouts();
    EXPECT_EQ(node.projects().list().size(), 1U);
  });
  EXPECT_EQ(node.counts(), Counts(2, 2));
}

TEST_F(IdleTimeouts, DoNotLetAJobStartOnASecondNode) {
  std::atomic<int> runs = 0;
  const auto job = [&](const std::stop_token&) {
    ++runs;
    outlast_the_timeouts();
    outlast_the_timeouts();
  };
  const Node one(options_for(url));
  const Node other(options_for(url));
  const JobOptions now{.first = JobOptions::First::now};
  const auto first = one.schedule("report", 1h, job, now);
  const auto second = other.schedule("report", 1h, job, now);
  first.wait_until_idle();
  second.wait_until_idle();
  EXPECT_EQ(runs, 1);
}

class ServerLog : public ::testing::Test {
 protected:
  ServerLog() { create_counters(url, folder); }

  /// Waits until all of Tandem's sessions have ended, and returns what the server has logged since
  /// the test began.
  [[nodiscard]] std::string news() const {
    await_row(server,
              "SELECT WHERE NOT EXISTS "
              "(SELECT FROM pg_stat_activity WHERE application_name = 'tandem')");
    return server.log().substr(old_size);
  }

  PostgresServer& server = PostgresServer::shared();
  std::size_t old_size = server.log().size();
  TempDir folder;
  std::string url = server.fresh_url();
};

TEST_F(ServerLog, HasNoComplaintAboutNodesThatEndAtAnyMoment) {
  for (int i = 0; i < 20; ++i) {
    const Node node({.database = url});
    if (i % 2 == 0) node.raise_one<SqlCounter>();
    const auto watcher = node.watch({});
    const auto job = node.schedule("tick", 1ms, [](const std::stop_token&) {});
    if (i % 3 == 0) {
      EXPECT_EQ(node.counts().first, 1);
    }
  }
  EXPECT_THAT(news(),
              ::testing::Not(::testing::ContainsRegex("FATAL|could not (receive|send)|EOF")));
}

TEST_F(ServerLog, HasNoFatalErrorAboutAUnitThatIsCancelledWhileItWaits) {
  {
    const Node node(options_for(url));
    const Hook hook(node, Step::validated, [&] {
      std::stop_source source;
      auto waiter = std::async(std::launch::async,
                               [&] { node.raise(web_at(), {.stop = source.get_token()}); });
      await_row(server, "SELECT FROM pg_locks WHERE NOT granted");
      source.request_stop();
      EXPECT_THROW(waiter.get(), Cancelled);
    });
    node.raise();
  }
  EXPECT_THAT(news(), ::testing::Not(HasSubstr("FATAL")));
}

}  // namespace
}  // namespace tandem::test
