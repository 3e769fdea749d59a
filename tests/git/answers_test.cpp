// Tests which of a server's answers about refs Tandem believes.

#include <chrono>
#include <string>

#include "tests/git/remote_fixture.hpp"

namespace tandem::detail {
namespace {

using RemoteAnswers = RemoteGit;

/// A remote whose fetches are served by a mirror that has only the first commit, and never catches
/// up.
struct LaggingMirror : RemoteGit {
  LaggingMirror() {
    test::git(dir.path(), {"clone", "--quiet", "--mirror", origin, server.path("mirror.git")});
    config.add(concat("url.", server.url("mirror.git"), ".insteadOf"), url);
    config.add(concat("url.", url, ".pushInsteadOf"), url);
  }

  Oid first = commit_outside(origin, {}, "docs/a", "1");
};

TEST_F(RemoteAnswers, ARewindOrADeletionIsAdoptedWhetherOrNotTheAccountMayPush) {
  const auto first = start();
  for (const char* may_push : {"true", "false"}) {
    test::git(origin, {"config", "http.receivepack", may_push});
    const auto second = commit_outside(origin, first, "docs/a", "2");
    EXPECT_EQ(remote.read_since(main_ref, first, patient), second);
    test::git(origin, {"update-ref", main_ref, first.hex()});
    EXPECT_EQ(remote.read_since(main_ref, second, patient), first);
    test::git(origin, {"update-ref", "-d", main_ref});
    EXPECT_EQ(remote.read_since(main_ref, first, patient), Oid{});
    EXPECT_EQ(by_file_url().read_since(main_ref, first, patient), Oid{});
  }
}

TEST_F(RemoteAnswers, ADeletionWaitsWhileThePushSideIsDown) {
  const auto first = start();
  test::git(origin, {"update-ref", "-d", main_ref});
  const auto read_with = [&](const std::string& push_side) {
    return by_ssh(concat("case $2 in *receive-pack*) ", push_side, "; exit 1; esac"))
        .read_since(main_ref, first, patient);
  };
  EXPECT_THROW(read_with("echo 'ERROR: Down for maintenance' >&2"), Unavailable);
  EXPECT_THROW(read_with("true"), Unavailable);
  EXPECT_THROW(read_with("printf 0000"), Unavailable);
  EXPECT_EQ(read_with("echo 'ERROR: This key is read only' >&2"), Oid{});
  EXPECT_EQ(read_with("echo 'Fetches only, please' >&2"), Oid{});
}

TEST_F(RemoteAnswers, ADamagedRefIsNotTakenForADeletedOne) {
  const auto first = start();
  test::write_file(origin / main_ref, "");
  for (const char* may_push : {"true", "false"}) {
    test::git(origin, {"config", "http.receivepack", may_push});
    for (auto* via : {&remote, &by_file_url()}) {
      EXPECT_THAT(message_of<Unavailable>([&] { (void)via->read_since(main_ref, first, patient); }),
                  HasSubstr("damaged"));
      EXPECT_THROW((void)via->list("refs/heads/", patient), Unavailable);
    }
  }
}

TEST_F(RemoteAnswers, ASymbolicRefNamesItsTargetAndCannotBeMoved) {
  const std::string alias = "refs/heads/größe";
  const auto first = start();
  test::git(origin, {"symbolic-ref", alias, main_ref});
  EXPECT_EQ(remote.target_of(alias, patient), main_ref);
  EXPECT_EQ(remote.peek_target(alias), main_ref);
  EXPECT_EQ(remote.target_of(main_ref, patient), main_ref);
  EXPECT_THROW((void)remote.move(alias, first, write(first, "2"), patient), Rejected);
  EXPECT_THROW((void)remote.move(alias, first, {}, patient), Rejected);
  test::git(origin, {"update-ref", "--no-deref", alias, first.hex()});
  EXPECT_TRUE(remote.move(alias, first, {}, patient));
  EXPECT_EQ(rev_parse(origin, main_ref), first);
}

TEST_F(RemoteAnswers, ATagIsReusedUntilItExpiresAndWhileTheServerIsDown) {
  const std::string tag = "refs/tags/v1";
  const auto first = start();
  Repositories repositories({.cache = &node.cache,
                             .clones = cache,
                             .credentials = GitServer::credentials(),
                             .longest_reuse = std::chrono::hours(1)});
  auto& reusing = repositories.open(url);
  EXPECT_EQ(reusing.read_recent(tag, patient), Oid{});
  test::git(origin, {"tag", "-a", "-m", "Release", "v1", "main"});
  EXPECT_EQ(reusing.read_recent(tag, patient), first);
  const auto second = commit_outside(origin, first, "docs/a", "2");
  test::git(origin, {"tag", "-f", "-a", "-m", "Again", "v1", "main"});
  EXPECT_EQ(reusing.read_recent(tag, patient), first);
  reusing.expire_recent();
  EXPECT_EQ(reusing.read_recent(tag, patient), second);
  server.set_mode(GitServer::Mode::down);
  reusing.expire_recent();
  EXPECT_EQ(reusing.read_recent(tag, patient), second);
}

TEST_F(RemoteAnswers, AShortIdIsLookedUpOnTheServerWhateverTheCacheHolds) {
  const auto expand = [&](const Oid& id) { return remote.expand(id.hex().substr(0, 8), patient); };
  EXPECT_EQ(expand(write({}, "never pushed")), Oid{});
  const auto first = commit_outside(origin, {}, "a", "1", "refs/heads/side");
  commit_outside(origin, first, "a", "2", "refs/heads/side");
  EXPECT_EQ(expand(first), first);
  commit_outside(origin, {}, "a", "forced", "refs/heads/side");
  EXPECT_EQ(expand(first), Oid{});
}

TEST_F(RemoteAnswers, AnOldCommitIsObtainedFromAServerThatGivesOutOnlyItsRefs) {
  const auto first = commit_outside(origin, {}, "a", "1");
  commit_outside(origin, first, "a", "2");
  auto& old_protocol = by_ssh("unset GIT_PROTOCOL");
  EXPECT_TRUE(old_protocol.obtain(first, "", patient));
  EXPECT_FALSE(old_protocol.obtain(Oid::of_blob("unwritten"), "", patient));
  EXPECT_EQ(old_protocol.default_branch(patient), "main");
}

TEST_F(RemoteAnswers, TheUsersDefaultsForNewRepositoriesChangeNothing) {
  config.add("init.defaultRefFormat", "reftable");
  config.add("init.defaultObjectFormat", "sha256");
  config.add("init.defaultBranch", "other");
  config.add("protocol.version", "0");
  EXPECT_EQ(remote.default_branch(patient), "main");
  const auto first = advance(remote, {}, {{"a", "1"}});
  EXPECT_EQ(remote.read(main_ref, patient), first);
}

TEST_F(LaggingMirror, APushIsNotTakenBack) {
  ASSERT_EQ(remote.read(main_ref, patient), first);
  const auto second = advance(remote, first, {{"a", "2"}});
  ASSERT_TRUE(remote.move("refs/heads/side", {}, second, patient));
  GitNode other(dir / "other", GitServer::credentials());
  for (auto* via : {&remote, &other.repositories.open(url)}) {
    EXPECT_EQ(via->read_since(main_ref, second, patient), second);
    EXPECT_EQ(via->read_since("refs/heads/side", second, patient), second);
    EXPECT_EQ(content_at(*via, second, "a"), "2");
  }
}

TEST_F(LaggingMirror, WhatItHasNotSeenYetIsFound) {
  const std::string side = "refs/heads/side";
  const auto second = commit_outside(origin, first, "a", "2", side);
  test::git(origin, {"symbolic-ref", "refs/heads/master", main_ref});
  EXPECT_EQ(remote.target_of("refs/heads/master", patient), main_ref);
  EXPECT_EQ(listed(remote, "refs/heads/").size(), 3U);
  EXPECT_EQ(remote.read(side, patient), second);
  const auto third = commit_outside(origin, second, "a", "3", side);
  EXPECT_TRUE(remote.obtain(third, "", patient));
  const auto fourth = commit_outside(origin, third, "a", "4", side);
  EXPECT_EQ(remote.expand(fourth.hex().substr(0, 8), patient), fourth);
}

TEST_F(LaggingMirror, AWriterThatLosesLearnsTheRealTip) {
  ASSERT_EQ(remote.read(main_ref, patient), first);
  const auto theirs = commit_outside(origin, first, "b", "theirs");
  EXPECT_FALSE(remote.move(main_ref, first, write(first, "mine"), patient));
  EXPECT_EQ(remote.read_since(main_ref, first, patient), theirs);
}

TEST_F(LaggingMirror, ADeletedBranchDoesNotComeBack) {
  test::git(origin, {"update-ref", "-d", main_ref});
  EXPECT_EQ(remote.read_since(main_ref, {}, patient), Oid{});
}

TEST_F(LaggingMirror, AnAccountThatMayNotPushStillAsksWherePushesGo) {
  const auto second = commit_outside(origin, first, "a", "2");
  test::git(origin, {"config", "http.receivepack", "false"});
  EXPECT_EQ(remote.read_since(main_ref, second, patient), second);
  test::git(origin, {"config", "http.uploadpack", "false"});
  EXPECT_THAT(message_of<Unavailable>([&] { (void)remote.read_since(main_ref, second, patient); }),
              HasSubstr("mirror"));
  EXPECT_EQ(remote.read_since(main_ref, first, patient), first);
  EXPECT_THAT(listed(remote, "refs/heads/"), ElementsAre("main " + first.hex()));
}

}  // namespace
}  // namespace tandem::detail
