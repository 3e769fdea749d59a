#include <mutex>
#include <sstream>

#include "support/base64.hpp"
#include "support/strings.hpp"
#include "tandem/testing.hpp"
#include "tests/cli/secret_fixture.hpp"
#include "tests/crashes/teller.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/postgres.hpp"

// Puts a marked value through every feature, and then searches all that was stored or printed.
namespace tandem::test {
namespace {

struct Issued {
  static constexpr auto event_name = "issued";
  Credential credential;
};
TANDEM_FIELDS(Issued, credential)

/// Everything that the library and the command say.
struct Transcript : Listener {
  void add(std::string_view more) {
    const std::scoped_lock lock(mutex);
    text.append(more) += '\n';
  }
  void on_activity(const Activity& activity) noexcept override {
    add(detail::concat(activity.name, activity.error));
  }
  std::mutex mutex;
  std::string text;
};

/// Looks for the text as it is, in hexadecimal, and in Base64 at each alignment.
bool mentions(std::string_view haystack, std::string_view text) {
  std::vector<std::string> forms{std::string(text), detail::to_hex(text)};
  for (std::size_t skip = 0; skip < 3; ++skip)
    forms.push_back(
        detail::to_base64(text.substr(skip, (text.size() - skip) / 3 * 3), detail::Base64::padded));
  return std::ranges::any_of(
      forms, [&](const auto& form) { return haystack.find(form) != std::string_view::npos; });
}

class SecretLeaks : public ::testing::TestWithParam<Sql> {
 protected:
  // It is stored in an ordinary field, to show that each search could have found the secret.
  static constexpr std::string_view control = "an-ordinary-marked-note";

  StorageOptions node_options() {
    auto own = world.options();
    if (server) {
      server->execute("ALTER DATABASE postgres SET log_statement = 'all'");
      own.database = server->url();
    }
    own.listener = said;
    own.secret_keys = {key};
    return own;
  }

  void in(const std::string& project, const std::string& ref,
          const std::function<void(UnitOfWork&)>& work) const {
    const auto pushed = storage.scope().push({"acme", project, ref});
    storage.executor().run(work);
  }
  void expect_error(const std::function<void()>& work) const {
    EXPECT_THAT(work, ::testing::Throws<Error>(::testing::Truly([&](const Error& error) {
                  said->add(error.what());
                  return true;
                })));
  }
  void tandem(Words words, int status = 0, const std::string& input = {},
              const std::string& keys = {}) {
    const std::string program = TANDEM_INSTALLED "/bin/tandem";
    words.insert(words.begin(),
                 {program, "-d", options.database, "--cache", world.folder() / "command"});
    const auto ran = run(words, {.env = {{"TANDEM_SECRET_KEYS", keys.empty() ? key : keys},
                                         {"TANDEM_PROJECT", "acme/web"}},
                                 .input = input});
    EXPECT_EQ(ran.status, status) << ::testing::PrintToString(words) << ran.err;
    said->add(ran.out + ran.err);
  }

  void use_the_library(const std::string& project) const {
    const Credential credential{
        "db", Secret(marked), std::string(control), {{"A", Secret(marked + '2')}}};
    std::ostringstream printed;
    printed << credential.value << encode(credential) << ::testing::PrintToString(credential.env);
    in(project, {}, [&](UnitOfWork& unit) {
      credentials.put(credential);
      unit.publish(Issued{credential});
    });
    in(project, {}, [&](UnitOfWork&) { credentials.get("db")->value = Secret(marked + '3'); });
    in(project, {}, [&](UnitOfWork&) {
      const auto stored = credentials.get("db");
      EXPECT_EQ(stored->value.reveal(), marked + '3');
      printed << stored->value << *storage.store<nlohmann::json>("secrets").get("db");
      for (const auto& revision : credentials.history("db"))
        printed << encode(*credentials.get_version("db", revision.version));
      const auto pushed = storage.scope().push({"acme", "copies"});
      credentials.put(*stored);
    });
    said->add(printed.str());
    expect_error([&] {
      in(project, {}, [&](UnitOfWork&) { credentials.put({"db", Secret(marked), "bad"}); });
    });
    expect_error([&] { in(project, {}, [&](UnitOfWork&) { credentials.add(credential); }); });
    const testing::Hook hook(storage, testing::Step::before_commit,
                             [] { throw Unavailable("it fails"); });
    expect_error([&] { in(project, {}, [&](UnitOfWork&) { credentials.put(credential); }); });
  }

  void use_the_command() {
    const Words set{"secrets", "set", "secrets", "db", "value"};
    const auto with = [](Words words, const Words& more) {
      words.insert(words.end(), more.begin(), more.end());
      return words;
    };
    tandem({"branch", "create", "topic"});
    tandem(with(set, {"-r", "topic"}), 0, marked + '4');
    tandem(set, 0, marked + '5');
    tandem({"diff", "main", "topic"});
    tandem({"merge", "topic"}, 5);
    tandem({"merge", "topic", "--prefer", "theirs"});
    tandem(set, 2, marked, Secrets::generate_key());
    tandem(with(set, {marked}), 2);
    tandem({"secrets", "set", "secrets", "db", "value=" + marked}, 2);
    tandem({"secrets", "erase", marked, "--yes"}, 2);
    tandem({"put", "secrets", "db", "--set", "value=" + marked}, 4);
    tandem({"put", "secrets", "db", "-"}, 4, "value: " + marked);
    tandem({"import", "-c", "secrets", "-"}, 4, R"({"id": "db", "env": {"A": ")" + marked + "\"}}");
    tandem({"query", "secrets", "-w", "value=" + marked}, 2);
    for (const Words& words : std::vector<Words>{{"export"},
                                                 {"get", "secrets", "db"},
                                                 {"log", "secrets", "db"},
                                                 {"secrets"},
                                                 {"parked", "-f", "json"},
                                                 {"status", "--repairs"},
                                                 {"schema", "secrets"},
                                                 {"convert", "--file-format", "yaml"},
                                                 {"convert", "--to-database"}}) {
      tandem(words);
    }
    tandem({"secrets", "rekey"}, 0, {}, Secrets::generate_key() + ',' + key);
  }

  void crash_at_each_step() {
    const Bank bank(options);
    storage.projects().create({"bank", "one"}, {.repository = world.folder() / "bank.git"});
    bank.executor.run([&] {
      const auto pushed = bank.in("one");
      bank.accounts.add({"a"});
    });
    Teller teller(options);
    for (int at = 1; at <= last_step_before_commit(1) + 1; ++at)
      EXPECT_EQ(teller.pay(payment_across(std::to_string(at), {"one"}), {{at, "kill"}}).faults, 1U);
  }

  /// All that a folder holds: its files, and the objects of its repositories, inflated.
  static std::string contents_of(const std::filesystem::path& folder) {
    std::string all;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
      if (entry.path().extension() == ".git")
        all += git(entry, {"cat-file", "--batch-all-objects", "--batch"});
    }
    // Reading SQLite's files in this process would release the locks that it holds on them.
    return all + run({"find", folder, "-type", "f", "-exec", "cat", "{}", "+"}).out;
  }

  World world{{.place = Place::repository}};
  std::optional<PostgresServer> server =
      GetParam() == Sql::postgres ? std::make_optional<PostgresServer>() : std::nullopt;
  std::string marked{marked_pin};
  std::string key = Secrets::generate_key();
  std::shared_ptr<Transcript> said = std::make_shared<Transcript>();
  StorageOptions options = node_options();
  Storage storage{schema_with_secrets(), options};
  DocumentStore<Credential> credentials = storage.store<Credential>();
};
INSTANTIATE_TEST_SUITE_P(, SecretLeaks, ::testing::Values(Sql::sqlite, Sql::postgres),
                         ::testing::PrintToStringParamName());

TEST_P(SecretLeaks, AValueIsNowhereButInWhatRevealReturns) {
  git(world.folder(), {"init", "--bare", "--quiet", "remote.git"});
  storage.projects().create({"acme", "web"},
                            {.repository = "file://" + (world.folder() / "remote.git").string()});
  for (const auto* name : {"rows", "copies"}) storage.projects().create({"acme", name});
  {
    auto worker =
        storage.subscribe<Issued>("failing",
                                  [](const Issued& event) {
                                    throw std::runtime_error("cannot send " + encode(event).dump());
                                  },
                                  {.park_after = 1});
    for (const auto* project : {"web", "rows"}) use_the_library(project);
    worker.wait_until_idle(std::chrono::minutes(1));
  }
  crash_at_each_step();
  use_the_command();

  std::map<std::string, std::string> places{
      {"the repositories and the SQLite files", contents_of(world.folder())},
      {"the cache", contents_of(options.cache)},
      {"the output", said->text}};
  if (server) {
    server->execute("CHECKPOINT");
    places["a dump"] = run({PostgresServer::program("pg_dump"), options.database}).out;
    places["the server's log"] = server->log();
    places["the server's files"] = contents_of(server->value_of("SHOW data_directory"));
  } else {
    places["a dump"] = run({"sqlite3", options.database.substr(7), ".dump"}).out;
  }
  for (const auto& [name, contents] : places) {
    EXPECT_TRUE(mentions(contents, control)) << name;
    EXPECT_FALSE(mentions(contents, marked)) << name;
    EXPECT_FALSE(mentions(contents, key)) << name;
  }
}

}  // namespace
}  // namespace tandem::test
