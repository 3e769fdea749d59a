#include <filesystem>

#include "tests/events/fixture.hpp"
#include "tests/support/git_cli.hpp"
#include "unitofwork/api/current_unit.hpp"

namespace tandem::test {
namespace {

using enum ChangeKind;
using Kind = Activity::Kind;

class Pruning : public Events {
 protected:
  [[nodiscard]] std::int64_t feed_rows(const std::string& topic) const {
    auto locking = detail::borrow_connection(detail::PrivateAccess::runtime(storage));
    const auto rows =
        locking.connection().query("SELECT count(*) FROM tandem_feed WHERE topic = $1", {topic});
    return rows->next() ? rows->integer(0) : -1;
  }
  void age_and_prune(std::chrono::nanoseconds by = 25h) const {
    clock->advance(by);
    storage.run_upkeep();
  }
  void tally() const {
    storage.executor().run([&] { count(storage); });
  }
};
INSTANTIATE_TEST_SUITE_P(On, Pruning, each_database(), ::testing::PrintToStringParamName());

TEST_P(Pruning, KeepsWhatIsRecentOrStillNeeded) {
  Log<std::string> seen;
  const auto subscribe = [&] {
    return storage.subscribe<Note>("log", [&](const Change<Note>& change) { seen.add(change.id); });
  };
  subscribe().stop();
  for (const auto* id : {"a", "b"}) {
    put(id);
    tally();
  }
  age_and_prune(24h);
  EXPECT_EQ(feed_rows("tallies"), 2);
  age_and_prune(1ns);
  EXPECT_EQ(feed_rows("tallies"), 1);
  EXPECT_EQ(feed_rows("notes"), 2);

  const auto worker = subscribe();
  worker.wait_until_idle();
  tally();
  age_and_prune();
  EXPECT_EQ(feed_rows("notes"), 0);
  EXPECT_EQ(feed_rows(""), 0);
  put("c");
  EXPECT_THAT(seen.wait_for(3), ElementsAre("a", "b", "c"));
}

TEST_P(Pruning, GivesAWatcherThatMissedSomethingABaseline) {
  const auto node = open([](StorageOptions& options) { options.connections = 1; });
  auto watcher = watching(node, {web});
  {
    auto hog = node.executor().begin();
    std::ignore = hog.store<Tally>().find("all");
    put("a");
    put("b");
    age_and_prune();
  }
  EXPECT_TRUE(watcher.next(generous).value().baseline);
  put("c");
  EXPECT_THAT(next_changes(watcher), ElementsAre(note("c", added)));
}

TEST_P(Pruning, NeverMakesACommitLookRolledBack) {
  const auto written = clock->now();
  const auto look_up = [&] {
    auto locking = detail::borrow_connection(detail::PrivateAccess::runtime(storage));
    return detail::feed_has_token(locking.connection(), 7, written);
  };
  const auto commit_token = [&] {
    auto locking = detail::borrow_connection(detail::PrivateAccess::runtime(storage));
    detail::write_feed(locking.connection(), 7, written, {});
  };
  EXPECT_FALSE(look_up());
  commit_token();
  put("a");
  age_and_prune(24h);
  EXPECT_TRUE(look_up());
  age_and_prune(1ns);
  EXPECT_THROW(look_up(), Unavailable);
  EXPECT_THROW(open([](StorageOptions& options) { options.feed_retention = 59min; }), UsageError);
}

class Pushes : public Events {
 protected:
  void write(const std::string& id, int value) const {
    person.write(world.file("web", "notes/" + id + ".json"),
                 "{\"value\": " + std::to_string(value) + "}\n");
  }
  Worker subscribe(const Storage& node, const SubscriptionOptions& options = {}) {
    return node.subscribe<Note>(
        "log",
        [this, &node](const Change<Note>& change, UnitOfWork& unit) {
          EXPECT_EQ(static_cast<bool>(node.store<Note>().find(change.id)), change.kind != removed);
          unit.after_commit([this, change] { handled.add(change); });
        },
        options);
  }

  Checkout person{world.repository("web")};
  Log<DocumentChange> handled;
};
INSTANTIATE_TEST_SUITE_P(On, Pushes, each_git(), ::testing::PrintToStringParamName());

TEST_P(Pushes, ReachAWatcherAndASubscriptionOnceAcrossNodes) {
  storage.projects().create({"acme", "api"}, world.settings("api"));
  in(storage, web, [](const auto& notes) {
    notes.put({"edited"});
    notes.put({"gone"});
  });
  const auto in_background = [](StorageOptions& options) { options.upkeep = Upkeep::background; };
  const auto one = open(in_background);
  const auto other = open(in_background);
  auto watcher = watching(storage, {{"acme"}});
  const auto worker = subscribe(storage);
  person.pull();
  write("edited", 1);
  write("new", 1);
  person.git({"rm", "--quiet", world.file("web", "notes/gone.json")});
  person.write("README.md", "No document.\n");
  person.push();

  clock->advance(30s);
  const std::vector expected{note("edited", modified), note("gone", removed), note("new", added)};
  EXPECT_EQ(next_changes(watcher), expected);
  one.run_upkeep();
  other.run_upkeep();
  worker.wait_until_idle();
  EXPECT_EQ(handled.all(), expected);
}

TEST_P(Pushes, ToAWatchedBranchAreNoticedThoughItIsNew) {
  put("inherited");
  const ProjectPath draft{"acme", "web", "draft"};
  auto on_draft = watching(storage, {draft});
  auto on_default = watching(storage, {web});
  const auto worker = subscribe(storage);
  person.pull();
  person.git({"switch", "--quiet", "--create", "draft"});
  write("idea", 1);
  person.push();
  storage.run_upkeep();
  const DocumentChange expected{"notes", "idea", added, draft};
  EXPECT_TRUE(on_draft.next(generous).value().baseline);
  EXPECT_THAT(handled.wait_for(1), ElementsAre(expected));
  person.git({"push", "--quiet", "origin", ":draft"});
  storage.run_upkeep();
  EXPECT_TRUE(on_draft.next(generous).value().baseline);
  in(storage, web, [&](const auto&) { storage.branches().create("draft"); });
  EXPECT_TRUE(on_draft.next(generous).value().baseline);
  put("sketch", 0, draft);
  EXPECT_THAT(next_changes(on_draft), ElementsAre(DocumentChange{"notes", "sketch", added, draft}));
  put("later");
  EXPECT_THAT(next_changes(on_default), ElementsAre(note("later", added)));
}

TEST_P(Pushes, OnABranchThatIsGoneHoldUpNoSubscription) {
  subscribe(storage).stop();
  in(storage, web, [&](const auto&) { storage.branches().create("draft"); });
  put("sketch", 0, {"acme", "web", "draft"});
  in(storage, web, [&](const auto&) { storage.branches().remove("draft"); });
  put("later");
  // The clock stands still, so a back-off would never end.
  const auto worker = subscribe(storage);
  EXPECT_THAT(handled.wait_for(1), ElementsAre(note("later", added)));
  EXPECT_EQ(storage.subscriptions().parked("log").at(0).change.id, "sketch");
}

TEST_P(Pushes, ARevertedUnitIsNoChange) {
  auto watcher = watching(storage, {});
  const auto worker = subscribe(storage);
  {
    const testing::Hook fault(storage, testing::Step::branch_moved,
                              [] { throw Unavailable("staged"); });
    EXPECT_THROW(put("reverted"), Unavailable);
  }
  storage.run_upkeep();
  EXPECT_EQ(storage.repairs().size(), 1);
  put("kept");
  EXPECT_THAT(next_changes(watcher), ElementsAre(note("kept", added)));
  EXPECT_THAT(handled.wait_for(1), ElementsAre(note("kept", added)));
}

TEST_P(Pushes, AreReplayedWithTheRowsOfOtherProjects) {
  const ProjectPath rows{"acme", "rows"};
  storage.projects().create({"acme", "rows"});
  put("row", 0, rows);
  write("file", 1);
  person.push();
  storage.run_upkeep();
  subscribe(storage, {.start = SubscriptionOptions::Start::replay}).wait_until_idle();
  EXPECT_THAT(handled.all(),
              ElementsAre(DocumentChange{"notes", "row", added, rows}, note("file", added)));
}

TEST_P(Pushes, AreAdoptedThoughAnotherRepositoryIsGone) {
  const auto lost = world.folder() / "a-lost.git";
  storage.projects().create({"acme", "lost"}, {.repository = lost});
  std::filesystem::remove_all(lost);
  auto watcher = watching(storage, {web});
  write("a", 1);
  person.push();
  EXPECT_THAT([&] { open().run_upkeep(); }, ThrowsMessage<Error>(HasSubstr("a-lost.git")));
  EXPECT_THAT(next_changes(watcher), ElementsAre(note("a", added)));
}

TEST_P(Pushes, UpkeepRepacks) {
  const auto repository = world.folder() / "loose.git";
  storage.projects().create({"acme", "loose"}, {.repository = repository});
  for (int pack = 0; pack < 13; ++pack) {
    in(storage, {"acme", "loose"}, [&](const auto& notes) { notes.put({"a", pack}); });
    git(repository, {"repack", "-d", "-q"});
  }
  storage.run_upkeep();
  EXPECT_EQ(recorder->await(Kind::git, "repack").error, "");
}

TEST_P(Pushes, TheListenerHearsOfEachKindOfWorkAndNothingIsPrinted) {
  ::testing::internal::CaptureStdout();
  ::testing::internal::CaptureStderr();
  const auto worker = subscribe(storage);
  write("pushed", 1);
  person.push();
  storage.run_upkeep();
  const auto pushed = storage.scope().push(web);
  int attempts = 0;
  storage.executor().run(
      [&] {
        if (++attempts == 1) throw Conflict("staged conflict");
        storage.store<Note>().put({"private-id"});
      },
      {.message = "Twice"});
  storage.executor().begin({.message = "Kept"}).commit();
  std::ignore = storage.executor().begin({.message = "Dropped"});
  worker.wait_until_idle();
  EXPECT_EQ(::testing::internal::GetCapturedStdout() + ::testing::internal::GetCapturedStderr(),
            "");

  const bool remote = world.backend().place == Place::remote;
  const std::vector<std::pair<Kind, std::string>> successes{{Kind::unit, "Kept"},
                                                            {Kind::retry, "staged conflict"},
                                                            {Kind::statement, "tandem_feed"},
                                                            {Kind::git, "write"},
                                                            {Kind::git, remote ? "push" : "move"},
                                                            {Kind::git, remote ? "fetch" : "move"},
                                                            {Kind::git, remote ? "list" : "move"},
                                                            {Kind::recovery, "main"},
                                                            {Kind::job, "log"},
                                                            {Kind::job, "tandem.poll"}};
  for (const auto& [kind, name] : successes) {
    const auto activity = recorder->await(kind, name);
    EXPECT_EQ(activity.error, "") << name;
    EXPECT_GT(activity.duration, 0ns) << name;
  }
  EXPECT_EQ(recorder->await(Kind::unit, "Twice", 1).error, "staged conflict");
  EXPECT_EQ(recorder->await(Kind::unit, "Twice", 2).error, "");
  EXPECT_THAT(recorder->await(Kind::unit, "Dropped").error, HasSubstr("abandoned"));
  for (const auto& activity : recorder->log.all()) {
    EXPECT_THAT(activity.name, ::testing::Not(HasSubstr("private-id")));
  }
}

}  // namespace
}  // namespace tandem::test
