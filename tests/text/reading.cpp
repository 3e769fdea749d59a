#include <gmock/gmock.h>

#include <bit>
#include <string>
#include <string_view>
#include <vector>

#include "support/strings.hpp"
#include "tandem/limits.hpp"
#include "tests/text/json_text.hpp"

namespace tandem::detail::text {
namespace {

using namespace std::string_literals;
using ::testing::HasSubstr;
using ::testing::StartsWith;

std::string utf16(std::u16string_view text, std::endian order) {
  std::string bytes;
  for (const char16_t unit : text) {
    const auto low = static_cast<char>(unit & 0xFFU);
    const auto high = static_cast<char>(unit >> 8U);
    bytes += order == std::endian::big ? std::string{high, low} : std::string{low, high};
  }
  return bytes;
}

std::string shown(Position position) { return concat(position.line, ':', position.column); }

std::string refusal(std::string_view file) {
  try {
    return "accepted as " + to_json(file).substr(0, 80);
  } catch (const Malformed& error) {
    return concat(shown(error.position), ": ", error.what());
  }
}

TEST(Reading, EveryCommonFormReadsLikeACleanFile) {
  const std::string clean = R"({"name":"é😀","ports":[80,443]})";
  std::vector<std::string> files{
      clean,
      "\xEF\xBB\xBF" + clean,
      "{\r\n  \"name\": \"é😀\",\r\n  \"ports\": [80, 443]\r\n}\r\n",
      "{\r\t\"name\"\t:\t\"é😀\",\r\t\"ports\":\t[\r80,\r443\r]\r}",
      "// a \"note\"\n{/* { */\"name\"/**/:/*/*/\"é😀\", // ,\n\"ports\":[80/*1*/,443]} // end",
      R"({"name":"é😀","ports":[80,443,],})",
      R"({"name":"é😀","ports":[80,443, /* more */ ], /* more */ })",
      R"({"n\u0061me":"\u00E9\ud83d\uDE00","ports":[80,443]})",
  };
  for (const auto order : {std::endian::little, std::endian::big}) {
    const std::u16string wide = u"{\"name\": \"é😀\",\r\n\"ports\": [80, 443]}\r\n";
    files.push_back(utf16(wide, order));
    files.push_back(utf16(u"\uFEFF" + wide, order));
  }
  for (const auto& file : files) EXPECT_EQ(to_json(file), clean) << quote(file);
}

TEST(Reading, KeepsKeyOrderAndTheSpellingOfNumbers) {
  const std::string json =
      R"({"z":1.50,"a":-0.0,"m":1E+2,"least":-9223372036854775808,"tiny":5e-324,"":null})";
  EXPECT_EQ(to_json(json), json);
}

TEST(Reading, GivesAStringOneSpellingWhereverItsEscapesFall) {
  for (std::size_t length = 0; length < 20; ++length) {
    const auto start = "[\"" + std::string(length, 'x');
    EXPECT_EQ(to_json(start + R"(\/\u000A\u001F\u0022 // é"])"), start + R"(/\n\u001f\" // é"])");
    EXPECT_EQ(to_json(start + R"(\"\n\\" , "]"])"), start + R"(\"\n\\","]"])");
    EXPECT_THAT(refusal(start + "\x1F and more text\"]"), StartsWith(concat("1:", length + 3)));
  }
}

TEST(Reading, RefusesWithTheLineColumnAndCause) {
  struct Case {
    std::string file, position, cause;
  };
  const std::vector<Case> cases{
      {"", "1:1", "empty"},
      {"// nothing\n", "2:1", "empty"},
      {"{\n  \"a\": 1,\n  \"\\u0061\": 2\n}", "3:3", "duplicate key \"a\", first used on line 2"},
      {R"([{"a":{"a":1,"b":2},"b":3,"a":4}])", "1:27", "duplicate key"},
      {"{\n  \"a\": \"caf\xE9\"\n}", "2:12", "legacy code page"},
      {"{\n<<<<<<< HEAD\n\"a\": 1\n=======\n\"a\": 2\n>>>>>>> b\n}", "2:1", "conflict markers"},
      {"{/*\n<<<<<<< HEAD\na\n=======\nb\n>>>>>>> b\n*/}", "2:1", "conflict markers"},
      {"version https://git-lfs.github.com/spec/v1\n", "1:1", "Git LFS pointer"},
      {"{\"a\":\"\0\"}"s, "1:7", "NUL"},
      {"{ }\0"s, "1:4", "NUL"},
      {"{ } // \0"s, "1:8", "NUL"},
      {R"(["\u0000"])", "1:3", "NUL"},
      {R"(["\ud83d!"])", "1:3", "lone surrogate"},
      {R"(["\ude00"])", "1:3", "lone surrogate"},
      {"\xFF\xFE[\0\x00\xDC]\0"s, "1:2", "lone surrogate"},
      {"\xFF\xFE[\0]"s, "1:2", "middle of a character"},
      {"\xFF\xFE\0\0{\0\0\0}\0\0\0"s, "1:1", "UTF-32"},
      {"[1e999]", "1:2", "range of a double"},
      {"[1e-999]", "1:2", "range of a double"},
      {"[9223372036854775808]", "1:2", "64 signed bits"},
      {"[007]", "1:2", "leading zero"},
      {"[1.]", "1:2", "not a JSON number"},
      {"[0x1F]", "1:2", "not a JSON number"},
      {"[NaN]", "1:2", "finite number"},
      {"[True]", "1:2", "lower case"},
      {R"({"a": 1,5})", "1:9", "comma in it"},
      {R"({"a": high})", "1:7", "\"high\" is unquoted"},
      {"{a: 1}", "1:2", "key \"a\" is unquoted"},
      {"{'a': 1}", "1:2", "single quotes"},
      {"{“a”: 1}", "1:2", "curly quotes"},
      {"{\"é\":\u00A01}", "1:6", "no-break space"},
      {"{\u200B}", "1:2", "invisible character (U+200B)"},
      {"# note\n{}", "1:1", "comment starts with"},
      {"{} /* note", "1:4", "never closed"},
      {R"({"a": "C:\Users"})", "1:10", "backslash"},
      {"{\"a\": \"one\ntwo\"}", "1:7", "not closed"},
      {"[\"a\\", "1:4", "backslash"},
      {"[\"a\tb\"]", "1:4", "control character"},
      {"{\r\n\"a\": 1\r\n\"b\": 2}", "3:1", "expected a comma or }"},
      {"\xEF\xBB\xBF[1 2]", "1:4", "expected a comma or ]"},
      {R"({"a" = 1})", "1:6", "expected a colon"},
      {"[1,,2]", "1:4", "expected a value"},
      {"{,}", "1:2", "expected a key"},
      {R"({"a": [1)", "1:9", "ends before"},
      {"{}\n{}", "2:1", "holds one value"},
  };
  for (const auto& [file, position, cause] : cases) {
    EXPECT_THAT(refusal(file), ::testing::AllOf(StartsWith(position + ": "), HasSubstr(cause)))
        << quote(file);
  }
}

TEST(Reading, FindsADuplicateAmongManyKeys) {
  std::string file = "{";
  for (int i = 0; i < 1000; ++i) file += concat("\"key", i, "\": 0,\n");
  EXPECT_THAT(refusal(file + "}"), StartsWith("accepted"));
  EXPECT_THAT(refusal(file + "\"key500\": 0}"), StartsWith("1001:1: duplicate key \"key500\""));
}

TEST(TextLimits, NestingIsAcceptedUpToTheLimitAndNoFurther) {
  const auto deepest = std::string(limits::nesting, '[') + std::string(limits::nesting, ']');
  EXPECT_EQ(to_json(deepest), deepest);
  EXPECT_THAT(refusal("[" + deepest + "]"), HasSubstr("nested deeper than the limit of 100"));
  EXPECT_THAT(refusal(std::string(1'000'000, '[')), StartsWith("1:101: "));
}

TEST(TextLimits, AFileIsAcceptedUpToTheLimitAndNoFurther) {
  const auto largest = "\"" + std::string(limits::document_bytes - 2, 'x') + "\"";
  EXPECT_EQ(to_json(largest).size(), limits::document_bytes);
  EXPECT_THAT(refusal(largest + "\n"), HasSubstr("larger than the limit"));
  EXPECT_THROW((void)indent(largest), Malformed);
}

TEST(TextLimits, NothingWritesAFileThatCouldNotBeRead) {
  std::string json(limits::nesting, '[');
  for (int i = 0; i < 85'000; ++i) json += "0,";
  json += "0" + std::string(limits::nesting, ']');
  EXPECT_THROW((void)indent(json), Malformed);
  EXPECT_THROW((void)edit("[]\n", "[]", json), Malformed);
}

TEST(Locating, FindsAValueOrItsKeyOrElseTheNearestEnclosingValue) {
  const std::string file =
      "// note\r\n"
      "{\"é\": {\"steps\": 1}, \"a/b~\": 2, \"\": 3,\r\n"
      " \"steps\": [[7, 8], {\"0\": true}]}";
  const auto place = [&](std::string_view pointer, Part part = Part::value) {
    return shown(locate(file, pointer, part));
  };
  EXPECT_EQ(place(""), "2:1");
  EXPECT_EQ(place("/é/steps"), "2:17");
  EXPECT_EQ(place("/a~1b~0"), "2:29");
  EXPECT_EQ(place("/"), "2:36");
  EXPECT_EQ(place("/steps"), "3:11");
  EXPECT_EQ(place("/steps", Part::key), "3:2");
  EXPECT_EQ(place("/steps/0/1", Part::key), "3:16");
  EXPECT_EQ(place("/steps/1/0"), "3:26");
  EXPECT_EQ(place("/steps/2", Part::key), "3:11");
  EXPECT_EQ(place("/é/absent/steps"), "2:7");
}

TEST(Indenting, PutsOneValueOnEachLine) {
  EXPECT_EQ(indent(R"({"a":"{,:\"}\\","b":[1,{"c":null},[]],"d":{}})"), R"({
  "a": "{,:\"}\\",
  "b": [
    1,
    {
      "c": null
    },
    []
  ],
  "d": {}
}
)");
  EXPECT_EQ(indent("{}"), "{}\n");
}

TEST(Encoding, Utf16IsSavedAsUtf8OnlyWhenSomethingChanges) {
  const auto file = utf16(u"\uFEFF{ \"é\": 1 }\r\n", std::endian::little);
  EXPECT_EQ(edit(file, R"({"é":1})", R"({"é":2})"), "{ \"é\": 2 }\r\n");
  EXPECT_EQ(edit(file, R"({"é":1})", R"({"é":1})"), file);
  EXPECT_EQ(shown(locate(file, "/é", Part::value)), "1:8");
}

}  // namespace
}  // namespace tandem::detail::text
