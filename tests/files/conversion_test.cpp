#include <atomic>
#include <csignal>
#include <future>
#include <set>

#include "tandem/testing.hpp"
#include "tests/files/fixture.hpp"

namespace tandem::test::files {
namespace {

using tandem::testing::Hook;
using tandem::testing::Step;

const ConversionOptions adopting{.existing = ConversionOptions::Existing::adopt};

class Converting : public ::testing::Test {
 protected:
  explicit Converting(Backend backend = {.place = Place::repository}) : world(backend) {
    projects.create(web);
    app.run([&] {
      app.runbooks().add({.id = "restart",
                          .name = "Redémarrer \"web\"\n",
                          .priority = -3,
                          .risk = Risk::high,
                          .due = std::chrono::sys_days(std::chrono::year(2030) / 1 / 31),
                          .tasks = {{"drain", 5}, {"start"}},
                          .extra = {{"ratio", 0.1}, {"large", 9007199254740993}}});
      for (const auto* id : {"Restart", "a/b: ü", "CON"}) app.runbooks().add({.id = id});
      app.untyped().add({{"id", "later"}, {"unknown", {1, 2}}, {"tasks", {{{"shell", "sh"}}}}});
      app.store<Note>("notes").add({"n1", "restart"});
      app.store<Note>("logs").add({"l1", "restart"});
    });
    original = everything();
  }

  [[nodiscard]] nlohmann::json everything() const {
    return {app.dump("runbooks"), app.dump("notes"), app.dump("logs")};
  }
  [[nodiscard]] std::string ref_of_restart() const {
    return app.run([&] { return app.runbooks().get("restart").path().ref; });
  }
  /// Creates a repository with these files using plain `git`, and returns project settings for it.
  ProjectSettings made_by_hand(const std::map<std::string, std::string>& files) {
    const auto repository = world.folder() / "theirs.git";
    git(world.folder(), {"init", "--quiet", "theirs"});
    for (const auto& [name, bytes] : files) write_file(world.folder() / "theirs" / name, bytes);
    git(world.folder() / "theirs", {"add", "--all"});
    git(world.folder() / "theirs", {"commit", "--quiet", "--message", "Start"});
    git(world.folder(), {"clone", "--quiet", "--bare", "theirs", repository});
    return {.repository = repository};
  }

  World world;
  App app{world.options()};
  Projects projects = app.projects();
  nlohmann::json original;
};

class ConvertingOn : public Converting, public ::testing::WithParamInterface<Backend> {
 protected:
  ConvertingOn() : Converting(GetParam()) {}

  /// Kills a conversion at its first step, then at its second, and so on. After each kill, runs the
  /// conversion again and then converts back. Leaves the project at `to`, and returns the steps at
  /// which the conversion was killed.
  std::set<std::string> kill_at_each_step(const ProjectSettings& to) {
    const auto from = projects.get(web).settings;
    std::set<std::string> steps;
    for (int count = 1;; ++count) {
      const auto child =
          run_tool(world, {"convert", std::to_string(count), to.repository, to.folder});
      if (child.status != 128 + SIGKILL) {
        EXPECT_EQ(child.status, 0) << child.err;
        return steps;
      }
      const auto lines = "\n" + child.out.substr(0, child.out.size() - 1);
      const auto step = lines.substr(lines.rfind('\n') + 1);
      SCOPED_TRACE("killed at " + step);
      steps.insert(step);
      EXPECT_EQ(projects.get(web).settings != from, step == "committed");
      // Read the project after only every other kill. In the other rounds, the next conversion is
      // the first to find what the killed one left.
      if (count % 2 == 0) {
        EXPECT_EQ(everything(), original);
      }
      projects.convert(web, to);
      EXPECT_EQ(everything(), original);
      projects.convert(web, from);
      EXPECT_EQ(everything(), original);
    }
  }
};

TEST_P(ConvertingOn, ToGitAndBackGivesEqualDocuments) {
  projects.convert(web, world.settings("web"));
  EXPECT_EQ(everything(), original);
  EXPECT_EQ(ref_of_restart(), "main");
  const auto repository = world.repository("web");
  EXPECT_THAT(git(repository, {"log", "--format=%s"}), "Move the project acme/web\n");
  EXPECT_THAT(files_in(repository),
              AllOf(HasSubstr(world.file("web", "runbooks/later.json")),
                    HasSubstr(world.file("web", ".tandem.json")), Not(HasSubstr("logs"))));

  projects.convert(web, {});
  EXPECT_EQ(everything(), original);
  EXPECT_EQ(ref_of_restart(), "");
  EXPECT_EQ(files_in(repository), "");
  EXPECT_EQ(try_git(repository, {"fsck", "--strict"}).status, 0);
}

TEST_P(ConvertingOn, SurvivesAKillAtEachStepInEachDirection) {
  const auto all =
      ::testing::IsSupersetOf({"changes_found", "objects_written", "claimed", "validated",
                               "branch_moved", "before_commit", "committed"});
  EXPECT_THAT(kill_at_each_step(world.settings("web")), all);
  EXPECT_EQ(everything(), original);
  EXPECT_THAT(kill_at_each_step(world.settings("other")), all);
  EXPECT_EQ(everything(), original);
  EXPECT_THAT(kill_at_each_step({}), all);
  EXPECT_EQ(everything(), original);
  EXPECT_EQ(files_in(world.repository("web")), "");
  EXPECT_EQ(try_git(world.repository("web"), {"fsck", "--strict"}).status, 0);
}

TEST_P(ConvertingOn, LosesNoWriteOfThoseRunningBesideIt) {
  constexpr int writers = 3;
  const App other(world.options());
  std::atomic<int> written = 0;
  std::atomic<bool> finished = false;
  const auto write = [&](const App& node) {
    while (!finished) {
      node.run([&] {
        node.runbooks().get("CON")->priority += 1;
        node.store<Note>("notes").add({.id = "", .runbook = "CON"});
      });
      ++written;
    }
  };
  std::vector<std::future<void>> threads;
  threads.reserve(writers);
  for (int i = 0; i < writers; ++i) {
    threads.push_back(std::async(std::launch::async, write, std::cref(i == 0 ? app : other)));
  }
  const auto let_them_write = [&] {
    for (const int enough = written + writers; written < enough;) {
      if (threads[0].wait_for(std::chrono::milliseconds(1)) == std::future_status::ready) return;
    }
  };
  for (const auto& to : {world.settings("web"), world.settings("other"), ProjectSettings{}}) {
    let_them_write();
    EXPECT_NO_THROW(projects.convert(web, to));
  }
  let_them_write();
  finished = true;
  for (auto& thread : threads) thread.get();
  EXPECT_EQ(app.get("CON").priority, written);
  EXPECT_EQ(app.dump("notes").size(), written + 1);
}

TEST_P(ConvertingOn, AUnitThatBeganBeforeItRunsAgainInTheNewPlace) {
  auto unit = app.executor().begin_detached();
  const auto pushed = unit.scope().push({"acme", "web"});
  unit.store<Runbook>().add({.id = "late"});
  projects.convert(web, world.settings("web"));
  EXPECT_THROW(unit.commit(), Conflict);
  EXPECT_EQ(everything(), original);
}

INSTANTIATE_TEST_SUITE_P(Backends, ConvertingOn,
                         with_remote_in_soak({{Sql::sqlite, Place::repository},
                                              {Sql::postgres, Place::monorepository}}),
                         ::testing::PrintToStringParamName());

TEST_F(Converting, ReportsProgressAndDoesNothingTheSecondTime) {
  std::vector<std::size_t> seen;
  const ConversionOptions options{
      .progress =
          [&](const Progress& progress) {
            EXPECT_EQ(progress.total, 6U);
            seen.push_back(progress.done);
          },
      .unit = {.message = "Into Git", .author = {"Ops", "o@example.com"}}};
  projects.convert(web, world.settings("web"), options);
  projects.convert(web, world.settings("web"), options);
  EXPECT_THAT(seen, ElementsAre(0, 1, 2, 3, 4, 5, 6));
  EXPECT_EQ(git(world.repository("web"), {"log", "--format=%s by %an"}), "Into Git by Ops\n");
}

TEST_F(Converting, AStopRequestLeavesTheProjectWhereItWas) {
  std::stop_source source;
  const ConversionOptions options{.progress = [&](const Progress&) { source.request_stop(); },
                                  .unit = {.stop = source.get_token()}};
  EXPECT_THROW(projects.convert(web, world.settings("web"), options), Cancelled);
  EXPECT_EQ(ref_of_restart(), "");
  EXPECT_EQ(git(world.repository("web"), {"for-each-ref"}), "");
}

TEST_F(Converting, AnEmptyProjectGetsAManifestAndLeavesOtherProjectsAlone) {
  const ProjectId empty{"acme", "empty"};
  projects.create(empty);
  projects.convert(empty, world.settings("empty"));
  EXPECT_EQ(files_in(world.repository("empty")), ".tandem.json\n");
  projects.convert(empty, {});
  EXPECT_EQ(files_in(world.repository("empty")), "");
  EXPECT_EQ(everything(), original);
}

TEST_F(Converting, BetweenFoldersIsOneCommitThatKeepsEachFileAsItIs) {
  const std::string repository = world.repository("web");
  projects.convert(web, {.repository = repository, .protected_branches = {"main"}});
  const Checkout checkout(repository);
  const std::string by_hand = "// Ask first.\r\n{ \"priority\": 1, }";
  checkout.write("runbooks/manual.json", by_hand);
  checkout.write("runbooks/README.md", "Stays.\n");
  checkout.push();
  const auto before = everything();

  projects.convert(web, {.repository = repository, .folder = "teams/web"});
  checkout.pull();
  EXPECT_EQ(everything(), before);
  EXPECT_EQ(checkout.read("teams/web/runbooks/manual.json"), by_hand);
  EXPECT_EQ(checkout.git({"ls-files", ":!teams"}), "runbooks/README.md\n");
  EXPECT_EQ(checkout.git({"show", "--format=", "--diff-filter=r", "--name-only"}), "");
  EXPECT_EQ(checkout.git({"rev-list", "--count", "HEAD"}), "3\n");
}

TEST_F(Converting, CanKeepTheOriginalsInARepositoryThatTakesNoCommits) {
  projects.convert(web, {.repository = world.server().create("old")});
  const auto old = world.server().path("old");
  const Checkout checkout(old);
  checkout.write("runbooks/last.json", "{}");
  checkout.push();
  write_file(old / "hooks/pre-receive", "#!/bin/sh\necho archived\nexit 1\n");
  std::filesystem::permissions(old / "hooks/pre-receive", std::filesystem::perms::owner_all);
  const auto tip = tip_of(old);

  EXPECT_THAT([&] { projects.convert(web, world.settings("web")); },
              fails_with<Rejected>("archived"));
  EXPECT_EQ(projects.get(web).settings.repository, world.server().url("old"));
  projects.convert(web, world.settings("web"), {.originals = ConversionOptions::Originals::keep});
  EXPECT_EQ(tip_of(old), tip);
  EXPECT_THAT(files_in(world.repository("web")), HasSubstr("runbooks/last.json"));
}

TEST_F(Converting, ToAnotherAddressOfTheSameRepositoryRemovesNothing) {
  const std::string repository = world.repository("web");
  projects.convert(web, {.repository = repository});
  const auto tip = tip_of(repository);
  projects.convert(web, {.repository = "file://" + repository}, adopting);
  EXPECT_EQ(tip_of(repository), tip);
  EXPECT_EQ(everything(), original);
}

TEST_F(Converting, ToAMirrorDoesNotLeaveALateCommitBehind) {
  projects.convert(web, world.settings("web"));
  const auto mirror = world.folder() / "mirror.git";
  git(world.folder(), {"clone", "--quiet", "--bare", world.repository("web"), mirror});
  const App writer(world.options());
  const Hook late(app, Step::changes_found, [&] {
    const Checkout person(world.repository("web"));
    person.write("runbooks/late.json", "{}");
    person.push();
    writer.projects().refresh({"acme", "web"});
  });
  projects.convert(web, {.repository = mirror}, adopting);
  EXPECT_EQ(projects.get(web).settings.repository, mirror);
  EXPECT_EQ(app.get("late").id, "late");
}

TEST_F(Converting, ByHandNeedsNoRefreshAndSubscribersGetTheDocumentsBack) {
  projects.convert(web, {.repository = world.repository("web"), .folder = "old"});
  std::vector<ChangeKind> seen;
  auto worker =
      app.subscribe<Runbook>("audit", [&](const Change<Runbook>& change, UnitOfWork& unit) {
        if (change.id == "restart")
          unit.after_commit([&seen, kind = change.kind] { seen.push_back(kind); });
      });
  const Checkout person(world.repository("web"));
  person.git({"mv", "old", "new"});
  person.push();
  projects.change(web, {.repository = world.repository("web"), .folder = "new"});
  worker.wait_until_idle();
  worker.stop();
  EXPECT_EQ(everything(), original);
  EXPECT_THAT(seen, ElementsAre(ChangeKind::removed, ChangeKind::added));
}

TEST_F(Converting, ADefaultBranchThatIsDeletedMeanwhileIsRefused) {
  projects.convert(web, world.settings("web"));
  app.run([&] { app.branches().create("next"); });
  const App rival(world.options());
  const Hook race(app, Step::changes_found,
                  [&] { rival.run([&] { rival.branches().remove("next"); }); });
  auto settings = world.settings("web");
  settings.default_branch = "next";
  EXPECT_THROW(projects.change(web, settings), NotFound);
  EXPECT_EQ(projects.get(web).branch, "main");
}

TEST_F(Converting, AdoptsAFolderWithDocumentsOnlyWhenAskedTo) {
  const std::string same = "{ /* as in the database */ }";
  const auto theirs = made_by_hand(
      {{"runbooks/Restart.json", same}, {"runbooks/backup.json", R"({"priority": 7})"}});
  EXPECT_THAT([&] { projects.convert(web, theirs); },
              fails_with<AlreadyExists>("has documents already"));
  EXPECT_EQ(everything(), original);

  projects.convert(web, theirs, adopting);
  EXPECT_EQ(app.get("backup").priority, 7);
  auto now = everything();
  now[0].erase("backup");
  EXPECT_EQ(now, original);
  EXPECT_EQ(git(theirs.repository, {"show", "main:runbooks/Restart.json"}), same);
}

TEST_F(Converting, SubscribersSeeWhatMovedAsModifiedAndWhatWasAdoptedAsAdded) {
  const auto theirs = made_by_hand({{"runbooks/Restart.json", "{}"}, {"runbooks/new.json", "{}"}});
  std::map<std::string, ChangeKind> seen;
  auto worker = app.subscribe<Runbook>("audit", [&](const Change<Runbook>& change) {
    EXPECT_EQ(change.path.ref, "main");
    seen[change.id] = change.kind;
  });
  projects.convert(web, theirs, adopting);
  worker.wait_until_idle();
  EXPECT_EQ(seen.size(), 6U);
  for (const auto& [id, kind] : seen) {
    EXPECT_EQ(kind, id == "new" ? ChangeKind::added : ChangeKind::modified) << id;
  }
}

TEST_F(Converting, RefusesToAdoptADocumentThatDiffers) {
  const auto theirs = made_by_hand({{"runbooks/Restart.json", R"({"priority": 7})"}});
  const auto tip = tip_of(theirs.repository);
  EXPECT_THAT([&] { projects.convert(web, theirs, adopting); },
              fails_with<AlreadyExists>(R"("Restart" in acme/web differs at "/priority")"));
  EXPECT_EQ(tip_of(theirs.repository), tip);
  EXPECT_EQ(everything(), original);
}

TEST_F(Converting, RefusesTheFolderOfAnotherProject) {
  projects.create({"acme", "api"}, world.settings("api"));
  EXPECT_THAT([&] { projects.convert(web, world.settings("api"), adopting); },
              fails_with<AlreadyExists>("acme/api"));
}

TEST_F(Converting, StopsAtAFileThatCannotBeRead) {
  projects.convert(web, world.settings("web"));
  const Checkout checkout(world.repository("web"));
  checkout.write("runbooks/broken.json", "{\n  \"priority\": \"high\"\n}");
  checkout.push();
  EXPECT_THAT([&] { projects.convert(web, {}); },
              fails_with<InvalidDocument>("runbooks/broken.json:2:15"));
  EXPECT_EQ(ref_of_restart(), "main");
}

TEST_F(Converting, TakesAlongWhatIsPushedWhileItRuns) {
  projects.convert(web, world.settings("web"));
  const Checkout checkout(world.repository("web"));
  const Hook hook(app, Step::validated, [&] {
    checkout.write("runbooks/pushed.json", R"({"priority": 9})");
    checkout.push();
  });
  projects.convert(web, {});
  EXPECT_EQ(app.get("pushed").priority, 9);
  EXPECT_EQ(files_in(world.repository("web")), "");
}

TEST_F(Converting, DoesNotStartAgainForACommitElsewhereInTheRepository) {
  auto settings = made_by_hand({{"README.md", "One.\n"}});
  settings.folder = "web";
  const Checkout checkout(settings.repository);
  const Hook hook(app, Step::changes_found, [&] {
    checkout.write("README.md", "Two.\n");
    checkout.push();
  });
  projects.convert(web, settings, {.unit = {.attempts = 1}});
  EXPECT_EQ(git(settings.repository, {"show", "main:README.md"}), "Two.\n");
  EXPECT_EQ(everything(), original);
}

TEST_F(Converting, RefusesToStrandACollectionThatOnlyAnotherProgramKnows) {
  Schema fewer;
  fewer.add<Runbook>("runbooks").version_controlled().index(&Runbook::priority);
  const App partial(world.options(), fewer);
  const auto tool = Storage::open_existing(world.options());
  for (const auto& to : {world.settings("web"), ProjectSettings{}}) {
    EXPECT_THAT([&] { partial.projects().convert(web, to); }, fails_with<UsageError>("\"notes\""));
    tool.projects().convert(web, to);
    EXPECT_EQ(everything(), original);
  }
}

}  // namespace
}  // namespace tandem::test::files
