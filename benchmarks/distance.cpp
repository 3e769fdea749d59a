#include <atomic>

#include "benchmarks/harness.hpp"
#include "benchmarks/with_tandem.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/git_server.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/tcp_proxy.hpp"

// Many writers, with a Git server that is slow or a database that is far away.
namespace bench {
namespace {

using namespace std::chrono_literals;

using Unit = std::function<void(std::size_t thread)>;

double units_a_second(const Unit& unit, std::size_t threads, std::size_t units_each) {
  const auto seconds = seconds_on_threads(threads, [&](std::size_t thread) {
    for (std::size_t i = 0; i < units_each; ++i) unit(thread);
  });
  return static_cast<double>(threads * units_each) / seconds;
}

/// `count` gives a number that each unit must raise by one.
Sample many_against_one(int round, const Unit& unit, const std::function<std::size_t()>& count,
                        std::size_t threads, std::size_t units_each) {
  const auto before = count();
  Sample sample;
  if (round % 2 == 0) sample.figure = units_a_second(unit, threads, units_each);
  sample.against = units_a_second(unit, 1, units_each);
  if (round % 2 != 0) sample.figure = units_a_second(unit, threads, units_each);
  require(count() == before + ((threads + 1) * units_each), "a unit was lost");
  return sample;
}

/// A project on a Git server whose hook makes each push take 200 ms longer.
struct SlowRemote {
  SlowRemote() {
    application.storage.projects().create({"acme", "web"}, {.repository = server.create("config")});
    application.add(data.all());
    const auto hook = server.path("config") / "hooks/pre-receive";
    tandem::test::write_file(hook, "#!/bin/sh\nsleep 0.2\n");
    permissions(hook, std::filesystem::perms::owner_all);
  }

  Data data{1000, 100};
  tandem::test::TempDir folder;
  tandem::test::GitServer server;
  Application application{Backend::git,
                          {.database = fresh_postgres_url(),
                           .cache = folder / "cache",
                           .credentials = tandem::test::GitServer::credentials()}};
};

struct DistantDatabase {
  DistantDatabase() { proxy.delay_requests(4ms); }

  Deployment near{Backend::postgres, Data{}};
  tandem::test::TcpProxy proxy{postgres_server().port()};
  Application application{Backend::postgres,
                          {.database = postgres_server().through(proxy.port(), near.database)}};
  std::atomic<std::size_t> added = 0;
};

}  // namespace

void add_distance() {
  measure({"Distance", "32 threads write one remote branch; a push takes 200 ms", 12, 3, "/s"},
          [remote = lazy<SlowRemote>()](int round) {
            const auto& application = remote->application;
            const auto commits = [&] {
              return std::stoul(tandem::test::git(remote->server.path("config"),
                                                  {"rev-list", "--count", "main"}));
            };
            const auto unit = [&](std::size_t thread) {
              application.raise(remote->data.some_id(thread));
            };
            return many_against_one(round, unit, commits, 32, 10);
          });
  measure({"Distance", "8 threads query their own key, then add a row; PostgreSQL is 4 ms away", 6,
           5, "/s"},
          [database = lazy<DistantDatabase>()](int round) {
            const auto& application = database->application;
            const auto unit = [&](std::size_t thread) {
              auto runbook = Data{}.at(Data{}.size + database->added++);
              runbook.team = "thread-" + std::to_string(thread) + '-' + std::to_string(round);
              application.in_unit([&] {
                runbook.priority = static_cast<int>(application.of_team(runbook.team).size());
                application.runbooks.add(runbook);
              });
            };
            const auto rows = [&] {
              return application.in_unit(
                  [&] { return application.runbooks.query() | tandem::count(); });
            };
            return many_against_one(round, unit, rows, 8, 30);
          });
}

}  // namespace bench
