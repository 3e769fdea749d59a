#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <future>
#include <sstream>

#include "backends/git/local/ref_lock.hpp"
#include "tests/git/fixture.hpp"

namespace tandem::detail {
namespace {

using LocalGit = WithLocalRepository;

/// Lowers one of this process's limits for a while.
class ProcessLimit {
 public:
  ProcessLimit(decltype(RLIMIT_NOFILE) resource, rlim_t most) : resource_(resource) {
    EXPECT_EQ(::getrlimit(resource_, &before_), 0);
    const rlimit lower{most, before_.rlim_max};
    EXPECT_EQ(::setrlimit(resource_, &lower), 0);
  }
  ~ProcessLimit() { ::setrlimit(resource_, &before_); }

 private:
  decltype(RLIMIT_NOFILE) resource_;
  rlimit before_{};
};

TEST_F(LocalGit, ARepositoryIsCreatedOnlyWhereNothingIs) {
  const auto deep = dir / "a/b/new.git";
  node.repositories.create_if_absent(deep, "trunk");
  node.repositories.create_if_absent(deep, "other");
  EXPECT_EQ(node.repositories.open(deep).default_branch(patient), "trunk");
  EXPECT_EQ(test::git_line(deep, {"rev-parse", "--is-bare-repository"}), "true");
  EXPECT_EQ(fsck(deep), "");
  EXPECT_EQ(&node.repositories.open(path), &repository);
  EXPECT_THROW(node.repositories.create_if_absent(dir / "bad.git", "a b"), UsageError);
  EXPECT_FALSE(fs::exists(dir / "bad.git"));
}

TEST_F(LocalGit, APathThatIsNoUsableRepositoryIsRefusedWithTheCause) {
  const auto refusal = [&](const fs::path& where) {
    return message_of<UsageError>([&] { (void)node.repositories.open(where); });
  };
  EXPECT_THAT(refusal(dir / "absent"), HasSubstr("does not exist"));
  EXPECT_THAT(refusal(path / "objects"), HasSubstr("is not a Git repository"));
  test::git(dir.path(), {"init", "--bare", "--object-format=sha256", "long.git"});
  despite_libgit2_leak([&] { EXPECT_THAT(refusal(dir / "long.git"), HasSubstr("SHA-256")); });
  advance(repository, advance(repository, {}, {{"a", "1"}}), {{"a", "2"}});
  test::git(dir.path(), {"clone", "--bare", "--depth=1", "file://" + path.string(), "cut.git"});
  EXPECT_THAT(refusal(dir / "cut.git"), HasSubstr("shallow"));
}

TEST_F(LocalGit, APartialCloneIsRefusedOnlyIfItLacksSomething) {
  advance(repository, {}, {{"a", "1"}});
  test::git(path, {"config", "uploadpack.allowFilter", "true"});
  const auto url = "file://" + path.string();
  test::git(dir.path(), {"clone", "--bare", "--filter=blob:none", url, "lacking.git"});
  test::git(dir.path(), {"clone", "--bare", "--filter=blob:limit=1m", url, "whole.git"});
  EXPECT_THAT(message_of<UsageError>([&] { (void)node.repositories.open(dir / "lacking.git"); }),
              HasSubstr("partial clone"));
  auto& whole = node.repositories.open(dir / "whole.git");
  EXPECT_EQ(content_at(whole, whole.peek(main_ref), "a"), "1");
}

TEST_F(LocalGit, AnotherUsersRepositoryOpensWhenGitWouldOpenIt) {
  const auto first = advance(repository, {}, {{"a", "1"}});
  constexpr uid_t nobody = 65534;
  if (::chown(path.c_str(), nobody, nobody) != 0) GTEST_SKIP() << "giving away a folder takes root";
  const UserGitConfig config;
  const auto tip = [&] { return GitNode().repositories.open(path).peek(main_ref); };
  EXPECT_THAT(message_of<UsageError>(tip), HasSubstr("safe.directory"));
  for (const auto& consent : {std::string("*"), path.string()}) {
    config.add("safe.directory", consent);
    EXPECT_EQ(tip(), first);
    config.add("safe.directory", "");
    EXPECT_THROW(tip(), UsageError);
  }
}

TEST_F(LocalGit, ASymbolicRefNamesItsTargetAndCannotBeMoved) {
  const std::string alias = "refs/heads/master";
  const auto first = advance(repository, {}, {{"a", "1"}});
  test::git(path, {"symbolic-ref", alias, main_ref});
  EXPECT_EQ(repository.target_of(alias, patient), main_ref);
  EXPECT_EQ(repository.peek_target(main_ref), main_ref);
  EXPECT_EQ(repository.read(alias, patient), first);
  EXPECT_THROW(advance(repository, first, {{"a", "2"}}, alias), Rejected);
  EXPECT_THROW((void)repository.move(alias, first, {}, patient), Rejected);
  EXPECT_EQ(rev_parse(path, main_ref), first);
}

TEST_F(LocalGit, ADamagedRefIsNotTakenForADeletedOne) {
  const auto first = advance(repository, {}, {{"a", "1"}});
  const auto read = [&] { return repository.read_since(main_ref, first, patient); };
  for (const auto& damage :
       {std::string(), std::string(41, '\0'), Oid{}.hex(), Oid::of_blob("unwritten").hex()}) {
    test::write_file(path / main_ref, damage);
    EXPECT_THROW(read(), Unavailable);
  }
  fs::remove(path / main_ref);
  test::write_file(path / "packed-refs", "");
  EXPECT_THROW(read(), Unavailable);
  fs::remove(path / "packed-refs");
  EXPECT_EQ(read(), Oid{});
}

TEST_F(LocalGit, AVanishedRepositoryIsUnavailableRatherThanEmpty) {
  const auto first = advance(repository, {}, {{"a", "1"}});
  fs::rename(path, dir / "away");
  EXPECT_THROW((void)repository.peek(main_ref), Unavailable);
  EXPECT_THROW((void)repository.obtain(first, "", patient), Unavailable);
  EXPECT_THROW((void)repository.list("refs/heads/", patient), Unavailable);
  EXPECT_THROW((void)objects.write(draft_on({}, {{"a", "2"}})), Unavailable);
  fs::rename(dir / "away", path);
  EXPECT_EQ(repository.peek(main_ref), first);
}

TEST_F(LocalGit, ARefMovesOnlyFromTheExpectedCommitWhetherLooseOrPacked) {
  const auto first = objects.write(draft_on({}, {{"a", "1"}}));
  const auto second = objects.write(draft_on(first, {{"a", "2"}}));
  for (const bool packed : {false, true}) {
    const std::string ref = "refs/heads/team/x";
    const auto move = [&](const Oid& from, const Oid& to) {
      if (packed) test::git(path, {"pack-refs", "--all"});
      return repository.move(ref, from, to, patient);
    };
    EXPECT_FALSE(move(first, second));
    EXPECT_TRUE(move({}, first));
    EXPECT_FALSE(move({}, second));
    EXPECT_FALSE(move(second, first));
    EXPECT_TRUE(move(first, second));
    repository.sync(ref);
    EXPECT_EQ(rev_parse(path, ref), second);
    EXPECT_FALSE(move(first, {}));
    EXPECT_TRUE(move(second, {}));
    EXPECT_EQ(rev_parse(path, ref), Oid{});
    EXPECT_EQ(repository.read(ref, patient), Oid{});
  }
  EXPECT_THROW((void)repository.move(main_ref, {}, Oid::of_blob("1"), patient), MissingObject);
  for (const char* name : {"main", "refs/heads/../../config", "refs/heads/", "refs/heads/a b"}) {
    EXPECT_THROW((void)repository.move(name, {}, first, patient), UsageError) << name;
    EXPECT_THROW((void)repository.peek(name), UsageError) << name;
  }
  EXPECT_EQ(fsck(path), "");
}

TEST_F(LocalGit, ARefCannotBeBothANameAndAFolderOfNames) {
  const auto first = advance(repository, {}, {{"a", "1"}}, "refs/heads/a/b");
  for (int round = 0; round < 2; ++round) {
    EXPECT_THROW((void)repository.move("refs/heads/a", {}, first, patient), Rejected);
    EXPECT_THROW((void)repository.move("refs/heads/a/b/c", {}, first, patient), Rejected);
    test::git(path, {"pack-refs", "--all"});
  }
  EXPECT_TRUE(repository.move("refs/heads/a/b", first, {}, patient));
  EXPECT_TRUE(repository.move("refs/heads/a", {}, first, patient));
  EXPECT_EQ(fsck(path), "");
}

TEST_F(LocalGit, RefsAreListedInOrderAndTagsPeeled) {
  const auto first = advance(repository, {}, {{"a", "1"}});
  test::git(path, {"tag", "-a", "-m", "Release", "v1", "main"});
  test::git(path, {"tag", "blob", Oid::of_blob("1").hex()});
  test::git(path, {"branch", "z/packed", "main"});
  test::git(path, {"pack-refs", "--all"});
  const auto second = advance(repository, first, {{"a", "2"}});
  test::write_file(path / "refs/heads/busy.lock", "");
  EXPECT_THAT(listed(repository, "refs/heads/"),
              ElementsAre("main " + second.hex(), "z/packed " + first.hex()));
  EXPECT_THAT(listed(repository, "refs/tags/"), ElementsAre("v1 " + first.hex()));
  EXPECT_EQ(repository.read("refs/tags/v1", patient), first);
  EXPECT_TRUE(repository.move("refs/tags/v1", first, {}, patient));
  EXPECT_EQ(test::git(path, {"tag"}), "blob\n");
}

TEST_F(LocalGit, PeekAndObtainFollowChangesFromOutside) {
  const auto first = advance(repository, {}, {{"a", "1"}});
  // A ref's value is cached only once its file has been unchanged for a moment, so wait for that.
  while (!FileStamp::of(path / main_ref).is_reliable()) ASSERT_EQ(repository.peek(main_ref), first);
  EXPECT_EQ(repository.peek(main_ref), first);
  EXPECT_TRUE(repository.obtain(first, main_ref, patient));
  const auto forced = commit_outside(path, {}, "b", "2");
  EXPECT_EQ(repository.peek(main_ref), forced);
  test::git(path, {"gc", "--quiet", "--prune=now"});
  EXPECT_EQ(repository.peek(main_ref), forced);
  EXPECT_FALSE(repository.obtain(first, main_ref, patient));
  EXPECT_TRUE(repository.obtain(forced, "", patient));
  EXPECT_EQ(content_at(repository, forced, "b"), "2");
  test::git(path, {"update-ref", "-d", main_ref});
  EXPECT_EQ(repository.peek(main_ref), Oid{});
}

TEST_F(LocalGit, ABranchCheckedOutInAWorkTreeIsNotMovable) {
  advance(repository, {}, {{"a", "1"}});
  EXPECT_NO_THROW(repository.check_movable(main_ref));
  test::git(dir.path(), {"clone", path, "work"});
  test::git(dir / "work", {"worktree", "add", "-b", "linked", dir / "linked"});
  auto& work = node.repositories.open(dir / "work");
  EXPECT_THROW(work.check_movable(main_ref), UsageError);
  EXPECT_THROW(work.check_movable("refs/heads/linked"), UsageError);
  EXPECT_NO_THROW(work.check_movable("refs/heads/free"));
}

TEST_F(LocalGit, ALockIsRespectedWhileItsProcessLivesAndClearedOnceItIsKilled) {
  const auto first = objects.write(draft_on({}, {{"a", "1"}}));
  const pid_t child = ::fork();
  ASSERT_GE(child, 0);
  if (child == 0) {
    const RefLock lock(path, main_ref, {}, patient.deadline());
    (void)std::raise(SIGSTOP);
    ::_exit(1);
  }
  ::waitpid(child, nullptr, WUNTRACED);
  const auto lock = path / "refs/heads/main.lock";
  EXPECT_NO_THROW(fs::last_write_time(lock, fs::last_write_time(lock) - std::chrono::hours(1)));
  EXPECT_THROW((void)repository.move(main_ref, {}, first, hasty), Unavailable);
  EXPECT_NE(test::try_git(path, {"update-ref", main_ref, first.hex()}).status, 0);
  EXPECT_NO_THROW(fs::last_write_time(lock, fs::file_time_type::clock::now()));
  ::kill(child, SIGKILL);
  ::waitpid(child, nullptr, 0);
  EXPECT_TRUE(fs::exists(lock));
  EXPECT_TRUE(repository.move(main_ref, {}, first, {std::chrono::milliseconds(0)}));
}

TEST_F(LocalGit, ALockOfGitsIsClearedOnlyOnceItIsOld) {
  const auto first = objects.write(draft_on({}, {{"a", "1"}}));
  const auto lock = path / "refs/heads/main.lock";
  test::write_file(lock, "");
  EXPECT_THAT(message_of<Unavailable>([&] { (void)repository.move(main_ref, {}, first, hasty); }),
              HasSubstr("main.lock"));
  std::stop_source stop;
  stop.request_stop();
  EXPECT_THROW((void)repository.move(main_ref, {}, first, {.stop = stop.get_token()}), Cancelled);
  fs::last_write_time(lock, fs::last_write_time(lock) - std::chrono::minutes(2));
  EXPECT_TRUE(repository.move(main_ref, {}, first, patient));
}

TEST_F(LocalGit, RacingWritersLoseNoCommitBesideGitGc) {
  const std::string ref = "refs/heads/team/counter";
  advance(repository, {}, {{"count", "0"}}, ref);
  std::atomic<bool> collecting = true;
  const auto count_up = [&] {
    GitNode own;
    auto& shared = own.repositories.open(path);
    int done = 0;
    while (collecting || done < 10) {
      const auto head = shared.read(ref, patient);
      const auto next = concat(std::stoi(content_at(shared, head, "count")) + 1);
      const auto commit = shared.objects().write(draft_on(head, {{"count", next}}));
      if (shared.move(ref, head, commit, patient)) ++done;
    }
    return done;
  };
  auto one = std::async(std::launch::async, count_up);
  auto other = std::async(std::launch::async, count_up);
  int collected = 0;
  for (int round = 0; round < 4; ++round)
    collected += test::try_git(path, {"gc", "--quiet"}).status == 0 ? 1 : 0;
  collecting = false;
  const int acknowledged = one.get() + other.get();
  EXPECT_GT(collected, 0);
  EXPECT_EQ(test::git(path, {"show", ref + ":count"}), concat(acknowledged));
  EXPECT_EQ(fsck(path), "");
}

TEST_F(LocalGit, AWriteThatRunsOutOfRoomLeavesNoFile) {
  const auto ignored = std::signal(SIGXFSZ, SIG_IGN);
  {
    const ProcessLimit limit(RLIMIT_FSIZE, 1000);
    EXPECT_THROW(advance(repository, {}, {{"a", "1"}, {"b", std::string(2000, 'x')}}), Unavailable);
    EXPECT_THROW(advance(repository, {}, many_files("docs", 100)), Unavailable);
  }
  (void)std::signal(SIGXFSZ, ignored);
  EXPECT_THAT(files_under(path / "objects", ""), ElementsAre());
  EXPECT_EQ(repository.peek(main_ref), Oid{});
}

TEST_F(LocalGit, ASmallAndALargeCommitAreReadable) {
  const auto first = advance(repository, {}, {{"a/b", "1"}});
  const auto second = advance(repository, first, many_files("docs", 50));
  EXPECT_EQ(content_at(repository, second, "a/b"), "1");
  EXPECT_EQ(content_at(repository, second, "docs/7"), "in docs/7");
  EXPECT_EQ(content_at(repository, second, "a/b/c"), "absent");
}

TEST(GitDurability, ObjectsAreSyncedBeforeTheRefMovesAndTheRefBeforeTheCallReturns) {
  const test::TempDir dir;
  const auto traced = test::run(
      {"strace", "-y", "-o", dir / "trace", "-e", "trace=/sync$|^rename",
       fs::read_symlink("/proc/self/exe"), "--gtest_filter=*.ASmallAndALargeCommitAreReadable"},
      {.env = {{"ASAN_OPTIONS", "detect_leaks=0"},
               {"GTEST_TOTAL_SHARDS", std::nullopt},
               {"GTEST_SHARD_INDEX", std::nullopt}}});
  ASSERT_EQ(traced.status, 0) << traced.out << traced.err;
  const auto trace = test::read_file(dir / "trace");
  std::vector<fs::path> synced;
  std::vector<fs::path> unsynced_folders;
  int objects = 0;
  int refs = 0;
  for (const auto line : split(trace, '\n')) {
    if (line.starts_with("rename")) {
      const fs::path from = split(line, '"').at(1);
      const fs::path to = split(line, '"').at(3);
      const bool is_ref = to.filename() == "main";
      if (!is_ref && to.string().find("/objects/") == std::string::npos) continue;
      ++(is_ref ? refs : objects);
      // A ref's lock file is created unnamed (O_TMPFILE), so the trace may show it under another
      // name in the same folder.
      const auto is_source = [&](const fs::path& file) {
        return file == from || (is_ref && file.parent_path() == from.parent_path());
      };
      EXPECT_TRUE(std::ranges::any_of(synced, is_source)) << line;
      if (is_ref) {
        EXPECT_THAT(unsynced_folders, ElementsAre()) << line;
        synced.clear();
      } else {
        unsynced_folders.push_back(to.parent_path().parent_path());
      }
      unsynced_folders.push_back(to.parent_path());
    } else if (line.find('<') != std::string_view::npos) {
      synced.emplace_back(split(split(line, '<').at(1), '>').at(0));
      std::erase(unsynced_folders, synced.back());
    }
  }
  EXPECT_EQ(objects, 4 + 2);
  EXPECT_EQ(refs, 2);
  EXPECT_THAT(unsynced_folders, ElementsAre());
}

TEST_F(LocalGit, MoreRepositoriesThanOpenFilesCanBeRead) {
  const auto first = advance(repository, {}, many_files("docs", 50));
  fs::remove(path / "hooks");
  const ProcessLimit limit(RLIMIT_NOFILE, 128);
  for (int i = 0; i < 150; ++i) {
    const auto copy = dir / concat(i);
    fs::copy(path, copy, fs::copy_options::recursive | fs::copy_options::create_hard_links);
    ASSERT_EQ(content_at(node.repositories.open(copy), first, "docs/7"), "in docs/7");
  }
}

TEST_F(LocalGit, RepackingMergesPacksAndKeepsWhatNoRefReaches) {
  const auto loose = objects.write(draft_on({}, {{"a", "unreached"}}));
  const auto packed = objects.write(draft_on({}, many_files("unreached", 40)));
  repository.repack(patient);
  EXPECT_TRUE(fs::exists(loose_file(path, loose)));
  Oid head;
  for (int i = 0; i < 13; ++i) head = advance(repository, head, many_files(concat(i), 40));
  EXPECT_EQ(content_at(repository, head, "3/3"), "in 3/3");
  test::write_file(loose_file(path, Oid::of_blob("lost in a power cut")), "");
  repository.repack(patient);
  EXPECT_LE(files_under(path / "objects", ".pack").size(), 2U);
  EXPECT_THAT(files_under(path / "objects", ""), ElementsAre());
  EXPECT_EQ(content_at(repository, head, "4/4"), "in 4/4");
  EXPECT_EQ(content_at(repository, loose, "a"), "unreached");
  EXPECT_EQ(content_at(repository, packed, "unreached/1"), "in unreached/1");
  EXPECT_EQ(fsck(path), "");
}

TEST_F(LocalGit, RepackingRespectsKeptPacksAndLeavesNoIndexOfPacksThatAreGone) {
  Oid head = advance(repository, {}, many_files("kept", 40));
  auto kept = files_under(path / "objects", ".pack").at(0);
  test::write_file(fs::path(kept).replace_extension(".keep"), "");
  for (int i = 0; i < 13; ++i) head = advance(repository, head, many_files(concat(i), 40));
  test::git(path, {"multi-pack-index", "write"});

  test::git(path, {"config", "extensions.preciousObjects", "true"});
  GitNode().repositories.open(path).repack(patient);
  EXPECT_EQ(files_under(path / "objects", ".pack").size(), 14U);

  repository.repack(patient);
  EXPECT_EQ(files_under(path / "objects", ".pack").size(), 2U);
  EXPECT_TRUE(fs::exists(kept));
  EXPECT_FALSE(fs::exists(path / "objects/pack/multi-pack-index"));
  EXPECT_EQ(fsck(path), "");
}

TEST_F(LocalGit, RepackingLeavesALargePackAlone) {
  Oid head = advance(repository, {}, many_files("large", 5000));
  const auto large = files_under(path / "objects", ".pack").at(0);
  for (int i = 0; i < 13; ++i) head = advance(repository, head, many_files(concat(i), 40));
  repository.repack(patient);
  EXPECT_THAT(files_under(path / "objects", ".pack"),
              ::testing::UnorderedElementsAre(large, ::testing::_));
  EXPECT_EQ(fsck(path), "");
}

TEST_F(LocalGit, RepackingKeepsAPackWhoseIndexIsDamaged) {
  Oid head;
  for (int i = 0; i < 13; ++i) head = advance(repository, head, many_files(concat(i), 40));
  const auto index = files_under(path / "objects", ".idx").at(0);
  auto bytes = test::read_file(index);
  // The ids follow a header of 8 bytes and 256 counts.
  bytes[8 + 1024 + 18] ^= 1;
  fs::remove(index);
  test::write_file(index, bytes);
  EXPECT_THAT(message_of<Unavailable>([&] { repository.repack(patient); }),
              HasSubstr(index.stem().string() + ".pack or its index is damaged"));
  EXPECT_EQ(files_under(path / "objects", ".pack").size(), 13U);
}

TEST_F(LocalGit, AnAlternateIsReadAndRepackingKeepsTheCopiesOfItsObjects) {
  const auto lender = dir / "lender \"1\".git";
  test::git(dir.path(), {"init", "--bare", lender});
  auto& other = node.repositories.open(lender);
  const auto borrowed = advance(other, {}, {{"a", "borrowed"}});
  Oid head;
  for (int i = 0; i < 13; ++i) head = advance(repository, head, many_files(concat(i), 40));
  fs::copy(path / "objects/pack", lender / "objects/pack");
  std::ostringstream line;
  line << lender / "objects" << '\n';
  test::write_file(path / "objects/info/alternates", line.str());
  GitNode borrower;
  EXPECT_EQ(content_at(borrower.repositories.open(path), borrowed, "a"), "borrowed");
  repository.repack(patient);
  fs::remove(path / "objects/info/alternates");
  EXPECT_EQ(files_under(path / "objects", ".pack").size(), 1U);
  EXPECT_EQ(fsck(path), "");
}

TEST_F(LocalGit, ADamagedPackIndexIsNamedAndTheOtherFilesAreStillRead) {
  const auto packed = objects.write(draft_on({}, many_files("packed", 40)));
  const auto loose = objects.write(draft_on({}, {{"a", "loose"}}));
  const auto index = files_under(path / "objects", ".idx").at(0);
  auto bytes = test::read_file(index);
  // The offsets of the objects come just before the two checksums.
  bytes.replace(bytes.size() - 40 - 160, 160, 160, '\x7F');
  fs::remove(index);
  test::write_file(index, bytes);
  GitNode other;
  auto& reopened = other.repositories.open(path);
  EXPECT_THAT(message_of<Unavailable>([&] { return content_at(reopened, packed, "packed/1"); }),
              HasSubstr(index.stem().string() + ".pack or its index is damaged"));
  EXPECT_EQ(content_at(reopened, loose, "a"), "loose");
}

TEST_F(LocalGit, ASharedRepositoryStaysWritableByItsGroup) {
  const auto shared = dir / "shared.git";
  test::git(dir.path(), {"init", "--bare", "--shared=group", shared});
  const auto id = advance(node.repositories.open(shared), {}, {{"a", "1"}}, "refs/heads/team/x");
  for (const auto& made : {loose_file(shared, id).parent_path(), shared / "refs/heads/team",
                           shared / "refs/heads/team/x"})
    EXPECT_NE(fs::status(made).permissions() & fs::perms::group_write, fs::perms::none) << made;
}

}  // namespace
}  // namespace tandem::detail
