// The application that wrote these stores, linked with Tandem 0.2.0. make.sh ran it once for each
// database and stage. Usage: writer DATABASE FOLDER STAGE
#include <csignal>
#include <stdexcept>
#include <tandem/testing.hpp>

#include "application.hpp"

namespace second_release {
namespace {

const tandem::Id<Process> shop("shop");

void fill_projects(const tandem::Storage& storage, const std::string& folder) {
  const auto config = folder + "/config.git";
  storage.projects().create(
      {"acme", "web"}, {.repository = config, .folder = "web", .format = tandem::FileFormat::yaml});
  storage.projects().create({"acme", "edge"}, {.repository = config, .folder = "edge"});
  storage.projects().create({"acme", "billing"});
  for (const std::string project : {"web", "edge", "billing"}) {
    const auto pushed = storage.scope().push({"acme", project});
    storage.executor().run([&] {
      const auto trigger = std::make_shared<Nightly>();
      trigger->hour = 4;
      storage.store<Process>().add({.id = shop,
                                    .plan = plan(),
                                    .trigger = trigger,
                                    .password = tandem::Secret(project + "'s password")});
    });
  }
}

/// Pins the first password of acme/web, erases the second, and leaves the third.
void change_passwords(const tandem::Storage& storage) {
  const auto pushed = storage.scope().push({"acme", "web"});
  const auto executor = storage.executor();
  const auto processes = storage.store<Process>();
  executor.run([&] { storage.store<Launch>().add({"pinned", storage.branches().pin()}); });
  executor.run([&] { processes.get(shop)->password = tandem::Secret("leaked"); });
  storage.branches().create("leak");
  storage.secrets().erase(executor.run([&] { return processes.get(shop)->password.reference(); }));
  executor.run([&] { processes.get(shop)->password = tandem::Secret("the latest"); });
}

/// Leaves "states" with a parked change and one to come, and "counts" with all that follows.
void run_background_work(const tandem::Storage& storage) {
  const auto pushed = storage.scope().push({"acme", "billing"});
  const auto executor = storage.executor();
  const auto launches = storage.store<Launch>();
  executor.run([&] {
    launches.add({"parked", ""});
    launches.add({"brief", ""})->until = written_on + std::chrono::days(2);
  });
  storage.subscribe<Process>("counts", [](const tandem::Change<Process>&) {}).stop();
  {
    const auto states = storage.subscribe<Launch>(
        "states", [](const tandem::Change<Launch>&) { throw std::runtime_error("not now"); },
        {.park_after = 1});
    executor.run([&] { launches.get("parked")->state = "failed"; });
    states.wait_until_idle();
  }
  executor.run([&] { launches.get("brief")->state = "done"; });
}

/// Dies once the branch has moved, and before the database commits.
void die_in_mid_commit(const tandem::Storage& storage) {
  const auto pushed = storage.scope().push({"acme", "web"});
  storage.projects().refresh({"acme", "web"});
  const tandem::testing::Hook death(storage, tandem::testing::Step::before_commit,
                                    [] { static_cast<void>(std::raise(SIGKILL)); });
  storage.executor().run([&] {
    storage.store<Process>().get(shop)->runs = 99;
    storage.store<Process>().get(shop)->password = tandem::Secret("never stored");
    storage.store<Launch>().add({"ghost", ""});
  });
}

}  // namespace
}  // namespace second_release

int main(int argc, char** argv) {
  using namespace second_release;
  const std::vector<std::string> arguments(argv, argv + argc);
  const tandem::Storage storage(
      make_schema(), {.database = arguments.at(1),
                      .upkeep = tandem::Upkeep::manual,
                      .clock = std::make_shared<tandem::testing::ManualClock>(written_on),
                      .secret_keys = {sample_key}});
  if (arguments.at(3) == "live") {
    fill_projects(storage, arguments.at(2));
    change_passwords(storage);
    run_background_work(storage);
  } else {
    die_in_mid_commit(storage);
  }
}
