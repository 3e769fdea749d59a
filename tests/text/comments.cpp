#include <gmock/gmock.h>

#include <string>
#include <string_view>

#include "tests/text/json_text.hpp"

namespace tandem::detail::text {
namespace {

std::string commented(std::string_view base, std::string_view ours, std::string_view theirs) {
  return merge_comments(merge(base, ours, theirs).file, base, ours, theirs);
}

TEST(MergingComments, KeepsWhatEachSideAddedAtEveryKindOfPlace) {
  EXPECT_EQ(
      commented("{\n  \"a\": 1,\n  \"b\": [\n    1\n  ]\n}\n",
                "{\n  \"a\": 2, // ours\n  \"b\": [\n    1\n  ]\n}\n",
                "// head\n{ // open\n  // above\n  \"a\": /* key */ 1,\n  \"b\": [\n    1  // one\n"
                "    // last\n  ]\n}\n// foot\n"),
      "// head\n{ // open\n  // above\n  \"a\": /* key */ 2, // ours\n  \"b\": [\n    1  // one\n"
      "    // last\n  ]\n}\n// foot\n");
}

TEST(MergingComments, TakesTheirChangeAndRemovalBesideValuesThatWeChanged) {
  EXPECT_EQ(commented("{\n  // gone\n  \"a\": 1, // old\n  \"b\": 1 // gone too\n}",
                      "{\n  // gone\n  \"a\": 2, // old\n  \"b\": 2 // gone too\n}",
                      "{\n  \"a\": 1, // new\n  \"b\": 1\n}"),
            "{\n  \"a\": 2, // new\n  \"b\": 2\n}");
}

TEST(MergingComments, BringsTheCommentsOfWhatTheyAdded) {
  EXPECT_EQ(
      commented("{\n  \"a\": [1]\n}", "{\n  \"a\": [0, 1] // ours\n}",
                "{\n  \"a\": [1 /* one */],\n  // why\n  \"b\": {\n    \"c\": 1 // inner\n  }\n}"),
      "{\n  \"a\": [0, 1 /* one */], // ours\n  // why\n  \"b\": {\n    \"c\": 1 // inner\n  }\n}");
}

TEST(MergingComments, MergesAParagraphAndABlockByLine) {
  EXPECT_EQ(commented("// a\n// b\n// c\n{}", "// A\n// b\n// c\n{}", "// a\n// b\n// C\n// d\n{}"),
            "// A\n// b\n// C\n// d\n{}");
  EXPECT_EQ(commented("/*\n a\n b\n c\n*/\n{}", "/*\n A\n b\n c\n*/\n{}", "/*\n a\n b\n C\n*/\n{}"),
            "/*\n A\n b\n C\n*/\n{}");
  EXPECT_EQ(commented("{}", "// ours\n{}", "// theirs\n{}"), "// theirs\n// ours\n{}");
}

TEST(MergingComments, KeepsOursWhereBothChangedOneCommentOrOneLineEnd) {
  EXPECT_EQ(commented("// a\n[1]", "// ours\n[1]", "// theirs\n[2]"), "// ours\n[2]");
  EXPECT_EQ(commented("[\n1\n]", "[\n1 // ours\n]", "[\n1 // theirs\n]"), "[\n1 // ours\n]");
}

TEST(MergingComments, TheCommentBesideAConflictGoesWithTheValueThatWon) {
  const std::string base = "{\n\"a\": 1\n}";
  const std::string ours = "{\n\"a\": 2 // two\n}";
  const std::string theirs = "{\n\"a\": 3 // three\n}";
  EXPECT_EQ(merge_comments("{\n\"a\": 3 // two\n}", base, ours, theirs), theirs);
  EXPECT_EQ(commented(base, "{\n\"a\": 2\n}", theirs), "{\n\"a\": 2\n}");
}

TEST(MergingComments, AHeadingStaysSingleWhenBothSidesInsertBelowIt) {
  const auto file =
      commented("{\n  // head\n  \"a\": 1\n}", "{\n  // head\n  \"o\": 1,\n  \"a\": 1\n}",
                "{\n  // head\n  \"t\": 1,\n  \"a\": 1\n}");
  EXPECT_EQ(file, "{\n  // head\n  \"t\": 1,\n  \"o\": 1,\n  \"a\": 1\n}");
  EXPECT_EQ(commented("{\n  // head\n  \"a\": 1\n}", "{\n  // head\n  \"o\": 1,\n  \"a\": 1\n}",
                      "{\n  // title\n  \"a\": 1\n}"),
            "{\n  // title\n  \"o\": 1,\n  \"a\": 1\n}");
}

TEST(MergingComments, ANewCommentOutlivesTheKeyThatTheOtherSideRemoved) {
  EXPECT_EQ(
      commented("{\n  // old\n  \"a\": 1,\n  \"b\": 1\n}",
                "{\n  // old\n  \"a\": 1, // still needed?\n  \"b\": 1\n}", "{\n  \"b\": 1\n}"),
      "{\n  // still needed?\n  \"b\": 1\n}");
}

TEST(MergingComments, TheirCommentsTakeOurLineEndsAndIndentation) {
  EXPECT_EQ(commented("{\n  \"a\": 1\n}\n", "\xEF\xBB\xBF{\r\n\t\"a\": 2\r\n}\r\n",
                      "/* x\n y */\n{\n  // note\n\n  \"a\": 1\n}\n"),
            "\xEF\xBB\xBF/* x\r\n y */\r\n{\r\n\t// note\r\n\r\n\t\"a\": 2\r\n}\r\n");
}

TEST(MergingComments, ALineCommentNeverSwallowsTheRestOfOurLine) {
  EXPECT_EQ(commented("[\n1,\n2\n]", "[1, 2, 3]", "[\n1, // one\n2\n]"), "[1, // one\n  2, 3]");
}

}  // namespace
}  // namespace tandem::detail::text
