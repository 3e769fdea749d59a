#include <atomic>

#include "benchmarks/harness.hpp"
#include "benchmarks/with_tandem.hpp"
#include "tests/compatibility/released_stores.hpp"

// What a store that has grown costs: restarts, new projects, deliveries and the upgrade.
namespace bench {
namespace {

/// Times a child process's first read, after another process has made the same kind of read.
void add_restart(const std::string& work, const std::string& read, const Lazy<Deployment>& large,
                 const Lazy<Deployment>& small) {
  measure({"Large", work, 4, 9}, [=](int round) {
    const auto seconds = [&](const Deployment& store) {
      const auto run = [&](int number) {
        return in_child(
            {read, store.database, std::to_string(store.data.size), std::to_string(number)});
      };
      if (round == 0) std::ignore = run(0);
      return run(round + 1);
    };
    Sample sample;
    if (round % 2 == 0) sample.figure = seconds(*large);
    sample.against = seconds(*small);
    if (round % 2 != 0) sample.figure = seconds(*large);
    return sample;
  });
}

/// The commits leave the first twenty documents alone.
Lazy<Deployment> after_commits(std::size_t commits) {
  return Lazy<Deployment>([commits] {
    auto store = std::make_unique<Deployment>(Backend::git, Data{200, 20});
    for (std::size_t i = 0; i < commits; ++i)
      store->application.raise(store->data.at(20 + (i % 180)).id);
    store->application.storage.run_upkeep();
    return store;
  });
}

void create_project(const Deployment& store, std::size_t number) {
  const auto name = "project-" + std::to_string(number);
  store.application.storage.projects().create(
      {"many", name}, {.repository = store.folder / "many.git", .folder = name});
}

void add_projects() {
  constexpr std::size_t crowd = 2000;
  compare({"Large", "Create the 2,000th project of a monorepository, against the first", 1.5, 9}, 5,
          [] {
            const auto crowded = std::make_shared<Deployment>(Backend::sqlite);
            for (std::size_t i = 0; i < crowd; ++i) create_project(*crowded, i);
            const auto creating = [](const std::shared_ptr<Deployment>& store) {
              return Side{[store](std::size_t call) {
                create_project(*store, crowd + call);
                return std::uint64_t{1};
              }};
            };
            return std::pair(creating(crowded),
                             creating(std::make_shared<Deployment>(Backend::sqlite)));
          });
}

/// Each round writes the changes, and then delivers them.
void add_deliveries(const std::string& handler, int batch, std::optional<double> target) {
  constexpr std::size_t changes = 20'000;
  measure({"Large", "PostgreSQL: deliver 20,000 changes " + handler + ", against writing them",
           target, 5},
          [=](int) {
            const Deployment store(Backend::postgres);
            const auto& application = store.application;
            std::atomic<std::size_t> delivered = 0;
            const auto subscribe = [&] {
              return application.storage.subscribe<Runbook>(
                  "follower",
                  [&](const tandem::Change<Runbook>& change) {
                    ++delivered;
                    if (batch > 1) application.rows.add({change.id});
                  },
                  {.collection = "runbooks", .batch = batch});
            };
            std::ignore = subscribe();
            const auto runbooks = Data{changes}.all();
            const auto writing = seconds_for([&] {
              for (auto next = runbooks.begin(); next != runbooks.end(); next += 100)
                application.add({next, next + 100});
            });
            const auto delivering =
                seconds_for([&] { subscribe().wait_until_idle(std::chrono::minutes(5)); });
            require(delivered == changes, "it delivered " + std::to_string(delivered) + " changes");
            return Sample{delivering, writing};
          });
}

void add_upgrade(Backend backend) {
  measure({"Upgrade", name_of(backend) + ": upgrade 1,000,000 rows to format 2", {}, 1}, [=](int) {
    constexpr Data data{1'000'000};
    const tandem::test::TempDir folder;
    const Application application(
        backend, {.database = backend == Backend::sqlite
                                  ? first_release::restore_sqlite(folder)
                                  : first_release::restore_postgres(folder, postgres_server()),
                  .cache = folder / "cache",
                  .upkeep = tandem::Upkeep::manual});
    const auto pushed = application.scope.push({"large", "rows"});
    application.storage.projects().create({"large", "rows"});
    for (std::size_t first = 0; first < data.size; first += 100'000) {
      application.executor.run([&] {
        for (auto number = first; number < first + 100'000; ++number)
          application.rows.add(data.at(number));
      });
    }
    const auto seconds =
        seconds_for([&] { require(application.storage.upgrade(), "it had format 2"); });
    require(application.executor.run([&] { return application.rows.query() | tandem::count(); }) ==
                data.size,
            "the upgrade lost rows");
    return Sample{seconds};
  });
}

}  // namespace

void add_large_stores() {
  for (const auto backend : {Backend::git, Backend::sharded_git}) {
    add_restart(name_of(backend) + ": a new process's first query for 20, at 100,000 against 5,000",
                "restart-query", lazy<Deployment>(backend, Data{100'000, 20}),
                lazy<Deployment>(backend, Data{5000, 20}));
  }
  add_restart("Git: a new process's first history, at 20,000 commits against 1,000",
              "restart-history", after_commits(20'000), after_commits(1000));
  add_projects();
  add_deliveries("to a handler that does nothing", 1, 2);
  add_deliveries("in batches to one that adds a row", 100, {});
  add_upgrade(Backend::sqlite);
  add_upgrade(Backend::postgres);
}

}  // namespace bench
