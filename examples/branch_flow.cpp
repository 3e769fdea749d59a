// Edit on a branch, review the difference, and merge it into a protected branch.
#include <iostream>
#include <tandem/tandem.hpp>

struct Service {
  std::string id;
  int replicas = 1;
  int timeout = 30;
};
TANDEM_FIELDS(Service, id, replicas, timeout)

struct Release {
  std::string id;
  std::string config;
};
TANDEM_FIELDS(Release, id, config)

int main() {
  tandem::Schema schema;
  schema.add<Service>("services").version_controlled();
  schema.add<Release>("releases").keep_history({.versions = 20, .age = std::chrono::days(90)});

  tandem::Storage storage(schema, {.database = "sqlite:app.db"});
  storage.projects().create(
      {"acme", "web"}, {.repository = "config.git", .protected_branches = {"main", "release/*"}});
  auto scope = storage.scope();
  auto executor = storage.executor();
  auto services = storage.store<Service>();
  auto releases = storage.store<Release>();
  tandem::Branches branches = storage.branches();
  auto in_main = scope.push({"acme", "web", "main"});

  executor.run([&] {
    branches.create("setup");  // exists only if this unit commits
    auto pushed = scope.push({"acme", "web", "setup"});
    services.add({.id = "api"});
  });
  if (!branches.merge("setup")) return 1;
  executor.run([&] { releases.add({.id = "1.0", .config = branches.pin()}); });

  const auto propose = [&](const std::string& branch, int Service::* field, int value) {
    executor.run(
        [&] {
          branches.create(branch);
          auto pushed = scope.push({"acme", "web", branch});
          (*services.get("api")).*field = value;
        },
        {.message = "Propose " + branch});
  };
  propose("patience", &Service::timeout, 60);
  propose("scale-up", &Service::replicas, 5);
  if (!branches.merge("patience")) return 1;

  for (const auto& document : branches.diff(branches.merge_base("main", "scale-up"), "scale-up")) {
    for (const auto& [field, before, after] : document.fields) {
      std::cout << document.id << field << ": " << before.value_or(nullptr) << " -> "
                << after.value_or(nullptr) << '\n';  // api/replicas: 1 -> 5
    }
  }

  tandem::MergeResult result = executor.run([&] {
    auto merged = branches.merge("scale-up");
    if (merged) branches.remove("scale-up");
    return merged;
  });
  for (const auto& conflict : result.conflicts) {
    std::cout << conflict.file << conflict.field << " was changed on both sides\n";
  }

  executor.run([&] {
    for (const tandem::Revision& revision : services.history("api")) {
      if (revision.version.empty()) continue;  // a removal
      auto old = services.get_version("api", revision.version);
      std::cout << revision.message << ": " << old->replicas << " replicas\n";
    }
  });

  auto released = executor.run([&] {
    auto pinned = scope.push({"acme", "web", releases.get("1.0")->config});
    return *services.get("api");
  });
  auto current = executor.run([&] { return *services.get("api"); });
  return released.replicas == 1 && current.replicas == 5 && current.timeout == 60 ? 0 : 1;
}
