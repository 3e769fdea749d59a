#include <malloc.h>

#include <array>
#include <future>
#include <limits>
#include <semaphore>

#include "tests/sql/fixture.hpp"

namespace tandem::detail {
namespace {

constexpr std::array<std::string_view, 2> both_columns{"id", "v"};
constexpr std::array<TransactionLock, 1> sole_lock{{{7, TransactionLock::Mode::exclusive}}};
constexpr std::string_view endless =
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT count(*) FROM n";

class Sql : public DatabaseTest, public testing::WithParamInterface<Engine> {
 protected:
  void SetUp() override { open(GetParam()); }
};

INSTANTIATE_TEST_SUITE_P(, Sql, testing::Values(Engine::sqlite, Engine::postgres), engine_name);

TEST_P(Sql, BindsParametersByNumberInAnyOrder) {
  EXPECT_EQ(show(a->query("SELECT $3, $1, $3", {"one", "unused", "three"})), "three,one,three");
  EXPECT_THROW((void)a->query("SELECT $3, $1, $3", {"one"}), UsageError);
}

TEST_P(Sql, KeepsValuesExact) {
  constexpr auto least = std::numeric_limits<std::int64_t>::min();
  const auto rows = a->query(
      "SELECT CAST($1 AS bigint) AS first, $2, $3, CAST($4 AS double precision) = 0.1 +"
      " CAST(0.2 AS double precision)",
      {least, std::string_view(), nullptr, 0.1 + 0.2});
  ASSERT_TRUE(rows->next());
  EXPECT_EQ(rows->column_name(0), "first");
  EXPECT_EQ(rows->integer(0), least);
  EXPECT_FALSE(rows->is_null(1));
  EXPECT_TRUE(rows->is_null(2));
  EXPECT_EQ(rows->integer(2), 0);
  EXPECT_EQ(rows->text(2), "");
  EXPECT_EQ(rows->integer(3), 1);
  EXPECT_FALSE(rows->next());
  EXPECT_FALSE(rows->next());
}

TEST_P(Sql, RefusesValuesThatWouldNotSurvive) {
  EXPECT_THROW(put(*a, 1, std::string_view("a\0b", 3)), UsageError);
  EXPECT_THROW(put(*a, 1, "\xff"), UsageError);
  EXPECT_THROW((void)a->query("SELECT $1", {std::numeric_limits<double>::quiet_NaN()}), UsageError);
  EXPECT_EQ(count(*a), "0");
}

TEST_P(Sql, RefusesFaultySqlAndCarriesOn) {
  EXPECT_THAT([&] { (void)a->query("SELECT * FROM later"); },
              ThrowsMessage<UsageError>(HasSubstr("later")));
  EXPECT_THROW(a->execute("SELECT 1; SELECT 2"), UsageError);
  EXPECT_THROW(a->execute_ddl("CREATE NONSENSE"), UsageError);
  a->execute_ddl("CREATE TABLE later (x bigint); INSERT INTO later VALUES (4)");
  EXPECT_EQ(show(a->query("SELECT * FROM later")), "4");
}

TEST_P(Sql, ShowsWritesOnlyOnceCommitted) {
  a->begin_write({});
  put(*a, 1);
  a->rollback();
  a->begin_write({});
  put(*a, 2);
  EXPECT_EQ(show(a->query("UPDATE t SET v = 'y' RETURNING id, v")), "2,y");
  EXPECT_EQ(count(*b), "0");
  a->commit();
  EXPECT_EQ(show(b->query("SELECT * FROM t")), "2,y");
}

TEST_P(Sql, RefusesToCommitAfterAFailure) {
  put(*a, 1);
  a->begin_write({});
  put(*a, 2);
  EXPECT_THROW((put(*a, 1), a->execute("DELETE FROM t"), a->flush()), Conflict);
  EXPECT_THROW(a->commit(), Conflict);
  a->rollback();
  EXPECT_EQ(count(*a), "1");
  a->execute("DELETE FROM t");
  EXPECT_EQ(count(*b), "0");
}

TEST_P(Sql, FixesASnapshotAtItsFirstQueryAndRefusesItsWrites) {
  a->begin_snapshot();
  put(*b, 1);
  EXPECT_EQ(count(*a), "1");
  put(*b, 2);
  EXPECT_EQ(count(*a), "1");
  EXPECT_THROW((put(*a, 3), a->flush()), UsageError);
  a->rollback();
  EXPECT_EQ(count(*a), "2");
}

TEST_P(Sql, LetsAWriterSeeWhatCommittedWhileItWaited) {
  a->begin_write(sole_lock);
  put(*a, 1);
  a->flush();
  b->set_wait_limit(brief);
  EXPECT_THROW((b->begin_write(sole_lock), b->flush()), Unavailable);
  b->rollback();
  b->set_wait_limit({});
  auto seen = std::async(std::launch::async, [&] {
    b->begin_write(sole_lock);
    return count(*b);
  });
  a->commit();
  EXPECT_EQ(seen.get(), "1");
}

TEST_P(Sql, LosesNoUpdateAmongManyWriters) {
  put(*a, 0);
  std::vector<std::jthread> writers(4);
  for (auto& writer : writers) {
    writer = std::jthread([&] {
      const auto connection = database->connect({});
      for (int n = 0; n < 25; ++n) {
        connection->begin_write(sole_lock);
        const std::int64_t id = std::stoll(show(connection->query("SELECT id FROM t")));
        connection->execute("UPDATE t SET id = $1", {id + 1});
        connection->commit();
      }
    });
  }
  writers.clear();
  EXPECT_EQ(show(a->query("SELECT id FROM t")), "100");
}

TEST_P(Sql, InsertsAnyNumberOfRowsWithAnyText) {
  const std::array<Parameter, 5> texts{"'); --", "\\N", "a\tb\r\n\\.\n\"é\\", "", nullptr};
  for (const std::size_t rows : {0, 5, 63, 64, 5001}) {
    Parameters values;
    std::vector<std::string> expected;
    for (std::size_t i = 0; i < rows; ++i) {
      values.insert(values.end(), {static_cast<std::int64_t>(i), texts[i % 5]});
      expected.push_back(concat(i, ",", i % 5 == 4 ? "NULL" : std::get<3>(texts[i % 5])));
    }
    a->begin_write({});
    a->execute("DELETE FROM t");
    a->insert("t", both_columns, values);
    a->commit();
    EXPECT_EQ(show(b->query("SELECT * FROM t ORDER BY id")), join(expected, ";"));
  }
}

TEST_P(Sql, InsertsAllRowsOrNone) {
  for (const std::int64_t rows : {3, 200}) {
    Parameters values;
    for (std::int64_t i = 0; i <= rows; ++i) values.insert(values.end(), {i % rows, "x"});
    EXPECT_THROW(a->insert("t", both_columns, values), Conflict);
    EXPECT_THROW(a->insert("absent", both_columns, values), UsageError);
    values.back() = "\xff";
    EXPECT_THROW(a->insert("t", both_columns, values), UsageError);
    EXPECT_EQ(count(*a), "0");
  }
}

TEST_P(Sql, StreamsTheSameTextTwiceWithStatementsInBetween) {
  fill(6000);
  for (const bool writing : {false, true}) {
    for (const std::int64_t last : {0, 1024, 1025, 1026, 6000}) {
      writing ? a->begin_write({}) : a->begin_snapshot();
      {
        const auto open_stream = [&] {
          return a->stream("SELECT id FROM t WHERE id <= $1 AND v <> $2 ORDER BY id",
                           {last, std::string(40, 'z')});
        };
        const auto first = open_stream();
        const auto second = open_stream();
        EXPECT_EQ(open_stream()->next(), last > 0);
        for (std::int64_t id = 1; id <= last; ++id) {
          ASSERT_TRUE(first->next() && second->next());
          ASSERT_EQ(first->integer(0), id);
          ASSERT_EQ(second->integer(0), id);
          ASSERT_TRUE(id % 1000 != 0 || count(*a) == "6000");
        }
        EXPECT_FALSE(first->next() || first->next());
      }
      a->commit();
    }
  }
}

TEST_P(Sql, StreamsAMillionRowsInLittleMemory) {
  const auto allocated = [] { return ::mallinfo2().uordblks + ::mallinfo2().hblkhd; };
  fill(1000);
  const auto before = allocated();
  a->begin_snapshot();
  const auto rows = a->stream("SELECT x.id, x.v, y.v FROM t x CROSS JOIN t y ORDER BY x.id");
  int seen = 0;
  auto most = before;
  while (rows->next())
    if (++seen % 100000 == 1) most = std::max(most, allocated());
  EXPECT_LT(most, before + (32 << 20));
  EXPECT_EQ(seen, 1000000);
}

TEST_P(Sql, KeepsAResultOpenWhileManyStatementsComeAndGo) {
  fill(2000);
  a->begin_snapshot();
  const auto rows = a->stream("SELECT id FROM t ORDER BY id");
  for (int i = 1; i <= 2000; ++i) {
    ASSERT_EQ(show(a->query(concat("SELECT ", i % 700))), concat(i % 700));
    ASSERT_TRUE(rows->next());
    ASSERT_EQ(rows->integer(0), i);
  }
}

TEST_P(Sql, RunsOnlyOneReadingStatementOfAUser) {
  put(*a, 1);
  a->begin_snapshot();
  EXPECT_EQ(show(a->query_user_sql("/* mine */ select v FROM t WHERE id = $1; -- end", {1})), "x");
  EXPECT_EQ(show(a->query_user_sql("With n AS (VALUES (2)) SELECT * FROM n", {})), "2");
  put(*b, 2);
  for (const char* sql :
       {"DELETE FROM t", "COMMIT", "SELECT 1; DELETE FROM t", "", "SELECT nothing FROM t",
        "WITH n AS (SELECT 1) DELETE FROM t", "WITH d AS (DELETE FROM t RETURNING id) SELECT 1",
        "PRAGMA synchronous=OFF", "SET TRANSACTION READ WRITE", "SELECT '\xff'",
        "SELECT abs(-9223372036854775807 - id) FROM t"}) {
    EXPECT_THROW((void)a->query_user_sql(sql, {}), UsageError) << sql;
    EXPECT_EQ(count(*a), "1") << sql;
  }
  a->set_wait_limit(brief);
  EXPECT_THROW((void)a->query_user_sql(endless, {}), Unavailable);
  EXPECT_EQ(count(*a), "1");
}

TEST_P(Sql, ExplainsAPlan) {
  fill(2000);
  b->execute_ddl("UPDATE t SET v = id; CREATE INDEX by_value ON t (v); ANALYZE t");
  EXPECT_THAT(a->explain("SELECT * FROM t WHERE v = $1", {"x"}), HasSubstr("by_value"));
}

TEST_P(Sql, TranslatesByCodePoint) {
  constexpr auto sql = "SELECT translate($1, $2, $3)";
  EXPECT_EQ(show(a->query(sql, {"Éaßb😀c", "Éaa😀c", "éßxy"})), "éßßby");
  EXPECT_EQ(show(a->query(sql, {"abc", "", "x"})), "abc");
  EXPECT_EQ(show(a->query(sql, {"", "a", "x"})), "");
  EXPECT_EQ(show(a->query(sql, {"abc", nullptr, "x"})), "NULL");
}

TEST_P(Sql, EndsALongStatementAtTheDeadlineOrOnAStop) {
  a->set_wait_limit(brief);
  EXPECT_THROW((void)a->query(endless), Unavailable);
  std::stop_source source;
  b->set_wait_limit({.stop = source.get_token()});
  auto running = std::async(std::launch::async, [&] { (void)b->query(endless); });
  source.request_stop();
  EXPECT_THROW(running.get(), Cancelled);
}

TEST_P(Sql, AnswersWhatWasAskedInItsOwnPlaceAmongTheStatements) {
  a->begin_write(sole_lock);
  const auto before = a->query_deferred("SELECT count(*) FROM t");
  put(*a, 1);
  const auto after = a->query_deferred("SELECT count(*) FROM t");
  EXPECT_EQ(show(a->query("SELECT v FROM t")), "x");
  put(*a, 2);
  EXPECT_EQ(show(a->query_deferred("SELECT max(id) FROM t")), "2");
  EXPECT_EQ(show(before), "0");
  EXPECT_EQ(show(after), "1");
}

TEST_P(Sql, KeepsASessionLockAcrossTransactions) {
  constexpr auto key = std::numeric_limits<LockKey>::min();
  const std::array<LockKey, 2> keys{5, key};
  ASSERT_TRUE(a->lock(key, {}));
  ASSERT_TRUE(b->lock(6, {}));
  a->begin_write({});
  put(*a, 1);
  a->rollback();
  EXPECT_FALSE(b->lock(key, no_wait));
  EXPECT_FALSE(b->lock(key, brief));
  EXPECT_FALSE(a->lock(6, no_wait));
  EXPECT_TRUE(b->any_locked(keys));
  EXPECT_FALSE(a->any_locked(keys));
  b->unlock(key);
  EXPECT_TRUE(b->any_locked(keys));

  auto waiting = std::async(std::launch::async, [&] { return b->lock(key, {}); });
  a->unlock(key);
  EXPECT_TRUE(waiting.get());
}

TEST_P(Sql, TriesAndReleasesALockInsideASnapshot) {
  a->begin_snapshot();
  EXPECT_EQ(count(*a), "0");
  ASSERT_TRUE(a->lock(1, no_wait));
  EXPECT_THROW((void)a->lock(2, brief), UsageError);
  a->unlock(1);
  EXPECT_TRUE(b->lock(1, no_wait));

  ASSERT_TRUE(a->lock(3, no_wait));
  EXPECT_THROW((void)a->query("SELECT nothing"), UsageError);
  a->unlock(3);
  a->rollback();
  EXPECT_TRUE(b->lock(3, no_wait));
}

TEST_P(Sql, StopsWaitingForALockOnRequest) {
  ASSERT_TRUE(a->lock(1, {}));
  std::stop_source source;
  auto waiting =
      std::async(std::launch::async, [&] { return b->lock(1, {.stop = source.get_token()}); });
  EXPECT_EQ(waiting.wait_for(30ms), std::future_status::timeout);
  source.request_stop();
  EXPECT_THROW(waiting.get(), Cancelled);
  a->unlock(1);
  EXPECT_TRUE(a->lock(1, {}));
}

TEST_P(Sql, NeverResumesALostSessionSilently) {
  ASSERT_TRUE(a->lock(1, {}));
  a->begin_write({});
  put(*a, 1);
  a->flush();
  a->sever();
  EXPECT_FALSE(a->usable());
  for (int i = 0; i < 4; ++i) EXPECT_THROW(put(*a, 2), Unavailable);
  EXPECT_THROW(a->commit(), Unavailable);
  a->rollback();
  EXPECT_THROW(count(*a), Unavailable);
  a->reconnect();
  EXPECT_TRUE(a->usable());
  EXPECT_TRUE(b->lock(1, no_wait));
  EXPECT_EQ(count(*a), "0");
}

TEST_P(Sql, WakesAListenerAtTheStartAndAfterAnAnnouncement) {
  std::counting_semaphore<> wakes(0);
  const auto other = open_again({.url = url});
  const std::jthread listening(
      [&](const std::stop_token& stop) { other->listen([&] { wakes.release(); }, stop); });
  ASSERT_TRUE(wakes.try_acquire_for(30s));
  a->begin_write({});
  put(*a, 1);
  a->announce();
  a->commit();
  EXPECT_TRUE(wakes.try_acquire_for(30s));
}

TEST_P(Sql, ReportsStatementsWithoutTheirParameters) {
  struct Log : Listener {
    void on_activity(const Activity& activity) noexcept override {
      EXPECT_EQ(activity.kind, Activity::Kind::statement);
      text += concat(activity.name, activity.error.empty() ? " ok\n" : " failed\n");
    }
    std::string text;
  } log;
  const auto connection = open_again({.url = url, .listener = &log})->connect({});
  put(*connection, 1, "private");
  EXPECT_THROW(put(*connection, 1, "private"), Conflict);
  EXPECT_THAT(log.text, HasSubstr("INSERT INTO t VALUES ($1, $2) ok"));
  EXPECT_THAT(log.text, HasSubstr("INSERT INTO t VALUES ($1, $2) failed"));
  EXPECT_THAT(log.text, Not(HasSubstr("private")));
}

}  // namespace
}  // namespace tandem::detail
