#include "tests/power/disk.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <set>

#include "tests/support/daemon.hpp"

namespace tandem::test {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::IsSupersetOf;
using ::testing::UnorderedElementsAre;

/// Runs a shell script on a folder in which `file` holds "old", and returns each content that a
/// cut after the script can leave in that file.
std::set<std::string> contents_after(const std::string& script) {
  const TempDir folder;
  write_file(folder / "file", "old");
  Disk disk(folder.path());
  run_checked(disk.recording({"sh", "-ec", script}), {.cwd = folder.path()});
  const auto end = disk.now();
  std::set<std::string> contents;
  for (unsigned seed = 0; seed < 300; ++seed) {
    disk.cut(end, Survivors::random, seed);
    contents.insert(exists(folder / "file") ? read_file(folder / "file") : "(absent)");
  }
  return contents;
}

TEST(DiskModel, AReplacementIsDurableOnlyOnceTheFileAndTheFolderAreSynced) {
  EXPECT_THAT(contents_after("printf new >draft; sync draft; mv draft file; sync ."),
              ElementsAre("new"));
  EXPECT_THAT(contents_after("printf new >draft; sync draft; mv draft file; sync file"),
              ElementsAre("new", "old"));
  EXPECT_THAT(contents_after("printf new >draft; mv draft file; sync ."),
              IsSupersetOf(std::vector<std::string>{"new", "", "n", {"\0\0\0", 3}}));
  EXPECT_THAT(contents_after("printf new >draft; mv draft file; sync -f ."), ElementsAre("new"));
}

TEST(DiskModel, ChangesAreLostIndependently) {
  EXPECT_THAT(contents_after("rm file; printf new >file; sync file"),
              UnorderedElementsAre("(absent)", "new", "old"));
  EXPECT_THAT(contents_after("printf 1 >>file; printf 2 >>file"),
              IsSupersetOf(std::vector<std::string>{"old", "old1", "old12", {"old\0002", 5}}));
}

TEST(DiskModel, AWriteIsTornBetweenSectors) {
  const auto contents = contents_after(
      "printf %1024s | tr ' ' a >file; sync file;"
      "printf %1024s | tr ' ' b | dd of=file bs=1024 iflag=fullblock conv=notrunc");
  EXPECT_EQ(contents.size(), 4U);
  EXPECT_THAT(contents, Contains(std::string(512, 'a') + std::string(512, 'b')));
}

}  // namespace
}  // namespace tandem::test
