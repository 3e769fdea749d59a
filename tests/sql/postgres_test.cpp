#include <array>
#include <future>
#include <semaphore>

#include "backends/sql/own_tables.hpp"
#include "backends/sql/pool.hpp"
#include "tests/sql/fixture.hpp"
#include "tests/support/tcp_proxy.hpp"

namespace tandem::detail {
namespace {

using Mode = TransactionLock::Mode;

class Postgres : public DatabaseTest {
 protected:
  void SetUp() override { open(Engine::postgres); }

  [[nodiscard]] std::unique_ptr<Database> through_proxy(const WaitLimit& wait_limit = {}) const {
    return open_postgres({.url = server.through(proxy.port(), url), .wait_limit = wait_limit});
  }
  static void begin_with(Connection& connection, LockKey key, Mode mode) {
    connection.begin_write(std::array{TransactionLock{key, mode}});
  }

  test::PostgresServer& server = test::PostgresServer::shared();
  test::TcpProxy proxy{server.port()};
};

TEST_F(Postgres, SendsHeldBackStatementsWithTheNextOne) {
  const auto connection = through_proxy()->connect({});
  EXPECT_EQ(count(*connection), "0");
  const int before = proxy.requests();
  connection->begin_snapshot();
  connection->rollback();
  begin_with(*connection, 1, Mode::exclusive);
  put(*connection, 1);
  put(*connection, 2);
  connection->commit();
  EXPECT_EQ(proxy.requests(), before + 1);

  connection->begin_snapshot();
  connection->execute("SELECT 1");
  EXPECT_EQ(show(connection->stream("SELECT id FROM t ORDER BY id")), "1;2");
  EXPECT_EQ(proxy.requests(), before + 2);

  // rollback() must not wait for a reply. If it did, it would time out here and drop the session.
  proxy.go_silent();
  connection->rollback();
  proxy.resume();
  EXPECT_EQ(count(*connection), "2");
}

TEST_F(Postgres, EndsALeftSnapshotWithTheNextStatementOrARollback) {
  const auto connection = through_proxy()->connect({});
  const auto read_and_leave = [&] {
    connection->begin_snapshot();
    std::ignore = count(*connection);
    connection->leave_snapshot();
  };
  read_and_leave();
  const int before = proxy.requests();
  connection->begin_write({});
  put(*connection, 1);
  connection->commit();
  EXPECT_EQ(proxy.requests(), before + 1);

  read_and_leave();
  connection->rollback();
  // DROP TABLE waits for every snapshot that has read the table, so it succeeds only if the
  // snapshot has ended.
  EXPECT_NO_THROW(a->execute_ddl("DROP TABLE t"));
}

TEST_F(Postgres, UsesAForeseenResultOnlyForThatQueryInThatSnapshot) {
  constexpr std::string_view select = "SELECT id FROM t WHERE v = $1";
  constexpr std::array<std::string_view, 1> x{"x"};
  put(*a, 1, "x");
  put(*a, 2, "y");
  const auto connection = through_proxy()->connect({});
  connection->begin_snapshot();
  connection->prefetch(select, x);
  EXPECT_EQ(show(connection->query(select, {"y"})), "2");
  const int before = proxy.requests();
  EXPECT_EQ(show(connection->query(select, {"x"})), "1");
  EXPECT_EQ(proxy.requests(), before);

  connection->prefetch(select, x);
  connection->flush();
  connection->rollback();
  a->execute("DELETE FROM t");
  connection->begin_snapshot();
  EXPECT_EQ(show(connection->query(select, {"x"})), "");
}

TEST_F(Postgres, PreparesAgainWhatAFailureSkipped) {
  put(*a, 1);
  a->begin_write({});
  put(*a, 1);
  a->execute("UPDATE t SET v = 'new'");
  EXPECT_THROW(a->commit(), Conflict);
  a->rollback();
  a->execute("UPDATE t SET v = 'new'");
  EXPECT_EQ(show(a->query("SELECT * FROM t")), "1,new");

  b->execute_ddl("ALTER TABLE t ADD w int");
  EXPECT_THROW((void)a->query("SELECT * FROM t"), Conflict);
  EXPECT_EQ(show(a->query("SELECT * FROM t")), "1,new,NULL");
}

TEST_F(Postgres, KeepsABoundedNumberOfStatements) {
  for (int i = 0; i < 1500; ++i) a->execute(concat("SELECT ", i));
  EXPECT_LE(std::stoi(show(a->query("SELECT count(*) FROM pg_prepared_statements"))), 512);
}

TEST_F(Postgres, NeverRunsAnotherClientsStatementIfAPoolerSwapsItsSession) {
  const auto names = [](Connection& connection) {
    return show(connection.query("SELECT name FROM pg_prepared_statements"));
  };
  EXPECT_NE(names(*a), names(*b));
  a->execute_ddl("DEALLOCATE ALL");
  EXPECT_THAT([&] { names(*a); }, ThrowsMessage<UsageError>(HasSubstr("pool_mode = session")));
}

TEST_F(Postgres, SharesSharedLocksAndReportsADeadlockAsAConflict) {
  begin_with(*a, 1, Mode::shared);
  begin_with(*b, 1, Mode::shared);
  const auto cross = [](Connection& connection, std::int64_t id) {
    try {
      put(connection, id);
      connection.commit();
      return 0;
    } catch (const Conflict&) {
      connection.rollback();
      return 1;
    }
  };
  for (auto* connection : {a.get(), b.get()}) {
    connection->execute("SET LOCAL deadlock_timeout = 20");
    put(*connection, connection == a.get() ? 1 : 2);
    connection->flush();
  }
  auto first = std::async(std::launch::async, [&] { return cross(*a, 2); });
  const int second = cross(*b, 1);
  EXPECT_EQ(first.get() + second, 1);
  EXPECT_EQ(count(*a), "2");
}

TEST_F(Postgres, LimitsOnlyTheLockWaitsOfADefinition) {
  a->set_wait_limit(brief);
  a->execute_ddl("SELECT pg_sleep(0.7)");
  b->begin_write({});
  put(*b, 1);
  b->flush();
  EXPECT_THROW(a->execute_ddl("DROP TABLE t"), Unavailable);
  EXPECT_EQ(count(*a), "0");
}

TEST_F(Postgres, CreatesASchemaOnceAmongNodesThatStartTogether) {
  const std::string schema = "Odd \"name\", public";
  EXPECT_THROW((void)open_postgres({.url = url, .schema = schema, .if_absent = IfAbsent::fail}),
               NotFound);
  a->begin_write({});
  a->execute_ddl(R"(CREATE SCHEMA "Odd ""name"", public")");
  auto node =
      std::async(std::launch::async, [&] { return open_postgres({.url = url, .schema = schema}); });
  spin_until([&] { return !show(b->query("SELECT 1 FROM pg_locks WHERE NOT granted")).empty(); });
  a->commit();
  EXPECT_EQ(show(node.get()->connect({})->query("SELECT current_schema()")), schema);
  b->execute_ddl(R"(DROP SCHEMA "Odd ""name"", public")");
  EXPECT_THROW((void)open_postgres({.url = url, .schema = std::string(64, 's')}), UsageError);
}

TEST_F(Postgres, KeepsTheLocksOfEachSchemaApart) {
  const auto in_schema = [&](const std::string& schema) {
    return open_postgres({.url = server.url(), .schema = schema})->connect({});
  };
  ASSERT_TRUE(a->lock(1, {}));
  EXPECT_TRUE(in_schema("another")->lock(1, no_wait));
  EXPECT_FALSE(in_schema(show(a->query("SELECT current_schema()")))->lock(1, no_wait));
}

// The lock keys must not change, because a node of the first release may share the database.
TEST_F(Postgres, KeepsTheFirstReleasesLockKeys) {
  const auto schema = show(a->query("SELECT current_schema()"));
  ASSERT_TRUE(a->lock(1, {}));
  const auto key = 1 ^ static_cast<std::int64_t>(stable_hash(schema));
  EXPECT_EQ(server.value_of(concat("SELECT pg_try_advisory_lock(", key, ")")), "f");
}

TEST_F(Postgres, TakesTheLocksOfTablesThatAppearFurtherAlongItsPath) {
  server.execute("CREATE SCHEMA empty_first");
  const auto schema = show(a->query("SELECT current_schema()"));
  const auto early =
      open_postgres({.url = server.url() + "?options=-csearch_path%3Dempty_first," + schema})
          ->connect({});
  create_own_tables(*a);
  ASSERT_TRUE(a->lock(1, {}));
  EXPECT_FALSE(early->lock(1, no_wait));
  EXPECT_EQ(count(*early), "0");
}

TEST_F(Postgres, OverridesTheServersSettings) {
  const auto connection =
      open_postgres({.url = url + "%20-csynchronous_commit%3Doff%20-cextra_float_digits%3D-5"
                                  "%20-cdefault_transaction_isolation%3Dserializable"
                                  "&client_encoding=LATIN1"})
          ->connect({});
  connection->begin_write({});
  EXPECT_EQ(show(connection->query("SELECT to_timestamp(0), 1 / 3::float8, length('é'),"
                                   " current_setting('synchronous_commit'),"
                                   " current_setting('transaction_isolation')")),
            "1970-01-01 00:00:00+00,0.3333333333333333,1,on,read committed");
  EXPECT_EQ(show(a->query("SELECT 'a' < 'B', 'a' < 'B' COLLATE \"C\"")), "t,f");
}

TEST_F(Postgres, NamesTheCauseOfARefusalButNoCredential) {
  const auto address = concat("@127.0.0.1:", server.port(), "/postgres");
  const auto opening = [](const std::string& url) {
    return [url] { (void)open_postgres({.url = url}); };
  };
  const auto discreet = Not(HasSubstr("hush"));
  EXPECT_EQ(database->name(), "postgresql://" + address.substr(1));
  EXPECT_THAT(opening("postgresql://postgres:hush" + address),
              ThrowsMessage<Rejected>(AllOf(HasSubstr("password"), discreet)));
  for (const char* password : {"hush%zz", "a@hush", "hush/hush", "1/hush", "a?hush"})
    EXPECT_THAT(opening(concat("postgresql://postgres:", password, address)),
                ThrowsMessage<UsageError>(discreet));
  EXPECT_THROW(opening(server.url("absent"))(), NotFound);

  server.execute("CREATE DATABASE latin TEMPLATE template0 ENCODING 'LATIN1'");
  EXPECT_THAT(opening(server.url("latin")), ThrowsMessage<UsageError>(HasSubstr("LATIN1")));
  server.execute("DROP DATABASE latin WITH (FORCE)");
  a->execute("SET ROLE pg_monitor");
  EXPECT_THROW(a->execute_ddl("CREATE SCHEMA forbidden"), Rejected);
}

TEST_F(Postgres, GivesUpOnAServerThatNeverAnswers) {
  const auto remote = through_proxy();
  const auto reader = remote->connect({});
  const auto writer = remote->connect({});
  proxy.go_silent();
  EXPECT_THROW((void)through_proxy(brief), Unavailable);
  reader->set_wait_limit(brief);
  EXPECT_THROW(count(*reader), Unavailable);
  EXPECT_FALSE(reader->usable());
  EXPECT_THROW(reader->reconnect(), Unavailable);

  std::stop_source source;
  writer->set_wait_limit({.stop = source.get_token()});
  auto writing =
      std::async(std::launch::async, [&] { put(*writer, 1, std::string(1 << 24, 'x')); });
  source.request_stop();
  EXPECT_THROW(writing.get(), Cancelled);
}

TEST_F(Postgres, DoubtsACommitWhoseReplyIsLost) {
  const auto connection = through_proxy()->connect({});
  for (const bool delivered : {false, true}) {
    ASSERT_TRUE(connection->lock(1, {}));
    connection->begin_write({});
    put(*connection, 1);
    connection->flush();
    delivered ? proxy.drop_reply_to("COMMIT") : proxy.drop_request("COMMIT");
    EXPECT_THAT(
        [&] { connection->commit(); },
        ThrowsMessage<OutcomeUnknown>(AllOf(HasSubstr("was lost"), Not(HasSubstr("try again")))));
    connection->rollback();
    EXPECT_TRUE(b->any_locked(std::array<LockKey, 1>{1}));
    connection->reconnect();
    EXPECT_FALSE(b->any_locked(std::array<LockKey, 1>{1}));
    EXPECT_EQ(count(*connection), delivered ? "1" : "0");
  }
}

TEST_F(Postgres, CarriesOnAfterTheServerRestarts) {
  std::counting_semaphore<> wakes(0);
  const std::jthread listening(
      [&](const std::stop_token& stop) { database->listen([&] { wakes.release(); }, stop); });
  Pool pool(*database, 2);
  for (const auto how :
       {test::PostgresServer::Shutdown::clean, test::PostgresServer::Shutdown::crash}) {
    ASSERT_TRUE(wakes.try_acquire_for(30s));
    EXPECT_EQ(count(*pool.acquire({})), "0");
    a->begin_write({});
    put(*a, 1);
    a->flush();
    server.stop(how);
    EXPECT_THROW(a->commit(), Unavailable);
    EXPECT_THROW((void)database->connect({}), Unavailable);
    auto reconnected = std::async(std::launch::async, [&] { a->reconnect(); });
    server.start();
    reconnected.get();
    EXPECT_EQ(count(*pool.acquire({})), "0");
  }
  EXPECT_TRUE(wakes.try_acquire_for(30s));
}

}  // namespace
}  // namespace tandem::detail
