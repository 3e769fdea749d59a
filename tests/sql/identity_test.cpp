#include <filesystem>
#include <string>
#include <tuple>
#include <vector>

#include "backends/sql/own_tables.hpp"
#include "tests/sql/fixture.hpp"
#include "tests/support/process.hpp"

namespace tandem::detail {
namespace {

class Identity : public DatabaseTest {
 protected:
  static std::unique_ptr<Connection> session_with(const std::string& url) {
    return open_again({.url = url})->connect({});
  }
  static std::string identity_of(const std::string& url) { return session_with(url)->identity(); }
  static void run_tool(const std::string& name, std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), test::PostgresServer::program(name));
    ASSERT_EQ(test::run(arguments).err, "");
  }
};

TEST_F(Identity, OfAnSqliteFileSurvivesWritesAndARenameButNotACopy) {
  const auto url_of = [&](const char* name) { return "sqlite:" + (folder / name).string(); };
  const auto original = identity_of(url_of("app.db"));
  EXPECT_THAT(original, testing::MatchesRegex("[0-9a-z]+"));
  create_own_tables(*session_with(url_of("app.db")));
  session_with(url_of("app.db"))->execute_ddl("VACUUM");
  std::filesystem::copy_file(folder / "app.db", folder / "copy.db");
  std::filesystem::rename(folder / "app.db", folder / "renamed.db");
  EXPECT_EQ(identity_of(url_of("renamed.db")), original);
  EXPECT_NE(identity_of(url_of("copy.db")), original);
}

TEST_F(Identity, OfAPostgresDatabaseSurvivesARestartButNotACopyOrARestore) {
  auto& server = test::PostgresServer::shared();
  server.execute("CREATE DATABASE original");
  url = server.url("original");
  a = session_with(url);
  std::ignore = a->identity();
  create_own_tables(*session_with(url));
  const auto original = a->identity();
  EXPECT_THAT(original, testing::MatchesRegex("[0-9a-z]+"));
  server.execute("VACUUM FULL tandem_meta", "original");
  server.restart();
  EXPECT_EQ(identity_of(url), original);

  server.execute("CREATE DATABASE copied TEMPLATE original");
  EXPECT_NE(identity_of(server.url("copied")), original);

  const std::string dump = folder / "app.dump";
  run_tool("pg_dump", {"--format=custom", "--file", dump, url});
  run_tool("pg_restore", {"--clean", "--dbname", url, dump});
  EXPECT_NE(identity_of(url), original);
}

TEST_F(Identity, NeedsNoRightToReadTheClustersIdentifier) {
  auto& server = test::PostgresServer::shared();
  url = server.fresh_database_url();
  a = session_with(url);
  create_own_tables(*a);
  a->execute_ddl("REVOKE EXECUTE ON FUNCTION pg_control_system() FROM PUBLIC");
  EXPECT_THAT(identity_of(url + "?options=-crole%3Dpg_read_all_data"),
              testing::MatchesRegex("x[0-9]+x[0-9]+"));
}

}  // namespace
}  // namespace tandem::detail
