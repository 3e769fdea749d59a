#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tandem/testing.hpp"
#include "tests/support/bank.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/postgres.hpp"

namespace tandem::test {
namespace {

/// Copies the database with its own tools, and returns the options of a node on the copy.
StorageOptions back_up(BankWorld& world, Sql sql) {
  auto options = world.options();
  const auto succeed = [](const std::vector<std::string>& command, const std::string& input = {}) {
    const auto result = run(command, {.input = input});
    EXPECT_EQ(result.status, 0) << result.err;
    return result.out;
  };
  if (sql == Sql::sqlite) {
    const auto copy = (world.folder() / "backup.db").string();
    succeed({"sqlite3", world.folder() / "app.db", ".backup " + copy});
    options.database = "sqlite:" + copy;
    return options;
  }
  const auto psql = PostgresServer::program("psql");
  options.database_schema = succeed({psql, "-XAtc", "SELECT current_schema()", options.database});
  options.database_schema.pop_back();
  const auto dump = succeed(
      {PostgresServer::program("pg_dump"), "--schema", options.database_schema, options.database});
  options.database = PostgresServer::shared().fresh_database_url();
  succeed({psql, "-Xq", "--set=ON_ERROR_STOP=1", options.database}, dump);
  return options;
}

/// A backup that was taken during a commit, which then went on to succeed.
class DatabaseCopy : public ::testing::TestWithParam<Sql> {
 protected:
  DatabaseCopy() {
    const testing::Hook hook(original.storage, testing::Step::claimed,
                             [&] { backup = back_up(world, GetParam()); });
    original.pay(payment);
  }

  std::string refs() { return git(world.repository("one"), {"for-each-ref"}); }

  BankWorld world{GetParam(), {"one", "rows"}};
  Bank original{world.options()};
  Balances before = original.balances(world.projects());
  Payment payment = payment_across("p", world.projects());
  StorageOptions backup;
};

INSTANTIATE_TEST_SUITE_P(, DatabaseCopy, ::testing::Values(Sql::sqlite, Sql::postgres),
                         ::testing::PrintToStringParamName());

TEST_P(DatabaseCopy, OpeningReadingAndUpkeepLeaveTheOriginalsCommitAlone) {
  const auto refs_before = refs();
  const Bank copy(backup);
  EXPECT_EQ(copy.balances(world.projects()), before);
  copy.storage.run_upkeep();
  copy.storage.projects().refresh({"bank", "one"});
  {
    const auto pushed = copy.in("one");
    EXPECT_THAT(copy.storage.branches().diff("main", "main"), ::testing::IsEmpty());
  }
  copy.pay({"rows alone", {{"rows", "b", 5}}});

  EXPECT_EQ(refs(), refs_before);
  EXPECT_EQ(copy.balance("one"), opening_balance);
  EXPECT_EQ(original.balances(world.projects()), after(before, payment));
}

TEST_P(DatabaseCopy, RecoverAdoptsNewerCommitsAndRevertsOnlyWhatWasInFlight) {
  original.pay({"later", {{"one", "b", 5}, {"rows", "b", -5}}});
  const auto newest = git_line(world.repository("one"), {"rev-parse", "main"});

  const Bank restored(backup);
  restored.storage.recover();

  before["one/b"] += 5;
  EXPECT_EQ(restored.balances(world.projects()), before);
  EXPECT_EQ(git_line(world.repository("one"), {"rev-parse", "main^"}), newest);
  EXPECT_EQ(world.reverts(), 1);
  world.expect_git_agrees_with(restored);
}

TEST_P(DatabaseCopy, TheBranchsNextWriterSettlesAnInheritedClaim) {
  const Bank restored(backup);
  restored.pay(payment);
  EXPECT_EQ(restored.balances(world.projects()), after(before, payment));
  EXPECT_EQ(world.reverts(), 1);
  world.expect_git_agrees_with(restored);
}

TEST_P(DatabaseCopy, AReadOnlyStorageReadsAndRefusesEveryWrite) {
  git(world.repository("one"), {"branch", "unrecorded", "main"});
  const auto refs_before = refs();
  backup.read_only = true;
  backup.upkeep = Upkeep::background;
  const Bank drill(backup);
  const auto& storage = drill.storage;
  EXPECT_EQ(drill.balances(world.projects()), before);
  {
    const auto pushed = storage.scope().push({"bank", "one", "unrecorded"});
    EXPECT_EQ(drill.executor.run([&] { return drill.accounts.get("a")->balance; }), 99);
  }

  const auto pushed = drill.in("one");
  const std::vector<std::function<void()>> writes{
      [&] { drill.pay(payment); },
      [&] { drill.pay({"rows alone", {{"rows", "b", 5}}}); },
      [&] { drill.executor.run([&] { drill.accounts.put({"b", opening_balance}); }); },
      [&] { storage.branches().create("draft"); },
      [&] { std::ignore = storage.branches().pin(); },
      [&] {
        storage.projects().create({"bank", "new"}, {.repository = world.folder() / "new.git"});
      },
      [&] { storage.projects().change({"bank", "one"}, {.repository = world.repository("one")}); },
      [&] { storage.projects().remove({"bank", "rows"}); },
      [&] { storage.projects().refresh({"bank", "one"}); },
      [&] { storage.recover(); },
      [&] { storage.run_upkeep(); },
      [&] { std::ignore = storage.watch({}); },
  };
  for (std::size_t i = 0; i < writes.size(); ++i) {
    EXPECT_THAT(writes[i], ::testing::ThrowsMessage<UsageError>(::testing::HasSubstr("read-only")))
        << "write " << i;
  }
  EXPECT_EQ(refs(), refs_before);
  EXPECT_FALSE(exists(world.folder() / "new.git"));
  ASSERT_EQ(storage.status().size(), 1U);
  EXPECT_TRUE(storage.status().front().claimed);
}

TEST(ReadOnlyStorage, DoesNotMakeAStoreThatIsAbsent) {
  const TempDir folder;
  const auto file = folder.path() / "absent.db";
  EXPECT_THROW(Bank({.database = "sqlite:" + file.string(), .read_only = true}), Error);
  EXPECT_FALSE(exists(file));
  EXPECT_THROW(Bank({.database = PostgresServer::shared().fresh_url(), .read_only = true}), Error);
}

}  // namespace
}  // namespace tandem::test
