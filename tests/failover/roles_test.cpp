#include <future>

#include "tests/failover/fixture.hpp"

namespace tandem::test {
namespace {

/// The application's tables are in `public`. The role `ops` finds them there too, but its first
/// schema is its own.
class TwoRoles : public ::testing::Test {
 protected:
  static void SetUpTestSuite() {
    const auto& shared = PostgresServer::shared();
    shared.execute(
        concat("CREATE ROLE ops LOGIN PASSWORD '", shared.password(), "' IN ROLE postgres"));
  }
  TwoRoles() {
    server.execute("CREATE SCHEMA ops AUTHORIZATION ops", database);
    create_counters(url, folder);
  }

  [[nodiscard]] std::string tables_of_ops() const {
    return server.value_of("SELECT count(*) FROM pg_tables WHERE schemaname = 'ops'", database);
  }

  PostgresServer& server = PostgresServer::shared();
  TempDir folder;
  std::string url = server.fresh_database_url();
  std::string database = url.substr(url.rfind('/') + 1);
  StorageOptions as_ops = options_for(url + "?user=ops");
};

TEST_F(TwoRoles, WaitForEachOthersLocks) {
  const Node application(options_for(url));
  const Node ops(as_ops);
  std::future<void> other;
  const Hook hook(application, Step::validated, [&] {
    other = std::async(std::launch::async, [&] { ops.raise_one<SqlCounter>(); });
    await_row(server, "SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted");
  });
  application.raise();
  other.get();
  EXPECT_EQ(ops.counts(), Counts(2, 3));
}

TEST_F(TwoRoles, CreateNewTablesBesideTheOthers) {
  auto schema = counter_schema();
  schema.add<SqlCounter>("more_rows");
  const Storage ops(schema, as_ops);
  EXPECT_EQ(tables_of_ops(), "0");
}

// The first release created a table in the first schema of whichever role added the collection.
TEST_F(TwoRoles, NeverHideATableInAnotherSchemaBehindAnEmptyOne) {
  server.execute("ALTER TABLE tandem_doc_rows SET SCHEMA ops", database);
  Schema indexed;
  indexed.add<GitCounter>("files").version_controlled();
  indexed.add<SqlCounter>("rows").index(&SqlCounter::value);
  const Storage upgraded(indexed, as_ops);
  EXPECT_EQ(Node(as_ops).counts(), Counts(1, 1));
}

}  // namespace
}  // namespace tandem::test
