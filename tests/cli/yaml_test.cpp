#include "tests/cli/fixture.hpp"
#include "tests/support/git_cli.hpp"

namespace tandem::test {
namespace {

using Yaml = CommandTest;

TEST_F(Yaml, TheCommandsOwnOutputCanBePutBack) {
  output({"put", "runbooks", "007", "-"},
         "name: 1.10\nowner: NO\nsteps:\n- script: |\n    a\n    b\n");
  const auto read = runbook("007");
  EXPECT_EQ(read.name + ' ' + *read.owner + ' ' + read.steps.at(0).script, "1.10 NO a\nb\n");
  EXPECT_EQ(result({"put", "runbooks", "007", "-"},
                   output({"get", "runbooks", "007", "-f", "yaml"}))["change"],
            "unchanged");
  EXPECT_EQ(result({"import", "--collection", "runbooks", "-"},
                   output({"query", "runbooks", "-f", "yaml"}))["unchanged"],
            4);
}

TEST_F(Yaml, ImportTakesAStreamOfDocumentsAndNamesTheLineOfAnError) {
  const std::string stream =
      "\xEF\xBB\xBF# Seeds\r\n---\r\n$collection: runbooks\r\nid: 010\r\n...\r\n---\r\n"
      "- {$collection: runbooks, id: b}\r\n-\r\n  $collection: policies\r\n  id: p\r\n  active: "
      "no\r\n";
  EXPECT_EQ(result({"import", "-"}, stream)["added"], 3);
  EXPECT_EQ(runbook("010").id, "010");
  EXPECT_EQ(result({"get", "policies", "p"})["active"], false);
  EXPECT_THAT(attempt({"import", "-"}, stream + "  weight: heavy\r\n").err,
              ::testing::HasSubstr("<stdin>:12:11: \"weight\" is the text"));
  EXPECT_THAT(attempt({"put", "runbooks", "a", "-"}, "name: a\n---\nname: b\n").err,
              ::testing::HasSubstr("<stdin>:3:1: a second document"));
  write_file(world.folder() / "flow.YML", "{name: Flow}");
  output({"put", "runbooks", "flow", world.folder() / "flow.YML"});
  EXPECT_EQ(runbook("flow").name, "Flow");
}

TEST_F(Yaml, DiffShowsTextByLineAndMergeTakesItByLineOnceTheProjectIsYaml) {
  const auto put = [&](const std::string& ref, const std::string& script) {
    output({"-r", ref, "put", "runbooks", "a", "-"},
           nlohmann::json{{"steps", {{{"script", script}}}}}.dump());
  };
  put("main", "1\n2\n3\n4\n5\n6\n");
  output({"branch", "create", "topic"});
  put("topic", "1\n2\n3\n4\n5\nsix\n");
  EXPECT_EQ(output({"diff", "main", "topic"}),
            "modified runbooks/a\n~ steps/0/script:\n  @@ -3,4 +3,4 @@\n    3\n    4\n    5\n-   "
            "6\n+   six\n");
  put("main", "one\n2\n3\n4\n5\n6\n");
  EXPECT_THAT(attempt({"merge", "topic", "--dry-run"}).err, ::testing::HasSubstr("1 conflict"));
  output({"merge", "topic", "--dry-run", "--text", "by-line"});
  output({"convert", "acme/web", "--file-format", "yaml"});
  output({"merge", "topic"});
  EXPECT_THAT(
      git(world.repository("web"), {"show", "main:" + world.file("web", "runbooks/a.yaml")}),
      ::testing::HasSubstr(
          "  - script: |\n      one\n      2\n      3\n      4\n      5\n      six\n"));
}

}  // namespace
}  // namespace tandem::test
