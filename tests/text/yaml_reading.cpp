#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "documentstore/schema/shape.hpp"
#include "support/strings.hpp"
#include "tandem/tandem.hpp"
#include "tests/text/yaml_text.hpp"

namespace yaml_text {

struct Shell {
  std::string body;
};
TANDEM_FIELDS(Shell, body)
struct Pause {
  int body = 0;
};
TANDEM_FIELDS(Pause, body)
using Work = std::variant<Shell, Pause>;
TANDEM_VARIANT(Work, "type", (Shell, "1"), (Pause, "pause"))

struct Typed {
  std::string text;
  std::optional<std::string> maybe;
  bool flag = false;
  int count = 0;
  double real = 0;
  std::vector<std::string> texts;
  std::map<std::string, bool> flags;
  std::pair<std::string, int> pair;
  std::vector<Work> work;
  nlohmann::json any;
};
TANDEM_FIELDS(Typed, text, maybe, flag, count, real, texts, flags, pair, work, any)

namespace {

std::string typed(std::string_view file) {
  static const auto shape = tandem::detail::shape_of_documents(tandem::detail::type_of<Typed>);
  return text::yaml_syntax.to_json(file, *shape);
}

std::string refusal(std::string_view file) try {
  return "accepted as " + typed(file);
} catch (const text::Malformed& error) {
  return tandem::detail::concat(error.position.line, ':', error.position.column, ' ', error.what());
}

TEST(YamlReading, TheStructDecidesWhatAPlainScalarMeans) {
  EXPECT_EQ(
      typed("texts: [NO, 1.10, 007, 2030-01-31, true, 0x1F, 1e999, .inf, 99999999999999999999]"),
      R"({"texts":["NO","1.10","007","2030-01-31","true","0x1F","1e999",".inf","99999999999999999999"]})");
  EXPECT_EQ(typed("flags: {no: yes, 1: Off, ~: ON, d: False}"),
            R"({"flags":{"no":true,"1":false,"~":true,"d":false}})");
  EXPECT_EQ(typed("pair: [1, 1]\nwork:\n- {body: 5, type: 1}\n- {body: 5, type: pause}"),
            R"({"pair":["1",1],"work":[{"body":"5","type":"1"},{"body":5,"type":"pause"}]})");
  EXPECT_EQ(typed("text: &v 1.10\nreal: *v"), R"({"text":"1.10","real":1.10})");
}

TEST(YamlReading, AMemberOfNoFixedTypeFollowsTheCoreSchema) {
  EXPECT_EQ(
      typed("any: [no, on, TRUE, ~, Null, +1, -.5, 2., 01.5, 1e3, 0x1F, 0o17, 1_0, 1:30, 0b1]"),
      R"({"any":["no","on",true,null,null,1,-0.5,2.0,1.5,1e3,31,15,"1_0","1:30","0b1"]})");
  EXPECT_EQ(typed("any: [!!str 1, !!int '2', !!float 3, ! 4, !!null , !!binary \"aG\\n k=\"]"),
            R"({"any":["1",2,3.0,"4",null,"aGk="]})");
}

TEST(YamlReading, AKeyWithNothingAfterItIsEmptyOrAbsent) {
  EXPECT_EQ(typed("text:\nmaybe:\ntexts: # none yet\nflags:\nany:\n"),
            R"({"text":"","maybe":null,"texts":[],"flags":{},"any":null})");
}

TEST(YamlReading, AFileAsPeopleSaveItReadsLikeACleanOne) {
  const std::string clean = "text: |\n  é\n  b\ntexts:\n  - x y\n";
  std::string utf16 = "\xFF\xFE";
  for (const char16_t unit : std::u16string_view(u"text: |\r\n  é\r\n  b\r\ntexts: [x y]\r\n"))
    utf16 += {static_cast<char>(unit), '\0'};
  for (const auto& file :
       std::vector<std::string>{"\xEF\xBB\xBF" + clean, "%YAML 1.2\n---\n" + clean + "...\n",
                                clean + "---\n", utf16, "text: |\r  é\r  b\rtexts:\r- x\r  y",
                                "text: >\n  é\n\n  b\ntexts:\n-\tx y\n\t\n\t# end\n",
                                "{\"text\": \"\\u00e9\\nb\\n\", texts: ['x\n y',],}",
                                "? text\n: 'é\n\n  b\n\n  '\ntexts: [x y]"}) {
    EXPECT_EQ(typed(file), typed(clean)) << file;
  }
}

TEST(YamlReading, OwnKeysWinOverMergedOnesAndEarlierMappingsOverLater) {
  EXPECT_EQ(read("a: &a {x: 1, y: 1}\nb: &b {<<: *a, y: 2, z: 2}\nc: {w: 3, <<: [*b, *a, {v: 4}], "
                 "x: 3, '<<': 5}")["c"]
                .dump(),
            R"({"w":3,"y":2,"z":2,"v":4,"x":3,"<<":5})");
}

TEST(YamlReading, ARefusalHasItsPlaceItsCauseAndARemedy) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"é: 1\nb: 2\n'é': 3", "3:1 duplicate key \"é\", first used on line 1; keep one"},
      {"a: 1\n---\nb: 2", "2:1 a second document starts here; give each"},
      {"a:\n\tb: 1", "2:1 a tab cannot indent YAML; use spaces"},
      {"a: |\n  x\n\ty", "3:1 a tab cannot indent"},
      {"a:\n\u00A0\u00A0b: 1", "2:1 a no-break space cannot indent"},
      {"a:\u00A01\nb: 2", "1:3 a no-break space cannot follow"},
      {"a: 1\nb:\u00A02\n", "2:3 a no-break space cannot follow"},
      {"a:\n- 1\n-\u00A02\n", "3:2 a no-break space cannot follow"},
      {"é: !secret x", "1:4 the tag \"!secret\" is unknown here; remove it"},
      {"a: !!set {x}", "1:4 the tag \"!!set\" is unknown"},
      {"count: !!int x", "1:8 \"x\" is not what its tag says"},
      {"count: 0755", "1:8 \"0755\" has an ambiguous base"},
      {"any: [-010]", "1:7 \"-010\" has an ambiguous base"},
      {"real: .inf", "1:7 \".inf\" is no finite number"},
      {"count: 9223372036854775808", "1:8 \"9223372036854775808\" does not fit"},
      {"text: null", "1:7 \"null\" means no value, but text is expected"},
      {"maybe: #ff0000", "1:8 # starts a comment"},
      {"text: a: b", "1:8 this colon would start a key"},
      {"text: {{ name }}", "1:8 a key must be text"},
      {"text: *.log", "1:7 * and & start an alias"},
      {"text: &amp", "1:7 & starts an anchor"},
      {"text: *log", R"(1:7 no anchor "log")"},
      {"text: @ops", "1:7 a value cannot start with this character"},
      {"text: \"C:\\dir\"", "1:10 the backslash starts no valid escape"},
      {"text: 'open\n", "1:7 the quoted text is never closed"},
      {"text: \"\\0\"", "1:7 a document cannot hold a NUL"},
      {"text: \x1B[1m", "1:7 YAML does not allow the character"},
      {"text: a\u2028b", "1:8 this invisible character"},
      {"a:\n    b: 1\n  c: 2", "3:3 this is in line with no key"},
      {"a: &a [*a]", "1:8 the alias is inside its own anchor"},
      {"<<: 1", "1:5 << merges a mapping"},
      {"a: 1\n<<<<<<< HEAD\nb: 2\n=======\n", "2:1 the file has Git conflict markers"},
      {"# nothing\n---\n", "1:1 the file is empty"},
      {"text: caf\xE9", "1:10 the byte 0xe9 is not UTF-8"}};
  for (const auto& [file, message] : cases)
    EXPECT_THAT(refusal(file), testing::StartsWith(message));
}

TEST(YamlReading, TheLimitsApplyAfterAliasesAreExpanded) {
  const auto levels = [](int count, const std::string& open, const std::string& close, int copies) {
    std::string file = "k0: &k0 {a: 1}\n";
    for (int i = 1; i <= count; ++i) {
      file += tandem::detail::concat('k', i, ": &k", i, ' ', open);
      for (int copy = 0; copy < copies; ++copy) file += tandem::detail::concat("*k", i - 1, ", ");
      file += close + '\n';
    }
    return file;
  };
  EXPECT_THAT(refusal(levels(30, "[", "]", 9)), testing::HasSubstr("with its aliases expanded"));
  EXPECT_THAT(refusal(levels(30, "{<<: [", "]}", 9)),
              testing::HasSubstr("with its aliases expanded"));
  EXPECT_THAT(refusal(levels(98, "[", "]", 1)), testing::StartsWith("accepted"));
  EXPECT_THAT(refusal(levels(99, "[", "]", 1)), testing::HasSubstr("nested deeper than the limit"));
  EXPECT_THAT(refusal(std::string(1'000'000, '[')),
              testing::StartsWith("1:101 objects and arrays are nested"));
}

TEST(YamlReading, AValueIsLocatedByLineAndColumn) {
  const auto at = text::yaml_syntax.locate(
      "\xEF\xBB\xBF"
      "é: 007\nb:\n  - {é: 1, c: &x 2}\n",
      "/b/0/c", text::Part::value);
  EXPECT_EQ(std::pair(at.line, at.column), std::pair(std::size_t{3}, std::size_t{18}));
}

TEST(YamlReading, ManyDirectivesAreRefused) {
  std::string file;
  for (int i = 0; i < 60'000; ++i) file += "%TAG !a" + std::to_string(i) + "! x\n";
  EXPECT_THAT(refusal(file + "---\ntext: a"), testing::StartsWith("101:1 there are more than 100"));
}

}  // namespace
}  // namespace yaml_text
