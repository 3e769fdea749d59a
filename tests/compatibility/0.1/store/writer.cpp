// The application that wrote this store, linked with Tandem 0.1.0. make.sh ran it once for each
// stage. Usage: writer DATABASE FOLDER STAGE
#include <csignal>
#include <stdexcept>
#include <tandem/testing.hpp>

#include "application.hpp"

namespace first_release {

struct OldTask {
  std::string id;
  int minutes = 0;
};
TANDEM_FIELDS(OldTask, id, minutes)

const std::vector<tandem::ProjectPath> projects{
    {"acme", "web"}, {"acme", "edge"}, {"acme", "billing"}, {"globex", "docs"}, {"globex", "crm"}};

void start_at_schema_version_1(const tandem::StorageOptions& options, const std::string& folder) {
  tandem::Schema schema;
  schema.add<OldTask>("tasks").version_controlled();
  const tandem::Storage storage(schema, options);
  const auto config = folder + "/config.git";
  storage.projects().create({"acme", "web"}, {config, "web", "", {"release/*"}});
  storage.projects().create({"acme", "edge"}, {config, "teams/edge"});
  storage.projects().create({"acme", "billing"});
  storage.projects().create({"globex", "docs"}, {"file://" + folder + "/remote.git"});
  storage.projects().create({"globex", "crm"});
  for (const auto& project : projects) {
    const auto pushed = storage.scope().push(project);
    storage.executor().run([&] {
      storage.store<OldTask>().add({"backup", 5});
      storage.store<OldTask>().add({"report", 1});
    });
  }
}

void add_documents(const tandem::Storage& storage) {
  for (const auto& project : projects) {
    const auto pushed = storage.scope().push(project);
    storage.executor().run(
        [&] {
          storage.store<Service>().add({"api", Tier::production, 2, "api.example.com", {"ann"}});
          storage.store<Service>().add({"cron"});
          storage.store<Specimen>().add(specimen());
          storage.store<Task>().get("report")->seconds = 90;
          storage.store<Setting>("quotas").put({"hosts", project.space + "'s quota"});
          storage.store<Setting>("flags").put({"theme", "dark"});
        },
        {"Set up " + project.project, {"Ann", "ann@example.com"}});
  }
}

void deploy_and_branch(const tandem::Storage& storage) {
  const auto executor = storage.executor();
  const auto branches = storage.branches();
  const auto services = storage.store<Service>();
  const auto deployments = storage.store<Deployment>();
  const auto pushed = storage.scope().push({"acme", "web"});
  executor.run([&] { deployments.add({"d-1", "api", "running", branches.pin()}); }, {"Deploy"});
  executor.run([&] { deployments.get("d-1")->state = "done"; },
               {"Finish", {"Bo", "bo@example.com"}});
  executor.run([&] { deployments.add({"d-0", "cron"}); });
  executor.run([&] { deployments.remove("d-0"); });

  branches.create("release/1");
  branches.create("scale");
  branches.create("feature/owners");
  const auto edit_on = [&](const std::string& branch, const auto& edit) {
    const auto on_branch = storage.scope().push({"acme", "web", branch});
    executor.run(edit, {"Edit " + branch});
  };
  edit_on("scale", [&] { services.get("api")->replicas = 3; });
  edit_on("feature/owners", [&] { services.get("api")->owners.push_back("bo"); });
  if (!branches.merge("scale")) throw std::runtime_error("the merge conflicted");
  branches.remove("scale");
}

/// Leaves "audit" with a parked change, one behind that and two to come; "mail" with an event to
/// come; and "reindex" at the start of a replay.
void run_background_work(const tandem::Storage& storage) {
  const auto executor = storage.executor();
  const auto deployments = storage.store<Deployment>();
  const auto pushed = storage.scope().push({"acme", "billing"});
  {
    const auto mail = storage.subscribe<Deployed>("mail", [](const Deployed&) {});
    const auto audit =
        storage.subscribe<Deployment>("audit",
                                      [](const tandem::Change<Deployment>& change) {
                                        if (change.id == "b-2")
                                          throw std::runtime_error("the auditor is away");
                                      },
                                      {.park_after = 1});
    executor.run([&] { deployments.add({"b-1", "api"}); });
    executor.run([&] { deployments.add({"b-2", "api"}); });
    executor.run([&] { deployments.get("b-2")->state = "failed"; });
    audit.wait_until_idle();
  }
  executor.run([&] { deployments.add({"b-3", "cron"}); });
  executor.run([&](tandem::UnitOfWork& unit) {
    deployments.get("b-1")->state = "done";
    unit.publish(Deployed{"b-1"});
  });
  storage
      .subscribe<Task>(
          "reindex", [](const tandem::Change<Task>&) { throw std::runtime_error("not yet"); },
          {.start = tandem::SubscriptionOptions::Start::replay, .park_after = std::nullopt})
      .stop();
  storage
      .schedule("nightly", std::chrono::hours(24), [](const std::stop_token&) {},
                {tandem::JobOptions::First::now})
      .wait_until_idle();
}

/// Dies once the branch has moved, and before the database commits.
void die_in_mid_commit(const tandem::Storage& storage, const std::string& service) {
  const tandem::testing::Hook death(storage, tandem::testing::Step::before_commit,
                                    [] { std::raise(SIGKILL); });
  const auto pushed = storage.scope().push({"acme", "web"});
  storage.executor().run([&] {
    storage.store<Service>().get(service)->replicas = 99;
    storage.store<Service>().add({"ghost"});
    storage.store<Deployment>().add({"d-ghost", "ghost"});
  });
}

}  // namespace first_release

int main(int argc, char** argv) {
  using namespace first_release;
  const std::vector<std::string> arguments(argv, argv + argc);
  const auto& folder = arguments.at(2);
  const auto& stage = arguments.at(3);
  const tandem::StorageOptions options{
      .database = arguments.at(1),
      .cache = folder + "/cache",
      .upkeep = tandem::Upkeep::manual,
      .clock = std::make_shared<tandem::testing::ManualClock>(written_on)};
  if (stage == "live") start_at_schema_version_1(options, folder);
  const tandem::Storage storage(make_schema(), options);
  if (stage == "live") {
    add_documents(storage);
    deploy_and_branch(storage);
    run_background_work(storage);
  } else {
    die_in_mid_commit(storage, stage == "die-in-cron" ? "cron" : "api");
  }
}
