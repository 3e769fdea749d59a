// A program written against Tandem 0.1.0. It must compile and pass with every later release, so it
// is never edited. Its initializers are both designated and positional on purpose: each kind breaks
// if a public struct gains a member anywhere but at its end.
#include <atomic>
#include <chrono>
#include <iostream>
#include <map>
#include <set>
#include <source_location>
#include <sstream>
#include <tandem/tandem.hpp>
#include <tandem/testing.hpp>
#include <tandem/tooling.hpp>

using namespace std::chrono_literals;
using Words = std::vector<std::string>;

enum class Tier { staging, production };
TANDEM_ENUM(Tier, staging, (production, "prod"))

struct Probe {
  std::string path{};
  int timeout = 5;
};
TANDEM_FIELDS(Probe, path, timeout)

struct Service {
  std::string id;
  Tier tier = Tier::staging;
  int replicas = 1;
  std::optional<std::string> host_name{};
  std::vector<Probe> probes{};
  std::set<std::string> tags{};
  std::map<std::string, std::string> labels{};
};
TANDEM_FIELDS(Service, id, tier, replicas, (host_name, "host"), probes, tags, labels)

/// Has its own JSON, and no operator==.
struct Price {
  int cents = 0;
};
void to_json(nlohmann::json& json, const Price& price) { json = std::to_string(price.cents) + "c"; }
void from_json(const nlohmann::json& json, Price& price) {
  price.cents = std::stoi(json.get<std::string>());
}

struct Release {
  std::string id;
  std::string service{};
  std::chrono::sys_seconds started{};
  Price price{};
  nlohmann::json notes{};
};
TANDEM_FIELDS(Release, id, service, started, price, notes)

struct Counter {
  std::string id;
  std::int64_t value = 0;
};
TANDEM_FIELDS(Counter, id, value)

struct Released {
  static constexpr auto event_name = "released";
  std::string service;
};
TANDEM_FIELDS(Released, service)

void check(bool holds, std::source_location place = std::source_location::current()) {
  if (!holds)
    throw std::logic_error("the check on line " + std::to_string(place.line()) + " failed");
}

template <std::derived_from<tandem::Error> Expected>
Expected thrown_by(const auto& action,
                   std::source_location place = std::source_location::current()) {
  try {
    action();
  } catch (const Expected& error) {
    return error;
  }
  throw std::logic_error("nothing was thrown on line " + std::to_string(place.line()));
}

struct UnitCounter : tandem::Listener {
  void on_activity(const tandem::Activity& activity) noexcept override {
    if (activity.kind == tandem::Activity::Kind::unit) ++units;
  }
  std::atomic<int> units = 0;
};

tandem::Schema make_schema() {
  tandem::Schema schema;
  schema.add<Service>("services")
      .version_controlled()
      .sharded()
      .index(&Service::tier, &Service::replicas)
      .unique(&Service::host_name)
      .validate("replicas is positive", [](const Service& s) { return s.replicas > 0; });
  schema.add<Release>("releases")
      .references(&Release::service, "services")
      .keep_history({10, std::chrono::days(30)})
      .migration(2, [](nlohmann::json& release) { release.erase("draft"); });
  schema.add<Counter>("totals").global();
  schema.add<Counter>("quotas").per_space().keep_history({.versions = 5});
  return schema;
}

struct Application {
  std::shared_ptr<tandem::testing::ManualClock> clock =
      std::make_shared<tandem::testing::ManualClock>();
  std::shared_ptr<UnitCounter> listener = std::make_shared<UnitCounter>();
  tandem::testing::TemporaryStorage storage{
      make_schema(),
      {"",
       "",
       {},
       [](std::string_view) { return std::optional(tandem::Credentials{"me", "token"}); },
       {"Robot", "robot@example.com"},
       nullptr,
       8,
       2min,
       1 << 24,
       tandem::Upkeep::manual,
       10s,
       2h,
       clock,
       listener}};
  std::string repository = storage.folder() / "config.git";
  tandem::UnitOfWorkExecutor executor = storage.executor();
  tandem::ProjectScope scope = storage.scope();
  tandem::DocumentStore<Service> services = storage.store<Service>();
  tandem::DocumentStore<Release> releases = storage.store<Release>();
  tandem::DocumentStore<Counter> totals = storage.store<Counter>("totals");

  int replicas(const std::string& id) const {
    return executor.run([&] { return services.get(id)->replicas; });
  }
};

void use_projects(const Application& app) {
  const tandem::Projects projects = app.storage.projects();
  projects.create({"acme", "web"}, {app.repository, "web", "main", {"release/*"}});
  projects.create({.space = "acme", .project = "billing"});
  check(projects.list("acme").size() == 2 && !projects.find({"acme", "nothing"}));
  check(projects.get({"acme", "web"}).branch == "main");
  check(to_string(tandem::ProjectPath{"acme", "web", "main"}) == "acme/web@main");
  thrown_by<tandem::AlreadyExists>([&] { projects.create({"acme", "web"}); });

  for (const auto* project : {"web", "billing"}) {
    const tandem::ScopeGuard pushed = app.scope.push({"acme", project});
    app.executor.run(
        [&] {
          app.services.add({"api", Tier::production, 3, "api.example.com", {{"/health", 30}}});
          app.services.add({.id = "cron", .tags = {"batch"}, .labels = {{"team", "ops"}}});
          app.services.put({.id = "shop", .tier = Tier::production, .replicas = 5});
        },
        {"Add the services",
         {"Ops", "ops@example.com"},
         tandem::Isolation::serializable,
         3,
         1min,
         {}});
  }
}

void use_queries(const Application& app) {
  using namespace tandem;
  const auto ids = [&](const Adaptor<Service>& adaptor) {
    return app.services.query() | adaptor | select(&Service::id) | to_vector();
  };
  const auto live = where([](const auto& s) { return s.tier == Tier::production; });
  check(ids(live | order_by(&Service::replicas, descending) | then_by(&Service::id)) ==
        Words{"shop", "api"});
  check(ids(skip(1) | take(1)) == Words{"cron"});
  check(ids(where([](const auto& s) {
          return any_of(s.probes, [](const auto& probe) { return probe.timeout > 10; });
        })) == Words{"api"});
  check(ids(where([](const auto& s) { return contains(s.tags, "batch") && !s.host_name; })) ==
        Words{"cron"});
  check(ids(where([](const auto& s) {
          return equals_ignoring_case(s.id, "SHOP") || s.id.starts_with("a");
        })) == Words{"api", "shop"});
  check(ids(where(field("replicas") >= 5)) == Words{"shop"});
  check((app.services.query() | live | count()) == 2 && (app.services.query() | exists()));
  check((app.services.query() | sum(&Service::replicas)) == 9);
  check((app.services.query() | max(&Service::replicas)) == 5);
  check((app.services.query() | across_projects() | count()) == 6);
  check(!(app.services.query() | live | explain()).empty());
  const ReadOnly<Service> least = app.services.query() | untracked() | first();
  check(least->id == "api");
  const Page<Service> start = app.services.query() | page(2);
  check((app.services.query() | page(2, start.next)).items.at(0)->id == "shop");
}

void use_units(const Application& app) {
  tandem::Receipt receipt;
  const std::string id = app.executor.run(
      [&](tandem::UnitOfWork& unit) {
        const tandem::Tracked<Service> api = app.services.get("api");
        check(api == app.services.get_many({"api", "nothing"}).at(0));
        api.require_version(api.version());
        api->replicas += 1;
        check(unit.pending_changes().at(0) ==
              tandem::DocumentChange{
                  "services", "api", tandem::ChangeKind::modified, {"acme", "web", "main"}});
        unit.after_commit([&](const tandem::Receipt& given) { receipt = given; });
        return app.releases.add({.id = "", .service = "api", .price = {250}})->id;
      },
      {.message = "Release the API", .isolation = tandem::Isolation::writes_only, .attempts = 2});
  check(receipt.changes.size() == 2 && receipt.commits.at(0).branch == "main");

  tandem::UnitOfWork unit = app.executor.begin_detached();
  unit.store<Release>().get(id)->price.cents += 50;
  unit.store<Counter>("quotas").put({"hosts", 7});
  check(unit.commit().commits.empty());

  app.executor.run([&] {
    check(app.storage.store<nlohmann::json>("releases").get(id)->at("price") == "300c");
    check(app.releases.get_version(id, app.releases.history(id).at(1).version)->price.cents == 250);
    check(app.releases.query_sql("SELECT id FROM documents WHERE id = $1", id).size() == 1);
    const tandem::Revision revision = app.services.history("api", 1).at(0);
    check(revision.message == "Release the API" && revision.author.name == "Robot");
  });

  const tandem::testing::Hook race(app.storage, tandem::testing::Step::changes_found, [&] {
    app.executor.run_independent([&] { app.services.get("cron")->replicas = 10; });
  });
  app.executor.run([&] { app.services.get("cron")->replicas += 1; });
  check(app.replicas("cron") == 11 && app.listener->units > 0);
}

void use_errors(const Application& app) {
  using namespace tandem;
  const auto unit = [&](auto function) { return [&app, function] { app.executor.run(function); }; };
  check(thrown_by<NotFound>(unit([&] { return app.services.get("nothing"); })).missing() ==
        Missing::document);
  thrown_by<AlreadyExists>(unit([&] { app.services.add({"api"}); }));
  thrown_by<ConstraintViolation>(unit([&] { app.services.get("api")->replicas = 0; }));
  thrown_by<ConstraintViolation>(unit([&] { app.releases.add({"r", "nothing"}); }));
  thrown_by<StaleVersion>(unit([&] { app.services.get("api").require_version("old"); }));
  check(!thrown_by<InvalidDocument>(unit([&] { app.services.get("api")->host_name = "\xff"; }))
             .cause()
             .empty());
  thrown_by<UsageError>([&] { return app.services.find("api"); });

  UnitOfWork loser = app.executor.begin_detached();
  loser.store<Service>().get("shop")->replicas = 8;
  app.executor.run([&] { app.services.get("shop")->replicas = 6; });
  thrown_by<Conflict>([&] { loser.commit(); });

  {
    const testing::Hook fault(app.storage, [](const testing::StepContext& context) {
      if (context.step() == testing::Step::before_commit) throw Unavailable("a staged fault");
    });
    thrown_by<Unavailable>(unit([&] { app.services.get("shop")->replicas = 99; }));
  }
  app.storage.recover();
  check(app.replicas("shop") == 6 && app.storage.repairs().at(0).branch == "main");
  check(!app.storage.status().at(0).claimed);
}

void use_branches(const Application& app) {
  const tandem::Branches branches = app.storage.branches();
  const std::string pin = branches.pin();
  branches.create("release/1");
  app.executor.run([&] {
    branches.create("scale", "main");
    const auto pushed = app.scope.push({"acme", "web", "scale"});
    app.services.get("shop")->replicas = 20;
  });
  const auto [field, before, after] =
      branches.diff(branches.merge_base("main", "scale"), "scale").at(0).fields.at(0);
  check(field == "/replicas" && before.value() == 6 && after.value() == 20);

  app.executor.run([&] { app.services.get("shop")->replicas = 7; });
  const tandem::MergeResult refused = branches.merge("scale");
  check(!refused && refused.conflicts.at(0).id == "shop");
  const auto theirs = [](const tandem::MergeConflict&) { return tandem::Resolution::theirs; };
  check(branches.merge("scale", {theirs}).outcome == tandem::MergeOutcome::applied);
  check(app.replicas("shop") == 20);
  check(bool(branches.revert(branches.list().at(0).commit, {.resolve = theirs})));
  check(app.replicas("shop") == 7);
  branches.remove("scale");
  check(branches.list().size() == 2 && branches.tags().empty());

  const auto pinned = app.scope.push({.space = "acme", .project = "web", .ref = pin});
  check(app.replicas("shop") == 6);
  const auto guarded = app.scope.push({"acme", "web", "release/1"});
  thrown_by<tandem::Rejected>([&] { app.executor.run([&] { app.services.remove("cron"); }); });
}

void use_background_work(const Application& app) {
  const auto count = [&](const std::string& id) {
    const auto total = app.totals.find(id);
    (total ? total : app.totals.add({id}))->value += 1;
  };
  const auto total = [&](const std::string& id) {
    return app.executor.run([&] { return app.totals.get(id)->value; });
  };
  tandem::Watcher watcher = app.storage.watch({{"acme", "web"}, "services", "api", 10});
  check(watcher.next(1min).value().baseline);
  const tandem::Worker announcer = app.storage.subscribe<Service>(
      "announce",
      [](const tandem::Change<Service>& change, tandem::UnitOfWork& unit) {
        if (change.id == "cron") throw std::runtime_error("not announced");
        unit.publish(Released{change.id});
      },
      {"services", tandem::SubscriptionOptions::Start::now, 1, 10ms, 1s, {}});
  const tandem::Worker counter = app.storage.subscribe<Released>(
      "count", [&](const Released& event) { count(event.service); }, {.park_after = std::nullopt});

  const tandem::WorkQueue queue = app.storage.work_queue({2, 10});
  queue
      .submit([&] {
        app.services.get("api")->replicas += 1;
        app.services.get("cron")->replicas += 1;
      })
      .get();
  check(watcher.next(1min).value().changes.at(0).id == "api");
  announcer.wait_until_idle();
  counter.wait_until_idle(1min);
  check(total("api") == 1);

  const tandem::Subscriptions subscriptions = app.storage.subscriptions();
  const tandem::ParkedChange parked = subscriptions.parked("announce").at(0);
  check(parked.change.id == "cron" && subscriptions.list().at(0).parked == 1);
  subscriptions.discard("announce", parked.number);
  check(subscriptions.parked("announce").empty());

  tandem::Worker job = app.storage.schedule("visit", 1h,
                                            [&](const std::stop_token& stop) {
                                              app.storage.for_each_project(
                                                  [&](const tandem::Project&) { count("visits"); },
                                                  {"acme", {.stop = stop}});
                                            },
                                            {tandem::JobOptions::First::now});
  job.wait_until_idle();
  app.clock->advance(1h);
  job.wait_until_idle();
  job.stop();
  check(total("visits") == 4 && !job.error());
  app.storage.run_upkeep();
}

void use_tools(const Application& app) {
  using Options = tandem::ConversionOptions;
  std::size_t moved = 0;
  app.storage.projects().convert({"acme", "billing"},
                                 {.repository = app.repository, .folder = "billing"},
                                 {Options::Existing::refuse,
                                  Options::Originals::remove,
                                  [&](const tandem::Progress& progress) { moved = progress.done; },
                                  {}});
  check(moved == 3);

  const tandem::testing::TemporaryFolder folder;
  const tandem::StorageOptions options{
      .database = "sqlite:" + (folder.folder() / "app.db").string(),
      .cache = folder.folder() / "cache",
      .connections = 2,
      .timeout = 1min,
      .upkeep = tandem::Upkeep::manual};
  thrown_by<tandem::NotFound>([&] { return tandem::Storage::open_existing(options); });
  const tandem::Storage created(make_schema(), options);
  const auto services = tandem::describe(tandem::Storage::open_existing(options)).at(2);
  check(services.name() == "services" && services.version_controlled());

  std::istringstream lines(R"({"id": "api", "replicas": "many"})");
  tandem::DocumentReader reader(lines, "input.json");
  const tandem::DocumentText text = reader.next().value();
  check(services.check(text.text, text.start).at(0).severity == tandem::Finding::Severity::error);
  static_assert(tandem::limits::id_bytes >= 200 && tandem::limits::document_bytes >= 16 << 20);
}

int main() try {
  const Application app;
  use_projects(app);
  for (const auto* project : {"web", "billing"}) {
    const auto pushed = app.scope.push({"acme", project});
    app.executor.run([&] { use_queries(app); });
  }
  const auto pushed = app.scope.push({"acme", "web"});
  use_units(app);
  use_errors(app);
  use_branches(app);
  use_background_work(app);
  use_tools(app);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
