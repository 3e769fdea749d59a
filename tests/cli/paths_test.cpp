#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tests/cli/fixture.hpp"

// How --set, --where, --order-by and --fields name a place in a document.
namespace tandem::test {
namespace {

struct Quota {
  int cpu = 0;
};
TANDEM_FIELDS(Quota, (cpu, "cpu.max"))

struct Package {
  std::string id;
  int port = 0;
  Quota quota{};
  std::optional<Task> probe{};
  std::map<std::string, std::string> labels{};
  std::vector<Task> steps{};
  nlohmann::json body{};
};
TANDEM_FIELDS(Package, id, (port, "http.port"), quota, probe, labels, steps, body)

class Paths : public CommandTest, public ::testing::WithParamInterface<Backend> {
 protected:
  Paths() : CommandTest(GetParam()) {
    Schema schema = application_schema();
    schema.add<Package>("packages").version_controlled();
    std::ignore = Storage(schema, options);
    output({"import", "-c", "packages", "-"}, R"(
      {"id": "a", "http.port": 80, "quota": {"cpu.max": 4}, "labels": {"app.io/name": "shop"},
       "body": {"left.pad": "1.0.0", "n": 2, "list": [1, "x"]}, "probe": {"timeout": 5}}
      {"id": "b", "http.port": 8, "quota": {"cpu.max": 9}, "labels": {"a=b": "c", "env": "prod"},
       "body": {"left": {"pad": "9"}, "n": "2"}, "steps": [{"script": "go"}]}
      {"id": "c", "body": {"n": 10.5, "on": true}})");
  }

  [[nodiscard]] RunResult set(const std::string& id, const std::string& assignment) const {
    return attempt({"put", "packages", id, "--set", assignment});
  }
  [[nodiscard]] nlohmann::json stored(const std::string& id) const {
    return result({"get", "packages", id});
  }
  [[nodiscard]] Words ids(Words words) const {
    words.insert(words.begin(), {"query", "packages"});
    return column("id", words);
  }
};
INSTANTIATE_TEST_SUITE_P(Command, Paths,
                         ::testing::Values(Backend{Sql::sqlite, Place::repository},
                                           Backend{Sql::postgres, Place::database}),
                         ::testing::PrintToStringParamName());

TEST_P(Paths, SetReachesAKeyThatIsQuotedOrHasItsDotsEscaped) {
  output({"put", "packages", "a", "--set", R"(body."left.pad"=2.0.0)", "--set", R"(http\.port=81)",
          "--set", R"(quota."cpu.max"=5)", "--set", R"(labels.app\.io/name=cart)", "--set",
          R"(labels."x=\"y\".z"=a=b)", "--set", R"(body."new.key".inner=1)"});
  const auto saved = stored("a");
  EXPECT_EQ(saved["http.port"], 81);
  EXPECT_EQ(saved["quota"]["cpu.max"], 5);
  EXPECT_EQ(saved["labels"].dump(), R"({"app.io/name":"cart","x=\"y\".z":"a=b"})");
  EXPECT_EQ(saved["body"].dump(),
            R"({"left.pad":"2.0.0","list":[1,"x"],"n":2,"new.key":{"inner":1}})");
}

TEST_P(Paths, SetRefusesWhatParsingWouldRoundOrDrop) {
  const auto before = stored("a");
  EXPECT_NE(set("a", "body.big=123456789012345678901234567890").status, 0);
  EXPECT_NE(set("a", R"(body.inner={"k":1,"k":2})").status, 0);
  EXPECT_EQ(stored("a"), before);
  output({"put", "packages", "a", "--set", "labels.serial=123456789012345678901234567890"});
  EXPECT_EQ(stored("a")["labels"]["serial"], "123456789012345678901234567890");
}

TEST_P(Paths, SetNeverWritesBesideTheKeyThatWasMeant) {
  const auto before = stored("a");
  for (const auto& [assignment, advice] : std::vector<std::pair<std::string, std::string>>{
           {"body.left.pad=2", R"('body."left.pad"=VALUE')"},
           {"body.left.pad.deeper=2", R"('body."left.pad".deeper=VALUE')"},
           {"http.port=2", R"('"http.port"=VALUE')"},
           {"quota.cpu.max=2", R"('quota."cpu.max"=VALUE')"},
           {"labels.app.io/name=x", R"('labels."app.io/name"=VALUE')"},
           {"body.'left.pad'=2", "double quotes"},
           {R"(body["left.pad"]=2)", "double quotes"},
           {R"(body."left.pad=2)", "FIELD=VALUE"},
           {"body.list[0]=2", R"(beside "list")"}}) {
    EXPECT_THAT(set("a", assignment), exits(2, advice));
  }
  EXPECT_THAT(set("a", "labels.new.key=x"), exits(4, R"(write 'labels."new.key"')"));
  EXPECT_EQ(stored("a"), before);
}

TEST_P(Paths, NestedKeysBesideADottedOneAreAddedOnlyWithQuotesAndThenChangedWithAWarning) {
  EXPECT_THAT(set("a", R"(body."left".pad=1)"), exits(0, ""));
  EXPECT_THAT(set("a", "body.left.pad=2"), exits(0, R"(warning: there is also a key "left.pad")"));
  EXPECT_THAT(set("a", "body.right.pad=3"), exits(0, ""));
  const auto body = stored("a")["body"];
  EXPECT_EQ(body["left.pad"], "1.0.0");
  EXPECT_EQ(body["left"]["pad"], 2);
  EXPECT_EQ(body["right"]["pad"], 3);
}

TEST_P(Paths, WhereReachesFieldsMapKeysIndexesAndFreeJson) {
  for (const auto& [test, expected] :
       std::vector<std::pair<std::string, Words>>{{R"("http.port">8)", {"a"}},
                                                  {R"(quota.cpu\.max=9)", {"b"}},
                                                  {"probe.timeout=5", {"a"}},
                                                  {"probe[].timeout=5", {"a"}},
                                                  {R"(labels."app.io/name"=shop)", {"a"}},
                                                  {R"(labels."a=b" = c)", {"b"}},
                                                  {"labels*=app.io/name", {"a"}},
                                                  {"labels.env!=prod", {"a", "c"}},
                                                  {"labels.env=null", {"a", "c"}},
                                                  {"labels.env~=RO", {"b"}},
                                                  {"steps.0.script=go", {"b"}},
                                                  {R"(body."left.pad"^=1.)", {"a"}},
                                                  {"body.n=2", {"a", "b"}},
                                                  {R"(body.n="2")", {"b"}},
                                                  {"body.n>3", {"c"}},
                                                  {"body.on=true", {"c"}},
                                                  {"body*=on", {"c"}},
                                                  {"body.list*=x", {"a"}},
                                                  {"body.list[]<2", {"a"}}}) {
    EXPECT_EQ(ids({"-w", test}), expected) << test;
  }
}

TEST_P(Paths, WhereSaysHowToNameTheKeyThatWasMeant) {
  const auto where = [&](const std::string& test) {
    return attempt({"query", "packages", "-w", test});
  };
  EXPECT_THAT(where("http.port=80"), exits(2, R"(write '"http.port"')"));
  EXPECT_THAT(where("labels.app.io/name=shop"), exits(2, R"(write 'labels."app.io/name"')"));
  EXPECT_THAT(where("body.left.pad=9"), exits(0, R"(write 'body."left.pad"')"));
  EXPECT_THAT(where("steps.script=go"), exits(2, "'steps[].script'"));
  EXPECT_THAT(where("id[]=a"), exits(2, "leave out the []"));
}

TEST_P(Paths, TheWindowAndTheCountFollowTheTestsThatTheCommandRuns) {
  EXPECT_THAT(ids({"-w", "body.n!=2", "-n", "1"}), ElementsAre("c"));
  EXPECT_THAT(ids({"-w", "body.n=2", "-o", "id:desc", "--skip", "1"}), ElementsAre("a"));
  EXPECT_EQ(output({"query", "packages", "-w", "body.n=2", "-w", "id>a", "--count"}), "1\n");
  EXPECT_THAT(output({"query", "packages", "-w", "body.n=2", "--explain"}),
              HasSubstr("\nthen the command tests each document: body.n=2\n"));
}

TEST_P(Paths, OrderAndFieldsTakeQuotedKeys) {
  EXPECT_THAT(ids({"-o", R"("http.port",id)"}), ElementsAre("c", "b", "a"));
  EXPECT_THAT(ids({"-o", R"(quota."cpu.max":desc)"}), ElementsAre("b", "a", "c"));
  EXPECT_THAT(attempt({"query", "packages", "-o", "labels.env"}), exits(2, "cannot sort by"));
  for (const std::string fields : {"id,http.port", R"(id,"http.port")"}) {
    EXPECT_EQ(result({"query", "packages", "--fields", fields}).at(0).dump(),
              R"({"http.port":80,"id":"a"})");
  }
}

}  // namespace
}  // namespace tandem::test
