#include "documentstore/schema/ids.hpp"

#include <gmock/gmock.h>

#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/temp_dir.hpp"

namespace tandem::detail {
namespace {

std::string repeated(std::string_view text, std::size_t times) {
  std::string out;
  while (times-- > 0) out += text;
  return out;
}

std::vector<std::string> awkward_ids() {
  std::vector<std::string> ids;
  for (const auto id : split(
           "../x|..|a/b|a\\b|/etc|.git|.GIT|git~1|.gitmodules|.g\u200Cit|.tandem|CON|con|nul.txt|"
           "COM1|LPT¹|aux .x|two words| lead|trail |dot.|-rf|a:b|100%|%41|%2f|x.json|Readme|README|"
           "caf\u00E9|cafe\u0301|CAF\u00C9|straße|STRASSE|東京|हिन्दी|😀|\u202Eexe|/\u0301|"
           "a~0123456789abcdef",
           '|')) {
    ids.emplace_back(id);
  }
  for (char c = 1; c < 127; ++c) ids.emplace_back(1, c);
  ids.push_back(repeated("x", limits::id_bytes));
  ids.push_back(repeated("é", limits::id_bytes / 2));
  return ids;
}

TEST(Ids, EveryIdComesBackFromBothOfItsPortableNames) {
  for (const auto& id : awkward_ids()) {
    EXPECT_EQ(id_fault(id), std::nullopt) << quote(id);
    for (const auto& name : {file_name(id), distinct_file_name(id)}) {
      EXPECT_EQ(id_of_file(name), id);
      EXPECT_TRUE(is_document_name(name, tandem::FileFormat::json) && is_portable_name(name))
          << name;
    }
  }
}

TEST(Ids, NamesPassStrictFsckAndCheckOutWhole) {
  const test::TempDir dir;
  const auto git = [&](const std::vector<std::string>& args, const std::string& input = {}) {
    return test::git_line(dir.path(), args, input);
  };
  git({"init"});
  const auto entry = concat("100644 blob ", git({"hash-object", "-w", "--stdin"}, "{}\n"), '\t');
  const auto ids = awkward_ids();
  std::string entries;
  for (const auto& id : ids) {
    entries += concat(entry, file_name(id), '\0', entry, distinct_file_name(id), '\0');
  }
  const auto commit = git({"commit-tree", "-m", "Add", git({"mktree", "-z"}, entries)});
  git({"-c", "core.protectHFS=true", "-c", "core.protectNTFS=true", "reset", "--hard", commit});
  const auto fsck = test::try_git(dir.path(), {"fsck", "--strict"});
  EXPECT_EQ(fsck.status, 0);
  EXPECT_EQ(fsck.out + fsck.err, "");

  std::vector<std::string> found;
  for (const auto& file : std::filesystem::directory_iterator(dir.path())) {
    const auto name = file.path().filename().string();
    if (is_document_name(name, tandem::FileFormat::json)) found.push_back(id_of_file(name));
  }
  EXPECT_EQ(found.size(), 2 * ids.size());
  EXPECT_EQ(std::set(found.begin(), found.end()), std::set(ids.begin(), ids.end()));
}

TEST(Ids, StoredNamesNeverChange) {
  EXPECT_EQ(file_name("Restart web-1_a.b"), "Restart web-1_a.b.json");
  EXPECT_EQ(file_name("caf\u00E9 東京"), "caf\u00E9 東京.json");
  EXPECT_EQ(file_name("cafe\u0301"), "cafe%CC%81.json");
  EXPECT_EQ(file_name("../x"), "%2E.%2Fx.json");
  EXPECT_EQ(file_name("CON"), "%43ON.json");
  EXPECT_EQ(file_name(" 5%~ "), "%205%25%7E%20.json");
  EXPECT_EQ(distinct_file_name("abc"), "abc~a9993e364706816a.json");
  EXPECT_EQ(shard_of("abc"), "a9");
}

TEST(Ids, TwinsFoldTogetherUntilTheyGetDistinctNames) {
  EXPECT_EQ(folded_name(file_name("Readme")), folded_name(file_name("README")));
  EXPECT_EQ(folded_name(file_name("café")), folded_name(file_name("CAFÉ")));
  EXPECT_EQ(folded_name("caf\u00E9.json"), folded_name("cafe\u0301.JSON"));
  EXPECT_EQ(folded_name("\u212A.json"), folded_name("k.json"));
  EXPECT_NE(folded_name("cafe.json"), folded_name("café.json"));
  const auto ids = awkward_ids();
  std::set<std::string> folded;
  for (const auto& id : ids) folded.insert(folded_name(distinct_file_name(id)));
  EXPECT_EQ(folded.size(), ids.size());
}

TEST(Ids, PeoplesSpellingsOfANameCount) {
  EXPECT_EQ(id_of_file("%41%2fb.JSON"), "A/b");
  EXPECT_EQ(id_of_file("a (copy) #1.json"), "a (copy) #1");
  EXPECT_EQ(id_of_file("50%faster.json"), "50%faster");
  EXPECT_EQ(id_of_file("100%.json"), "100%");
  EXPECT_EQ(id_of_file("abc~0123456789abcdef.json"), "abc~0123456789abcdef");
}

TEST(Ids, OnlyVisibleJsonFilesAreDocuments) {
  EXPECT_TRUE(is_document_name("a.Json", tandem::FileFormat::json));
  for (const auto* name : {"README.md", ".gitkeep", ".tandem.json", ".json", "a.json~", "json"}) {
    EXPECT_FALSE(is_document_name(name, tandem::FileFormat::json)) << name;
  }
}

TEST(Ids, AnIdThatCannotBeStoredIsRefusedWithTheCause) {
  const auto refused = [](std::string_view id, const char* cause) {
    EXPECT_THAT(id_fault(id).value_or(""), ::testing::HasSubstr(cause)) << quote(id);
  };
  refused("", "empty");
  refused({"a\0b", 3}, "NUL");
  refused("caf\xE9", "UTF-8");
  refused(repeated("x", limits::id_bytes + 1), "too long");
  refused(repeated("/", 67), "too long");
  EXPECT_EQ(id_fault(repeated("/", 66) + "xx"), std::nullopt);
  // This id's file name is 200 bytes, but macOS would store it as more than 255 characters.
  refused(repeated("\u0390", 70) + repeated("/", 20), "too long");
}

TEST(Folders, HaveOneSpelling) {
  EXPECT_EQ(normalise_folder("/teams//./web tier/"), "teams/web tier");
  EXPECT_EQ(normalise_folder(".config/café"), ".config/café");
  EXPECT_EQ(normalise_folder("./"), "");
}

TEST(Folders, ThatLeadOutOrCannotBeCheckedOutAreRefused) {
  for (const auto* folder :
       {"a/../b", "a/.git", ".GIT.", ".g\u200Cit", "GIT~1", ".gitmodules", "gitmod~1", "a\\b",
        "c:", "a/con.d", "a./b", "a ", "a\nb", "what?", "cafe\u0301", "caf\xE9"}) {
    EXPECT_THROW((void)normalise_folder(folder), UsageError) << quote(folder);
  }
  EXPECT_THROW((void)normalise_folder(repeated("x", 256)), UsageError);
}

}  // namespace
}  // namespace tandem::detail
