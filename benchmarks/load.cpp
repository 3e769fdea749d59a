#include <future>

#include "benchmarks/harness.hpp"
#include "benchmarks/with_tandem.hpp"

// Cold starts, threads and many projects.
namespace bench {
namespace {

double units_per_second(std::size_t threads, std::size_t units,
                        const std::function<void(std::size_t)>& work) {
  const auto seconds = seconds_for([&] {
    std::vector<std::future<void>> running;
    running.reserve(threads);
    for (std::size_t thread = 0; thread < threads; ++thread) {
      running.push_back(std::async(std::launch::async, [&, thread] {
        for (auto call = thread; call < units; call += threads) work(call);
      }));
    }
    for (auto& each : running) each.get();
  });
  return static_cast<double>(units) / seconds;
}

using Work = void (*)(const Deployment&, std::size_t call);

void add_throughput(const std::string& what, const Lazy<Deployment>& store, std::size_t units,
                    Work work, std::optional<double> target = {}) {
  for (const std::size_t threads : {2U, 8U}) {
    measure({"Threads", what + ", " + std::to_string(threads) + " threads",
             threads == 8 ? target : std::nullopt, 7, "/s"},
            [=](int) {
              const auto call = [&deployment = *store, work](std::size_t number) {
                work(deployment, number);
              };
              return Sample{units_per_second(threads, units, call),
                            units_per_second(1, units, call)};
            });
  }
}

void read_one(const Deployment& store, std::size_t call) {
  std::ignore = store.application.get(store.data.some_id(call));
}

void change_one(const Deployment& store, std::size_t call) {
  store.application.raise(store.data.some_id(call));
}

}  // namespace

void add_load() {
  for (const auto backend : {Backend::sqlite, Backend::postgres, Backend::git}) {
    const auto name = name_of(backend);
    const auto store = lazy<Deployment>(backend, Data{});
    measure({"Cold", name + ": open, and get one document", {}, 5},
            [=](int) { return Sample{in_child({"first-get", store->database})}; });
    measure({"Cold", name + ": open, and query 1,000", {}, 5},
            [=](int) { return Sample{in_child({"first-query", store->database})}; });
    add_throughput(name + ": reads", store, backend == Backend::postgres ? 4000 : 20'000, read_one);
    if (backend != Backend::git) add_throughput(name + ": writes", store, 400, change_one);
  }
  add_throughput("Git: writes to one branch", lazy<Deployment>(Backend::git, Data{1000, 100}), 240,
                 change_one, 1.0);
  measure({"Memory", "Open files with 1,000 projects, a repository each", 1024, 1, ""}, [](int) {
    const Deployment store(Backend::sqlite);
    return Sample{in_child({"projects", store.database, store.folder.path()})};
  });
}

}  // namespace bench
