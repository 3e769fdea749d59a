#include <future>

#include "tests/nodes/fixture.hpp"

namespace tandem::test {
namespace {

using namespace std::chrono_literals;
namespace fs = std::filesystem;

using NewRemote = Cluster;
using FailingRemote = RunningCluster;
using CachedRemote = RunningCluster;

class PushedOutside : public RunningCluster {
 protected:
  PushedOutside() : RunningCluster(Via::file_url) {}

  void push_count(int value, const std::string& branch = "main") {
    const Checkout person(origin, branch);
    person.write("files/n.json", nlohmann::json{{"value", value}}.dump());
    person.push();
  }
  void prune_server() { on_server({"gc", "--quiet", "--prune=now"}); }
  auto lacks_the_ref() {
    return ::testing::Throws<NotFound>(::testing::Property(&NotFound::missing, Missing::ref));
  }
};

TEST_F(NewRemote, AnEmptyOneGetsTheBranchThatItsHeadNames) {
  const Node node(options);
  node.projects().create(web, {.repository = server.create("web", "trunk")});
  node.raise();
  EXPECT_EQ(node.projects().get(web).branch, "trunk");
  EXPECT_EQ(git(origin, {"for-each-ref", "--format=%(refname)"}), "refs/heads/trunk\n");
  EXPECT_EQ(count_on_server("trunk"), 1);
  EXPECT_EQ(Node(world.options()).counts(), Counts(1, 1));
}

TEST_F(NewRemote, OneWithHistoryKeepsItAndOnlyTheBranchInUseIsFetched) {
  const auto url = server.create("web", "release/v2");
  const TempDir work;
  git(work.path(), {"init", "--quiet"});
  for (const std::string branch : {"release/v2", "main"}) {
    git(work.path(), {"commit", "--quiet", "--allow-empty", "--message", "Start " + branch});
    git(work.path(), {"push", "--quiet", origin, "HEAD:refs/heads/" + branch});
  }
  const Node node(options);
  node.projects().create(web, {.repository = url});
  node.raise();
  EXPECT_EQ(count_on_server("release/v2"), 1);
  EXPECT_THAT(git(origin, {"log", "release/v2"}), HasSubstr("Start release/v2"));
  const auto clone = fs::directory_iterator(options.cache)->path();
  EXPECT_EQ(try_git(clone, {"cat-file", "-e", on_server({"rev-parse", "HEAD"})}).status, 0);
  EXPECT_NE(try_git(clone, {"cat-file", "-e", on_server({"rev-parse", "main"})}).status, 0);
}

TEST_F(NewRemote, OnlyTheConfigurationDiffersFromOneMachine) {
  const auto schema = counter_schema();
  const auto database_url = postgres.url();
  const auto cache_folder = options.cache;
  const auto repository_url = server.create("web");
  const auto read_token = [] { return GitServer::password; };

  const Storage storage(schema, {.database = database_url,
                                 .database_schema = "tandem",
                                 .cache = cache_folder,
                                 .credentials = [&](std::string_view /*url*/) {
                                   return Credentials{"deploy", read_token()};
                                 }});
  storage.projects().create({"acme", "web"}, {.repository = repository_url, .folder = "web"});
  EXPECT_EQ(on_server({"ls-tree", "-r", "--name-only", "main"}), "web/.tandem.json");
}

TEST_F(NewRemote, AMistypedOneMakesNoProject) {
  const Node node(options);
  EXPECT_THAT([&] { node.projects().create(web, {.repository = server.url("wbe")}); },
              ThrowsMessage<Error>(HasSubstr("/wbe")));
  EXPECT_EQ(node.projects().find(web), std::nullopt);
}

TEST_F(FailingRemote, AHooksRefusalCarriesItsWordsAndCommitsNothing) {
  const auto head = on_server({"rev-parse", "main"});
  write_script(origin / "hooks/pre-receive", "echo 'Changes are frozen until Monday'; exit 1");
  EXPECT_THAT([&] { node.raise(); }, ThrowsMessage<Rejected>(HasSubstr("frozen until Monday")));
  EXPECT_EQ(on_server({"rev-parse", "main"}), head);
  EXPECT_FALSE(node.status().at(0).claimed);
  EXPECT_THAT(node.status().at(0).abandoned, ::testing::IsEmpty());
  expect_everywhere(1);

  fs::remove(origin / "hooks/pre-receive");
  node.raise();
  expect_everywhere(2);
}

TEST_F(FailingRemote, ARefusalByTheSecondRepositoryTakesBackThePushToTheFirst) {
  node.projects().create({"acme", "zoo"}, world.settings("zoo"));
  write_script(world.repository("zoo") / "hooks/update", "echo 'Needs a review'; exit 1");
  const auto raise_both = [&] {
    node.raise();
    node.raise({"acme", "zoo"});
  };
  EXPECT_THAT([&] { node.executor().run(raise_both); },
              ThrowsMessage<Rejected>(HasSubstr("Needs a review")));
  EXPECT_EQ(node.repairs().size(), 1U);
  EXPECT_EQ(node.counts({"acme", "zoo"}), Counts(0, 0));
  expect_everywhere(1);
}

TEST_F(FailingRemote, WrongCredentialsAreRejectedAndNewOnesNeedNoRestart) {
  std::string token = "expired-t0ken";
  options.credentials = [&](std::string_view) { return Credentials{GitServer::username, token}; };
  const Node other(options);
  EXPECT_THAT([&] { other.raise(); },
              ThrowsMessage<Rejected>(AllOf(HasSubstr("credentials"), Not(HasSubstr(token)))));
  EXPECT_THROW(other.projects().refresh(web_at()), Rejected);
  EXPECT_FALSE(node.status().at(0).claimed);
  expect_everywhere(1);

  token = GitServer::password;
  other.raise();
  expect_everywhere(2);
}

TEST_F(FailingRemote, WhatTheCredentialsCallbackThrowsEndsTheUnitAndFreesTheBranch) {
  options.credentials = [](std::string_view) -> Credentials { throw std::range_error("sealed"); };
  EXPECT_THROW(Node(options).raise(), std::range_error);
  node.raise();
  expect_everywhere(2);
}

TEST_F(FailingRemote, NoCredentialReachesAnErrorTheLogTheDatabaseOrTheCache) {
  const auto log = std::make_shared<Transcript>();
  options = world.options();
  options.listener = log;
  const Node other(options);
  std::string seen;
  const auto note_failure = [&](const std::function<void()>& call) {
    try {
      call();
      ADD_FAILURE() << "the call succeeded";
    } catch (const Error& error) {
      seen += error.what();
    }
  };
  other.raise();
  note_failure([&] {
    other.projects().create({"acme", "zoo"}, {.repository = server.url_with_credentials("web")});
  });
  write_script(origin / "hooks/pre-receive",
               std::string("echo 'Bad token ") + GitServer::password + "'; exit 1");
  note_failure([&] { other.raise(); });
  server.set_mode(GitServer::Mode::down);
  note_failure([&] { other.raise(); });
  note_failure([&] { Node({.database = postgres.url("absent")}); });

  const auto schema = options.database.substr(options.database.rfind("%3D") + 3);
  seen += run({PostgresServer::program("pg_dump"), "--schema", schema, postgres.url()}).out;
  seen += log->text();
  for (const auto& entry : fs::recursive_directory_iterator(options.cache)) {
    if (entry.is_regular_file()) seen += read_file(entry.path());
  }
  ASSERT_THAT(seen, AllOf(HasSubstr("Bad token"), HasSubstr("COPY " + schema + ".tandem_projects"),
                          HasSubstr("fetch"), HasSubstr("[core]")));
  EXPECT_THAT(seen, Not(HasSubstr(GitServer::password)));
  EXPECT_THAT(seen, Not(HasSubstr(postgres.password())));
}

TEST_F(FailingRemote, AServerThatNeverAnswersEndsTheUnitAtItsTimeout) {
  server.set_mode(GitServer::Mode::silent);
  // Retry with a longer timeout, because on a busy machine the call can time out before it reaches
  // the server.
  const auto requests = server.requests();
  for (auto timeout = 300ms; server.requests() == requests; timeout *= 2) {
    ASSERT_THROW(node.raise(web_at(), {.timeout = timeout}), Unavailable);
  }
  EXPECT_EQ(node.counts(), Counts(1, 1));
  server.set_mode(GitServer::Mode::up);
  node.raise();
  expect_everywhere(2);
}

TEST_F(FailingRemote, ReadersAndOtherWritersGoOnWhileAPushWaitsAndNobodySeesIt) {
  server.hold_next_push();
  auto raising = std::async(std::launch::async, [&] { node.raise(); });
  server.wait_until_push_is_held();
  expect_everywhere(1);
  node.raise_one<SqlCounter>("unrelated");
  server.release_push();
  raising.get();
  expect_everywhere(2);
}

TEST_F(FailingRemote, APushWhoseReplyIsLostOrThatIsSentTwiceIsTakenBack) {
  for (const auto fault : {&GitServer::drop_next_push_reply, &GitServer::repeat_next_push}) {
    (server.*fault)();
    EXPECT_THROW(node.raise(), Unavailable);
    EXPECT_THAT(on_server({"log", "-1", "--format=%s"}), ::testing::StartsWith("Revert"));
    expect_everywhere(1);
  }
  EXPECT_EQ(node.repairs().size(), 2U);
  node.raise();
  expect_everywhere(2);
}

TEST_F(CachedRemote, ANodeSeesAnothersCommitAtOnceAndAsksTheServerOnlyThen) {
  const Node other(world.options());
  for (int count = 2; count <= 3; ++count) {
    node.raise();
    EXPECT_EQ(other.counts(), Counts(count, count));
    const auto requests = server.requests();
    EXPECT_EQ(other.counts(), Counts(count, count));
    EXPECT_EQ(node.counts(), Counts(count, count));
    EXPECT_EQ(server.requests(), requests);
  }
}

TEST_F(CachedRemote, ReadsAndDatabaseWritesGoOnWhileTheRemoteIsDownEvenAfterARestart) {
  server.set_mode(GitServer::Mode::down);
  EXPECT_THROW(node.raise(), Unavailable);
  const Node restarted(options);
  const auto requests = server.requests();
  EXPECT_EQ(node.counts(), Counts(1, 1));
  EXPECT_EQ(restarted.counts(), Counts(1, 1));
  restarted.raise_one<SqlCounter>("other");
  EXPECT_EQ(server.requests(), requests);

  const Node cold(world.options());
  EXPECT_THROW(std::ignore = cold.counts(), Unavailable);
  cold.raise_one<SqlCounter>("other");
  server.set_mode(GitServer::Mode::up);
  cold.raise();
  expect_everywhere(2);
}

TEST_F(CachedRemote, ACacheThatIsDeletedHalfClonedOrDamagedIsRebuilt) {
  const auto each_file = [&](const std::string& part, const auto& harm) {
    std::vector<fs::path> files;
    for (const auto& entry : fs::recursive_directory_iterator(options.cache)) {
      if (entry.is_regular_file() && entry.path().string().find(part) != std::string::npos) {
        files.push_back(entry.path());
      }
    }
    ASSERT_FALSE(files.empty());
    for (const auto& file : files) {
      const auto bytes = read_file(file);
      fs::remove(file);
      harm(file, bytes);
    }
  };
  const auto halve = [](auto& file, auto& bytes) {
    write_file(file, bytes.substr(0, bytes.size() / 2));
  };
  const std::vector<std::function<void()>> damages{
      [&] { fs::remove_all(options.cache); },
      [&] { each_file("/objects/", [](auto&, auto&) {}); },
      [&] { each_file("/objects/", halve); },
      [&] { each_file("/", [](auto& file, auto&) { write_file(file, ""); }); },
  };
  int count = 1;
  for (const auto& damage : damages) {
    SCOPED_TRACE(count);
    damage();
    node.raise();
    ++count;
    damage();
    EXPECT_EQ(Node(options).counts(), Counts(count, count));
  }
  expect_everywhere(count);
  on_server({"fsck", "--strict"});
}

TEST_F(PushedOutside, ARefreshOnOneNodeShowsThePushOnAll) {
  const Node other(world.options());
  push_count(10);
  EXPECT_EQ(node.counts(), Counts(1, 1));
  other.projects().refresh(web_at("refs/heads/main"));
  EXPECT_EQ(node.counts(), Counts(10, 1));
}

TEST_F(PushedOutside, OneNodesPollShowsThePushOnAll) {
  auto watcher = node.watch({.path = web_at(), .collection = "files"});
  ASSERT_TRUE(watcher.next(2min));
  auto polling = world.options();
  polling.upkeep = Upkeep::background;
  polling.poll_interval = 500ms;
  const Node poller(polling);
  for (const int value : {10, 20}) {
    push_count(value);
    ASSERT_TRUE(watcher.next(2min));
    EXPECT_EQ(node.counts(), Counts(value, 1));
  }
}

TEST_F(PushedOutside, ACommitFindsThePushAndRunsAgainOnIt) {
  push_count(10);
  node.raise();
  EXPECT_EQ(node.counts(), Counts(11, 2));
  EXPECT_EQ(count_on_server(), 11);
}

TEST_F(PushedOutside, ANewBranchIsFoundOnFirstUse) {
  EXPECT_THAT([&] { std::ignore = node.counts(web_at("fix/a")); }, lacks_the_ref());
  on_server({"branch", "fix/a", "main"});
  push_count(10, "fix/a");
  node.raise(web_at("fix/a"));
  EXPECT_EQ(count_on_server("fix/a"), 11);
  EXPECT_EQ(node.counts(), Counts(1, 2));
}

TEST_F(PushedOutside, AForcePushIsAdoptedAndNeverOverwritten) {
  const auto first = on_server({"rev-parse", "main"});
  node.raise();
  on_server({"update-ref", "refs/heads/main", first});
  node.raise();
  EXPECT_EQ(node.counts(), Counts(2, 3));
  EXPECT_EQ(on_server({"rev-parse", "main~"}), first);
}

TEST_F(PushedOutside, ANewNodeAdoptsAForcePushThatPrunedTheRecordedCommit) {
  const auto unrelated = on_server({"commit-tree", "-m", "Squash all history", "main^{tree}"});
  on_server({"update-ref", "refs/heads/main", unrelated});
  push_count(10);
  prune_server();
  EXPECT_EQ(Node(world.options()).counts(), Counts(10, 1));
  node.raise();
  EXPECT_EQ(node.counts(), Counts(11, 2));
}

TEST_F(PushedOutside, ARenamedDefaultBranchIsFollowedByACommitOrARefresh) {
  on_server({"branch", "--move", "main", "trunk"});
  node.raise();
  EXPECT_EQ(count_on_server("trunk"), 2);

  on_server({"branch", "--move", "trunk", "trunk/next"});
  push_count(10, "trunk/next");
  Node(world.options()).projects().refresh(web_at());
  EXPECT_EQ(node.counts(), Counts(10, 2));
  EXPECT_EQ(git(origin, {"for-each-ref", "--format=%(refname)"}), "refs/heads/trunk/next\n");
}

TEST_F(PushedOutside, ADeletedBranchIsNotFoundAndNotMadeAgainUntilItIsPushedBack) {
  on_server({"branch", "draft", "main"});
  node.raise(web_at("draft"));
  on_server({"branch", "--delete", "--force", "draft"});
  prune_server();
  EXPECT_THAT([&] { node.raise(web_at("draft")); }, lacks_the_ref());
  EXPECT_EQ(on_server({"branch", "--list", "draft"}), "");
  EXPECT_EQ(node.status().size(), 1U);

  on_server({"branch", "draft", "main"});
  EXPECT_EQ(node.counts(web_at("draft")), Counts(1, 2));
}

}  // namespace
}  // namespace tandem::test
