// Servers whose answers are wrong, late or missing, over every scheme.

#include <fcntl.h>
#include <sys/file.h>

#include <chrono>
#include <filesystem>
#include <functional>
#include <future>
#include <optional>
#include <string>

#include "tests/support/git_cli.hpp"
#include "tests/transports/fixture.hpp"

namespace tandem::test {
namespace {

/// Makes a hook wait, as a slow server would, until release() or the end of this object.
class HookPause {
 public:
  HookPause() {
    lock_.emplace(::open((folder_ / "lock").c_str(), O_CREAT | O_RDWR | O_CLOEXEC, 0600));
    ::flock(lock_->get(), LOCK_EX);
  }

  /// The `sh` commands that wait.
  [[nodiscard]] std::string commands() const {
    return "(cd '" + folder_.path().string() + "' && : >reached && flock -w 240 lock true)\n";
  }
  [[nodiscard]] bool is_reached() const { return exists(folder_ / "reached"); }
  void release() { lock_.reset(); }

 private:
  TempDir folder_;
  std::optional<Descriptor> lock_;
};

/// Lets a unit time out while the server holds its push, which can then land after the unit failed.
void abandon_push(const PairNode& node, const HookPause& pause, const std::function<void()>& work) {
  // On a busy machine the unit may give up before its push gets that far.
  for (std::chrono::seconds timeout(1); !pause.is_reached(); timeout *= 2) {
    ASSERT_LT(timeout, std::chrono::minutes(2));
    ASSERT_THAT(outcome_of([&] { node.storage.executor().run(work, {.timeout = timeout}); }),
                is_unavailable());
  }
}

constexpr const char* land_the_push = "git update-ref \"$1\" \"$3\"\n";

TEST_P(AnyScheme, APushThatLandsAndIsThenRefusedIsReverted) {
  on_next_branch_update(std::string(land_the_push) + "echo Access denied; exit 1");
  EXPECT_NE(try_write(2), "ok");
  EXPECT_EQ(node.read(), both(1));
  expect_settled_at(1);
  EXPECT_EQ(node.storage.repairs().size(), 1U);
}

TEST_P(AnyScheme, APushWhoseServerDiesBeforeItsReportIsReverted) {
  // The hook's parent is the receive-pack process of this push.
  on_next_branch_update(std::string(land_the_push) + "kill -9 $PPID");
  EXPECT_THAT(try_write(2), is_unavailable());
  EXPECT_EQ(node.read(), both(1));
  expect_settled_at(1);
  EXPECT_EQ(node.storage.repairs().size(), 1U);
}

TEST_P(AnyScheme, APushThatLandsJustBeforeMaintenanceIsRevertedAfterIt) {
  std::future<std::string> outcome;
  HookPause pause;
  on_next_branch_update(land_the_push + pause.commands() + "exit 1");
  outcome = std::async(std::launch::async, [&] { return try_write(2); });
  wait_for("the push to land", [&] { return pause.is_reached(); });
  host.set(Condition::maintenance_page);
  pause.release();

  EXPECT_NE(outcome.get(), "ok");
  EXPECT_THAT(outcome_of([&] { node.storage.recover(); }), is_unavailable());
  EXPECT_EQ(node.read(), both(1));
  host.set(Condition::up);
  expect_settled_at(1);
}

TEST_P(AnyScheme, ALatePushIsRevertedThoughItsBranchWasDeletedAndMadeAgain) {
  node.create_branch("draft");
  const auto parent = tip("draft");
  HookPause pause;
  on_next_branch_update(pause.commands());
  abandon_push(node, pause, [&] { node.write(2, "draft"); });
  node.storage.recover();
  node.remove_branch("draft");
  node.storage.recover();
  node.create_branch("draft");

  pause.release();
  wait_for("the late push", [&] { return tip("draft") != parent; });
  EXPECT_EQ(value_on_server("draft"), 2);
  EXPECT_EQ(node.read("draft"), both(1));
  expect_settled_at(1, "draft");
}

TEST_P(AnyScheme, ALatePushIsRevertedThoughItsBranchMovedOnAndBack) {
  const auto parent = tip();
  HookPause pause;
  on_next_branch_update(pause.commands());
  abandon_push(node, pause, [&] { node.write(2); });
  push_by_hand(9);
  node.storage.recover();
  on_server({"update-ref", "refs/heads/main", parent});
  node.storage.recover();

  pause.release();
  wait_for("the late push", [&] { return tip() != parent; });
  expect_settled_at(1);
}

TEST_P(AnyScheme, ABranchThatALatePushCreatesIsTakenBack) {
  HookPause pause;
  on_next_branch_update(pause.commands());
  abandon_push(node, pause, [&] {
    node.create_branch("draft");
    node.write(2, "draft");
  });
  node.storage.recover();

  pause.release();
  wait_for("the late push", [&] { return !tip("draft").empty(); });
  EXPECT_THAT(try_read("draft"), ::testing::StartsWith("NotFound"));
  expect_settled_at(1);
  EXPECT_EQ(tip("draft"), "");
}

TEST_P(AnyScheme, AnOutageIsUnavailableAndTakesNothingAway) {
  for (const auto outage : {Condition::down, Condition::maintenance_page, Condition::empty_reply}) {
    SCOPED_TRACE(static_cast<int>(outage));
    host.set(outage);
    EXPECT_THAT(try_refresh(), is_unavailable());
    EXPECT_THAT(try_write(2), is_unavailable());
    const auto pushed = node.on();
    EXPECT_THAT(outcome_of([&] { (void)node.storage.branches().list(); }), is_unavailable());
    EXPECT_EQ(PairNode(options).read(), both(1));
  }
  host.set(Condition::up);
  node.write(3);
  expect_settled_at(3);
}

TEST_P(AnyScheme, ADamagedRefIsNotTakenForADeletion) {
  const auto head = tip();
  // A power cut can leave the file empty.
  write_file(origin / "refs/heads/main", "");
  EXPECT_THAT(try_refresh(), is_unavailable());
  EXPECT_THAT(try_write(2), is_unavailable());
  EXPECT_EQ(PairNode(options).read(), both(1));

  write_file(origin / "refs/heads/main", head + "\n");
  expect_settled_at(1);
}

TEST_P(AnyScheme, TheCacheKeepsTheLastCopyOfAHeadThatTheServerHasLost) {
  const auto head = tip();
  const auto object = origin / "objects" / head.substr(0, 2) / head.substr(2);
  ASSERT_TRUE(std::filesystem::remove(object));
  write_file(object, "");

  // The refresh may succeed, since the cache already has every object that the ref names.
  (void)try_refresh();
  EXPECT_NE(try_write(2), "ok");
  host.set(Condition::down);
  EXPECT_EQ(PairNode(options).read(), both(1));
}

TEST_P(AnyScheme, AHooksTalkOfCorruptionLeavesTheCacheAlone) {
  install_hook("pre-receive", "echo 'fatal: loose object 1234 is corrupt' >&2; exit 1");
  EXPECT_THAT(try_write(2), is_rejected("is corrupt"));
  host.set(Condition::down);
  EXPECT_EQ(PairNode(options).read(), both(1));
}

TEST_P(AnyScheme, AMirrorThatLagsTakesNothingAway) {
  git(host.path(""), {"clone", "--quiet", "--mirror", "web.git", "mirror.git"});
  account.rewrite(url, host.url("mirror.git"));
  account.configure("url." + url + ".pushInsteadOf", url);
  node.write(2);
  node.create_branch("draft");

  // This node shares the cache, and does not remember the pushes.
  const PairNode restarted(options);
  restarted.refresh();
  EXPECT_EQ(restarted.read(), both(2));
  EXPECT_EQ(restarted.read("draft"), both(2));
  restarted.write(3);
  EXPECT_EQ(PairNode(world.options()).read(), both(3));

  // A real deletion or rewind also shows at the server's push endpoint, so Tandem adopts it.
  on_server({"update-ref", "-d", "refs/heads/draft"});
  on_server({"update-ref", "refs/heads/main", "main~"});
  restarted.refresh();
  EXPECT_EQ(restarted.read().git, 2);
  EXPECT_THAT(try_read("draft"), ::testing::StartsWith("NotFound"));
}

TEST_P(AnyScheme, ARealDeletionOrForcePushIsAdopted) {
  node.create_branch("draft");
  node.write(2);
  on_server({"update-ref", "-d", "refs/heads/draft"});
  on_server({"update-ref", "refs/heads/main", "main~"});
  node.refresh();
  EXPECT_EQ(node.read(), (Halves{.git = 1, .sql = 2}));
  EXPECT_THAT(try_read("draft"), ::testing::StartsWith("NotFound"));

  // With its last branch gone, the server shows no refs, just as a maintenance page does.
  on_server({"update-ref", "-d", "refs/heads/main"});
  node.refresh();
  EXPECT_THAT(try_read(), ::testing::StartsWith("NotFound"));
}

TEST_P(AnyScheme, LostAccessIsRejectedAndTheCacheIsStillRead) {
  host.set(Condition::no_access);
  EXPECT_THAT(try_write(2), is_rejected());
  EXPECT_THAT(try_refresh(), is_rejected());
  EXPECT_EQ(PairNode(options).read(), both(1));
  host.set(Condition::up);
  expect_settled_at(1);
}

TEST_P(AnyScheme, AnAbortedRefTransactionIsRejected) {
  install_hook("reference-transaction", "test \"$1\" != prepared");
  EXPECT_THAT(try_write(2), is_rejected());
  expect_settled_at(1);
}

TEST_P(AnyScheme, ARepositoryThatIsAbsentOrUsesSha256IsRejected) {
  const auto try_project = [&](const std::string& repository) {
    return outcome_of(
        [&] { node.storage.projects().create({"acme", "new"}, {.repository = repository}); });
  };
  EXPECT_THAT(try_project(host.url("absent.git")), is_rejected());
  EXPECT_THAT(try_project(host.create("new.git", {"--object-format=sha256"})),
              is_rejected("SHA-256"));
  EXPECT_FALSE(node.storage.projects().find({"acme", "new"}));
}

TEST_P(AnyScheme, AHostsOwnFailureInAPushReportIsUnavailable) {
  // A proc-receive hook speaks Git's protocol, so it can choose the wording of the push's report.
  on_server({"config", "receive.procReceiveRefs", "refs/heads"});
  for (const std::string reason : {"failure", "Internal Server Error"}) {
    install_hook("proc-receive", "report='ng refs/heads/main " + reason + "'\n" +
                                     R"(printf '000dversion=10000%04x%s0000' )" +
                                     R"($((${#report} + 4)) "$report"; cat >/dev/null)");
    EXPECT_THAT(try_write(2), ::testing::AllOf(is_unavailable(), ::testing::HasSubstr(reason)));
  }
  expect_settled_at(1);
}

TEST_P(AnyScheme, AFetchThatBreaksOffLeavesNoPartialPack) {
  push_by_hand(9);
  account.configure("fetch.unpackLimit", "1");
  write_script(host.path("cut"), R"("$@" | head -c 100)");
  write_file(host.path("gitconfig"), "[uploadpack]\npackObjectsHook = ../cut\n");
  EXPECT_THAT(try_refresh(),
              ::testing::AllOf(is_unavailable(), ::testing::HasSubstr("index-pack")));
  EXPECT_EQ(node.read(), both(1));
  for (const auto& entry : std::filesystem::recursive_directory_iterator(options.cache))
    EXPECT_FALSE(entry.path().filename().string().starts_with("tmp_pack_")) << entry;

  remove(host.path("gitconfig"));
  node.refresh();
  EXPECT_EQ(node.read().git, 9);
}

}  // namespace
}  // namespace tandem::test
