// The code of docs/guide.md.
#include <future>
#include <iostream>
#include <tandem/tandem.hpp>
#include <tandem/testing.hpp>

enum class Tier { staging, production };
TANDEM_ENUM(Tier, staging, (production, "prod"))

struct Service {
  std::string id;
  Tier tier = Tier::staging;
  int replicas = 1;
  std::optional<std::string> host_name{};
};
TANDEM_FIELDS(Service, id, tier, replicas, (host_name, "host"))

struct Release {
  std::string id;
  std::string service{};
  std::chrono::sys_seconds started{};
};
TANDEM_FIELDS(Release, id, service, started)

namespace {

tandem::Schema make_schema() {
  tandem::Schema schema;
  schema.add<Service>("services")
      .version_controlled()
      .unique(&Service::host_name)
      .validate("replicas is at least 1", [](const Service& s) { return s.replicas >= 1; });
  schema.add<Release>("releases").references(&Release::service, "services");
  return schema;
}

}  // namespace

int main() {
  const tandem::testing::TemporaryStorage storage(make_schema());
  const std::string repository = storage.folder() / "config.git";

  storage.projects().create({"acme", "billing"});
  storage.projects().create({"acme", "web"}, {.repository = repository, .folder = "web"});

  const auto services = storage.store<Service>();
  const auto releases = storage.store<Release>();
  const auto executor = storage.executor();
  const auto scope = storage.scope();

  const auto pushed = scope.push({"acme", "web"});
  executor.run([&] { services.add({.id = "shop"}); });

  const std::string release = executor.run(
      [&](tandem::UnitOfWork& unit) {
        services.get("shop")->tier = Tier::production;
        unit.after_commit([] { std::cout << "released\n"; });
        return releases.add({.id = "", .service = "shop"})->id;
      },
      {.message = "Release the shop", .author = {"Ops", "ops@example.com"}});

  const std::string shown = executor.run([&] { return services.get("shop").version(); });
  // The form comes back, in another request.
  executor.run([&] {
    const auto shop = services.get("shop");
    shop.require_version(shown);  // throws StaleVersion
    shop->replicas = 3;
  });

  const auto untyped = storage.store<nlohmann::json>("services");
  executor.run([&] { untyped.get("shop")->merge_patch({{"host", "shop.example.com"}}); });

  auto job = std::async(std::launch::async, scope.carry([&] {
    return executor.run([&] { return releases.get(release)->service; });
  }));
  std::cout << job.get() << '\n';

  auto detached = executor.begin_detached();
  const auto bound = detached.store<Service>();
  std::async(std::launch::async, [&] { bound.get("shop")->replicas += 1; }).get();
  const tandem::Receipt receipt = detached.commit();
  std::cout << receipt.commits.at(0).commit << '\n';

  using tandem::testing::Step;
  const tandem::testing::Hook race(storage, Step::changes_found, [&] {
    executor.run_independent([&] { services.get("shop")->replicas = 10; });
  });
  executor.run([&] { services.get("shop")->replicas += 1; });  // loses, and runs again

  return executor.run([&] { return services.get("shop")->replicas; }) == 11 ? 0 : 1;
}
