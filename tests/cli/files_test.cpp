#include <random>
#include <sstream>

#include "tests/cli/fixture.hpp"

// `export`, `import`, `schema` and `check`.
namespace tandem::test {
namespace {

using Import = CommandTest;

std::string in_utf16(std::u16string_view text, std::endian order) {
  std::string bytes;
  for (const char16_t unit : text) {
    const auto low = static_cast<char>(unit & 0xFFU);
    const auto high = static_cast<char>(unit >> 8U);
    bytes += order == std::endian::little ? std::string{low, high} : std::string{high, low};
  }
  return bytes;
}

TEST_P(EveryBackend, AnExportImportsAsEqualDocuments) {
  output({"put", "deployments", "d-1", "-"}, R"({"runbook": "backup"})");
  output({"put", "policies", "p", "-"}, R"({"risk": "high", "due": "2030-01-31T10:30:00+01:00",
      "weight": 0.1, "runbooks": ["rotate"], "labels": {"é": "\n"}, "unknown": [1]})");
  const auto exported = output({"export"});
  EXPECT_THAT(
      exported,
      StartsWith(R"({"$collection":"deployments","$version":1,"id":"d-1","runbook":"backup"})"
                 "\n"));
  EXPECT_EQ(result({"-p", "acme/billing", "import", "-"}, exported)["added"], 5);
  EXPECT_EQ(output({"-p", "acme/billing", "export"}), exported);
  EXPECT_EQ(
      result({"import", "-"}, exported),
      nlohmann::json::parse(R"({"added": 0, "modified": 0, "unchanged": 5, "commit": null})"));
}

TEST_P(EveryBackend, AnImportThatBreaksAConstraintNamesTheLineAndChangesNothing) {
  const auto before = output({"export"});
  EXPECT_THAT(attempt({"import", "-"}, R"({"$collection": "runbooks", "id": "backup"}
{"$collection": "deployments", "id": "d-1", "runbook": "backup"}
{"$collection": "deployments", "id": "d-2", "runbook": "nope"})"),
              exits(4, R"(<stdin>:3:1: deployments "d-2")"));
  EXPECT_EQ(output({"export"}), before);
}

TEST_F(Import, ReadsFilesAsPeopleSaveThem) {
  const std::u16string wide = u"{\"id\":\"a\",\"name\":\"é}😀\"}\r\n{\"id\":\"b\"}\r\n";
  const std::string a = R"({"id":"a","name":"é}😀"})";
  const std::string b = R"({"id":"b"})";
  const std::string mark = "\xEF\xBB\xBF";
  const Words files{a + '\n' + b,
                    mark + a + "\r\n\r\n" + mark + b + "\r\n\x1A",
                    a + '\r' + b + '\r',
                    "// from { staging\n  " + a + ", /* [ */\n\t" + b + ",\n",
                    "[\n" + a + ",\n" + b + "\n]\n",
                    "{\n \"name\": \"é}😀\", // it's \"}\n \"id\": \"a\",\n}\n{\n \"id\": \"b\"\n}",
                    in_utf16(u"\uFEFF" + wide, std::endian::little),
                    in_utf16(wide, std::endian::big)};
  output({"import", "-c", "runbooks", "-"}, files.front());
  EXPECT_EQ(runbook("a").name, "é}😀");
  for (const auto& file : files) {
    write_file(world.folder() / "in.jsonl", file);
    EXPECT_EQ(result({"import", "-c", "runbooks", "in.jsonl"})["unchanged"], 2) << file;
  }
}

TEST_F(Import, NamesTheBadLineAndKeepsNoneOfTheOthers) {
  for (const auto& [line, message] : std::vector<std::pair<std::string, std::string>>{
           {R"({"id":"b","priority":"5"})", R"(2:22: "priority" is the text)"},
           {R"({"id":"b","Name":""})", "2:11: \"Name\" differs"},
           {R"({"id":"b")", "2:1: the document that starts here is never closed"},
           {R"({"id":"b",)", "2:1: the document that starts here is never closed"},
           {R"({"id":"b)", "2:7: the string is not closed"},
           {R"({"id":"b" "name":""})", "2:11: expected a comma"},
           {R"({"id":"b"}})", "2:11: expected a value"},
           {"{\"id\":\"caf\xE9\"}", "2:11: the byte 0xe9 is not UTF-8"},
           {"id,name", R"(2:1: expected a JSON object, found "id,name")"},
           {"<<<<<<< HEAD", "2:1: the file has Git conflict markers"},
           {"```json", "2:1: found a Markdown code fence"},
           {"/* b", "2:1: the comment is never closed"},
           {"[", "2:1: the array is never closed"},
           {R"({"name":"b"})", "2:1: the document has no \"id\""},
           {R"({"id":"a"})", "2:1: the id \"a\" was used on line 1"},
           {R"({"id":")" + std::string(300, 'x') + "\"}", "2:1: runbooks \"xxx"},
           {R"({"id":"b","$collection":"teams"})", R"(2:1: "$collection" is "teams")"},
           {R"({"id":"b","$version":2})", R"(2:22: "$version" is 2)"}}) {
    EXPECT_THAT(attempt({"import", "-c", "runbooks", "-"},
                        "{\"id\":\"a\"}\n" + line + "\n{\"id\":\"c\"}\n"),
                exits(4, "<stdin>:" + message));
  }
  EXPECT_EQ(output({"query", "runbooks", "--count"}), "3\n");
}

TEST_F(Import, RefusesAnExportFromBeforeAMigration) {
  EXPECT_THAT(attempt({"import", "-"}, R"({"$collection":"policies","$version":1,"id":"p"})"),
              exits(4, "only the application can migrate"));
}

TEST_F(Import, AnEmptyFileIsAWarningUnlessStrict) {
  EXPECT_THAT(attempt({"import", "-"}), exits(0, "<stdin>: warning: there is no document"));
  EXPECT_THAT(attempt({"import", "-", "--strict"}), exits(4, "<stdin>: there is no document"));
}

TEST_F(Import, TakesAWholeNumberIdAsItsDecimalText) {
  const Words words{"import", "-c", "runbooks", "-"};
  output(words, R"({"id": 7} {"priority": 1, "steps": [{"timeout": 2}], /* "id": 1 */ "id": -8}
                   {"id": 9.0} {"id": 1e2} {"id": 9223372036854775807})");
  for (const std::string id : {"7", "-8", "9", "100", "9223372036854775807"}) {
    EXPECT_EQ(runbook(id).id, id);
  }
  EXPECT_THAT(attempt(words, R"({"id": 1.5})"), exits(4, "expected text"));
  EXPECT_THAT(attempt(words, R"({"id": 9007199254740993.0})"), exits(4, "expected text"));
  EXPECT_THAT(attempt(words, R"({"id": 1} {"id": "1"})"), exits(4, "was used on line 1"));
  EXPECT_THAT(attempt(words, "\n {\"id\":1,\"priority\":\"5\"}"), exits(4, "<stdin>:2:21: "));
  EXPECT_THAT(attempt(words, "{\"id\":1,\n\"priority\":\"5\"}"), exits(4, "<stdin>:2:12: "));
  EXPECT_EQ(result({"put", "runbooks", "7", "-"}, R"({"id": 7, "name": "x"})")["change"],
            "modified");
}

TEST_F(Import, GeneratesIdsOnlyWhenAsked) {
  EXPECT_EQ(result({"import", "-c", "runbooks", "--generate-ids", "-"}, "{}\n{}\n")["added"], 2);
  EXPECT_EQ(output({"query", "runbooks", "--count"}), "5\n");
}

TEST_F(Import, ShowsProgressOnATerminalAlone) {
  EXPECT_THAT(on_terminal({"export"}, "> all.jsonl"), HasSubstr("Exporting [####"));
  EXPECT_EQ(read_file(world.folder() / "all.jsonl"), output({"export"}));
  EXPECT_THAT(on_terminal({"export"}), Not(HasSubstr("Exporting")));
  EXPECT_THAT(on_terminal({"import", "all.jsonl"}), HasSubstr("#] 3/3\r\x1B[K"));
  EXPECT_EQ(attempt({"export"}).err, "");
  EXPECT_EQ(attempt({"import", "all.jsonl"}).err, "");
}

TEST(DocumentReader, FindsEveryDocumentWhereverItsBlocksEnd) {
  constexpr std::size_t count = 4000;
  std::mt19937 random(8);
  const std::vector<std::pair<std::u16string, std::string>> parts{
      {u"😀", "😀"}, {u"é", "é"}, {u"}", "}"}, {u"\\\"", "\\\""}, {u"\\\\", "\\\\"}, {u"//", "//"}};
  for (const auto order : {std::endian::little, std::endian::big}) {
    std::u16string wide;
    Words expected;
    while (expected.size() < count) {
      auto& json = expected.emplace_back(R"({"a":")");
      wide += u"{/*\"*/\"a\":\"";
      for (auto length = random() % 60; length > 0; --length) {
        const auto& part = parts[random() % 2 == 0 ? 0 : random() % parts.size()];
        wide += part.first;
        json += part.second;
      }
      json += "\"}";
      wide += u"\"}\r\n";
    }
    std::istringstream stream(in_utf16(wide + u"\xDC00", order));
    DocumentReader reader(stream, "in");
    for (std::size_t i = 0; i < count; ++i) {
      const auto document = reader.next().value();
      ASSERT_EQ(document.json, expected[i]);
      ASSERT_EQ(document.start.line, i + 1);
    }
    EXPECT_THAT([&] { std::ignore = reader.next(); },
                ::testing::ThrowsMessage<InvalidDocument>(StartsWith("in:4001:1: the UTF-16")));
  }
}

TEST(DocumentReader, StopsReadingAtTheLimitOfOneDocument) {
  std::istringstream stream(R"({"a":")" + std::string(limits::document_bytes + (1U << 20U), 'x'));
  EXPECT_THAT([&] { std::ignore = DocumentReader(stream, "in").next(); },
              ::testing::ThrowsMessage<InvalidDocument>(HasSubstr("larger than the limit")));
  EXPECT_FALSE(stream.eof());
}

/// A clone with the schema files in it.
class Check : public CommandTest {
 protected:
  Check() { output({"schema", "--output", checkout.path() / ".schemas"}); }

  /// Runs `tandem check` without giving it a database.
  [[nodiscard]] RunResult check(Words words = {"."}) const {
    words.insert(words.begin(), "check");
    return run(command(words), {.cwd = checkout.path(), .env = {{"TANDEM_DATABASE", {}}}});
  }
  void write(const std::string& file, std::string_view bytes) const {
    checkout.write("projects/web/" + file, bytes);
  }

  Checkout checkout{world.repository("web")};
};

TEST_F(Check, TheSchemaDescribesEachKindOfField) {
  const auto text = output({"schema", "policies"});
  EXPECT_EQ(text, checkout.read(".schemas/policies.schema.json"));
  EXPECT_EQ(text, describe(application_schema()).at(1).json_schema());
  EXPECT_FALSE(std::filesystem::exists(checkout.path() / ".schemas/teams.schema.json"));
  auto schema = nlohmann::json::parse(text);
  schema["properties"].erase("id");
  EXPECT_EQ(schema["properties"], nlohmann::json::parse(R"({
    "$version": {"const": 2},
    "slug": {"anyOf": [{"type": "string"}, {"type": "null"}], "default": null},
    "risk": {"type": "string", "enum": ["low", "high"], "default": "low"},
    "active": {"type": "boolean", "default": true},
    "weight": {"type": "number", "default": 1},
    "due": {"anyOf": [{"type": "string", "format": "date-time"}, {"type": "null"}], "default": null},
    "runbooks": {"type": "array", "items": {"type": "string"}, "default": []},
    "labels": {"type": "object", "additionalProperties": {"type": "string"}, "default": {}},
    "fallback": {"allOf": [{"$ref": "#/definitions/struct1"}],
                 "default": {"script": "", "timeout": 60}},
    "extra": {"default": null}})"));
  EXPECT_EQ(schema["definitions"]["struct1"]["properties"]["timeout"]["maximum"], 2147483647);
  EXPECT_EQ(schema["required"][0], "$version");
}

TEST_F(Check, PassesWhatTheApplicationReads) {
  output({"put", "policies", "p", "-"}, R"({"slug": "s", "runbooks": ["backup"]})");
  checkout.pull();
  write("runbooks/README.md", "Not a document");
  write("runbooks/old/notes.json", "Nor this");
  write("runbooks/Wide.JSON",
        in_utf16(u"\uFEFF{ // ok\r\n\"priority\": 3.0,}", std::endian::little));
  for (const auto& words : {Words{"."}, Words{"projects/web", "--schemas", ".schemas"}}) {
    const auto ran = check(words);
    EXPECT_THAT(ran, exits(0, "Checked 5 documents in 1 project: 0 errors, 0 warnings"));
    EXPECT_EQ(ran.out, "");
  }
  checkout.push();
  EXPECT_EQ(runbook("Wide").priority, 3);
}

TEST_F(Check, PrintsTheFileLineAndColumnOfEachFault) {
  write("policies/a.json", R"({"$version": 2, "slug": "s"})");
  write("policies/b.json", R"({"$version": 2, "slug": "s", "runbooks": ["backup", "nope"]})");
  write("policies/c.json", R"({"$version": 3})");
  write("policies/00/d.json", "{}");
  write("runbooks/backup.json", "{\n  \"priority\": \"high\"\n}\n");
  write("runbooks/restart.json", R"({"id": "other"})");
  write("runbooks/rot%61te.json", "{}");
  write("runbooks/torn.json", "{\n<<<<<<< HEAD\n");
  std::filesystem::create_symlink("rotate.json",
                                  checkout.path() / "projects/web/runbooks/link.json");
  const auto ran = check();
  EXPECT_THAT(ran, exits(4, "9 errors"));
  Words lines;
  std::istringstream out(ran.out);
  for (std::string line; std::getline(out, line);) lines.push_back(line);
  const auto at = [](const std::string& text) { return StartsWith("projects/web/" + text); };
  EXPECT_THAT(lines,
              ElementsAre(at("policies/00/d.json: it is in the wrong subfolder"),
                          at(R"(policies/b.json:1:25: it has the same "slug" as "a")"),
                          at(R"(policies/b.json:1:53: "runbooks" refers to runbooks "nope")"),
                          at(R"(policies/c.json:1:14: "$version" is 3)"),
                          at(R"(runbooks/backup.json:2:15: "priority" is the text "high")"),
                          at("runbooks/link.json: it is a symbolic link"),
                          at(R"(runbooks/restart.json:1:8: "id" is "other")"),
                          at("runbooks/rotate.json: it has the same id as"),
                          at("runbooks/torn.json:2:1: the file has Git conflict markers")));
  EXPECT_EQ(nlohmann::json::parse(check({".", "-f", "json"}).out).at(4)["column"], 15);
}

TEST_F(Check, WarnsOfUnknownKeysAndOldVersionsAndFailsOnThemIfStrict) {
  write("runbooks/backup.json", R"({"$schema": "../../../.schemas/x", "priorty": 1})");
  write("policies/old.json", R"({"legacy": 1})");
  const auto ran = check();
  EXPECT_THAT(ran, exits(0, "0 errors, 2 warnings"));
  EXPECT_THAT(ran.out, AllOf(HasSubstr(R"(backup.json:1:36: warning: "priorty" is no field)"),
                             HasSubstr("only the application can migrate and check this file")));
  EXPECT_EQ(check({".", "--strict"}).status, 4);
}

TEST_F(Check, NeverPassesForWantOfSomethingToCheck) {
  EXPECT_THAT(check({"nope"}), exits(3, "no folder nope"));
  EXPECT_THAT(check({"projects"}), exits(3, "no schema files in projects/.schemas"));
  EXPECT_THAT(check({".schemas", "--schemas", ".schemas"}), exits(3, "holds no project"));
  std::filesystem::remove(checkout.path() / ".schemas/runbooks.schema.json");
  const auto ran = check();
  EXPECT_EQ(ran.status, 4);
  EXPECT_THAT(ran.out, HasSubstr(R"(no schema for the collection "runbooks")"));
}

TEST_F(Check, RefusesADamagedSchemaFile) {
  const std::string file = ".schemas/policies.schema.json";
  const auto sound = nlohmann::json::parse(checkout.read(file));
  for (const auto& [pointer, value] : std::vector<std::pair<std::string, nlohmann::json>>{
           {"", nullptr},
           {"/collection/structs", nlohmann::json::array()},
           {"/collection/structs/0/8/type/struct", 0},
           {"/collection/structs/0/8/type/struct", 2},
           {"/collection/structs/0/8/type/struct", 99},
           {"/collection/structs/0/5/type/of/tick_nanoseconds", 0},
           {"/collection/structs/0/3/default", "yes"},
           {"/collection/references/0/field", nlohmann::json::array()},
           {"/collection/version", 2'000'000'000},
           {"/collection/id", "weight"}}) {
    auto damaged = sound;
    damaged[nlohmann::json::json_pointer("/x-tandem" + pointer)] = value;
    checkout.write(file, damaged.dump());
    EXPECT_THAT(check(), AllOf(exits(4, file + ": "), exits(4, "write the file again"))) << pointer;
  }
}

}  // namespace
}  // namespace tandem::test
