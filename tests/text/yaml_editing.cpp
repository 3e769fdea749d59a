#include <gtest/gtest.h>

#include "backends/git/objects/lines.hpp"
#include "tests/text/yaml_text.hpp"

namespace yaml_text {
namespace {

std::string with(std::string_view file, const std::string& pointer, const Json& value) {
  auto whole = read(file, {});
  whole[Json::json_pointer(pointer)] = value;
  return edited(file, whole);
}

std::string without(std::string_view file, const std::string& pointer) {
  return edited(file, read(file).patch({{{"op", "remove"}, {"path", pointer}}}));
}

TEST(YamlWriting, ANewFileIsPlainBlockYaml) {
  EXPECT_EQ(
      text::yaml_syntax.new_file(
          R"({"steps":[{"name":"migrate","body":"set -e\n./migrate --to latest\n",)"
          R"("args":["--force","30s","NO","1.10","C:\\dir: x"],"env":{}}],"big":1e30,"y":[[1,2]]})"),
      R"(steps:
  - name: migrate
    body: |
      set -e
      ./migrate --to latest
    args:
      - --force
      - 30s
      - "NO"
      - "1.10"
      - 'C:\dir: x'
    env: {}
big: 1.0e+30
"y":
  - - 1
    - 2
)");
}

TEST(YamlWriting, TextWithLineEndsIsALiteralBlockWhereverOneCanHoldIt) {
  const auto written = [](const std::string& value) {
    return text::yaml_syntax.new_file(Json{{"a", value}}.dump());
  };
  EXPECT_EQ(written("x\ny"), "a: |-\n  x\n  y\n");
  EXPECT_EQ(written("x \n\n"), "a: |+\n  x \n\n");
  EXPECT_EQ(written("\tx\n"), "a: |2\n  \tx\n");
  EXPECT_EQ(written("x\r\n"), "a: \"x\\r\\n\"\n");
  EXPECT_EQ(written("  \n"), "a: \"  \\n\"\n");
  const Json like_lfs{{"version https://git-lfs", 1}};
  EXPECT_EQ(read(text::yaml_syntax.new_file(like_lfs.dump())), like_lfs);
  const Json long_key{{std::string(2000, 'k'), {{"a", 1}}}};
  EXPECT_EQ(read(text::yaml_syntax.new_file(long_key.dump())), long_key);
}

TEST(YamlEditing, AScalarKeepsItsStyleWhereItCan) {
  EXPECT_EQ(with("a:   'x'  # c\n", "/a", "it's"), "a:   'it''s'  # c\n");
  EXPECT_EQ(with("a: \"x\\ny\"\n", "/a", "x\nz"), "a: \"x\\nz\"\n");
  EXPECT_EQ(with("a: !!str &k x\n", "/a", "off"), "a: !!str &k \"off\"\n");
  EXPECT_EQ(with("a: !!str &k x\n", "/a", 1), "a: &k 1\n");
  EXPECT_EQ(with("a: |- # c\n    x\n", "/a", "z"), "a: |- # c\n    z\n");
  EXPECT_EQ(with("a: \"\" # c\n    # more\nb: 1\n", "/a", "x\nz\n"),
            "a: | # c\n  x\n  z\n# more\nb: 1\n");
  EXPECT_EQ(with("a: [x, z]\n", "/a/0", "p, q"), "a: [\"p, q\", z]\n");
}

TEST(YamlEditing, WrappedTextKeepsTheLinesThatDidNotChange) {
  EXPECT_EQ(with("a: >\n  one two\n  three\n  four\n\n  five\n", "/a", "one two 3 four\nfive\n"),
            "a: >\n  one two\n  3\n  four\n\n  five\n");
  EXPECT_EQ(with("a: 'one\n\n  two\n\n  '\n", "/a", "one\n2\n"), "a: 'one\n\n  2\n\n  '\n");
  EXPECT_EQ(with("a: \"one\\n\\\n  two\\n\\\n  \\ three\"\n", "/a", "one\n2\n three"),
            "a: \"one\\n\\\n  2\\n\\\n  \\ three\"\n");
}

TEST(YamlEditing, NewEntriesFollowTheFilesIndentationAndSpacing) {
  const Json step{{"name", "c"}, {"args", {"x"}}, {"env", {{"k", "v"}}}};
  EXPECT_EQ(
      with("top:\r\n    steps:\r\n    - name: a\r\n\r\n    - name: b\r\n", "/top/steps/2", step),
      "top:\r\n    steps:\r\n    - name: a\r\n\r\n    - name: b\r\n\r\n    - name: c\r\n      "
      "args:\r\n"
      "      - x\r\n      env:\r\n          k: v\r\n");
  EXPECT_EQ(with("a: [] # c\n", "/a/0", 1), "a: # c\n  - 1\n");
  EXPECT_EQ(with("a: [ 1, 2 ]\n", "/a/2", 3), "a: [ 1, 2, 3 ]\n");
  EXPECT_EQ(with("# c\n{}\n", "/a", 1), "# c\na: 1\n");
  EXPECT_EQ(with("a: |\n  x", "/b", 1), "a: |-\n  x\nb: 1");
}

TEST(YamlEditing, ARemovedEntryTakesItsOwnCommentsOnly) {
  const std::string file =
      "# file\nl: # key\n  # section\n\n  # a\n  - a # one\n  - x: 1\n    # z\n    z: 2\n# "
      "next\nn: 1\n";
  EXPECT_EQ(without(file, "/l/0"),
            "# file\nl: # key\n  # section\n\n  - x: 1\n    # z\n    z: 2\n# next\nn: 1\n");
  EXPECT_EQ(without(file, "/l"), "# file\n# next\nn: 1\n");
  EXPECT_EQ(without("l:\n- x: 1\n  z: 2\n", "/l/0/x"), "l:\n- z: 2\n");
  EXPECT_EQ(without("l: # key\n- x\nn: 1\n", "/l/0"), "l: [] # key\nn: 1\n");
}

TEST(YamlEditing, SavingAValueNeverChangesAnotherThroughAnAnchor) {
  const std::string file =
      "base: &b\n  x: 1\n  z: 2\ncopy: *b # same\nmore:\n  <<: *b # shared\n  z: 3\n";
  EXPECT_EQ(with(file, "/base/x", 9),
            "base: &b\n  x: 9\n  z: 2\ncopy: # same\n  x: 1\n  z: 2\nmore:\n  # shared\n  x: 1\n  "
            "z: 3\n");
  EXPECT_EQ(
      with(file, "/copy/x", 9),
      "base: &b\n  x: 1\n  z: 2\ncopy: # same\n  x: 9\n  z: 2\nmore:\n  <<: *b # shared\n  z: 3\n");
  EXPECT_EQ(
      with(file, "/more/x", 9),
      "base: &b\n  x: 1\n  z: 2\ncopy: *b # same\nmore:\n  <<: *b # shared\n  x: 9\n  z: 3\n");
  EXPECT_EQ(read(without(file, "/more/z"))["more"].dump(), R"({"x":1})");
  EXPECT_EQ(without("a: &k x\nb: [*k]\n*k : 1\n", "/a"), "b: [x]\nx : 1\n");
}

TEST(YamlComments, AMergeKeepsThoseOfBothSides) {
  const std::string base = "a: 1\nl:\n  - name: x\n    run: |\n      go\n";
  const std::string ours = "a: 2 # ours\nl:\n  - name: x\n    run: |\n      go\n";
  const std::string theirs =
      "# Title\n\na: 1\nl: # list\n  # first\n  - name: x\n    run: | # header\n      go\n    # "
      "later\n";
  EXPECT_EQ(text::yaml_syntax.merge_comments(ours, base, ours, theirs),
            "# Title\n\na: 2 # ours\nl: # list\n  # first\n  - name: x\n    run: | # header\n      "
            "go\n    # later\n");
}

TEST(YamlComments, TheyGoWithTheirValuesFromOneFormatToTheOther) {
  const std::string json =
      "// Title\n{\n  // about a\n  \"a\": 1, // one\n  \"l\": [ // list\n    // first\n    {\n"
      "      \"name\": \"x\"\n    }\n    // later\n  ]\n}\n";
  const std::string yaml =
      "# Title\n\n# about a\na: 1 # one\nl: # list\n  # first\n  - name: x\n  # later\n";
  EXPECT_EQ(text::yaml_syntax.convert(json, text::json_syntax, {}), yaml);
  EXPECT_EQ(text::json_syntax.convert(yaml, text::yaml_syntax, {}),
            "// Title\n\n" + json.substr(9));
  EXPECT_EQ(text::yaml_syntax.convert("{\"a\": 1,\n/* one\n * two\n */\n\"b\": 2}",
                                      text::json_syntax, {}),
            "a: 1\n# one\n# two\nb: 2\n");
}

TEST(YamlEditing, WrappedTextKeepsTheEscapesOfItsOtherLines) {
  EXPECT_EQ(with("s: \"one two\n  three \\u00e9 four\n  five six\"\n", "/s",
                 "ONE two three \u00e9 four five six"),
            "s: \"ONE two\n  three \\u00e9 four\n  five six\"\n");
}

TEST(YamlEditing, VeryLongWrappedTextKeepsItsOtherLines) {
  const auto folded = [](const std::string& every_tenth) {
    std::string file = "s: >\n";
    for (int i = 0; i < 20'000; ++i)
      file += "  " + (i % 10 == 0 ? every_tenth : "word") + " w" + std::to_string(i) + ".\n";
    return file;
  };
  EXPECT_TRUE(edited(folded("word"), read(folded("changed"))) == folded("changed"));
}

TEST(YamlEditing, ANewCommentOutlivesTheMappingThatTheOtherSideEmptied) {
  const std::string theirs = "os: null\nt: a\n";
  EXPECT_EQ(text::yaml_syntax.merge_comments(theirs, "os:\n  b: 1\nt: a\n",
                                             "os:\n  # keep at 1\n  b: 1\nt: a\n", theirs),
            "# keep at 1\nos: null\nt: a\n");
}

TEST(YamlEditing, ChangesToLinesThatTouchConflictAtTheEndOfATextToo) {
  EXPECT_EQ(tandem::detail::merge_by_line("x\nd\n\n", "x\nd\n", "x\n\n"), std::nullopt);
  EXPECT_EQ(tandem::detail::merge_by_line("a\nb\nc\n", "A\nb\nc\n", "a\nb\nC\n"), "A\nb\nC\n");
}

}  // namespace
}  // namespace yaml_text
