#include "tests/files/fixture.hpp"

namespace tandem::test::files {
namespace {

const std::string clean_file = R"({
  "name": "Café",
  "priority": 3,
  "due": "2030-01-31T09:30:00Z",
  "tasks": [{"script": "drain", "timeout": 5}]
}
)";

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

std::string in_latin1(const std::string& text) { return replaced(text, "é", "\xE9"); }

std::string in_utf16(const std::string& text, std::endian order) {
  std::string out = order == std::endian::big ? "\xFE\xFF" : "\xFF\xFE";
  for (const char c : in_latin1(text)) {
    out += order == std::endian::big ? std::string{'\0', c} : std::string{c, '\0'};
  }
  return out;
}

class EditedFiles : public ::testing::Test {
 protected:
  World world{{.place = Place::monorepository}};
  App app{world.options()};
  const Checkout checkout{[&] {
    app.projects().create(web, {.repository = world.repository("web"), .folder = "web"});
    return world.repository("web");
  }()};

  static std::string path_of(const std::string& id) { return "web/runbooks/" + id + ".json"; }
  void push(const std::map<std::string, std::string>& files) const {
    for (const auto& [id, bytes] : files) checkout.write(path_of(id), bytes);
    checkout.push();
  }
  [[nodiscard]] InvalidDocument fault_in(const std::string& id) const {
    try {
      std::ignore = app.get(id);
    } catch (const InvalidDocument& error) {
      return error;
    }
    return InvalidDocument("it was read");
  }
};

std::map<std::string, std::string> harmless_forms() {
  return {
      {"clean", clean_file},
      {"byte-order-mark", "\xEF\xBB\xBF" + clean_file},
      {"utf16-little", in_utf16(clean_file, std::endian::little)},
      {"utf16-big", in_utf16(clean_file, std::endian::big)},
      {"utf16-unmarked", in_utf16(clean_file, std::endian::little).substr(2)},
      {"crlf", replaced(clean_file, "\n", "\r\n")},
      {"tabs", replaced(clean_file, "  ", "\t")},
      {"key-order",
       "{\"tasks\": [{\"timeout\": 5, \"script\": \"drain\"}],\n\"priority\": 3,\n"
       "\"due\": \"2030-01-31T09:30:00Z\", \"name\": \"Caf\\u00e9\"}\n"},
      {"comments", "// Ask first.\n" + replaced(clean_file, ",\n", ", /* why */ // and how\n")},
      {"trailing-commas", replaced(clean_file, "5}]\n", "5,},],\n")},
      {"no-final-newline", clean_file.substr(0, clean_file.size() - 1)},
      {"offset-east", replaced(clean_file, "09:30:00Z", "15:00:00+05:30")},
      {"offset-west", replaced(clean_file, "31T09:30:00Z", "30T23:30:00.000-10:00")},
      {"own-id", replaced(clean_file, "{\n", "{\n  \"id\": \"own-id\",\n")},
      {"unknown-keys", replaced(clean_file, "5}]", "5, \"shell\": \"sh\"}],\n  \"team\": [1.50]")},
  };
}

TEST_F(EditedFiles, EachHarmlessFormReadsAsTheCleanFileDoes) {
  using namespace std::chrono;
  push(harmless_forms());
  for (const auto& [id, bytes] : harmless_forms()) {
    const Runbook expected{.id = id,
                           .name = "Café",
                           .priority = 3,
                           .due = sys_days(year(2030) / 1 / 31) + 9h + 30min,
                           .tasks = {{"drain", 5}}};
    EXPECT_EQ(app.get(id), expected) << id;
  }
  const auto third = where([](const auto& r) { return r.priority == 3 && r.name == "Café"; });
  EXPECT_EQ(app.run([&] { return app.runbooks().query() | third | count(); }),
            harmless_forms().size());
}

TEST_F(EditedFiles, ASaveChangesOnlyTheValueInEachFormAndTurnsUtf16IntoUtf8) {
  push(harmless_forms());
  app.run([&] {
    for (auto runbook : app.runbooks().query()) runbook->priority = 41;
  });
  checkout.pull();
  for (const auto& [id, bytes] : harmless_forms()) {
    EXPECT_EQ(checkout.read(path_of(id)),
              replaced(id.starts_with("utf16") ? clean_file : bytes, "ity\": 3", "ity\": 41"))
        << id;
  }
  EXPECT_EQ(checkout.git({"show", "--format=", "--numstat", "--", path_of("crlf")}),
            "1\t1\tweb/runbooks/crlf.json\n");
}

TEST_F(EditedFiles, SavingTheSameValuesMakesNoCommit) {
  push(harmless_forms());
  for (const auto& [id, bytes] : harmless_forms()) {
    const auto copy = app.get(id);
    app.run([&] { app.runbooks().put(copy); });
  }
  EXPECT_EQ(tip_of(world.repository("web")), tip_of(checkout.path()));
}

TEST_F(EditedFiles, NewValuesFollowTheStyleOfTheFile) {
  push({{"restart",
         "{\r\n\t\"tasks\": [\r\n\t\t{\"script\": \"stop\", \"shell\": \"sh\"}, // "
         "first\r\n\t],\r\n}"}});
  app.run([&] {
    const auto runbook = app.runbooks().get("restart");
    runbook->risk = Risk::high;
    runbook->tasks[0].script = "halt";
  });
  checkout.pull();
  EXPECT_EQ(
      checkout.read(path_of("restart")),
      "{\r\n\t\"risk\": \"high\",\r\n"
      "\t\"tasks\": [\r\n\t\t{\"script\": \"halt\", \"shell\": \"sh\"}, // first\r\n\t],\r\n}");
}

TEST_F(EditedFiles, OtherFilesAreIgnoredAndStay) {
  for (const auto* name :
       {"README.md", ".gitkeep", ".hidden.json", "a.json.orig", "drafts/b.json"}) {
    checkout.write(std::string("web/runbooks/") + name, "not JSON");
  }
  push({{"restart", "{}"}});
  EXPECT_EQ(app.dump().size(), 1U);
  app.run([&] { app.runbooks().remove("restart"); });
  checkout.pull();
  EXPECT_EQ(checkout.git({"show", "--format=", "--name-status"}), "D\tweb/runbooks/restart.json\n");
}

struct FaultyForm {
  std::string id;
  std::string bytes;
  std::size_t line;
  std::string cause;
};

std::vector<FaultyForm> faulty_forms() {
  const auto with = [](std::string_view member) {
    return replaced(clean_file, "\"priority\": 3", member);
  };
  return {
      {"wrong-type", with(R"("priority": "3")"), 3, R"(is the text "3"; expected a whole number)"},
      {"fraction", with(R"("priority": 3.5)"), 3, "is 3.5; expected a whole number"},
      {"null", with(R"("priority": null)"), 3, "is null; expected a whole number"},
      {"nested-type", replaced(clean_file, ": 5", ": true"), 5, "timeout"},
      {"duplicate-key", with(R"("name": "Other")"), 3, "\"name\""},
      {"enum", with(R"("risk": "High")"), 3, R"(expected one of "low", "high")"},
      {"key-case", with(R"("Priority": 3)"), 3, "only in case or spaces"},
      {"key-space", with(R"("priority ": 3)"), 3, "only in case or spaces"},
      {"other-id", with(R"("id": "restart")"), 3, R"(is stored as "other-id")"},
      {"no-offset", replaced(clean_file, ":00Z", ":00"), 4, "with an offset"},
      {"code-page", in_latin1(clean_file), 2, "legacy code page"},
      {"utf16-type", in_utf16(with(R"("priority": [])"), std::endian::little), 3, "an array"},
      {"fenced", "```json\n" + clean_file + "```\n", 1, "Markdown code fence"},
      {"empty", "", 1, "empty"},
      {"array", "[]", 1, "expected an object"},
  };
}

TEST_F(EditedFiles, EachFaultIsNamedWithItsFileLineAndCause) {
  for (const auto& form : faulty_forms()) checkout.write(path_of(form.id), form.bytes);
  checkout.push();
  for (const auto& [id, bytes, line, cause] : faulty_forms()) {
    const auto error = fault_in(id);
    EXPECT_EQ(error.location().file, path_of(id));
    EXPECT_EQ(error.location().line, line) << error.what();
    EXPECT_THAT(error.cause(), HasSubstr(cause));
    EXPECT_THAT(error.what(), AllOf(HasSubstr(path_of(id) + ':' + std::to_string(line) + ':'),
                                    HasSubstr(" on acme/web@main: ")));
  }
}

TEST_F(EditedFiles, ConflictMarkersFromAMergeAreNamed) {
  push({{"restart", clean_file}});
  checkout.git({"switch", "--quiet", "--create", "other"});
  push({{"restart", replaced(clean_file, ": 3", ": 4")}});
  checkout.git({"switch", "--quiet", "main"});
  push({{"restart", replaced(clean_file, ": 3", ": 6")}});
  ASSERT_NE(try_git(checkout.path(), {"merge", "other"}).status, 0);
  checkout.push();
  EXPECT_EQ(fault_in("restart").location().line, 3U);
  EXPECT_THAT(fault_in("restart").cause(), HasSubstr("conflict"));
}

TEST_F(EditedFiles, ASymbolicLinkIsNeverFollowedAndCanBeReplaced) {
  checkout.write(path_of("restart"), clean_file);
  std::filesystem::create_symlink("restart.json", checkout.path() / path_of("link"));
  checkout.push();
  EXPECT_EQ(fault_in("link").location().file, path_of("link"));
  EXPECT_THAT(fault_in("link").cause(), HasSubstr("symbolic link"));
  app.run([&] { app.runbooks().put({.id = "link", .priority = 8}); });
  checkout.pull();
  EXPECT_FALSE(std::filesystem::is_symlink(checkout.path() / path_of("link")));
  EXPECT_EQ(app.get("link").priority, 8);
  EXPECT_EQ(checkout.read(path_of("restart")), clean_file);
}

TEST_F(EditedFiles, TwoFilesForOneIdAreAFaultThatPutMends) {
  push({{"a-b", "{}"}, {"a%2Db", "{}"}});
  EXPECT_THAT(fault_in("a-b").cause(), HasSubstr("same id"));
  app.run([&] { app.runbooks().put({.id = "a-b"}); });
  EXPECT_EQ(app.dump().size(), 1U);
}

TEST_F(EditedFiles, ABadFileBlocksNoOtherAndAQueryNeverDropsItSilently) {
  push({{"good", clean_file}, {"bad", R"({"priority": "high"})"}});
  app.run([&] {
    app.runbooks().get("good")->priority = 4;
    app.runbooks().add({.id = "new"});
  });
  const auto runbooks = app.runbooks();
  const auto fourth = where([](const auto& r) { return r.priority == 4; });
  const auto blamed = fails_with<InvalidDocument>("bad.json:1:14");
  EXPECT_THAT([&] { app.run([&] { return runbooks.query() | fourth | to_vector(); }); }, blamed);
  EXPECT_THAT([&] { app.run([&] { return runbooks.query() | count(); }); }, blamed);
  EXPECT_THAT([&] { app.run([&] { return runbooks.query() | fourth | exists(); }); }, blamed);

  std::vector<std::string> skipped;
  const auto found = app.run([&] {
    auto tolerant =
        on_invalid([&](const InvalidDocument& error) { skipped.push_back(error.location().file); });
    return runbooks.query() | tolerant | to_vector();
  });
  EXPECT_EQ(found.size(), 2U);
  EXPECT_THAT(skipped, ElementsAre(path_of("bad")));
}

TEST_F(EditedFiles, EachBadFileCanBeReplacedOrRemoved) {
  for (const auto& form : faulty_forms()) {
    checkout.write(path_of(form.id), form.bytes);
    checkout.write(path_of(form.id + "-too"), form.bytes);
  }
  checkout.push();
  app.run([&] {
    for (const auto& form : faulty_forms()) {
      EXPECT_THROW(app.runbooks().add({.id = form.id}), AlreadyExists);
      app.runbooks().put({.id = form.id});
      EXPECT_TRUE(app.runbooks().remove(form.id + "-too"));
    }
    EXPECT_EQ(app.runbooks().query() | count(), faulty_forms().size());
  });
  EXPECT_EQ(app.dump().size(), faulty_forms().size());
}

TEST_F(EditedFiles, TheManifestIsReadAsLooselyAndItsFaultsAreNamed) {
  const std::string loose = "// Ours.\r\n{\"format\": 1.0, \"team\": \"é\",}";
  checkout.write("web/.tandem.json", in_utf16(loose, std::endian::little));
  checkout.push();
  app.run([&] { app.runbooks().add({.id = "restart"}); });
  checkout.pull();
  EXPECT_THAT(checkout.read("web/.tandem.json"),
              AllOf(HasSubstr("// Ours.\r\n"), HasSubstr("é"), HasSubstr("\"runbooks\"")));

  checkout.write("web/.tandem.json", "{\n  \"format\": \"one\"\n}");
  checkout.push();
  EXPECT_THAT(fault_in("restart").what(), HasSubstr("web/.tandem.json:2:13"));
  checkout.write("web/.tandem.json", R"({"format": 3})");
  checkout.push();
  EXPECT_THAT([&] { std::ignore = app.get("restart"); }, fails_with<NewerFormat>("format 3"));
}

}  // namespace
}  // namespace tandem::test::files
