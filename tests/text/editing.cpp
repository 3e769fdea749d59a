#include <gmock/gmock.h>

#include <string>
#include <string_view>

#include "tests/text/json_text.hpp"

namespace tandem::detail::text {
namespace {

// The file after it is edited to hold `after`, by a program that knows every key in the file.
std::string saved(std::string_view file, std::string_view after) {
  return edit(file, to_json(file), after);
}

TEST(Editing, ChangesOneValueAndNoOtherByte) {
  EXPECT_EQ(
      saved("\xEF\xBB\xBF// top\r\n{\r\n\t\"b\" : 1.0 , // why\r\n\t\"a\":\t\"\\u0078\",\r\n}",
            R"({"a":"x","b":2})"),
      "\xEF\xBB\xBF// top\r\n{\r\n\t\"b\" : 2 , // why\r\n\t\"a\":\t\"\\u0078\",\r\n}");
}

TEST(Editing, LeavesAnEqualValueAsItIsSpelled) {
  EXPECT_EQ(saved("[1e2, 0.50, 0, 1]", "[100,0.5,-0.0,1]"), "[1e2, 0.50, -0.0, 1]");
}

TEST(Editing, KeepsCompactJsonCompact) {
  EXPECT_EQ(saved("{}", R"({"a":{"b":[1,2]},"c":1})"), R"({"a":{"b":[1,2]},"c":1})");
  EXPECT_EQ(edit(R"({"x":0,"a":[]})", R"({"a":[]})", R"({"a":[{"b":1},2],"c":"d e"})"),
            R"({"x":0,"a":[{"b":1},2],"c":"d e"})");
}

TEST(Editing, AddsAKeyAmongItsNeighboursInTheStyleOfTheFile) {
  EXPECT_EQ(
      saved("{\r\n\t\"a\": 1 // one\r\n}", R"({"a":1,"b":{"c":[2]}})"),
      "{\r\n\t\"a\": 1, // one\r\n\t\"b\": {\r\n\t\t\"c\": [\r\n\t\t\t2\r\n\t\t]\r\n\t}\r\n}");
  EXPECT_EQ(saved(R"({ "c": 3, "a": 1 })", R"({"a":1,"b":2,"c":3})"),
            R"({ "c": 3, "a": 1, "b": 2 })");
  EXPECT_EQ(saved("[\n    1,\n]\n", "[1,2]"), "[\n    1,\n    2,\n]\n");
  EXPECT_EQ(saved("[ 1\n, 2\n]\n", "[1,2,3]"), "[ 1\n, 2\n, 3\n]\n");
}

TEST(Editing, LaysOutANewElementLikeItsNeighbours) {
  EXPECT_EQ(
      saved("[\n  { \"a\": 1, \"b\": [1, 2] }\n]\n", R"([{"a":1,"b":[1,2]},{"a":2,"b":[3,4]}])"),
      "[\n  { \"a\": 1, \"b\": [1, 2] },\n  { \"a\": 2, \"b\": [3, 4] }\n]\n");
}

TEST(Editing, PutsANewVersionKeyFirst) {
  EXPECT_EQ(saved("{\n  // why\n  \"a\": 1\n}\n", R"({"$":0,"a":1,"$version":2})"),
            "{\n  \"$version\": 2,\n  \"$\": 0,\n  // why\n  \"a\": 1\n}\n");
  EXPECT_EQ(saved(R"({"a":1,"$version":2})", R"({"$version":3,"a":1})"), R"({"a":1,"$version":3})");
  EXPECT_EQ(saved(R"({"m":{"a":1}})", R"({"m":{"a":1,"$version":2}})"),
            R"({"m":{"a":1,"$version":2}})");
}

TEST(Editing, RemovesAKeyWithItsOwnCommentsOnly) {
  const std::string file = R"({
  "a": 1, // about a
  // a section

  // above b
  "b": 2, // about b
  "c": 3 // about c
})";
  EXPECT_EQ(saved(file, R"({"a":1,"c":3})"), R"({
  "a": 1, // about a
  // a section

  "c": 3 // about c
})");
  EXPECT_EQ(saved(file, R"({"a":1,"b":2})"), R"({
  "a": 1, // about a
  // a section

  // above b
  "b": 2 // about b
})");
}

TEST(Editing, MovesCommentsWithTheirElements) {
  EXPECT_EQ(saved("[\n  1, // one\n  // two\n  2\n]", "[2,1]"), "[\n  // two\n  2,\n  1 // one\n]");
}

TEST(Editing, KeepsUnknownKeysInElementsThatMoveAndChange) {
  EXPECT_EQ(edit(R"([{"name":"a","n":1,"x":"A"},{"name":"b","n":2,"x":"B"},{"name":"c","x":"C"}])",
                 R"([{"name":"a","n":1},{"name":"b","n":2},{"name":"c","n":0}])",
                 R"([{"name":"c","n":0},{"name":"new","n":7},{"name":"a","n":5}])"),
            R"([{"name":"c","x":"C"},{"name":"new","n":7},{"name":"a","n":5,"x":"A"}])");
}

TEST(Editing, DoesNotHandAnUnknownKeyToAnUnrelatedElement) {
  EXPECT_EQ(edit(R"([{"a":1,"b":1,"x":0}])", R"([{"a":1,"b":1}])", R"([{"a":2,"b":2}])"),
            R"([{"a":2,"b":2}])");
}

TEST(Editing, WritesADefaultOnlyOnceItChanges) {
  const std::string before = R"({"a":1,"b":{"c":0,"d":0},"e":0})";
  EXPECT_EQ(edit(R"({"a":1})", before, R"({"a":2,"b":{"c":0,"d":0},"e":0})"), R"({"a":2})");
  EXPECT_EQ(edit(R"({"a":1})", before, R"({"a":1,"b":{"c":0,"d":5},"e":0})"),
            R"({"a":1,"b":{"c":0,"d":5}})");
}

TEST(Editing, KeepsTheSpellingOfDatesThatDoNotChange) {
  EXPECT_EQ(
      edit(R"(["2026-01-01T12:00:00+02:00", "2025-01-01T00:00:00.500-01:00"])",
           R"(["2025-01-01T01:00:00.5Z","2026-01-01T10:00:00Z"])", R"(["2026-01-01T10:00:00Z"])"),
      R"(["2026-01-01T12:00:00+02:00"])");
}

TEST(Editing, KeepsTheOrderOfASetAndRemovesEveryRepeat) {
  EXPECT_EQ(edit(R"(["web", "db", "eu", "db"])", R"(["db","eu","web"])", R"(["eu","web"])"),
            R"(["web", "eu"])");
  EXPECT_EQ(edit(R"(["web", "db"])", R"(["db","web"])", R"(["api","db","web"])"),
            R"(["web", "db", "api"])");
}

TEST(Editing, ReplacesAValueOfAnotherKind) {
  EXPECT_EQ(saved(R"({"a": [1], "b": null})", R"({"a":{"x":1},"b":[1,2]})"),
            R"({"a": {"x": 1}, "b": [1, 2]})");
}

}  // namespace
}  // namespace tandem::detail::text
