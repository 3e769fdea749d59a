#include <algorithm>
#include <atomic>
#include <future>

#include "tests/nodes/fixture.hpp"

// On PostgreSQL, work that shares nothing does not wait.
namespace tandem::test {
namespace {

using namespace std::chrono_literals;

class UnrelatedWork : public RunningCluster {
 protected:
  /// A write that fails the test, by its timeout, if it has to wait for the stalled work.
  static void write_row(const Node& on, const ProjectPath& path = web_at()) {
    const auto pushed = on.scope().push(path);
    on.executor().run([&] { on.raise_one<SqlCounter>("unrelated"); }, {.timeout = 10s});
  }
};

TEST_F(UnrelatedWork, WritersOfAHungServerLeaveConnectionsForTheRest) {
  constexpr int writers = 10;
  const auto branch = [](int number) { return "draft-" + std::to_string(number / 2); };
  node.projects().create({"acme", "local"}, {.repository = world.folder() / "local.git"});
  {
    const auto pushed = node.scope().push(web_at());
    node.executor().run([&] {
      for (int i = 0; i < writers; i += 2) node.branches().create(branch(i));
    });
  }
  options.connections = 4;
  options.timeout = 2min;
  const Node small(options);
  // Each push hangs for as long as this file exists.
  const auto hang = world.folder() / "hang";
  write_file(hang, "");
  write_script(origin / "hooks/pre-receive", "echo >>'" + hang.string() + ".log'; while [ -e '" +
                                                 hang.string() + "' ]; do sleep 0.1; done");
  std::vector<std::future<void>> hung;
  hung.reserve(writers);
  for (int i = 0; i < writers; ++i) {
    hung.push_back(std::async(std::launch::async, [&, i] {
      const auto pushed = small.scope().push(web_at(branch(i)));
      small.raise_one<GitCounter>("writer-" + std::to_string(i));
    }));
  }
  const auto log = hang.string() + ".log";
  for (int i = 0; i < 600 && (!std::filesystem::exists(log) || read_file(log).size() < 2); ++i) {
    std::this_thread::sleep_for(100ms);
  }
  // Give the other writers time to take whatever connections they can.
  std::this_thread::sleep_for(1s);

  EXPECT_NO_THROW(write_row(small));
  EXPECT_NO_THROW(small.raise({"acme", "local"}, {.timeout = 10s}));
  EXPECT_EQ(small.counts(), Counts(1, 1));
  std::filesystem::remove(hang);
  for (auto& writer : hung) writer.get();
}

TEST_F(UnrelatedWork, ReadersThatNeedASilentServerLeaveConnectionsForTheRest) {
  auto cold_options = world.options();
  cold_options.connections = 4;
  cold_options.timeout = 2min;
  const Node cold(cold_options);
  const std::vector<std::function<void()>> reads{
      [&] { std::ignore = cold.store<GitCounter>().get("n"); },
      [&] {
        std::ignore = cold.store<SqlCounter>().get("n");
        std::ignore = cold.store<GitCounter>().get("n");
      },
      [&] { std::ignore = cold.branches().tags(); },
  };
  server.set_mode(GitServer::Mode::silent);
  const auto requests = server.requests();
  std::vector<std::future<void>> hung;
  for (const auto& read : reads) {
    for (std::size_t i = 0; i < cold_options.connections; ++i) {
      hung.push_back(std::async(std::launch::async, [&] {
        const auto pushed = cold.scope().push(web_at());
        try {
          cold.executor().run(read);
        } catch (const Unavailable&) {
          // The server fails the requests that it was holding once it resumes, so read again.
          cold.executor().run(read);
        }
      }));
    }
  }
  server.wait_for_request_after(requests);
  // Give the other readers time to take whatever connections they can.
  std::this_thread::sleep_for(1s);

  EXPECT_NO_THROW(write_row(cold));
  server.set_mode(GitServer::Mode::up);
  for (auto& reader : hung) reader.get();
}

TEST_F(UnrelatedWork, ATagThatWasReadStaysReadableWithoutTheServer) {
  on_server({"tag", "v1", "main"});
  // The second read finds that no branch has the tag's name.
  for (int i = 0; i < 2; ++i) EXPECT_EQ(node.counts(web_at("v1")), Counts(1, 1));
  const auto requests = server.requests();
  EXPECT_EQ(node.counts(web_at("v1")), Counts(1, 1));
  EXPECT_EQ(server.requests(), requests);

  server.set_mode(GitServer::Mode::down);
  EXPECT_THROW(node.projects().refresh(web_at()), Unavailable);
  EXPECT_EQ(node.counts(web_at("v1")), Counts(1, 1));
}

TEST_F(UnrelatedWork, ALargeUnitHoldsUpOnlyTheProjectsThatItWrites) {
  constexpr int projects = 20;
  constexpr int rows = 60;
  const auto project = [](int number) { return ProjectPath{"bulk", std::to_string(number)}; };
  for (int i = 0; i < projects; ++i) node.projects().create({"bulk", project(i).project}, {});
  const Node other(world.options());
  bool reached = false;
  const testing::Hook hook(node, testing::Step::validated, [&] {
    reached = true;
    EXPECT_NO_THROW(write_row(other));
  });
  node.executor().run([&] {
    for (int i = 0; i < projects; ++i) {
      const auto pushed = node.scope().push(project(i));
      for (int row = 0; row < rows; ++row) node.store<SqlCounter>().add({std::to_string(row)});
    }
  });
  EXPECT_TRUE(reached);
}

/// Pauses a node after each of its next `left` SQL statements, and calls a function during the
/// pause.
class StatementStops final : public Listener {
 public:
  explicit StatementStops(std::function<void()> meanwhile) : meanwhile_(std::move(meanwhile)) {}
  void on_activity(const Activity& activity) noexcept override {
    if (activity.kind != Activity::Kind::statement) return;
    const std::scoped_lock lock(mutex_);
    if (left == 0) return;
    meanwhile_();
    --left;
  }

  std::atomic<int> left = 0;

 private:
  std::function<void()> meanwhile_;
  std::mutex mutex_;
};

TEST_F(UnrelatedWork, AWatcherThatStopsAfterAnyStatementHoldsUpNoWriterAndNoOtherWatcher) {
  const auto stops = std::make_shared<StatementStops>([&] {
    EXPECT_NO_THROW({
      auto watcher = node.watch({.path = web_at()});
      EXPECT_TRUE(watcher.next(10s));
      write_row(node);
      EXPECT_TRUE(watcher.next(10s));
    });
    // Write one more change, which the paused node will be the first to find in the feed.
    EXPECT_NO_THROW(write_row(node));
  });
  options.listener = stops;
  const Node stopping(options);
  auto watcher = stopping.watch({.path = web_at()});
  ASSERT_TRUE(watcher.next(1min));
  stops->left = 20;
  write_row(node);
  while (stops->left > 0) ASSERT_TRUE(watcher.next(2min));
}

TEST_F(UnrelatedWork, PollingAndRecoveringGiveUpOnASilentServerAndGoOnWithOthers) {
  for (const auto* name : {"a", "b", "c"})
    node.projects().create({"acme", name}, world.settings(name));
  const auto local = world.folder() / "local.git";
  node.projects().create({"acme", "local"}, {.repository = local});
  options.timeout = 3s;
  const Node impatient(options);
  server.set_mode(GitServer::Mode::silent);

  const std::vector<std::function<void()>> passes{[&] { impatient.run_upkeep(); },
                                                  [&] { impatient.recover(); }};
  int value = 0;
  for (const auto& pass : passes) {
    const Checkout person(local);
    person.write("files/n.json", nlohmann::json{{"value", ++value}}.dump());
    person.push();
    const auto requests = server.requests();
    EXPECT_THROW(pass(), Unavailable);
    EXPECT_LE(server.requests(), requests + 2);
    EXPECT_EQ(node.counts({"acme", "local"}), Counts(value, 0));
  }
  server.set_mode(GitServer::Mode::up);
}

TEST_F(UnrelatedWork, OpeningWaitsForASilentServerOnceAndNotForEachBranch) {
  const auto pushed = node.scope().push(web_at());
  node.executor().run([&] {
    for (const auto* name : {"a", "b", "c"}) node.branches().create(name);
  });
  for (const auto* name : {"a", "b", "c"}) {
    server.set_mode(GitServer::Mode::up);
    const testing::Hook outage(node, testing::Step::validated,
                               [&] { server.set_mode(GitServer::Mode::down); });
    EXPECT_THROW(node.raise(web_at(name)), Unavailable);
  }
  const auto unfinished = [](const BranchStatus& branch) { return !branch.abandoned.empty(); };
  ASSERT_EQ(std::ranges::count_if(node.status(), unfinished), 3);

  server.set_mode(GitServer::Mode::silent);
  const auto requests = server.requests();
  const Node opened(options);
  EXPECT_LE(server.requests(), requests + 1);
  EXPECT_EQ(opened.counts(web_at("c")), Counts(1, 1));
  server.set_mode(GitServer::Mode::up);
}

}  // namespace
}  // namespace tandem::test
