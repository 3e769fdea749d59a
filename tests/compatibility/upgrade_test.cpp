#include <gmock/gmock.h>

#include <future>

#include "tandem/testing.hpp"
#include "tests/compatibility/0.1/store/application.hpp"
#include "tests/compatibility/released_stores.hpp"
#include "tests/support/world.hpp"

namespace first_release {
namespace {

struct Token {
  std::string id;
  tandem::Secret value{};
};
TANDEM_FIELDS(Token, id, value)

struct Mark {
  std::string id;
};
TANDEM_FIELDS(Mark, id)

// Opens what release 0.1 stored, with a schema that has since gained a secret.
class Upgrade : public ::testing::TestWithParam<tandem::test::Sql> {
 protected:
  [[nodiscard]] tandem::Storage open() const {
    tandem::Schema schema;
    schema.add<Token>("tokens");
    schema.add<Mark>("marks").global().publish_values();
    return {schema,
            {.database = database,
             .cache = folder / "cache",
             .upkeep = tandem::Upkeep::manual,
             .secret_keys = {std::string(64, '1')}}};
  }
  /// Runs SQL in a session that, like one of release 0.1, does not say which format it knows.
  [[nodiscard]] tandem::test::RunResult sql(const std::string& statements) const {
    if (is_sqlite) return tandem::test::run({"sqlite3", "-bail", database.substr(7), statements});
    return tandem::test::run(
        {tandem::test::PostgresServer::program("psql"), "-XAtq", "-c", statements, database});
  }
  void wait_for_blocked_sessions(int count) const {
    const std::string blocked =
        "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = "
        "current_database()";
    for (int tries = 0; std::stoi(sql(blocked).out) < count; ++tries) ASSERT_LT(tries, 1000);
  }
  static std::string set_and_reveal(const tandem::Storage& node) {
    const auto pushed = node.scope().push({"acme", "web"});
    const auto put = [&] { return node.store<Token>().put({"a", tandem::Secret("one")}); };
    return node.executor().run(put)->value.reveal();
  }

  bool is_sqlite = GetParam() == tandem::test::Sql::sqlite;
  tandem::test::TempDir folder;
  std::string database = is_sqlite ? restore_sqlite(folder) : restore_postgres(folder);
  tandem::Storage storage = open();
};
INSTANTIATE_TEST_SUITE_P(, Upgrade,
                         ::testing::Values(tandem::test::Sql::sqlite, tandem::test::Sql::postgres),
                         ::testing::PrintToStringParamName());

TEST_P(Upgrade, Format1IsUsedAsItIsUntilSomeoneAsksAndRunningNodesThenFollow) {
  const auto names_the_call =
      ::testing::ThrowsMessage<tandem::UsageError>(::testing::HasSubstr("Storage::upgrade()"));
  EXPECT_THAT([&] { set_and_reveal(storage); }, names_the_call);
  EXPECT_THAT([&] { std::ignore = storage.secrets().list(); }, names_the_call);
  const auto publish = [&] { storage.executor().run([&] { storage.store<Mark>().add({}); }); };
  EXPECT_THAT(publish, names_the_call);
  storage.projects().remove({"acme", "billing"});
  EXPECT_EQ(sql("SELECT format FROM tandem_meta").out, "1\n");
  const auto deployments = [&] {
    return sql("SELECT project, id, version, doc FROM tandem_doc_deployments ORDER BY project, id")
        .out;
  };
  const auto before = deployments();

  EXPECT_TRUE(open().upgrade());
  EXPECT_FALSE(storage.upgrade());
  EXPECT_EQ(sql("SELECT format FROM tandem_meta").out, "2\n");
  EXPECT_EQ(set_and_reveal(storage), "one");
  publish();
  EXPECT_THAT(before, ::testing::AllOf(::testing::Not(""), deployments()));
  storage.run_upkeep();
}

TEST_P(Upgrade, AUnitThatIsUnderWayCommits) {
  const auto pushed = storage.scope().push({"acme", "web"});
  std::future<bool> upgraded;
  const tandem::testing::Hook hook(storage, tandem::testing::Step::changes_found, [&] {
    upgraded = std::async(std::launch::async, [&] { return open().upgrade(); });
    // On PostgreSQL the upgrade waits for the unit's snapshot, and the commit then for the upgrade.
    is_sqlite ? upgraded.wait() : wait_for_blocked_sessions(1);
  });
  storage.executor().run([&] { storage.store<Token>().add({"unset"}); });
  EXPECT_TRUE(upgraded.get());
  EXPECT_EQ(sql("SELECT format, id FROM tandem_meta, tandem_doc_tokens").out, "2|unset\n");
}

TEST_P(Upgrade, AFailureLeavesFormat1Whole) {
  ASSERT_EQ(sql("CREATE INDEX tandem_secrets_by_key ON tandem_jobs (began)").status, 0);
  EXPECT_THROW(storage.upgrade(), tandem::Error);
  EXPECT_EQ(sql("SELECT format FROM tandem_meta").out, "1\n");
  EXPECT_NE(sql("SELECT * FROM tandem_secrets").status, 0);
  ASSERT_EQ(sql("DROP INDEX tandem_secrets_by_key").status, 0);
  EXPECT_TRUE(storage.upgrade());
}

class PostgresUpgrade : public Upgrade {
 protected:
  /// Starts a session that stops the upgrade at the last table, with the others rewritten.
  void block_last_table() {
    blocker.emplace(
        std::vector<std::string>{tandem::test::PostgresServer::program("psql"), "-XAtq", database});
    blocker->write_line("BEGIN; SELECT count(*) FROM tandem_doc_tokens;");
    ASSERT_TRUE(blocker->read_line());
  }
  [[nodiscard]] std::size_t marks() const {
    return storage.executor().run([&] { return storage.store<Mark>().query() | tandem::count(); });
  }

  std::optional<tandem::test::Process> blocker;
};
INSTANTIATE_TEST_SUITE_P(, PostgresUpgrade, ::testing::Values(tandem::test::Sql::postgres),
                         ::testing::PrintToStringParamName());

// To a snapshot from before it was rewritten, a table looks empty.
TEST_P(PostgresUpgrade, AReaderThatWaitsForTheUpgradeSeesEveryRow) {
  ASSERT_EQ(sql("INSERT INTO tandem_doc_marks VALUES ('', 'a', 'v', '{}')").status, 0);
  block_last_table();
  auto upgraded = std::async(std::launch::async, [&] { return storage.upgrade(); });
  wait_for_blocked_sessions(1);
  auto counted = std::async(std::launch::async, [&] { return marks(); });
  wait_for_blocked_sessions(2);
  blocker.reset();
  EXPECT_TRUE(upgraded.get());
  EXPECT_EQ(counted.get(), 1);
}

TEST_P(PostgresUpgrade, LetsNewUnitsPassWhileItWaitsForALongOne) {
  auto long_unit = storage.executor().begin();
  std::ignore = storage.store<Mark>().find("a");
  auto upgraded = std::async(std::launch::async, [&] { return open().upgrade(); });
  wait_for_blocked_sessions(1);
  EXPECT_EQ(storage.executor().run_independent([&] { return marks(); }), 0);
  EXPECT_EQ(sql("SELECT 1 FROM pg_tables WHERE tablename = 'tandem_secrets'").out, "");
  long_unit.commit();
  EXPECT_TRUE(upgraded.get());
}

TEST_P(PostgresUpgrade, AKillPartWayLeavesFormat1AndTheNextUpgradeKeepsTheIndexes) {
  const auto indexes = [&](const std::string& column) {
    return sql("SELECT count(*) FROM pg_indexes WHERE indexdef LIKE '%" + column + " ->%'").out;
  };
  const auto declared = indexes("doc");
  EXPECT_NE(declared, "0\n");
  block_last_table();
  tandem::test::Process node(
      {TANDEM_TEST_PROGRAMS "/ledger_node", database, folder / "cache", "upgrade"});
  wait_for_blocked_sessions(1);
  node.kill();
  blocker.reset();
  EXPECT_EQ(sql("SELECT format FROM tandem_meta").out, "1\n");
  EXPECT_EQ(indexes("doc"), declared);
  EXPECT_TRUE(storage.upgrade());
  EXPECT_EQ(indexes("parsed"), declared);
  EXPECT_EQ(indexes("doc"), "0\n");
  const auto names = [&] {
    return sql("SELECT indexes FROM tandem_collections ORDER BY name").out;
  };
  const auto upgraded = names();
  const tandem::Storage application(make_schema(),
                                    {.database = database, .cache = folder / "cache"});
  EXPECT_EQ(names(), upgraded);
}

// Release 0.1 makes these writes without looking at the format.
TEST_P(Upgrade, AnOlderNodeCanNoLongerSettleParkPruneOrRecordAJob) {
  const std::vector<std::string> writes{
      "UPDATE tandem_branches SET version = version", "UPDATE tandem_jobs SET began = began",
      "UPDATE tandem_subscriptions SET failures = failures", "DELETE FROM tandem_feed WHERE id < 0",
      "DELETE FROM tandem_history WHERE id < 0"};
  for (const auto& write : writes) EXPECT_EQ(sql(write).status, 0) << write;
  storage.upgrade();
  for (const auto& write : writes)
    EXPECT_THAT(sql(write).err,
                ::testing::HasSubstr(is_sqlite ? "tandem_known_format" : "newer format"))
        << write;
}

}  // namespace
}  // namespace first_release
