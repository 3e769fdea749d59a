#include "tests/cli/fixture.hpp"

namespace tandem::test {

Schema application_schema() {
  Schema schema;
  schema.add<Runbook>("runbooks").version_controlled().keep_history().index(&Runbook::owner);
  schema.add<Policy>("policies")
      .version_controlled()
      .sharded()
      .unique(&Policy::slug)
      .references(&Policy::runbooks, "runbooks")
      .migration(2, [](nlohmann::json& policy) { policy.erase("legacy"); });
  schema.add<Deployment>("deployments").references(&Deployment::runbook, "runbooks");
  schema.add<Team>("teams").per_space().validate("a team has members",
                                                 [](const Team& team) { return team.size > 0; });
  return schema;
}

void PrintTo(const RunResult& result, std::ostream* out) {
  *out << "exit " << result.status << "\nout: " << result.out << "\nerr: " << result.err;
}

CommandTest::CommandTest(Backend backend)
    : world(backend), options(world.options()), storage(application_schema(), options) {
  storage.projects().create({"acme", "web"}, world.settings("web"));
  storage.projects().create({"acme", "billing"});
  const auto pushed = storage.scope().push({"acme", "web"});
  storage.executor().run(
      [&] {
        const auto runbooks = storage.store<Runbook>();
        runbooks.add({"backup", "Back up", 1, "ops", {{"dump.sh", 600}}});
        runbooks.add({"restart", "Restart", 5, {}, {{"stop.sh"}, {"start.sh"}}});
        runbooks.add({"rotate", "Rotate keys", 5, "security"});
      },
      {.message = "Add three runbooks"});
  // A remote is reached as a person reaches it: through Git's own credential helper.
  write_file(world.folder() / ".gitconfig",
             std::string("[credential]\nhelper = \"!f() { echo username=") + GitServer::username +
                 "; echo password=" + GitServer::password + "; }; f\"\n");
}

RunOptions CommandTest::environment() const {
  return {.cwd = world.folder(),
          .env = {{"TANDEM_DATABASE", options.database},
                  {"TANDEM_PROJECT", "acme/web"},
                  {"TANDEM_DATABASE_SCHEMA", {}},
                  {"TANDEM_AUTHOR", {}},
                  {"TANDEM_COMMITTER", {}},
                  {"TANDEM_CACHE", {}},
                  {"TANDEM_SECRET_KEYS", {}},
                  {"TANDEM_SECRET_KEYS_FILE", {}},
                  {"XDG_CACHE_HOME", {}},
                  {"NO_COLOR", {}},
                  {"TERM", "xterm"},
                  {"SHELL", "/bin/sh"},
                  {"GIT_CONFIG_GLOBAL", world.folder() / ".gitconfig"},
                  {"HOME", world.folder()}}};
}

Words CommandTest::command(Words words) {
  words.insert(words.begin(), TANDEM_INSTALLED "/bin/tandem");
  return words;
}

RunResult CommandTest::attempt(const Words& words, const std::string& input) const {
  auto settings = environment();
  settings.input = input;
  return run(command(words), settings);
}

std::string CommandTest::output(const Words& words, const std::string& input) const {
  const auto ran = attempt(words, input);
  if (ran.status == 0) return ran.out;
  throw std::runtime_error(::testing::PrintToString(words) + ": " + ::testing::PrintToString(ran));
}

nlohmann::json CommandTest::result(Words words, const std::string& input) const {
  words.insert(words.begin(), {"--format", "json"});
  return nlohmann::json::parse(output(words, input));
}

Words CommandTest::column(const std::string& key, const Words& words) const {
  Words values;
  for (const auto& row : result(words)) values.push_back(row.at(key));
  return values;
}

std::string CommandTest::on_terminal(const Words& words, const std::string& shell_tail,
                                     const std::string& no_color) const {
  std::string line;
  for (const auto& word : command(words)) {
    line += '\'';
    for (const char c : word) line += c == '\'' ? "'\\''" : std::string(1, c);
    line += "' ";
  }
  auto settings = environment();
  settings.env["NO_COLOR"] = no_color;
  const auto ran =
      run({"script", "--quiet", "--return", "--command", line + shell_tail, "/dev/null"}, settings);
  if (ran.status != 0) throw std::runtime_error(line + ::testing::PrintToString(ran));
  return ran.out;
}

Runbook CommandTest::runbook(const std::string& id, const std::string& ref) const {
  const auto pushed = storage.scope().push({"acme", "web", ref});
  return storage.executor().run([&] { return *storage.store<Runbook>().get(id); });
}

INSTANTIATE_TEST_SUITE_P(Command, EveryBackend,
                         ::testing::Values(Backend{Sql::sqlite, Place::database},
                                           Backend{Sql::sqlite, Place::repository},
                                           Backend{Sql::postgres, Place::database},
                                           Backend{Sql::postgres, Place::remote}),
                         ::testing::PrintToStringParamName());

}  // namespace tandem::test
