#include "tandem/testing.hpp"
#include "tandem/tooling.hpp"
#include "tests/files/yaml_fixture.hpp"

namespace tandem::test::files {
namespace {

class YamlProject : public FormatTest {
 protected:
  YamlProject() : FormatTest(FileFormat::yaml) {}

  void edit_script(const std::string& from, const std::string& to,
                   const std::string& ref = {}) const {
    app.run(
        [&] {
          auto& script = app.runbooks().get("a")->tasks.at(0).script;
          script.replace(script.find(from), from.size(), to);
        },
        ref);
  }

  const std::string scripted =
      "# Owned by ops.\nname: NO\ntasks:\n- script: |\n    one\n    two\n    three\n    four\n";
};

std::string with_edit(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

TEST_F(YamlProject, NewFilesAreYamlAndTheManifestSaysSo) {
  app.run([&] { app.runbooks().add({.id = "a", .name = "NO", .tasks = {{"set -e\ngo\n"}}}); });
  EXPECT_EQ(file("runbooks/a.yaml"),
            "name: \"NO\"\npriority: 0\nrisk: low\ndue: null\ntasks:\n  - script: |\n      set "
            "-e\n      go\n"
            "    timeout: 60\nextra: null\n");
  EXPECT_THAT(file(".tandem.json"),
              ::testing::StartsWith("{\n  \"format\": 2,\n  \"file_format\": \"yaml\",\n"));
  EXPECT_EQ(projects.format({"acme", "web"}), FileFormat::yaml);
  projects.create(web, settings(std::nullopt));
  EXPECT_THAT([&] { projects.create(web, settings(FileFormat::json)); },
              fails_with<AlreadyExists>("holds YAML files"));
  EXPECT_THROW(projects.create({"acme", "rows"}, {.format = FileFormat::yaml}), UsageError);
}

TEST_F(YamlProject, EachFileIsSavedInTheFormThatItHasAndQueriesSeeThemAll) {
  push({{"runbooks/a.yaml", scripted},
        {"runbooks/b.YML", "priority: 2 # two\n"},
        {"runbooks/c.json", "{\"priority\": 3}"}});
  app.run([&] {
    for (auto each : app.runbooks().query() | where([](const auto& r) { return r.priority > 1; }))
      ++each->priority;
  });
  edit_script("two", "2");
  EXPECT_EQ(app.get("a").name, "NO");
  EXPECT_EQ(file("runbooks/a.yaml"), with_edit(scripted, "two", "2"));
  EXPECT_EQ(file("runbooks/b.YML"), "priority: 3 # two\n");
  EXPECT_EQ(file("runbooks/c.json"), "{\"priority\": 4}");
}

TEST_F(YamlProject, AWholeNumberThatBecomesADecimalInFreeFormJsonIsOneChangedValue) {
  push({{"runbooks/a.yaml", "extra:\n  a: 1 # one\n  b: 1.50\n"},
        {"runbooks/b.json", R"({"extra": {"a": 1e3}} // b)"}});
  app.run([&] {
    app.runbooks().get("a")->extra["a"] = 1.0;
    app.runbooks().get("b")->extra["a"] = 1000;
  });
  EXPECT_EQ(file("runbooks/a.yaml"), "extra:\n  a: 1.0 # one\n  b: 1.50\n");
  EXPECT_EQ(file("runbooks/b.json"), R"({"extra": {"a": 1000}} // b)");
}

TEST_F(YamlProject, BadFilesAreRefusedByTheApplicationAndByCheck) {
  push({{"runbooks/a.yaml", "name: a\npriority: 010\n"},
        {"runbooks/b.yaml", "{}"},
        {"runbooks/b.json", "{}"},
        {"runbooks/c.yml", "risk: [low]"}});
  EXPECT_THAT([&] { std::ignore = app.get("a"); },
              fails_with<InvalidDocument>(
                  "web/runbooks/a.yaml:2:11 on acme/web@main: \"010\" has an ambiguous base"));
  EXPECT_THAT([&] { std::ignore = app.get("b"); }, fails_with<InvalidDocument>("the same id as"));
  const Checkout person(repository);
  std::vector<std::string> found;
  for (const auto& [severity, at, message] : check_checkout(person.path(), describe(app)).findings)
    found.push_back(std::filesystem::path(at.file).filename().string() + ':' +
                    std::to_string(at.column));
  EXPECT_THAT(found, ElementsAre("a.yaml:11", "b.yaml:0", "c.yml:7"));
  app.run([&] { app.runbooks().put({"b"}); });
  EXPECT_EQ(app.get("b"), Runbook{"b"});
}

TEST_F(YamlProject, AScriptMergesByLineWithTheCommentsOfBothSides) {
  push({{"runbooks/a.yaml", scripted}});
  branch("topic");
  branch("touching");
  edit_script("one", "1");
  push({{"runbooks/a.yaml", with_edit(with_edit(scripted, "four", "4"), "NO", "NO # Norway")}},
       "topic");
  edit_script("two", "2", "touching");
  EXPECT_EQ(merge("touching").conflicts.at(0).field, "/tasks/0/script");
  EXPECT_FALSE(merge("topic", "main", {.text = MergeOptions::Text::whole}));
  EXPECT_TRUE(merge("topic"));
  EXPECT_EQ(file("runbooks/a.yaml"), with_edit(file("runbooks/a.yaml", "topic"), "one", "1"));
  app.run([&] { EXPECT_TRUE(app.branches().revert(tip_of(repository, "main^"))); });
  EXPECT_EQ(file("runbooks/a.yaml"), file("runbooks/a.yaml", "topic"));
}

TEST_F(YamlProject, ARepairTakesOutTheUnitsFieldsButNeverMergesText) {
  push({{"runbooks/a.yaml", scripted}});
  {
    const testing::Hook hook(app, testing::Step::before_commit, [&] {
      const Checkout person(repository);
      person.write("web/runbooks/a.yaml",
                   with_edit(file("runbooks/a.yaml"), "four", "4") + "# By hand.\n");
      person.push();
      throw std::runtime_error("the unit fails");
    });
    EXPECT_ANY_THROW(app.run([&] {
      app.runbooks().get("a")->name = "Renamed";
      edit_script("one", "1");
    }));
  }
  app.recover();
  EXPECT_EQ(file("runbooks/a.yaml"),
            with_edit(with_edit(with_edit(scripted, "four", "4"), "one", "1"), "NO", "\"NO\"") +
                "# By hand.\n");
  EXPECT_EQ(app.repairs().at(0).kept.at(0).field, "/tasks/0/script");
}

struct Release {
  std::string id;
  std::string version{};
  std::string build{};
  std::string zone{};
  std::string timeout{};
  bool signed_off = false;
};
TANDEM_FIELDS(Release, id, version, build, zone, timeout, signed_off)

TEST_F(YamlProject, AScalarThatAMigrationLeavesAloneKeepsItsText) {
  push({{"releases/a.yaml",
         "version: 1.10 # pinned\nold_build: 2.50\nzone: 007\ntimeout: 30\nsigned_off: yes\n"}});
  Schema schema = runbook_schema();
  schema.add<Release>("releases").version_controlled().migration(2, [](nlohmann::json& old) {
    old["build"] = old.at("old_build");
    old.erase("old_build");
    old["timeout"] = std::to_string(old.at("timeout").get<int>()) + 's';
  });
  const App newer(world.options(), schema);
  const auto read = [&] {
    return newer.run([&] { return encode(*newer.store<Release>().get("a")); });
  };
  const nlohmann::json expected{{"id", "a"},     {"version", "1.10"}, {"build", "2.50"},
                                {"zone", "007"}, {"timeout", "30s"},  {"signed_off", true}};
  EXPECT_EQ(read(), expected);
  newer.projects().migrate({"acme", "web"});
  EXPECT_EQ(read(), expected);
  EXPECT_EQ(file("releases/a.yaml"),
            "$version: 2\nbuild: \"2.50\"\nversion: 1.10 # pinned\nzone: 007\ntimeout: "
            "30s\nsigned_off: yes\n");
}

struct Renamed {
  std::string id;
  std::string name{};
  std::string other{};
  std::vector<std::string> tags{};
  bool on = false;
  int seconds = 0;
};
TANDEM_FIELDS(Renamed, id, name, other, tags, on, seconds)

void rename_keys(nlohmann::json& old) {
  for (const auto& [from, to] : {std::pair{"heading", "name"}, {"labels", "tags"}}) {
    if (old.contains(from)) old[to] = old[from];
  }
  if (old.contains("title")) old["name"] = old.value("title", "");
  if (old.contains("enabled")) old["on"] = old.value("enabled", false);
  if (old.contains("minutes")) old["seconds"] = old.value("minutes", 0) * 60;
  if (old.contains("tag")) old["tags"].push_back(old["tag"]);
  if (old.contains("swap")) std::swap(old["name"], old["other"]);
  for (const auto* key : {"heading", "labels", "title", "enabled", "minutes", "tag", "swap"})
    old.erase(key);
}

TEST_F(YamlProject, AMigrationReadsAndWritesTheScalarsThatItMovesAsTheyWereMeant) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"$version: 1\nheading: 1.0\n", "name: \"1.0\"\n"},
      {"heading: 120\n", "name: \"120\"\n"},
      {"heading:\n", "name: \"\"\n"},
      {"labels: [3.1, 3.10]\n", "tags:\n  - \"3.1\"\n  - \"3.10\"\n"},
      {"heading: True\non: true\n", "name: \"True\"\non: true\n"},
      {"tags: [3.1, 3.10]\ntag: x\n", "tags: [3.1, 3.10, x]\n"},
      {"name: 1.10\nother: 1.1\nswap: x\n", "name: \"1.1\"\nother: \"1.10\"\n"},
      {"title: 1.10\nminutes: 2\nenabled: yes\n", "name: \"1.10\"\n\"on\": true\nseconds: 120\n"},
      {"title:\n", "name: \"\"\n"}};
  std::map<std::string, std::string> files;
  for (const auto& [before, after] : cases)
    files["renamed/" + std::to_string(files.size()) + ".yaml"] = before;
  push(files);
  Schema schema = runbook_schema();
  schema.add<Renamed>("renamed").version_controlled().migration(2, rename_keys);
  const App newer(world.options(), schema);
  const auto read_all = [&] {
    nlohmann::json all;
    newer.run([&] {
      for (const auto& each : newer.store<Renamed>().query()) all.push_back(encode(*each));
    });
    return all;
  };
  const auto as_read = read_all();
  newer.projects().migrate({"acme", "web"});
  EXPECT_EQ(read_all(), as_read);
  for (std::size_t i = 0; i < cases.size(); ++i)
    EXPECT_EQ(file("renamed/" + std::to_string(i) + ".yaml"), "$version: 2\n" + cases[i].second);

  push({{"renamed/0.yaml", "minutes: 2\nmode: 0755\n"}});
  EXPECT_THAT([&] { std::ignore = read_all(); }, fails_with<InvalidDocument>("0.yaml:2:7"));
}

TEST_F(YamlProject, AProjectCanTakeOverAFolderOfYamlFiles) {
  push({{"../other/runbooks/a.yml", "name: Kept\n"}});
  projects.create({"acme", "other"},
                  {.repository = repository, .folder = "other", .format = FileFormat::yaml});
  const auto pushed = app.scope().push({"acme", "other"});
  EXPECT_EQ(app.executor().run([&] { return app.runbooks().get("a")->name; }), "Kept");
}

TEST_F(YamlProject, MovingKeepsTheFormatUnlessAnotherIsAskedFor) {
  push({{"runbooks/a.yaml", scripted}});
  const auto before = app.dump();
  projects.convert(web, {.repository = repository, .folder = "web/inner"});
  EXPECT_EQ(file("inner/runbooks/a.yaml"), scripted);
  projects.convert(web, settings(FileFormat::json));
  EXPECT_THAT(file("runbooks/a.json"),
              ::testing::StartsWith("// Owned by ops.\n{\n  \"name\": \"NO\","));
  projects.convert(web, {});
  projects.convert(web, settings(FileFormat::yaml));
  EXPECT_THAT(file("runbooks/a.yaml"), HasSubstr("  - script: |\n"));
  EXPECT_EQ(app.dump(), before);
}

}  // namespace
}  // namespace tandem::test::files
