#include <future>

#include "tests/git/remote_fixture.hpp"

namespace tandem::detail {
namespace {

TEST_F(RemoteGit, AnEmptyRemoteTakesAFirstCommitThatAnotherNodeObtains) {
  EXPECT_EQ(remote.read(main_ref, patient), Oid{});
  const auto first = advance(remote, {}, many_files("docs", 50));
  EXPECT_EQ(remote.peek(main_ref), first);
  EXPECT_EQ(rev_parse(origin, main_ref), first);
  EXPECT_EQ(fsck(origin), "");
  GitNode other(dir / "other", GitServer::credentials());
  auto& theirs = other.repositories.open(url);
  EXPECT_TRUE(theirs.obtain(first, main_ref, patient));
  EXPECT_EQ(content_at(theirs, first, "docs/7"), "in docs/7");
  EXPECT_THROW((void)GitNode().repositories.open(url), UsageError);
}

TEST_F(RemoteGit, TheDefaultBranchIsTheServersBornOrNot) {
  auto& other = node.repositories.open(server.create("other.git", "trunk"));
  EXPECT_EQ(other.default_branch(patient), "trunk");
  commit_outside(server.path("other.git"), {}, "a", "1", "refs/heads/trunk");
  EXPECT_EQ(other.default_branch(patient), "trunk");
}

TEST_F(RemoteGit, OnlyWhatIsAskedForIsFetched) {
  const auto side = commit_outside(origin, {}, "b", "side", "refs/heads/side");
  test::git(origin, {"tag", "-a", "-m", "Release", "v1", "side"});
  const auto first = start();
  EXPECT_THAT(listed(remote, "refs/heads/"),
              ElementsAre("main " + first.hex(), "side " + side.hex()));
  EXPECT_THAT(listed(remote, "refs/tags/"), ElementsAre("v1 " + side.hex()));
  EXPECT_NE(test::try_git(clone(), {"cat-file", "-e", side.hex()}).status, 0);
  EXPECT_TRUE(remote.obtain(side, "", patient));
  EXPECT_EQ(remote.expand(side.hex().substr(0, 10), {}), side);
  EXPECT_FALSE(remote.obtain(Oid::of_blob("unwritten"), main_ref, patient));
  EXPECT_EQ(remote.read("refs/tags/v1", patient), side);
  EXPECT_TRUE(remote.move("refs/tags/v1", side, {}, patient));
  EXPECT_EQ(test::git(origin, {"tag"}), "");
}

TEST_F(RemoteGit, ARefIsNotTakenForAnotherWhoseNameEndsAlike) {
  commit_outside(origin, {}, "a", "1", "refs/heads/refs/heads/main");
  EXPECT_EQ(remote.read(main_ref, patient), Oid{});
  start();
}

TEST_F(RemoteGit, AMoveHoldsOnlyFromTheExpectedCommit) {
  const auto first = start();
  const auto mine = write(first, "mine");
  const auto theirs = commit_outside(origin, first, "b", "theirs");
  EXPECT_FALSE(remote.move(main_ref, first, mine, patient));
  EXPECT_FALSE(remote.move(main_ref, {}, mine, patient));
  EXPECT_FALSE(remote.move(main_ref, first, {}, patient));
  EXPECT_EQ(rev_parse(origin, main_ref), theirs);
  const std::string side = "refs/heads/side";
  EXPECT_FALSE(remote.move(side, first, mine, patient));
  EXPECT_TRUE(remote.move(side, {}, mine, patient));
  EXPECT_FALSE(remote.move(side, {}, mine, patient));
  EXPECT_THROW((void)remote.move(side + "/below", {}, mine, patient), Rejected);
  EXPECT_TRUE(remote.move(side, mine, {}, patient));
  EXPECT_EQ(rev_parse(origin, side), Oid{});
}

TEST_F(RemoteGit, APushThatIsOvertakenOnTheServerLoses) {
  const auto first = start();
  const auto mine = write(first, "mine");
  server.hold_next_push();
  auto moved =
      std::async(std::launch::async, [&] { return remote.move(main_ref, first, mine, patient); });
  server.wait_until_push_is_held();
  const auto theirs = commit_outside(origin, first, "b", "theirs");
  server.release_push();
  EXPECT_FALSE(moved.get());
  EXPECT_EQ(rev_parse(origin, main_ref), theirs);
}

TEST_F(RemoteGit, ACancelledPushCanStillLand) {
  const auto first = start();
  const auto mine = write(first, "mine");
  server.hold_next_push();
  std::stop_source stop;
  auto moved = std::async(std::launch::async, [&] {
    return remote.move(main_ref, first, mine, {.stop = stop.get_token()});
  });
  server.wait_until_push_is_held();
  stop.request_stop();
  EXPECT_THROW(moved.get(), Cancelled);
  EXPECT_EQ(remote.read(main_ref, patient), first);
  server.release_push();
  EXPECT_EQ(remote.read(main_ref, patient), mine);
}

TEST_F(RemoteGit, APushWhoseReplyIsLostIsInDoubt) {
  const auto first = start();
  const auto mine = write(first, "mine");
  server.drop_next_push_reply();
  EXPECT_THROW((void)remote.move(main_ref, first, mine, patient), Unavailable);
  EXPECT_EQ(remote.read(main_ref, patient), mine);
}

TEST_F(RemoteGit, APushThatLosesToItsOwnRepetitionIsInDoubt) {
  const auto first = write({}, "1");
  const auto second = write(first, "2");
  const std::string side = "refs/heads/side";
  for (const auto& [from, to] : {std::pair{Oid{}, first}, {first, second}, {second, Oid{}}}) {
    server.repeat_next_push();
    try {
      EXPECT_TRUE(remote.move(side, from, to, patient));
    } catch (const Unavailable& error) {
      EXPECT_THAT(error.what(), HasSubstr("read the ref again"));
    }
    ASSERT_EQ(rev_parse(origin, side), to);
  }
}

TEST_F(RemoteGit, AHooksRefusalCarriesItsWordsOverHttpAndFileUrls) {
  const auto first = start();
  install_hook("echo 'main is frozen: the object is corrupt' >&2; exit 1");
  for (auto* via : {&remote, &node.repositories.open("file://" + origin.string())}) {
    ASSERT_TRUE(via->obtain(first, main_ref, patient));
    EXPECT_THAT(message_of<Rejected>([&] { advance(*via, first, {{"a", "2"}}); }),
                HasSubstr("main is frozen"));
  }
  EXPECT_EQ(rev_parse(origin, main_ref), first);
}

TEST_F(RemoteGit, WrongOrMissingCredentialsAreRejectedWithoutAPrompt) {
  const auto refusal = [&](const CredentialsCallback& credentials) {
    return message_of<Rejected>(
        [&] { (void)GitNode(cache, credentials).repositories.open(url).read(main_ref, patient); });
  };
  EXPECT_THAT(refusal({}), HasSubstr("check the credentials"));
  const auto wrong = refusal([](auto) { return Credentials{"deploy", "WRONG '$(x)\" %s"}; });
  EXPECT_THAT(wrong, HasSubstr(url));
  EXPECT_THAT(wrong, Not(HasSubstr("WRONG")));
  GitNode pasted(cache, [](auto) { return Credentials{"deploy", "token\n"}; });
  EXPECT_THROW((void)pasted.repositories.open(url).read(main_ref, patient), UsageError);
}

TEST_F(RemoteGit, ThePasswordIsInNoArgumentFileOrError) {
  const auto first = start();
  const auto mine = write(first, "mine");
  install_hook(concat("echo 'you sent ", GitServer::password, "' >&2; exit 1"));
  server.hold_next_push();
  auto moved =
      std::async(std::launch::async, [&] { return remote.move(main_ref, first, mine, patient); });
  server.wait_until_push_is_held();
  // Collect the command lines of all the descendants of this process.
  std::string commands;
  for (std::vector<fs::path> processes{"/proc/self"}; !processes.empty();) {
    const auto process = processes.back();
    processes.pop_back();
    commands += test::read_file(process / "cmdline");
    for (const auto& task : fs::directory_iterator(process / "task")) {
      const auto children = test::read_file(task.path() / "children");
      for (const auto id : split(children, ' '))
        if (!id.empty()) processes.emplace_back(concat("/proc/", id));
    }
  }
  server.release_push();
  EXPECT_THAT(commands, HasSubstr("remote-http"));
  EXPECT_THAT(commands, Not(HasSubstr(GitServer::password)));
  EXPECT_THAT(message_of<Rejected>([&] { moved.get(); }), HasSubstr("you sent ***"));
  EXPECT_EQ(test::run({"grep", "-r", GitServer::password, cache}).status, 1);
}

TEST_F(RemoteGit, WhatIsAtHandIsReadWhileTheServerIsDown) {
  const auto first = start();
  server.set_mode(GitServer::Mode::down);
  const auto requests = server.requests();
  EXPECT_EQ(remote.peek(main_ref), first);
  GitNode restarted(cache, GitServer::credentials());
  auto& again = restarted.repositories.open(url);
  EXPECT_TRUE(again.obtain(first, main_ref, patient));
  EXPECT_EQ(content_at(again, first, "docs/a"), "1");
  const auto mine = write(first, "mine");
  EXPECT_EQ(server.requests(), requests);
  EXPECT_THROW((void)remote.read(main_ref, patient), Unavailable);
  EXPECT_THROW((void)remote.obtain(Oid::of_blob("unwritten"), "", patient), Unavailable);
  EXPECT_THROW((void)remote.move(main_ref, first, mine, patient), Unavailable);
  server.set_mode(GitServer::Mode::up);
  EXPECT_TRUE(remote.move(main_ref, first, mine, patient));
}

TEST_F(RemoteGit, TheListenerHearsOfEachStepAndOfFailures) {
  struct Recorder : Listener {
    void on_activity(const Activity& activity) noexcept override {
      heard.push_back(concat(activity.name, activity.error.empty() ? "" : " failed"));
    }
    std::vector<std::string> heard;
  } recorder;
  Repositories repositories({&node.cache, cache, GitServer::credentials(), {}, &recorder});
  advance(repositories.open(url), {}, {{"a", "1"}});
  server.set_mode(GitServer::Mode::down);
  EXPECT_THROW((void)repositories.open(url).read(main_ref, patient), Unavailable);
  EXPECT_THAT(recorder.heard, ElementsAre("write", "push", "fetch failed"));
}

TEST_F(RemoteGit, AServerThatNeverAnswersCostsOnlyTheDeadline) {
  server.set_mode(GitServer::Mode::silent);
  EXPECT_THAT(message_of<Unavailable>([&] { (void)remote.read(main_ref, hasty); }),
              HasSubstr("timed out"));
  std::stop_source stop;
  const auto requests = server.requests();
  auto listing = std::async(std::launch::async,
                            [&] { return remote.list("refs/", {.stop = stop.get_token()}); });
  server.wait_for_request_after(requests);
  stop.request_stop();
  EXPECT_THROW(listing.get(), Cancelled);
}

TEST_F(RemoteGit, ABranchMayBeForcePushedDeletedOrRenamedOutside) {
  const auto first = start();
  const auto forced = commit_outside(origin, {}, "b", "forced");
  EXPECT_EQ(remote.read(main_ref, patient), forced);
  test::git(origin, {"branch", "-m", "main", "main/old"});
  EXPECT_EQ(remote.read(main_ref, patient), Oid{});
  EXPECT_EQ(remote.peek(main_ref), Oid{});
  EXPECT_EQ(remote.read("refs/heads/main/old", patient), forced);
  EXPECT_EQ(content_at(remote, first, "docs/a"), "1");
}

TEST_F(RemoteGit, ACacheDeletedBetweenAWriteAndItsPushIsRebuilt) {
  const auto first = start();
  fs::remove_all(cache);
  const auto mine = write(first, "mine");
  fs::remove_all(cache);
  EXPECT_TRUE(remote.move(main_ref, first, mine, patient));
  fs::remove_all(cache);
  EXPECT_EQ(content_at(remote, mine, "docs/a"), "1");
  EXPECT_EQ(fsck(origin), "");
}

TEST_F(RemoteGit, ADamagedCacheIsRebuiltWithinTheCall) {
  const auto blob = Oid::of_blob("1");
  auto head = start();
  const auto pack_and_damage = [&](const std::string& extension,
                                   const std::function<void(std::string&)>& damage) {
    test::git(clone(), {"repack", "-a", "-d", "-q"});
    EXPECT_EQ(remote.objects().blob(blob, 10), "1");
    const auto file = files_under(clone() / "objects", extension).at(0);
    auto bytes = test::read_file(file);
    damage(bytes);
    overwrite(file, bytes);
  };
  const auto halve = [](std::string& bytes) { bytes.resize(bytes.size() / 2); };
  // A pack index has a header, 28 bytes for each object with the offsets last, and two checksums.
  const auto garble_offsets = [](std::string& bytes) {
    const auto size = (bytes.size() - 1072) / 28 * 4;
    bytes.replace(bytes.size() - 40 - size, size, size, '\1');
  };
  const std::vector<std::function<void()>> damages{
      [&] { overwrite(loose_file(clone(), blob), ""); },
      [&] { overwrite(loose_file(clone(), head), "noise"); },
      [&] {
        overwrite(loose_file(clone(), blob),
                  test::read_file(loose_file(clone(), blob)).substr(0, 12));
      },
      [&] { fs::remove(loose_file(clone(), blob)); },
      [&] { pack_and_damage(".pack", halve); },
      [&] { pack_and_damage(".idx", halve); },
      [&] { pack_and_damage(".idx", garble_offsets); },
      [&] { fs::remove_all(clone() / "objects"); },
      [&] {
        fs::remove(clone() / "HEAD");
        overwrite(clone() / "config", "[");
        test::write_file(clone() / "packed-refs", "noise");
      }};
  for (std::size_t i = 0; i < damages.size(); ++i) {
    SCOPED_TRACE(i);
    damages[i]();
    ASSERT_TRUE(remote.obtain(head, main_ref, patient));
    ASSERT_EQ(content_at(remote, head, "docs/a"), "1");
    head = advance(remote, head, {{"b", concat("round ", i)}});
  }
  EXPECT_EQ(fsck(origin), "");
}

TEST_F(RemoteGit, AFetchThatDiedAfterTheCommitAndBeforeItsFilesIsCompleted) {
  const auto second = commit_outside(origin, start(), "docs/a", "2");
  test::git(clone(), {"hash-object", "-w", "--stdin", "-t", "commit"},
            test::git(origin, {"cat-file", "commit", second.hex()}));
  GitNode restarted(cache, GitServer::credentials());
  auto& again = restarted.repositories.open(url);
  EXPECT_TRUE(again.obtain(second, main_ref, patient));
  EXPECT_EQ(content_at(again, second, "docs/a"), "2");
  EXPECT_THROW((void)again.objects().blob(Oid::of_blob("unwritten"), 10), MissingObject);
}

TEST_F(RemoteGit, NodesThatShareACacheLoseNoCommit) {
  commit_outside(origin, {}, "count", "0");
  const auto count_up = [&](const std::string& name) {
    GitNode own(cache, GitServer::credentials());
    auto& shared = own.repositories.open(url);
    for (int done = 0; done < 3;) {
      const auto head = shared.read(main_ref, patient);
      const auto next = concat(std::stoi(content_at(shared, head, "count")) + 1);
      const auto commit = shared.objects().write(draft_on(head, {{"count", next}, {"by", name}}));
      if (shared.move(main_ref, head, commit, patient)) ++done;
    }
  };
  auto other = std::async(std::launch::async, count_up, "other");
  count_up("one");
  other.get();
  EXPECT_EQ(test::git(origin, {"show", "main:count"}), "6");
  EXPECT_EQ(fsck(origin), "");
}

TEST_F(RemoteGit, RepackingTheCloneKeepsCommitsThatAreNotPushedYet) {
  Oid head;
  for (int i = 0; i < 13; ++i)
    head = remote.objects().write(draft_on(head, many_files(concat(i), 40)));
  remote.repack(patient);
  EXPECT_LE(files_under(clone() / "objects", ".pack").size(), 2U);
  EXPECT_EQ(test::git(clone(), {"show", head.hex() + ":0/0"}), "in 0/0");
}

}  // namespace
}  // namespace tandem::detail
