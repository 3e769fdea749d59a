// Tests which data the cached clone keeps, and which it drops, when the server fails or the clone
// is damaged.

#include <chrono>
#include <string>

#include "backends/git/remote/clone.hpp"
#include "tests/git/remote_fixture.hpp"

namespace tandem::detail {
namespace {

using RemoteCache = RemoteGit;

TEST_F(RemoteCache, DamageOnTheServerLeavesTheCloneAlone) {
  auto& via = by_file_url();
  const auto head = advance(via, {}, {{"a", "1"}});
  const auto generation = clone();
  overwrite(loose_file(origin, head), "");
  EXPECT_THROW(advance(via, head, {{"a", "2"}}), Unavailable);
  EXPECT_EQ(clone(), generation);
  EXPECT_EQ(test::git(clone(), {"show", head.hex() + ":a"}), "1");
}

TEST_F(RemoteCache, AServersWordsDoNotCondemnACloneThatHoldsABadlyFormedCommit) {
  const auto tree = test::git_line(origin, {"mktree"});
  const auto odd =
      test::git_line(origin, {"hash-object", "-w", "--stdin", "--literally", "-t", "commit"},
                     concat("tree ", tree, "\nauthor A <a@example.com> 1 +051800\n",
                            "committer A <a@example.com> 1 +051800\n\nOdd time zone\n"));
  test::git(origin, {"update-ref", main_ref, odd});
  ASSERT_EQ(by_ssh("").read(main_ref, patient).hex(), odd);
  const auto generation = clone();
  auto& complaining = by_ssh("echo 'fatal: loose object 1234 is corrupt' >&2; exit 1");
  EXPECT_THROW((void)complaining.read(main_ref, patient), Unavailable);
  EXPECT_EQ(clone(), generation);
}

TEST_F(RemoteCache, ARebuiltCloneKeepsAHeadThatTheServerHasLost) {
  const auto lost = start();
  test::git(clone(), {"repack", "-a", "-d", "-q"});
  const auto forced = commit_outside(origin, {}, "b", "forced");
  test::git(origin, {"gc", "--quiet", "--prune=now"});
  ASSERT_EQ(remote.read(main_ref, patient), forced);
  const auto generation = clone();
  overwrite(files_under(generation / "objects", ".idx").at(0), "noise");
  overwrite(loose_file(generation, Oid::of_blob("forced")), "noise");
  EXPECT_EQ(content_at(remote, forced, "b"), "forced");
  EXPECT_NE(clone(), generation);
  EXPECT_EQ(test::git(clone(), {"show", lost.hex() + ":docs/a"}), "1");
}

TEST_F(RemoteCache, AFetchThatIsCutOffLeavesNoPartialPack) {
  advance(node.repositories.open(origin), {}, many_files("docs", 1000));
  write_script(dir / "cut", R"("$@" | head -c 20000)");
  config.add("uploadpack.packObjectsHook", dir / "cut");
  EXPECT_THROW((void)by_file_url().read(main_ref, patient), Unavailable);
  EXPECT_TRUE(fs::is_empty(clone() / "objects/pack"));
}

TEST_F(RemoteCache, APartialPackStaysWhileAnotherFetchMayBeWritingIt) {
  start();
  const auto partial = clone() / "objects/pack/tmp_pack_abcdef";
  {
    const PackWriteGuard other_fetch(clone());
    test::write_file(partial, "PACK");
    (void)remote.read(main_ref, patient);
    EXPECT_TRUE(fs::exists(partial));
  }
  EXPECT_FALSE(fs::exists(partial));
}

TEST_F(RemoteCache, UpkeepRemovesWhatAKilledProcessLeftLongAgo) {
  start();
  const auto old = clone() / "objects/pack/tmp_pack_abcdef";
  const auto fresh = clone() / "tmp_trace_abcdef";
  test::write_file(old, "PACK");
  test::write_file(fresh, "");
  fs::last_write_time(old, fs::last_write_time(old) - std::chrono::hours(2));
  const PackWriteGuard other_fetch(clone());
  remote.repack(patient);
  EXPECT_FALSE(fs::exists(old));
  EXPECT_TRUE(fs::exists(fresh));
}

}  // namespace
}  // namespace tandem::detail
