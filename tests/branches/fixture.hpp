#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <map>
#include <stdexcept>

#include "tandem/testing.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

namespace tandem::test {

struct Quota {
  int cpu = 1;
  int memory = 1;
};
TANDEM_FIELDS(Quota, cpu, memory)

struct Service {
  std::string id;
  std::string name{};
  int replicas = 0;
  int spares = 0;
  std::optional<std::string> host{};
  Quota quota{};
  std::map<std::string, int> ports{};
};
TANDEM_FIELDS(Service, id, name, replicas, spares, host, quota, ports)

struct Route {
  std::string id;
  std::string service{};
};
TANDEM_FIELDS(Route, id, service)

struct Note {
  std::string id;
  std::string text{};
};
TANDEM_FIELDS(Note, id, text)

using Strings = std::vector<std::string>;
using nlohmann::json;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using testing::Step;

inline constexpr Backend local_git{Sql::sqlite, Place::monorepository};
inline constexpr Backend remote_git{Sql::postgres, Place::remote};

/// The backends for tests that do not depend on where the repository is. Remotes are left to the
/// soak run, because each call to one starts processes.
inline std::vector<Backend> local_unless_soaking() {
  if (std::getenv("TANDEM_SOAK") == nullptr) return {local_git};
  return {local_git, remote_git};
}

/// Which kind of thing the call's NotFound reports as missing.
inline std::optional<Missing> missing_in(const std::function<void()>& call) {
  try {
    call();
  } catch (const NotFound& error) {
    return error.missing();
  }
  return std::nullopt;
}

/// A fixture with the project acme/web in scope, which holds the service "api".
class ProjectTest : public ::testing::TestWithParam<Backend> {
 protected:
  static Schema schema(const Retention& retention = {}) {
    Schema schema;
    schema.add<Service>("services")
        .version_controlled()
        .keep_history(retention)
        .unique(&Service::host)
        .validate("at most 100 machines",
                  [](const Service& s) { return s.replicas + s.spares <= 100; });
    schema.add<Route>("routes").version_controlled().references(&Route::service, "services");
    schema.add<Note>("notes");
    return schema;
  }

  ProjectTest() {
    storage.projects().create({"acme", "web"}, world.settings("web"));
    executor.run([&] { services.add({.id = "api", .name = "API"}); }, {.message = "Add the API"});
  }

  StorageOptions options() {
    auto options = world.options();
    options.clock = clock;
    return options;
  }

  /// Runs a unit on a ref, and gives the commit that it made, if any.
  std::string on(const std::string& ref, const std::function<void()>& work,
                 const UnitOptions& unit_options = {}) {
    const auto pushed = scope.push({"acme", "web", ref});
    std::string commit;
    executor.run(
        [&](UnitOfWork& unit) {
          work();
          unit.after_commit([&](const Receipt& receipt) {
            if (!receipt.commits.empty()) commit = receipt.commits.front().commit;
          });
        },
        unit_options);
    return commit;
  }

  /// Runs the work in a unit that fails after its branches have moved, so that they are reverted.
  void abandon(const std::function<void()>& work) {
    const testing::Hook fault(storage, Step::before_commit,
                              [] { throw std::domain_error("fault"); });
    EXPECT_THROW(executor.run(work), std::domain_error);
  }

  Tracked<Service> service(const std::string& ref = {}, const std::string& id = "api") {
    Tracked<Service> found;
    on(ref, [&] { found = services.find(id); });
    return found;
  }

  void protect(const std::string& pattern) {
    auto settings = world.settings("web");
    settings.protected_branches = {pattern};
    storage.projects().change({"acme", "web"}, settings);
  }

  /// A person commits to a branch with their own tools.
  void by_hand(const std::string& branch, const std::function<void(const Checkout&)>& edit) {
    const Checkout checkout(world.repository("web"), branch);
    edit(checkout);
    checkout.push();
  }

  std::string git_says(const Strings& arguments) {
    return git_line(world.repository("web"), arguments);
  }
  std::string tip(const std::string& ref) { return git_says({"rev-parse", ref}); }
  std::string file_on(const std::string& ref, const std::string& path) {
    return git(world.repository("web"), {"show", ref + ":" + path});
  }
  std::string service_file(const std::string& id = "api") {
    return world.file("web", "services/" + id + ".json");
  }

  World world{GetParam()};
  std::shared_ptr<testing::ManualClock> clock = std::make_shared<testing::ManualClock>();
  Storage storage{schema(), options()};
  ProjectScope scope = storage.scope();
  UnitOfWorkExecutor executor = storage.executor();
  Branches branches = storage.branches();
  DocumentStore<Service> services = storage.store<Service>();
  DocumentStore<Route> routes = storage.store<Route>();
  DocumentStore<Note> notes = storage.store<Note>();
  ScopeGuard in_web = scope.push({"acme", "web"});
};

}  // namespace tandem::test
