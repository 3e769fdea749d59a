#include <map>
#include <random>

#include "backends/git/location.hpp"
#include "backends/git/objects/commit.hpp"
#include "backends/git/ref_names.hpp"
#include "tests/git/fixture.hpp"

namespace tandem::detail {
namespace {

struct GitObjects : WithLocalRepository {
  Oid write(const Oid& parent, std::vector<FileEdit> edits) {
    return objects.write(draft_on(parent, std::move(edits)));
  }
  Oid write_literally(const std::string& kind, const std::string& bytes) {
    return Oid::parse(test::git_line(
                          path, {"hash-object", "-w", "--literally", "--stdin", "-t", kind}, bytes))
        .value();
  }
  std::vector<Oid> walked(const Oid& tip, const Oid& known, std::size_t most = 1000) {
    std::vector<Oid> ids;
    objects.walk(tip, known, [&](const Commit& commit) {
      ids.push_back(commit.id);
      return ids.size() < most;
    });
    return ids;
  }
};

TEST_F(GitObjects, GitReadsACommitAsItWasDrafted) {
  auto draft = draft_on(
      {}, {{"web/a.json", "{}\n"}, {"run", "true", {.mode = FileMode::executable}}, {"empty", ""}});
  draft.author.name = "Zoë O'Neil";
  draft.message = "--subject $(x)\n\nparent of nothing";
  const auto id = objects.write(draft);
  EXPECT_EQ(rev_parse(path, main_ref), Oid{});
  EXPECT_EQ(test::git(path, {"log", "--format=%an|%ae|%cn|%at|%B", id.hex()}),
            "Zoë O'Neil|ops@example.com|Tandem|1700000000|--subject $(x)\n\nparent of nothing\n\n");
  EXPECT_EQ(test::git(path, {"ls-tree", "-r", "--format=%(objectmode) %(path)", id.hex()}),
            "100644 empty\n100755 run\n100644 web/a.json\n");
  EXPECT_EQ(rev_parse(path, id.hex() + ":web/a.json"), Oid::of_blob("{}\n"));
  EXPECT_EQ(fsck(path), "");

  const auto read = GitNode().repositories.open(path).objects().commit(id);
  EXPECT_EQ(read->author, draft.author);
  EXPECT_EQ(read->time, draft.time);
  EXPECT_EQ(read->message, draft.message + "\n");
}

TEST_F(GitObjects, RandomEditsAndTheirDiffsAgreeWithAMapOfPaths) {
  // These names sort differently as files and as folders.
  const std::vector<std::string> names{"a", "a.b", "a-", "a0", "é"};
  std::mt19937 random(7);
  std::map<std::string, std::string> files;
  Oid head;
  Oid tree;
  int refused = 0;
  for (int round = 0; round < 80; ++round) {
    std::map<std::string, std::optional<std::string>> changes;
    for (int i = 0; i < 3; ++i) {
      auto name = names[random() % names.size()];
      for (auto depth = random() % 3; depth > 0; --depth) name += "/" + names[random() % 5];
      changes[name] = concat(round);
      if (!files.empty() && i > 0)
        changes[std::next(files.begin(), static_cast<int>(random() % files.size()))->first].reset();
    }
    auto wanted = files;
    std::vector<FileEdit> edits;
    std::map<std::string, Oid> expected;
    for (const auto& [name, content] : changes) {
      edits.push_back({name, content});
      if (content) wanted[name] = *content;
      if (content || wanted.erase(name) != 0)
        expected[name] = content ? Oid::of_blob(*content) : Oid{};
    }
    std::shuffle(edits.begin(), edits.end(), random);
    const bool clash = std::ranges::any_of(wanted, [&](const auto& file) {
      const auto below = wanted.lower_bound(file.first + "/");
      return below != wanted.end() && below->first.starts_with(file.first + "/");
    });
    if (clash) {
      ++refused;
      EXPECT_THROW(write(head, edits), UsageError);
      continue;
    }
    head = write(head, edits);
    files = wanted;
    std::map<std::string, Oid> seen;
    const auto before = std::exchange(tree, objects.commit(head)->tree);
    diff_trees(objects, before, tree, [&](const auto& name, const auto& was, const auto& is) {
      EXPECT_TRUE(!was || was == find_path(objects, before, name)) << name;
      seen[name] = is.id;
    });
    ASSERT_EQ(seen, expected) << "round " << round;
  }
  EXPECT_GT(refused, 5);
  EXPECT_LT(refused, 70);
  std::string listing;
  for (const auto& [name, content] : files) listing += name + '\0';
  EXPECT_EQ(test::git(path, {"ls-tree", "-r", "-z", "--name-only", head.hex()}), listing);
  EXPECT_EQ(fsck(path), "");
}

TEST_F(GitObjects, RemovingTheLastFileLeavesTheEmptyTree) {
  const auto first = write({}, {{"a/b/c", "1"}});
  const auto second = advance(repository, {}, {{"absent/file"}});
  EXPECT_EQ(objects.commit(write(first, {{"a/b/c"}}))->tree, objects.commit(second)->tree);
  EXPECT_TRUE(objects.tree(objects.commit(second)->tree)->entries().empty());
  EXPECT_TRUE(objects.tree({})->entries().empty());
  EXPECT_EQ(fsck(path), "");
}

TEST_F(GitObjects, AnEditCanNameAnObjectOnlyIfItExists) {
  const auto first = write({}, {{"a/b", "1"}});
  const auto folder = find_path(objects, objects.commit(first)->tree, "a");
  EXPECT_EQ(content_at(repository, write(first, {{"copy", {}, folder}, {"copy/c", "2"}}), "copy/b"),
            "1");
  EXPECT_THROW(write(first, {{"x", {}, {Oid::of_blob("unwritten"), FileMode::file}}}),
               MissingObject);
  // The parent commit is in the shared memory cache, but the other repository lacks it.
  EXPECT_THROW((void)create(dir / "other.git").objects().write(draft_on(first, {})), MissingObject);
}

TEST_F(GitObjects, WhatGitCannotRecordIsRefusedAndNothingIsWritten) {
  using namespace std::string_literals;
  for (const auto& name : {""s, "/a"s, "a/"s, "a//b"s, "../a"s, "a/./b"s, ".git/config"s, ".GiT "s,
                           "git~1"s, "a\\.git"s, ".g\u200Cit"s, "a\0b"s})
    EXPECT_THROW(write({}, {{name, "x"}}), UsageError) << name;
  EXPECT_THROW(write({}, {{"a", "1"}, {"a", "2"}}), UsageError);
  for (const auto& author : std::vector<Author>{
           {"", "a@b"}, {"A\nparent x", "a@b"}, {"A <", "a@b"}, {"A", "a>b"}, {"\xFF", "a@b"}}) {
    auto draft = draft_on({}, {{"a", "1"}});
    draft.author = author;
    EXPECT_THROW((void)objects.write(draft), UsageError) << author.name;
  }
  auto draft = draft_on({}, {{"a", "1"}});
  draft.message = "a\0b"s;
  EXPECT_THROW((void)objects.write(draft), UsageError);
  EXPECT_THAT(files_under(path / "objects", ""), ElementsAre());
}

TEST_F(GitObjects, ALargeCommitIsOnePack) {
  auto edits = many_files("docs", 2000);
  edits.push_back({"same/1", std::string(100'000, 'x')});
  edits.push_back({"same/2", std::string(100'000, 'x')});
  std::mt19937 random(1);
  std::string noise(std::size_t{3} << 19U, ' ');
  for (std::size_t i = 0; i < noise.size(); i += 2) noise[i] = static_cast<char>(random());
  edits.push_back({"a/noise", noise});
  const auto id = advance(repository, {}, edits);
  EXPECT_EQ(files_under(path / "objects", ".pack").size(), 1U);
  EXPECT_THAT(files_under(path / "objects", ""), ElementsAre());
  EXPECT_EQ(fsck(path), "");
  GitNode other;
  EXPECT_EQ(content_at(other.repositories.open(path), id, "docs/1999"), "in docs/1999");
  EXPECT_TRUE(content_at(other.repositories.open(path), id, "a/noise") == noise);
}

TEST_F(GitObjects, ABlobOverTheLimitIsNotRead) {
  const std::string content(5000, 'x');
  write({}, {{"a", content}});
  const auto id = Oid::of_blob(content);
  EXPECT_EQ(objects.blob(id, 5000), content);
  EXPECT_EQ(objects.blob(id, 4999), std::nullopt);
  EXPECT_THROW((void)objects.blob(Oid::of_blob("unwritten"), 100), MissingObject);
  EXPECT_THROW((void)objects.tree(id), MissingObject);
}

TEST_F(GitObjects, ADamagedObjectIsReportedAndWritingItAgainRepairsIt) {
  for (const auto& content :
       {std::string("short"), std::string(500, 'x'), std::string(9000, 'x')}) {
    const auto id = Oid::of_blob(content);
    write({}, {{"a", content}});
    const auto whole = test::read_file(loose_file(path, id));
    auto flipped = whole;
    flipped[whole.size() - 6] ^= 1;
    for (const auto& damaged :
         {std::string(), whole.substr(0, 2), whole.substr(0, whole.size() / 2),
          whole.substr(0, whole.size() - 2), flipped}) {
      overwrite(loose_file(path, id), damaged);
      EXPECT_THROW((void)objects.blob(id, 10'000), MissingObject) << damaged.size();
      write({}, {{"a", content}});
      EXPECT_EQ(objects.blob(id, 10'000), content);
    }
  }
  EXPECT_EQ(fsck(path), "");
}

TEST_F(GitObjects, ACommitCutShortEndsAWalkWithAnError) {
  const auto root = write({}, {{"a", "1"}});
  const auto left = write(write(root, {{"b", "1"}}), {{"b", "2"}});
  const auto right = write(root, {{"c", "1"}});
  overwrite(loose_file(path, root), test::read_file(loose_file(path, root)).substr(0, 100));
  despite_libgit2_leak([&] {
    EXPECT_THROW((void)objects.merge_base(left, right), MissingObject);
    EXPECT_THROW(walked(left, right), MissingObject);
  });
}

TEST_F(GitObjects, ObjectsThatARepositoryBorrowsFromAnotherAreRead) {
  const auto head =
      advance(repository, advance(repository, {}, many_files("docs", 50)), {{"a", "1"}});
  test::git(dir.path(), {"clone", "--bare", "--shared", path, "fork.git"});
  GitNode other;
  auto& fork = other.repositories.open(dir / "fork.git");
  const auto next = advance(fork, head, {{"b", "2"}});
  EXPECT_EQ(content_at(fork, next, "a"), "1");
  EXPECT_EQ(content_at(fork, next, "docs/7"), "in docs/7");
}

TEST_F(GitObjects, ALargeCommitRepairsAnEmptyObjectFileToo) {
  test::write_file(loose_file(path, Oid::of_blob("in docs/3")), "");
  EXPECT_EQ(content_at(repository, advance(repository, {}, many_files("docs", 50)), "docs/3"),
            "in docs/3");
  EXPECT_EQ(fsck(path), "");
}

TEST_F(GitObjects, TheSignerGetsTheCommitWithoutItsSignature) {
  auto draft = draft_on({}, {{"a", "1"}});
  const auto plain = objects.write(draft);
  std::string given;
  draft.sign = [&](std::string_view bytes) {
    given = bytes;
    return "-----BEGIN SSH SIGNATURE-----\n\nabc\n-----END SSH SIGNATURE-----\n";
  };
  const auto id = objects.write(draft);
  EXPECT_EQ(given, test::git(path, {"cat-file", "commit", plain.hex()}));
  EXPECT_THAT(test::git(path, {"cat-file", "commit", id.hex()}),
              HasSubstr("\ngpgsig -----BEGIN SSH SIGNATURE-----\n \n abc\n -----END"));
  EXPECT_EQ(objects.commit(id)->message, "Change files\n");
  EXPECT_EQ(fsck(path), "");
}

TEST_F(GitObjects, OddObjectsFromOutsideAreReadOrRefusedClearly) {
  const auto tree = objects.commit(write({}, {{"a", "1"}}))->tree;
  const auto odd = objects.commit(write_literally(
      "commit", concat("tree ", tree.hex(), "\nauthor Zo\xEB <z@b> 99999999999999999\n\ncaf\xE9")));
  EXPECT_EQ(odd->author, (Author{"Zoë", "z@b"}));
  EXPECT_EQ(odd->message, "café");
  EXPECT_THROW((void)objects.commit(write_literally("commit", "no tree")), InvalidDocument);
  EXPECT_THROW((void)objects.tree(write_literally("tree", "100644 cut")), InvalidDocument);

  const Object file{Oid::of_blob("1"), FileMode::file};
  std::string disordered;
  for (const auto* name : {"z", "a", "z"}) append_entry(disordered, {name, file});
  const auto read = objects.tree(write_literally("tree", disordered));
  EXPECT_EQ(read->entries().size(), 2U);
  EXPECT_EQ(read->find("a"), file);
}

TEST_F(GitObjects, HistoryIsWalkedChildrenFirstAcrossMerges) {
  const auto root = write({}, {{"a", "1"}});
  const auto left = write(root, {{"b", "1"}});
  const auto right = write(root, {{"c", "1"}});
  auto draft = draft_on(left, {{"c", "1"}});
  draft.parents.push_back(right);
  const auto merge = objects.write(draft);
  const auto tip = write(merge, {{"d", "1"}});
  const auto side = ::testing::AnyOf(left, right);
  EXPECT_THAT(walked(tip, {}), ElementsAre(tip, merge, side, side, root));
  EXPECT_THAT(walked(tip, Oid::of_blob("unwritten")), ElementsAre(tip, merge, side, side, root));
  EXPECT_THAT(walked(tip, left), ElementsAre(tip, merge, right));
  EXPECT_THAT(walked(tip, merge), ElementsAre(tip));
  EXPECT_THAT(walked(left, right), ElementsAre(left));
  EXPECT_THAT(walked(left, tip), ElementsAre());
  EXPECT_THAT(walked(tip, {}, 2), ElementsAre(tip, merge));
  EXPECT_EQ(objects.merge_base(left, right), root);
  EXPECT_EQ(objects.merge_base(tip, right), right);
  EXPECT_EQ(objects.merge_base(tip, write({}, {{"other", "1"}})), Oid{});
}

TEST_F(GitObjects, AShortIdFindsTheOneCommitThoughABlobStartsAlike) {
  const auto short_id = [](const Oid& id) { return id.hex().substr(0, 7); };
  const auto tree = objects.commit(write({}, {{"a", "1"}}))->tree;
  const auto header = encode_commit(draft_on({}, {}), tree);
  std::map<std::string, std::string> commits;
  std::map<std::string, std::string> blobs;
  std::string with_blob;
  std::string with_commit;
  for (int i = 0; with_blob.empty() || with_commit.empty(); ++i) {
    const auto text = concat(header, i);
    const auto as_commit = short_id(hash_object(ObjectKind::commit, text));
    blobs.emplace(short_id(Oid::of_blob(text)), text);
    if (!commits.emplace(as_commit, text).second) {
      with_commit = short_id(write_literally("commit", text));
      write_literally("commit", commits[as_commit]);
    } else if (blobs.contains(as_commit)) {
      with_blob = as_commit;
    }
  }
  write_literally("blob", blobs[with_blob]);
  EXPECT_EQ(repository.expand(with_blob, {}), Oid{});
  const auto commit = write_literally("commit", commits[with_blob]);
  EXPECT_EQ(repository.expand(with_blob, {}), commit);
  EXPECT_EQ(repository.expand(commit.hex().substr(0, 39), {}), commit);
  EXPECT_EQ(repository.expand(with_commit, {}), Oid{});
  EXPECT_EQ(repository.expand(with_blob.substr(0, 6), {}), Oid{});
  EXPECT_EQ(repository.expand("not hex", {}), Oid{});
}

TEST(GitNames, AnIdIsExactlyFortyHexadecimalDigits) {
  const std::string digits = "0123456789abcdef0123456789abcdef01234567";
  EXPECT_EQ(Oid::parse(digits).value().hex(), digits);
  for (const auto& text : {digits + "0", digits.substr(1), "g" + digits.substr(1),
                           "-" + digits.substr(1), digits.substr(1) + " "})
    EXPECT_EQ(Oid::parse(text), std::nullopt) << text;
}

TEST(GitNames, ARefNameIsOneThatGitTakesAndNoToolMisreads) {
  for (const char* name : {"main", "feature/x", "v1.0", "é", "a@b", "a-", "$(x)"})
    EXPECT_TRUE(is_ref_name(name)) << name;
  for (const char* name :
       {"",     "-x", "HEAD",   "@",        "a..b",  "a b", "a/", "/a",  "a//b", ".a",
        "a/.b", "a.", "a.lock", "a.lock/b", "a@{1}", "a:b", "a*", "a\n", "a\\b", "a\x7F"})
    EXPECT_FALSE(is_ref_name(name)) << name;
}

TEST(GitNames, ALocationHasOneSpelling) {
  const auto tidy = normalise_location;
  EXPECT_EQ(tidy("HTTPS://Example.COM:443/Team/a.git/"), "https://example.com/Team/a.git");
  EXPECT_EQ(tidy("ssh://git@Example.com:2222/a.git"), "ssh://git@example.com:2222/a.git");
  EXPECT_EQ(tidy("git@Example.com:team/a.git/"), "git@example.com:team/a.git");
  EXPECT_EQ(tidy("file:///srv/a.git/"), "file:///srv/a.git");
  const test::TempDir dir;
  const auto real = fs::canonical(dir.path()) / "real";
  fs::create_directories(real / ".git");
  fs::create_directory_symlink(real, dir / "link");
  EXPECT_EQ(tidy((dir / "link/./new.git/").string()), real / "new.git");
  EXPECT_EQ(tidy((dir / "link/.git/").string()), real);
  EXPECT_EQ(tidy("new.git"), fs::current_path() / "new.git");
}

TEST(GitNames, ALocationWithASecretOrAnotherTransportIsRefusedWithoutBeingRepeated) {
  for (const char* location :
       {"https://me:SECRET@example.com/a", "https://SECRET@example.com/a", "ssh://me:SECRET@host/a",
        "https://example.com/a?token=SECRET", "me:SECRET@example.com:a", "me:SECRET@example.com/a",
        "https:/me:SECRET@example.com/a", "https://me:SECRET/x@example.com/a", "ext::SECRET",
        "ftp://example.com/SECRET", "ssh://-oSECRET/a", "-oSECRET:a", "a\nSECRET", ""}) {
    SCOPED_TRACE(location);
    EXPECT_THAT(message_of<UsageError>([&] { (void)normalise_location(location); }),
                Not(HasSubstr("SECRET")));
  }
}

}  // namespace
}  // namespace tandem::detail
