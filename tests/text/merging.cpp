#include <gmock/gmock.h>

#include <string>
#include <string_view>
#include <vector>

#include "support/strings.hpp"
#include "tests/text/json_text.hpp"

namespace tandem::detail::text {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

std::vector<std::string> differences(std::string_view before, std::string_view after) {
  std::vector<std::string> lines;
  for (const auto& [pointer, was, is] : diff(before, after)) {
    lines.push_back(concat(pointer, ' ', was.value_or("-"), ' ', is.value_or("-")));
  }
  return lines;
}

// Returns the merged file, followed by each conflict.
std::string merged(std::string_view base, std::string_view ours, std::string_view theirs) {
  auto [text, conflicts] = merge(base, ours, theirs);
  for (const FieldConflict& conflict : conflicts) {
    text += concat(" | ", conflict.pointer, ' ', conflict.base.value_or("-"), ' ',
                   conflict.ours.value_or("-"), ' ', conflict.theirs.value_or("-"));
  }
  return text;
}

TEST(Diffing, IgnoresLayoutKeyOrderAndSpelling) {
  EXPECT_THAT(differences(R"({"a":[100,0.5],"b":{"c":"é","d":0}})",
                          R"({"b": {"d": 0e5, "c": "\u00e9"}, /* note */ "a": [1E2, 50e-2,]})"),
              IsEmpty());
}

TEST(Diffing, ComparesNumbersExactly) {
  EXPECT_THAT(differences("[9007199254740993,0]", "[9007199254740992.0,-0.0]"),
              ElementsAre("/0 9007199254740993 9007199254740992.0", "/1 0 -0.0"));
}

TEST(Diffing, NamesEachValueThatWasChangedRemovedOrAdded) {
  EXPECT_THAT(differences(R"({"a/~":1,"gone":null,"s":[{"t":1},2],"l":[1],"k":{}})",
                          R"({"new":{ "x": 1 },"a/~":2,"s":[{"t":3},2],"l":[1,2],"k":[]})"),
              ElementsAre("/a~1~0 1 2", "/gone null -", "/s/0/t 1 3", "/l [1] [1,2]", "/k {} []",
                          R"(/new - {"x":1})"));
}

TEST(Merging, MakesTheirChangesInOurFile) {
  EXPECT_EQ(merged(R"({"a":1,"b":{"c":1,"d":1},"e":1})",
                   R"({"a": 2, /* ours */ "b": {"c": 2, "d": 1}, "e": 1})",
                   R"({"a":1,"new":0,"b":{"c":1,"d":3}})"),
            R"({"a": 2, "new": 0, /* ours */ "b": {"c": 2, "d": 3}})");
}

TEST(Merging, TakesTheirCommentsWhenWeChangedNothing) {
  EXPECT_EQ(merged(R"({"a":1})", R"({"a":1})", R"({"a":2} // why)"), R"({"a":2} // why)");
}

TEST(Merging, TheSameChangeOnBothSidesIsNoClash) {
  EXPECT_EQ(merged(R"({"a":1,"b":1})", R"({"a":2.0,"c":[1]})", R"({"c":[1],"a":2})"),
            R"({"a":2.0,"c":[1]})");
}

TEST(Merging, KeepsOurValueWhereBothChangedOneField) {
  EXPECT_EQ(merged(R"({"a":1,"b":1})", R"({"a":2,"b":1})", R"({"a":3,"b":4})"),
            R"({"a":2,"b":4} | /a 1 2 3)");
  EXPECT_EQ(merged("{}", R"({"a":{"x":1,"y":1}})", R"({"a":{"x":2,"z":1}})"),
            R"({"a":{"x":1,"z":1,"y":1}} | /a/x - 1 2)");
}

TEST(Merging, ARemovalClashesWithAChange) {
  EXPECT_EQ(merged(R"({"a":{"x":1}})", "{}", R"({"a":{"x":2}})"), R"({} | /a {"x":1} - {"x":2})");
  EXPECT_EQ(merged(R"({"a":1})", R"({"a":2})", "{}"), R"({"a":2} | /a 1 2 -)");
}

TEST(Merging, JoinsChangesToDifferentPartsOfAnArray) {
  EXPECT_EQ(merged("[1,2,3]", "[9,2,3]", "[1,2,8]"), "[9,2,8]");
  EXPECT_EQ(merged("[1,2,3]", "[0,1,2,3]", "[1,2,3,4]"), "[0,1,2,3,4]");
  EXPECT_EQ(merged("[1,2,3]", "[2,3]", "[1,2]"), "[2]");
  EXPECT_EQ(merged(R"([{"id":1,"n":1},{"id":2,"n":1}])", R"([{"id":2,"n":1}])",
                   R"([{"id":1,"n":1},{"id":2,"n":5}])"),
            R"([{"id":2,"n":5}])");
  EXPECT_EQ(merged(R"([{"a":1,"b":1}])", R"([{"a":2,"b":1}])", R"([{"a":1,"b":2}])"),
            R"([{"a":2,"b":2}])");
}

TEST(Merging, NamesTheElementThatClashesWhenNoneHasShifted) {
  EXPECT_EQ(merged("[1,2,3]", "[1,7,3]", "[1,8,4]"), "[1,7,4] | /1 2 7 8");
}

TEST(Merging, AnArrayInDoubtIsOneClash) {
  struct Case {
    std::string base, ours, theirs;
  };
  const std::vector<Case> cases{
      {"[1]", "[1,2]", "[1,3]"},          // Which goes first?
      {"[1,2,3]", "[3,1,2]", "[1,2,4]"},  // One side reordered.
      {"[1,1,2]", "[1,2]", "[1,5,2]"},    // Which of two equal elements went?
      {"[1,2]", "[9,1,2]", "[1,2,9]"},    // One new element, or two?
      {"[1,2,3]", "[1,3]", "[1,5,3]"},    // Removed and changed.
  };
  for (const auto& [base, ours, theirs] : cases) {
    EXPECT_EQ(merged(base, ours, theirs), concat(ours, " |  ", base, ' ', ours, ' ', theirs));
  }
}

TEST(Merging, RefusesAMalformedFileOnAnySide) {
  EXPECT_THROW((void)merge("{", "{}", "{}"), Malformed);
  EXPECT_THROW((void)merge("{}", "{", "{}"), Malformed);
  EXPECT_THROW((void)merge("{}", "{}", "{"), Malformed);
}

}  // namespace
}  // namespace tandem::detail::text
