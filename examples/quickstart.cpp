#include <tandem/tandem.hpp>

struct Step {
  std::string script;
  int timeout = 60;
};
TANDEM_FIELDS(Step, script, timeout)

struct Runbook {
  std::string id;
  std::string name{};
  int priority = 0;
  std::optional<std::string> owner{};
  std::vector<Step> steps{};
};
TANDEM_FIELDS(Runbook, id, name, priority, owner, steps)

struct Deployment {
  std::string id;
  std::string runbook;
};
TANDEM_FIELDS(Deployment, id, runbook)

// A handler knows nothing of SQL, Git, projects or transactions.
struct StartRunbook {
  tandem::DocumentStore<Runbook> runbooks;
  tandem::DocumentStore<Deployment> deployments;

  void operator()(const std::string& id) const {
    auto runbook = runbooks.get(id);  // Tracked<Runbook>, a handle like shared_ptr
    runbook->priority += 1;           // noticed at commit; there is no update()
    deployments.add({.id = "d-1", .runbook = id});
  }
};

int main() {
  tandem::Schema schema;
  schema.add<Runbook>("runbooks").version_controlled().index(&Runbook::owner);
  schema.add<Deployment>("deployments");  // always in the database

  tandem::Storage storage(schema, {.database = "sqlite:app.db"});  // or "postgresql://..."
  storage.projects().create({"acme", "billing"});                  // wholly in the database
  storage.projects().create(
      {"acme", "web"},
      {.repository = "config.git", .folder = "web", .format = tandem::FileFormat::yaml});

  tandem::ProjectScope scope = storage.scope();
  tandem::UnitOfWorkExecutor executor = storage.executor();
  auto runbooks = storage.store<Runbook>();
  StartRunbook start{runbooks, storage.store<Deployment>()};

  auto pushed = scope.push({"acme", "web", "main"});  // ProjectPath: space, project, optional ref
  executor.run([&] {
    runbooks.put({.id = "restart",
                  .name = "Restart the web tier",
                  .steps = {{"set -e\n./drain\nsystemctl restart web\n"}}});
  });
  executor.run([&] { start("restart"); },
               {.message = "Start restart", .author = {"Ops", "ops@example.com"}});

  executor.run(
      [&] {
        std::string& script = runbooks.get("restart")->steps.front().script;
        script.replace(script.find("./drain"), 7, "./drain --wait 60");  // one changed line in Git
      },
      {.message = "Wait for the drain"});

  executor.run([&] {
    using namespace tandem;
    auto urgent = where([](const auto& r) { return r.priority > 3 && r.owner != "ops"; });
    for (auto runbook : runbooks.query() | urgent | order_by(&Runbook::name) | take(20))
      runbook->priority = 3;
  });
}
