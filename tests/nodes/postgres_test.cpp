#include <atomic>
#include <barrier>
#include <future>
#include <semaphore>
#include <thread>

#include "tests/nodes/fixture.hpp"
#include "tests/support/tcp_proxy.hpp"

namespace tandem::test {
namespace {

using namespace std::chrono_literals;
using testing::Hook;
using testing::Step;

using PostgresNodes = Cluster;

class Restarting : public RunningCluster {
 protected:
  Restarting() : RunningCluster(Via::file_url) {}
};
using Restoring = Restarting;

class BrokenLink : public RunningCluster {
 protected:
  BrokenLink() : RunningCluster(Via::path) {}

  StorageOptions through_proxy() {
    auto changed = options;
    changed.database = postgres.through(proxy.port(), options.database);
    return changed;
  }

  TcpProxy proxy{postgres.port()};
  Node far{through_proxy()};
};

/// Starts the call on several threads at the same moment, and rethrows the first exception.
void together(int threads, const std::function<void(int)>& call) {
  std::barrier start(threads);
  std::vector<std::future<void>> calls;
  calls.reserve(static_cast<std::size_t>(threads));
  for (int i = 0; i < threads; ++i) {
    calls.push_back(std::async(std::launch::async, [&, i] {
      start.arrive_and_wait();
      call(i);
    }));
  }
  for (auto& each : calls) each.get();
}

TEST_F(BrokenLink, ACommitWhoseReplyIsLostReturnsAndCountsOnce) {
  proxy.drop_reply_to("COMMIT");
  far.raise_one<SqlCounter>();
  EXPECT_EQ(node.counts(), Counts(1, 2));
  node.raise_one<GitCounter>();

  const Hook hook(far, Step::before_commit, [&] { proxy.drop_reply_to("COMMIT"); });
  far.raise();
  EXPECT_THAT(node.recover(), ::testing::IsEmpty());
  expect_everywhere(3);
}

TEST_F(BrokenLink, ACommitThatNeverArrivesIsUnavailableAndItsPushIsReverted) {
  const Hook hook(far, Step::before_commit, [&] { proxy.drop_request("COMMIT"); });
  EXPECT_THROW(far.raise(), Unavailable);
  EXPECT_EQ(node.repairs().size(), 1U);
  expect_everywhere(1);
  far.raise();
  expect_everywhere(2);
}

TEST_F(BrokenLink, LosingTheReplyToTheClaimLeavesTheBranchFree) {
  proxy.drop_reply_to("COMMIT");
  EXPECT_THROW(far.raise(), Unavailable);
  EXPECT_FALSE(node.status().at(0).claimed);
  node.raise();
  expect_everywhere(2);
}

TEST_F(BrokenLink, ACommitThatCannotBeAskedAboutIsUnknownAndNeitherRetriedNorReverted) {
  const Hook hook(far, Step::before_commit, [&] { proxy.go_silent(); });
  // Retry with a longer timeout, because on a busy machine the unit can time out before its commit.
  for (auto timeout = 500ms; count_on_server() == 1; timeout *= 2) {
    try {
      far.raise(web_at(), {.timeout = timeout});
      FAIL() << "the unit returned";
    } catch (const Unavailable&) {
      node.recover();
    } catch (const OutcomeUnknown&) {
      ASSERT_EQ(count_on_server(), 2);
    }
  }
  EXPECT_EQ(node.counts(), Counts(1, 1));
  proxy.resume();
  node.recover();
  expect_everywhere(count_on_server());
}

TEST_F(Restarting, ACrashAtAnyStepLeavesAllOrNothingAndTheNodeCarriesOn) {
  int count = 1;
  for (const auto step : {Step::objects_written, Step::claimed, Step::validated,
                          Step::before_commit, Step::committed}) {
    SCOPED_TRACE(to_string(step));
    const Hook hook(node, step, [&] { postgres.restart(PostgresServer::Shutdown::crash); });
    if (step == Step::committed) {
      node.raise();
      ++count;
    } else {
      EXPECT_THROW(node.raise(), Unavailable);
    }
    EXPECT_EQ(node.counts(), Counts(count, count));
    EXPECT_EQ(count_on_server(), count);
  }
  node.raise();
  expect_everywhere(count + 1);
}

TEST_F(Restarting, InMidRunTheCountersEqualTheUnitsThatReturned) {
  constexpr int nodes = 3;
  constexpr int units = 4;
  std::vector<Node> all;
  all.reserve(nodes);
  for (int i = 0; i < nodes; ++i) all.emplace_back(world.options());
  std::counting_semaphore<> returned(0);
  std::atomic<int> failures = 0;
  together(nodes + 1, [&](int thread) {
    if (thread == nodes) {
      for (const auto how : {PostgresServer::Shutdown::clean, PostgresServer::Shutdown::crash}) {
        for (int i = 0; i < 3; ++i) ASSERT_TRUE(returned.try_acquire_for(2min));
        postgres.restart(how);
      }
      return;
    }
    for (int done = 0; done < units;) {
      try {
        all.at(static_cast<std::size_t>(thread)).raise();
        ++done;
        returned.release();
      } catch (const Unavailable&) {
        ++failures;
        std::this_thread::yield();
      }
    }
  });
  EXPECT_GT(failures, 0);
  node.recover();
  expect_everywhere(1 + nodes * units);
}

TEST_F(PostgresNodes, ThatStartTogetherCreateAndUpgradeANamedSchemaOnce) {
  options.database_schema = "Config \"store\"";
  together(4, [&](int thread) {
    const Node node(options);
    node.projects().create(web);
    node.raise_one<SqlCounter>(std::to_string(thread));
  });
  Schema newer;
  newer.add<SqlCounter>("rows").index(&SqlCounter::value).migration(2, [](nlohmann::json& row) {
    row["value"] = row["value"].get<int>() * 10;
  });
  together(4, [&](int) {
    const Storage storage(newer, options);
    const auto pushed = storage.scope().push(web_at());
    const auto rows = storage.store<SqlCounter>();
    EXPECT_EQ(storage.executor().run([&] { return rows.query() | sum(&SqlCounter::value); }), 40);
  });
  EXPECT_NO_THROW(postgres.execute(R"(TABLE "Config ""store""".tandem_doc_rows)"));
}

TEST_F(PostgresNodes, AFullPoolIsUnavailableUntilAUnitEnds) {
  options.connections = 1;
  const Node node(options);
  node.projects().create(web);
  const auto pushed = node.scope().push(web_at());
  auto holder = node.executor().begin_detached();
  holder.store<SqlCounter>().add({.id = "held"});
  EXPECT_THAT([&] { node.raise(web_at(), {.timeout = 50ms}); },
              ThrowsMessage<Unavailable>(HasSubstr("connections")));
  auto waiting = std::async(std::launch::async, [&] { node.raise(); });
  holder.commit();
  waiting.get();
  EXPECT_EQ(node.counts(), Counts(1, 1));
}

TEST_F(PostgresNodes, NestedUnitsAndCommitsNeverDeadlockOnAFullPool) {
  options.connections = 2;
  const Node node(options);
  node.projects().create(web, {.repository = world.folder() / "local.git"});
  constexpr int threads = 6;
  together(threads, [&](int thread) {
    const auto pushed = node.scope().push(web_at());
    const auto executor = node.executor();
    executor.run([&] {
      node.raise_one<GitCounter>(std::to_string(thread));
      executor.run_independent([&] {
        node.raise_one<SqlCounter>(std::to_string(thread));
        EXPECT_EQ(node.projects().list().size(), 1U);
        executor.run_independent([&] { node.raise(); });
      });
    });
  });
  EXPECT_EQ(node.counts(), Counts(threads, threads));
}

TEST_F(PostgresNodes, AWriterDoesNotWaitForOneOfAnotherDocumentOrBranch) {
  const Node node(options);
  const Node other(world.options());
  node.projects().create(web, {.repository = origin});
  on_server({"branch", "draft", "main"});
  const Hook hook(node, Step::validated, [&] {
    const auto pushed = other.scope().push(web_at("draft"));
    other.raise_one<SqlCounter>("unrelated");
    other.raise_one<GitCounter>();
  });
  node.raise();
  EXPECT_EQ(other.counts(), Counts(1, 1));
  EXPECT_EQ(count_on_server("draft"), 1);
}

TEST_F(PostgresNodes, BulkWritesAreCopiedAndComeBackInByteOrder) {
  const auto log = std::make_shared<Transcript>();
  options.listener = log;
  const Node node(options);
  node.projects().create(web);
  const auto pushed = node.scope().push(web_at());
  const auto rows = node.store<SqlCounter>();
  std::vector<std::string> ids;
  for (const std::string start : {"a", "B", "_", "é", "Z\\"}) {
    for (int i = 0; i < 100; ++i) ids.push_back(start + std::to_string(i));
  }
  node.executor().run([&] {
    for (const auto& id : ids) rows.add({.id = id});
  });
  EXPECT_THAT(log->text(), ::testing::ContainsRegex("COPY .?tandem_doc_rows"));
  std::ranges::sort(ids);
  EXPECT_EQ(
      node.executor().run([&] { return rows.query() | select(&SqlCounter::id) | to_vector(); }),
      ids);
}

TEST_F(Restoring, AnOlderDatabaseAdoptsTheNewerCommits) {
  const auto schema = options.database.substr(options.database.rfind("%3D") + 3);
  const auto dump = world.folder() / "app.dump";
  ASSERT_EQ(run({PostgresServer::program("pg_dump"), "--format=custom", "--schema", schema,
                 "--file", dump, postgres.url()})
                .err,
            "");
  node.raise();
  const auto head = on_server({"rev-parse", "main"});

  auto restored = world.options();
  restored.database = postgres.fresh_database_url();
  restored.database_schema = schema;
  ASSERT_EQ(run({PostgresServer::program("pg_restore"), "--dbname", restored.database, dump}).err,
            "");
  const Node after(restored);
  EXPECT_EQ(after.counts(), Counts(1, 1));
  EXPECT_THAT(after.recover(), ::testing::IsEmpty());
  EXPECT_EQ(after.counts(), Counts(2, 1));
  EXPECT_EQ(on_server({"rev-parse", "main"}), head);
}

TEST_F(Restoring, AnOlderRepositoryIsAdoptedAndACacheStillHoldsWhatItLacks) {
  git(world.folder(), {"clone", "--quiet", "--mirror", origin, "backup.git"});
  node.raise();
  const auto lost = node.status().at(0).head;
  std::filesystem::remove_all(origin);
  std::filesystem::rename(world.folder() / "backup.git", origin);
  node.recover();
  EXPECT_EQ(node.counts(), Counts(1, 2));

  const auto clone = std::filesystem::directory_iterator(options.cache)->path();
  git(clone, {"push", "--quiet", origin, lost + ":refs/heads/main"});
  node.recover();
  expect_everywhere(2);
}

}  // namespace
}  // namespace tandem::test
