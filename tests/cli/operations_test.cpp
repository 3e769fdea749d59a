#include <csignal>

#include "tandem/testing.hpp"
#include "tests/cli/fixture.hpp"
#include "tests/support/git_cli.hpp"

// Branches, projects, recovery and watching.
namespace tandem::test {
namespace {

using Operations = CommandTest;

/// A fixture with a branch on which the runbook `restart` has a new name.
class Refs : public CommandTest {
 protected:
  Refs() {
    output({"branch", "create", "feature/retries"});
    output({"-r", "feature/retries", "put", "runbooks", "restart", "--set", "name=Retry"});
  }
};

TEST_F(Refs, ABranchWithASlashIsEditedComparedMergedAndDeleted) {
  EXPECT_THAT(column("branch", {"branch"}), ElementsAre("feature/retries", "main"));
  EXPECT_EQ(runbook("restart").name, "Restart");
  output({"put", "runbooks", "restart", "--set", "priority=9"});
  EXPECT_EQ(output({"diff", "main...feature/retries"}),
            "modified runbooks/restart\n- name: \"Restart\"\n+ name: \"Retry\"\n");
  EXPECT_EQ(result({"diff", "feature/retries"}).at(0)["fields"], nlohmann::json::parse(R"([
    {"field": "/name", "before": "Retry", "after": "Restart"},
    {"field": "/priority", "before": 5, "after": 9}])"));

  EXPECT_THAT(column("id", {"merge", "feature/retries", "--dry-run"}), ElementsAre("restart"));
  EXPECT_EQ(runbook("restart").name, "Restart");
  const auto merged = result({"merge", "feature/retries", "-m", "Take retries"});
  EXPECT_EQ(git_line(world.repository("web"), {"log", "-1", "--format=%H %s", "main"}),
            merged.at(0)["commit"].get<std::string>() + " Take retries");
  EXPECT_EQ(runbook("restart").name, "Retry");
  EXPECT_EQ(runbook("restart").priority, 9);
  EXPECT_THAT(attempt({"merge", "feature/retries"}), exits(0, "nothing to do"));

  output({"branch", "delete", "feature/retries"});
  EXPECT_THAT(column("branch", {"branch"}), ElementsAre("main"));
}

TEST_F(Refs, AConflictIsCodeFiveAndChangesNothingUntilASideIsPreferred) {
  output({"put", "runbooks", "restart", "--set", "name=Reboot"});
  const auto ran = attempt({"merge", "feature/retries"});
  EXPECT_THAT(ran, exits(5, "1 conflict"));
  EXPECT_THAT(ran.out, HasSubstr("runbooks/restart.json  /name  Restart  Reboot  Retry\n"));
  EXPECT_EQ(runbook("restart").name, "Reboot");
  output({"merge", "feature/retries", "--prefer", "theirs"});
  EXPECT_EQ(runbook("restart").name, "Retry");
  EXPECT_THAT(attempt({"branch", "create", "feature/retries"}), exits(5, "exists already"));
}

TEST_F(Refs, RevertUndoesACommitAsATableAbbreviatesIt) {
  const auto table = output({"remove", "runbooks", "rotate"});
  EXPECT_THAT(output({"diff", "feature/retries", "main"}), HasSubstr("removed runbooks/rotate\n"));
  output({"revert", table.substr(table.rfind(' ') + 1, 10)});
  EXPECT_EQ(runbook("rotate").owner, "security");
}

TEST_F(Refs, ATagCanBeReadAndBranchedFromButNotWritten) {
  git(world.repository("web"), {"tag", "v1.0", "feature/retries"});
  EXPECT_THAT(column("tag", {"branch", "--tags"}), ElementsAre("v1.0"));
  EXPECT_EQ(result({"-r", "v1.0", "get", "runbooks", "restart"})["name"], "Retry");
  EXPECT_THAT(attempt({"-r", "v1.0", "remove", "runbooks", "restart"}), exits(2, "read-only"));
  output({"branch", "create", "hotfix", "--from", "v1.0"});
  EXPECT_EQ(runbook("restart", "hotfix").name, "Retry");
}

TEST_F(Refs, AProtectedBranchIsCodeSixAndStillTakesAMerge) {
  output({"projects", "change", "--protect", "main"});
  EXPECT_THAT(attempt({"remove", "runbooks", "rotate"}), exits(6, "protected"));
  output({"merge", "feature/retries"});
  EXPECT_EQ(runbook("restart").name, "Retry");
  output({"projects", "change", "--unprotect", "main"});
  EXPECT_EQ(attempt({"remove", "runbooks", "rotate"}).status, 0);
}

TEST_F(Refs, ADiffIsColouredOnATerminalAlone) {
  const Words diff{"diff", "main", "feature/retries"};
  EXPECT_THAT(on_terminal(diff), AllOf(HasSubstr("\x1B[31m- name: \"Restart\"\x1B[0m"),
                                       HasSubstr("\x1B[32m+ name: \"Retry\"\x1B[0m")));
  const auto plain = AllOf(HasSubstr("+ name"), Not(HasSubstr("\x1B")));
  EXPECT_THAT(on_terminal(diff, "| cat"), plain);
  EXPECT_THAT(on_terminal(diff, "", "1"), plain);
  EXPECT_THAT(output(diff), plain);
}

TEST_F(Operations, ProjectsAreCreatedListedAndRemoved) {
  output({"projects", "create", "globex/docs", "--repository", "docs.git", "--folder", "config"});
  EXPECT_THAT(git(world.folder() / "docs.git", {"ls-tree", "-r", "--name-only", "main"}),
              HasSubstr("config/.tandem.json"));
  EXPECT_THAT(column("project", {"projects"}),
              ElementsAre("acme/billing", "acme/web", "globex/docs"));
  EXPECT_THAT(column("project", {"projects", "-p", "globex"}), ElementsAre("globex/docs"));
  EXPECT_THAT(attempt({"projects", "create", "globex/docs"}), exits(5, "other settings"));
  EXPECT_THAT(attempt({"projects", "remove", "globex/docs"}), exits(2, "--yes"));
  EXPECT_TRUE(storage.projects().find({"globex", "docs"}));
  output({"projects", "remove", "globex/docs", "--yes"});
  EXPECT_FALSE(storage.projects().find({"globex", "docs"}));
}

TEST_F(Operations, ConvertMovesAProjectOutOfGitAndBackWithProgressOnATerminalAlone) {
  const auto before = output({"export"});
  const auto ran = attempt({"convert", "--to-database", "--keep-originals"});
  EXPECT_EQ(ran.status, 0);
  EXPECT_EQ(ran.err, "");
  EXPECT_EQ(storage.projects().get({"acme", "web"}).settings.repository, "");
  EXPECT_EQ(output({"export"}), before);

  EXPECT_THAT(on_terminal({"convert", "acme/web", "--repository", "new.git", "--folder", "web"}),
              HasSubstr("Converting [#"));
  EXPECT_THAT(git(world.folder() / "new.git", {"show", "main:web/runbooks/backup.json"}),
              HasSubstr("dump.sh"));
  EXPECT_EQ(output({"export"}), before);

  Words back{"convert", "--repository", world.repository("web"), "--folder", "projects/web"};
  EXPECT_EQ(attempt(back).status, 5);
  back.emplace_back("--adopt");
  EXPECT_EQ(result(back)["folder"], "projects/web");
  EXPECT_THAT(attempt({"convert", "--repository", ""}), exits(2, "say where to"));
}

TEST_F(Operations, StatusShowsWhatADeadProcessLeftAndRecoverRevertsIt) {
  const auto die_in_a_commit = [&] {
    const Storage node(application_schema(), world.options());
    const testing::Hook hook(node, testing::Step::before_commit, [] { std::raise(SIGKILL); });
    const auto pushed = node.scope().push({"acme", "web"});
    node.executor().run([&] { node.store<Runbook>().get("backup")->priority = 9; });
  };
  // A child must not inherit an open SQLite connection.
  std::ignore = Storage(std::move(storage));
  EXPECT_EXIT(die_in_a_commit(), ::testing::KilledBySignal(SIGKILL), "");
  const auto moved = git_line(world.repository("web"), {"rev-parse", "main"});

  EXPECT_THAT(column("state", {"status"}), ElementsAre("claimed"));
  EXPECT_THAT(column("commit", {"recover"}), ElementsAre(moved));
  EXPECT_THAT(column("state", {"status"}), ElementsAre("settled"));
  EXPECT_EQ(column("revert", {"status", "--repairs"}), column("head", {"status"}));
  EXPECT_EQ(result({"get", "runbooks", "backup"})["priority"], 1);
  EXPECT_TRUE(result({"recover"}).empty());
}

TEST_F(Operations, TheCommitterComesFromTheOptionOrTheVariableAndIsTheDefaultAuthor) {
  auto settings = environment();
  settings.env["TANDEM_COMMITTER"] = "Robot <robot@example.com>";
  const auto people_after = [&](const Words& words) {
    EXPECT_THAT(run(command(words), settings), exits(0, ""));
    return git_line(world.repository("web"), {"log", "-1", "--format=%ae %cn %ce", "main"});
  };
  EXPECT_EQ(people_after({"remove", "runbooks", "rotate"}),
            "robot@example.com Robot robot@example.com");
  EXPECT_EQ(people_after({"remove", "runbooks", "backup", "--author", "Al <al@example.com>",
                          "--committer", "Bo B <bo@example.com>"}),
            "al@example.com Bo B bo@example.com");
  EXPECT_THAT(attempt({"--committer", "Bo", "status"}), exits(2, "--committer takes"));
}

TEST_P(EveryBackend, ReadOnlyReadsAndRefusesEveryWrite) {
  const auto before = output({"export"});
  EXPECT_EQ(output({"--read-only", "export"}), before);
  EXPECT_EQ(output({"status", "--read-only"}), output({"status"}));
  for (Words words : {Words{"put", "runbooks", "backup", "--set", "priority=2"},
                      Words{"remove", "runbooks", "rotate"}, Words{"projects", "create", "a/b"},
                      Words{"recover"}}) {
    words.emplace_back("--read-only");
    EXPECT_THAT(attempt(words), exits(2, "read-only"));
  }
  EXPECT_EQ(output({"export"}), before);
}

TEST_F(Operations, StatusListsTheSubscriptions) {
  const auto worker = storage.subscribe<Runbook>("audit", [](const Change<Runbook>& /*change*/) {});
  EXPECT_THAT(column("subscription", {"status", "--subscriptions"}), ElementsAre("audit"));
}

TEST_P(EveryBackend, WatchPrintsEachChangeAsItIsCommitted) {
  Process watch(command({"watch", "runbooks", "--limit", "2", "--format", "json"}), environment());
  EXPECT_EQ(watch.read_line(), R"({"change":"baseline"})");
  output({"put", "deployments", "d-1", "-"}, R"({"runbook": "backup"})");
  output({"remove", "runbooks", "rotate"});
  EXPECT_THAT(watch.read_line().value(),
              StartsWith(R"({"change":"removed","collection":"runbooks","id":"rotate")"));
  output({"put", "runbooks", "backup", "--set", "priority=2"});
  EXPECT_THAT(watch.read_line().value(), StartsWith(R"({"change":"modified")"));
  EXPECT_EQ(watch.read_line(), std::nullopt);
  EXPECT_EQ(watch.wait(), 0);
}

TEST_F(Operations, WatchNoticesAPushWhileNoApplicationRuns) {
  Process watch(command({"watch", "--poll", "0.05"}), environment());
  EXPECT_EQ(watch.read_line(), "baseline");
  const Checkout checkout(world.repository("web"));
  checkout.write("projects/web/runbooks/new.json", "{}");
  checkout.push();
  EXPECT_EQ(watch.read_line(), "added  runbooks  new  acme/web  main");
  watch.signal(SIGTERM);
  EXPECT_EQ(watch.wait(), 128 + SIGTERM);
}

class Remote : public CommandTest {
 protected:
  Remote() : CommandTest({.place = Place::remote}) {}
};

TEST_F(Remote, RefreshAdoptsAPush) {
  const Checkout checkout(world.repository("web"));
  checkout.write("runbooks/new.json", R"({"priority": 4})");
  checkout.push();
  output({"projects", "refresh"});
  EXPECT_EQ(result({"get", "runbooks", "new"})["priority"], 4);
  EXPECT_TRUE(std::filesystem::exists(world.folder() / ".cache/tandem"));
}

TEST_F(Remote, AWriteDoesNotDependOnWhichPushesHaveBeenAdopted) {
  const auto push = [&](const std::string& id) {
    const Checkout checkout(world.repository("web"));
    checkout.write("runbooks/" + id + ".json", R"({"priority": 4})");
    checkout.push();
  };
  push("rotate");
  EXPECT_EQ(result({"put", "runbooks", "rotate", "--set", "priority=5"})["change"], "modified");
  push("first");
  EXPECT_EQ(result({"put", "runbooks", "first", "--set", "priority=5"})["change"], "modified");
  push("second");
  EXPECT_EQ(result({"remove", "runbooks", "second"})["change"], "removed");
  EXPECT_THAT(attempt({"-p", "acme/billing", "remove", "runbooks", "x"}), exits(3, "not exist"));
}

TEST_F(Remote, AServerThatIsDownIsCodeSeven) {
  world.server().set_mode(GitServer::Mode::down);
  EXPECT_THAT(attempt({"remove", "runbooks", "rotate"}), exits(7, world.server().url("web")));
  world.server().set_mode(GitServer::Mode::up);
  EXPECT_EQ(runbook("rotate").priority, 5);
}

}  // namespace
}  // namespace tandem::test
