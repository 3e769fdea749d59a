#include "tests/cli/fixture.hpp"

namespace tandem::test {
namespace {

using Usage = CommandTest;
using OneDocument = CommandTest;
using Queries = CommandTest;

TEST_P(EveryBackend, PutsGetsLogsAndRemovesADocument) {
  EXPECT_EQ(result({"put", "runbooks", "drain", "-", "-m", "Add drain", "--author",
                    "Ops <ops@example.com>"},
                   R"({"name": "Drain", "steps": [{"script": "drain.sh"}]})")["change"],
            "added");
  EXPECT_EQ(runbook("drain").steps.at(0).timeout, 60);
  const auto edit = result({"put", "runbooks", "drain", "--set", "priority=2"});
  EXPECT_EQ(edit["change"], "modified");
  EXPECT_EQ(edit["commit"].is_string(), world.in_git());
  EXPECT_EQ(result({"get", "runbooks", "drain"})["priority"], 2);

  EXPECT_EQ(result({"remove", "runbooks", "drain"})["change"], "removed");
  EXPECT_THROW(std::ignore = runbook("drain"), NotFound);
  const auto log = result({"log", "runbooks", "drain"});
  ASSERT_EQ(log.size(), 3);
  EXPECT_EQ(log[0]["version"], nullptr);
  EXPECT_EQ(log[2]["message"], "Add drain");
  EXPECT_EQ(log[2]["email"], "ops@example.com");
  EXPECT_EQ(result({"get", "runbooks", "drain", "--at", log[2]["version"]})["priority"], 0);
  EXPECT_EQ(result({"log", "runbooks", "drain", "--limit", "1"}).size(), 1);
}

TEST_P(EveryBackend, FiltersSortsAndPages) {
  const auto ids = [&](Words words) {
    words.insert(words.begin(), {"query", "runbooks"});
    return column("id", words);
  };
  EXPECT_THAT(ids({"-w", "priority >= 5", "-w", "owner=null"}), ElementsAre("restart"));
  EXPECT_THAT(ids({"-w", "steps[].timeout>60"}), ElementsAre("backup"));
  EXPECT_THAT(ids({"-o", "priority:desc,name:desc"}), ElementsAre("rotate", "restart", "backup"));
  EXPECT_THAT(ids({"--skip", "1", "--limit", "1"}), ElementsAre("restart"));
  EXPECT_EQ(output({"query", "runbooks", "--count", "-w", "priority=5"}), "2\n");
}

TEST_F(Usage, EveryCommandHasHelpWithAnExample) {
  const auto overview = output({"--help"});
  for (const std::string name :
       {"projects", "collections", "get",   "put",    "remove",  "query",  "log",
        "diff",     "branch",      "merge", "revert", "convert", "export", "import",
        "status",   "recover",     "watch", "check",  "schema",  "parked"}) {
    EXPECT_THAT(overview, HasSubstr("\n  " + name + ' '));
    const auto help = output({name, "--help"});
    EXPECT_THAT(help.substr(help.find("Examples:\n  tandem ")), HasSubstr(' ' + name));
  }
  EXPECT_THAT(output({"--version"}), ::testing::MatchesRegex("tandem [0-9]+\\.[0-9]+\\.[0-9]+\n"));
}

TEST_F(Usage, AMistakeInTheCommandLineIsCodeTwoAndPrintsNoResult) {
  for (const auto& [words, message] : std::vector<std::pair<Words, std::string>>{
           {{}, "name a command"},
           {{"qeury"}, "qeury"},
           {{"get", "runbooks"}, "id is required"},
           {{"projects", "--format", "xml"}, "xml"},
           {{"query", "runbooks", "--limit", "-1"}, "whole number"},
           {{"query", "runbooks", "-w", "priority"}, "--where takes"},
           {{"query", "runbooks", "-w", "prio=1"}, R"(no field "prio")"},
           {{"query", "runbooks", "-w", "priority=high"}, "whole number"},
           {{"query", "runbooks", "--fields", "nme"}, R"(no field "nme")"},
           {{"-p", "acme", "get", "runbooks", "backup"}, "--project SPACE/PROJECT"},
           {{"-p", "acme/web@main", "branch"}, "--ref"},
           {{"put", "runbooks", "backup"}, "either a file"},
           {{"--author", "Ops", "remove", "runbooks", "backup"}, "Name <email>"},
           {{"--timeout", "nan", "status"}, "seconds"},
           {{"--database", "app.db", "status"}, "sqlite:PATH"}}) {
    const auto ran = attempt(words);
    EXPECT_THAT(ran, exits(2, message));
    EXPECT_EQ(ran.out, "");
  }
}

TEST_F(Usage, WhatDoesNotExistIsCodeThree) {
  EXPECT_THAT(attempt({"get", "runbooks", "nope"}), exits(3, R"(runbooks "nope")"));
  EXPECT_THAT(attempt({"remove", "runbooks", "nope"}), exits(3, "does not exist"));
  EXPECT_THAT(attempt({"put", "runbooks", "nope", "--set", "name=x"}), exits(3, "does not exist"));
  EXPECT_THAT(attempt({"get", "runbook", "backup"}), exits(3, "policies, runbooks"));
  EXPECT_THAT(attempt({"-p", "acme/wbe", "query", "runbooks"}), exits(3, "acme/wbe"));
  EXPECT_THAT(attempt({"-r", "mian", "query", "runbooks"}), exits(3, "mian"));
  EXPECT_THAT(attempt({"put", "runbooks", "a", "a.json"}), exits(3, "a.json"));
}

TEST_F(Usage, AMistypedDatabaseIsAnErrorAndCreatesNothing) {
  const TempDir empty;
  EXPECT_THAT(attempt({"-d", "sqlite:" + (empty / "ap.db").string(), "projects"}),
              exits(3, "ap.db"));
  EXPECT_TRUE(std::filesystem::is_empty(empty.path()));
}

TEST_F(Usage, AResultThatCannotBeWrittenIsAFailure) {
  auto words = command({"export"});
  words.insert(words.begin(), {"sh", "-c", R"("$@" >/dev/full)", "sh"});
  EXPECT_THAT(run(words, environment()), exits(1, "cannot write to standard output"));
}

TEST_F(OneDocument, PrintsInEachFormatWithFieldsAsDeclared) {
  EXPECT_EQ(output({"get", "runbooks", "backup"}), R"({
  "id": "backup",
  "name": "Back up",
  "priority": 1,
  "owner": "ops",
  "steps": [
    {
      "script": "dump.sh",
      "timeout": 600
    }
  ]
}
)");
  EXPECT_EQ(output({"get", "runbooks", "rotate", "-f", "yaml"}),
            "id: rotate\nname: Rotate keys\npriority: 5\nowner: security\nsteps: []\n");
  EXPECT_EQ(output({"get", "runbooks", "rotate", "-f", "table"}), R"(FIELD     VALUE
id        rotate
name      Rotate keys
priority  5
owner     security
steps     []
)");
}

TEST_F(OneDocument, YamlQuotesTextThatWouldReadAsAnotherType) {
  output({"put", "policies", "p", "-"},
         R"({"weight": 1e30, "extra": ["No", "1.0", "2030-01-31", "", "a: b", "x\ny", 3, null]})");
  EXPECT_EQ(output({"query", "policies", "--fields", "weight,extra", "-f", "yaml"}),
            R"(- weight: 1.0e+30
  extra:
    - "No"
    - "1.0"
    - "2030-01-31"
    - ""
    - "a: b"
    - |-
      x
      y
    - 3
    - null
)");
}

TEST_F(OneDocument, PuttingBackWhatWasGotMakesNoCommit) {
  const auto written =
      result({"put", "runbooks", "backup", "-"}, output({"get", "runbooks", "backup"}));
  EXPECT_EQ(written["change"], "unchanged");
  EXPECT_EQ(written["commit"], nullptr);
}

TEST_F(OneDocument, AnIdIsTakenAsItIsTyped) {
  for (const std::string id : {"status", "[a,b]", "-x", "a/b c", "日本"}) {
    output({"put", "--", "runbooks", id, "-"}, "{}");
    EXPECT_EQ(runbook(id).id, id);
    EXPECT_EQ(result({"remove", "--", "runbooks", id})["id"], id);
  }
  EXPECT_THAT(attempt({"get", "runbooks", "status"}), exits(3, R"(runbooks "status")"));
}

TEST_F(OneDocument, SetReadsEachValueAsItsFieldsType) {
  output({"put", "runbooks", "backup", "--set", "name=404", "--set", "priority=7", "--set",
          "owner=null", "--set", "steps.0.timeout=90", "--set", R"(steps.1={"script":"a=b"})"});
  const auto saved = runbook("backup");
  EXPECT_EQ(saved.name, "404");
  EXPECT_EQ(saved.priority, 7);
  EXPECT_EQ(saved.owner, std::nullopt);
  EXPECT_EQ(saved.steps.at(0).timeout, 90);
  EXPECT_EQ(saved.steps.at(1).script, "a=b");

  const auto set = [&](const std::string& assignment) {
    return attempt({"put", "runbooks", "backup", "--set", "name=Lost", "--set", assignment});
  };
  EXPECT_THAT(set("priority=high"), exits(4, "expected a whole number"));
  EXPECT_THAT(set("priorty=1"), exits(4, R"("priorty" is no field)"));
  EXPECT_THAT(set("steps.9.timeout=1"), exits(2, "from 0 to 2"));
  EXPECT_THAT(set("name.first=x"), exits(2, "no fields inside"));
  EXPECT_THAT(set("name=caf\xE9"), exits(2, "UTF-8"));
  EXPECT_THAT(set("id=other"), exits(2, "was changed"));
  EXPECT_EQ(runbook("backup").name, "404");
}

TEST_F(OneDocument, PutRefusesWhatTheApplicationCouldNotRead) {
  const auto put = [&](const std::string& text) {
    return attempt({"put", "runbooks", "backup", "-"}, text);
  };
  EXPECT_EQ(put("{\n  \"priority\": \"high\"\n}").err,
            "<stdin>:2:15: \"priority\" is the text \"high\"; expected a whole number\n");
  EXPECT_THAT(put(R"({"id": "other"})"), exits(4, "the command names \"backup\""));
  EXPECT_THAT(put(R"({"id": 7})"), exits(4, "make them agree"));
  EXPECT_THAT(put("{}\n{}"), exits(4, "<stdin>:2:1: a second document"));
  EXPECT_THAT(put(""), exits(4, "no document"));
  EXPECT_THAT(attempt({"remove", "runbooks", "backup", "-r", "nope"}), exits(3, "nope"));
  EXPECT_THAT(attempt({"put", "deployments", "d", "-"}, R"({"runbook": "nope"})"),
              exits(4, "does not exist"));
  EXPECT_EQ(runbook("backup").priority, 1);
}

TEST_F(OneDocument, AnUnknownKeyIsAWarningUnlessStrict) {
  const std::string text = R"({"steps": [{"timout": 5}]})";
  EXPECT_THAT(attempt({"put", "runbooks", "a", "-", "--strict"}, text), exits(4, "is no field"));
  EXPECT_THAT(attempt({"put", "runbooks", "a", "-"}, text),
              exits(0, R"(<stdin>:1:13: warning: "steps.0.timout" is no field)"));
}

TEST_F(OneDocument, AWriteSaysWhichRulesItCouldNotCheck) {
  EXPECT_THAT(attempt({"-p", "acme", "put", "teams", "ops", "-"}, "{}"),
              exits(0, "only the application can check this rule of teams: a team has members"));
  EXPECT_EQ(result({"collections"}).back()["unchecked_rules"][0], "a team has members");
}

TEST_F(OneDocument, AnUnreadableFileIsReportedAndCanBeReplacedOrRemoved) {
  const Checkout checkout(world.repository("web"));
  checkout.write("projects/web/runbooks/backup.json", "{\n  \"priority\": []\n}");
  checkout.write("projects/web/runbooks/rotate.json", "{");
  checkout.push();
  EXPECT_THAT(attempt({"get", "runbooks", "backup"}), exits(4, "runbooks/backup.json:2:15"));
  for (const Words& words : {Words{"query", "runbooks"}, Words{"export"}}) {
    const auto ran = attempt(words);
    EXPECT_THAT(ran, AllOf(exits(4, "backup.json:2:15"), exits(4, "left out 2 documents")));
    EXPECT_THAT(ran.out, HasSubstr("restart"));
  }
  output({"import", "-c", "runbooks", "-"}, R"({"id": "backup"})");
  output({"remove", "runbooks", "rotate"});
  EXPECT_THAT(column("id", {"query", "runbooks"}), ElementsAre("backup", "restart"));
}

TEST_F(OneDocument, AFileFromANewerApplicationIsCodeNine) {
  const Checkout checkout(world.repository("web"));
  checkout.write("projects/web/runbooks/backup.json", R"({"$version": 2})");
  checkout.push();
  EXPECT_THAT(attempt({"get", "runbooks", "backup"}), exits(9, "schema version 2"));
}

TEST_F(Queries, EachOperatorMeansWhatTheHelpSays) {
  output({"put", "runbooks", "null", "-"}, R"({"name": "a<b", "owner": "null"})");
  for (const auto& [test, ids] :
       std::vector<std::pair<std::string, Words>>{{"priority<1", {"null"}},
                                                  {"priority<=1", {"backup", "null"}},
                                                  {"priority>1", {"restart", "rotate"}},
                                                  {"priority!=5", {"backup", "null"}},
                                                  {"name==a<b", {"null"}},
                                                  {R"(owner="null")", {"null"}},
                                                  {"owner!=null", {"backup", "null", "rotate"}},
                                                  {"name^=R", {"restart", "rotate"}},
                                                  {"name$=up", {"backup"}},
                                                  {"name*=e k", {"rotate"}},
                                                  {"name~=REST", {"restart"}},
                                                  {"owner^=sec", {"rotate"}},
                                                  {"steps[].script=stop.sh", {"restart"}}}) {
    EXPECT_EQ(column("id", {"query", "runbooks", "--where", test}), ids) << test;
  }
  EXPECT_THAT(output({"query", "runbooks", "-w", "owner=ops", "--explain"}), HasSubstr("owner"));
}

TEST_F(Queries, ATableLinesUpWideTextAndSpellsOutControlCharacters) {
  output({"put", "runbooks", "backup", "--set", "name=日本語"});
  output({"put", "runbooks", "rotate", "--set", "name=a\n\x1B"});
  EXPECT_EQ(output({"query", "runbooks", "--fields", "name,owner"}), R"(NAME     OWNER
日本語   ops
Restart  -
a\n\x1b  security
)");
}

TEST_F(Queries, SummarizeAllDocumentsOrEachGroup) {
  EXPECT_EQ(output({"query", "runbooks", "--sum", "priority"}), "11\n");
  EXPECT_EQ(output({"query", "runbooks", "--max", "owner"}), "\"security\"\n");
  EXPECT_EQ(output({"query", "runbooks", "-w", "priority>9", "--average", "priority"}), "null\n");
  EXPECT_EQ(output({"query", "runbooks", "--group-by", "priority"}),
            "PRIORITY  COUNT\n1         1\n5         2\n");
  EXPECT_EQ(
      result({"query", "runbooks", "-w", "steps.0.timeout>0", "--group-by", "owner,name", "--min",
              "priority"})
          .dump(),
      R"([{"min":5,"name":"Restart","owner":null},{"min":1,"name":"Back up","owner":"ops"}])");
  EXPECT_EQ(result({"query", "runbooks", "--distinct", "priority"}).dump(),
            R"([{"priority":1},{"priority":5}])");
  EXPECT_THAT(attempt({"query", "runbooks", "--sum", "name"}), exits(2, "only numbers"));
  EXPECT_THAT(attempt({"query", "runbooks", "--group-by", "steps[].script"}),
              exits(2, "cannot group by"));
  EXPECT_THAT(attempt({"query", "runbooks", "--count", "--min", "name"}), exits(2, "excludes"));
}

TEST_F(Queries, VerifyListsWhatAPushBroke) {
  EXPECT_THAT(attempt({"verify"}), exits(0, "Found 0 violations"));
  const Checkout checkout(world.repository("web"));
  checkout.write(world.file("web", "policies/p.json"), R"({"$version": 2, "runbooks": ["none"]})");
  checkout.push();
  const auto found = attempt({"verify", "-f", "json"});
  EXPECT_THAT(found, exits(4, "only the application can check"));
  EXPECT_EQ(nlohmann::json::parse(found.out).at(0).at("other").at("id"), "none");
}

TEST_F(Queries, NoResultIsStillValidInEachFormat) {
  EXPECT_EQ(output({"query", "deployments"}), "ID  RUNBOOK\n");
  EXPECT_EQ(output({"query", "deployments", "-f", "json"}), "[]\n");
  EXPECT_EQ(output({"query", "deployments", "-f", "yaml"}), "[]\n");
}

}  // namespace
}  // namespace tandem::test
