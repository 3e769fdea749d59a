#include <csignal>
#include <cstdlib>
#include <iostream>
#include <span>

#include "background.hpp"
#include "listener.hpp"
#include "problems.hpp"

namespace example {
namespace {

constexpr auto usage = R"(Usage: tandem_server [OPTION VALUE]...

  --port N            On 127.0.0.1; 0 takes any free port (8080)
  --database URL      sqlite:PATH or postgresql://... ($TANDEM_DATABASE, or sqlite:app.db)
  --repository WHERE  The path or URL for acme/web and acme/shop (config.git)
  --limit N           Requests served at once, and event streams; more get 503 (64)
  --timeout MS        The longest wait for the database or a remote, before 503 (10000)
  --patience S        How long a deployment waits for an approval (3600)

Secrets need $TANDEM_SECRET_KEYS: keys from `tandem secrets generate-key`, with commas between.
)";

struct Settings {
  int port = 8080;
  std::string database = "sqlite:app.db";
  std::string repository = "config.git";
  int limit = 64;
  int timeout = 10000;
  int patience = 3600;
  std::vector<std::string> secret_keys{};
};

Settings read_settings(std::span<char*> arguments) {
  Settings settings;
  // NOLINTBEGIN(concurrency-mt-unsafe): there is one thread so far.
  if (const char* database = std::getenv("TANDEM_DATABASE")) settings.database = database;
  if (const char* keys = std::getenv("TANDEM_SECRET_KEYS"); keys != nullptr && *keys != '\0') {
    for (const auto key : split(keys, ',')) settings.secret_keys.emplace_back(key);
  }
  // NOLINTEND(concurrency-mt-unsafe)
  for (; !arguments.empty(); arguments = arguments.subspan(2)) {
    const std::string option = arguments[0];
    const auto value = [&] {
      if (arguments.size() < 2) throw std::invalid_argument(option + " needs a value");
      return arguments[1];
    };
    if (option == "--port") {
      settings.port = number_in(option, value(), 0, 65535);
    } else if (option == "--database") {
      settings.database = value();
    } else if (option == "--repository") {
      settings.repository = value();
    } else if (option == "--limit") {
      settings.limit = number_in(option, value(), 1, 1000);
    } else if (option == "--timeout") {
      settings.timeout = number_in(option, value(), 1, 3'600'000);
    } else if (option == "--patience") {
      settings.patience = number_in(option, value(), 1, 31'536'000);
    } else {
      throw std::invalid_argument("there is no option " + option.substr(0, option.find('=')) +
                                  "; see --help");
    }
  }
  return settings;
}

void add_sample(const tandem::Storage& storage, const tandem::ProjectId& id,
                const tandem::ProjectSettings& settings) {
  if (storage.projects().find(id)) return;
  storage.projects().create(id, settings);
  const auto pushed = storage.scope().push({id.space, id.project});
  const auto runbooks = storage.store<Runbook>();
  const std::vector<Runbook> samples{
      {"restart", "Restart the service", 3, "ops", {{"drain.sh"}, {"restart.sh", 120}}},
      {"rotate-keys", "Rotate the signing keys", 5, "security", {{"rotate.sh"}}},
      {"vacuum", "Reclaim disk space", 1}};
  storage.executor().run(
      [&] {
        for (const auto& sample : samples) {
          if (!runbooks.find(sample.id)) runbooks.add(sample);
        }
      },
      {.message = "Add the sample runbooks"});
}

void add_sample_shop(const tandem::Storage& storage, const std::string& repository) {
  const tandem::ProjectId id{"acme", "shop"};
  if (storage.projects().find(id)) return;
  storage.projects().create(
      id, {.repository = repository, .folder = "shop", .format = tandem::FileFormat::yaml});
  const auto pushed = storage.scope().push({id.space, id.project});
  const auto processes = storage.store<Process>();
  storage.executor().run(
      [&] {
        if (processes.find("web")) return;
        processes.add({.id = "web",
                       .steps = {{"migrate", RunScript{"./migrate --to latest\n"}},
                                 {"sign-off", Approve{"ops"}},
                                 {"restart", RunScript{"./drain\n./restart\n"}}}});
        storage.store<Variable>().put({.id = "DB_PASSWORD"});
        storage.store<Variable>().put({.id = "REGION", .text = "north"});
      },
      {.message = "Add the sample process"});
}

/// Tandem prints nothing itself, so this reports what fails in the subscriber and the jobs.
class BackgroundLog : public tandem::Listener {
 public:
  void on_activity(const tandem::Activity& activity) noexcept override {
    if (activity.kind != tandem::Activity::Kind::job || activity.error.empty()) return;
    std::cerr << json_text({{"job", activity.name}, {"error", activity.error}});
  }
};

void serve_until_signalled(const Settings& settings) {
  // Block the shutdown signals before any thread starts, so that every thread inherits the mask.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);

  const tandem::Storage storage(make_schema(),
                                {.database = settings.database,
                                 .cache = "cache",
                                 .timeout = std::chrono::milliseconds(settings.timeout),
                                 .listener = std::make_shared<BackgroundLog>(),
                                 .secret_keys = settings.secret_keys});
  add_sample(storage, {"acme", "web"}, {.repository = settings.repository, .folder = "web"});
  add_sample(storage, {"acme", "billing"}, {});
  add_sample_shop(storage, settings.repository);
  const auto deployer = start_deployer(storage);
  const auto expiry = start_approval_expiry(storage, std::chrono::seconds(settings.patience));

  std::stop_source stopping;
  Service service(storage, settings.limit, stopping.get_token());
  // Requests and event streams take up to `limit` threads each. The 64 extra threads hold idle
  // connections, and answer 503 to requests beyond the limit.
  const auto threads = 2 * static_cast<std::size_t>(settings.limit) + 64;
  const HttpListener listener(service, settings.port, threads);
  const auto url = "http://127.0.0.1:" + std::to_string(listener.port());
  std::cout << "Listening on " << url << "\nTry: curl " << url
            << "/spaces/acme/projects/web/runbooks\n"
            << std::flush;
  int received = 0;
  sigwait(&signals, &received);
  stopping.request_stop();
}

}  // namespace
}  // namespace example

int main(int argc, char** argv) try {
  const auto arguments = std::span(argv, static_cast<std::size_t>(argc)).subspan(1);
  if (std::ranges::count(arguments, std::string_view("--help")) != 0) {
    std::cout << example::usage;
  } else {
    example::serve_until_signalled(example::read_settings(arguments));
  }
} catch (const std::exception& error) {
  std::cerr << "tandem_server: " << error.what() << '\n';
  return 1;
}
