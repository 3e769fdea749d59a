#include <atomic>

#include "benchmarks/harness.hpp"
#include "benchmarks/with_tandem.hpp"

// Cold starts, threads and many projects.
namespace bench {
namespace {

/// One unit of work in a throughput benchmark. Returns a checksum of the data that it read.
using Work = std::uint64_t (*)(const Deployment&, std::size_t call);

struct Throughput {
  double per_second = 0;
  /// A checksum of the run: the checksums of its reads, plus the total rise in priorities.
  std::uint64_t effect = 0;
};

Throughput run_threads(const Deployment& store, Work work, std::size_t threads, std::size_t units) {
  const auto priorities = [&tandem = store.application] {
    return static_cast<std::uint64_t>(
        tandem.in_unit([&] { return tandem.runbooks.query() | tandem::sum(&Runbook::priority); }));
  };
  const auto before = priorities();
  std::atomic<std::uint64_t> read = 0;
  const auto seconds = seconds_on_threads(threads, [&](std::size_t thread) {
    std::uint64_t sum = 0;
    for (auto call = thread; call < units; call += threads) sum += work(store, call);
    read += sum;
  });
  return {static_cast<double>(units) / seconds, read + priorities() - before};
}

/// Compares the throughput of 2 and of 8 threads with that of one. `target` applies only to 8
/// threads.
void add_throughput(const std::string& what, const Lazy<Deployment>& store, std::size_t units,
                    Work work, std::optional<double> target = {}) {
  for (const std::size_t threads : {2U, 8U}) {
    const auto title = what + ", " + std::to_string(threads) + " threads";
    measure({"Threads", title, threads == 8 ? target : std::nullopt, 7, "/s"}, [=](int round) {
      Throughput many;
      if (round % 2 == 0) many = run_threads(*store, work, threads, units);
      const auto one = run_threads(*store, work, 1, units);
      if (round % 2 != 0) many = run_threads(*store, work, threads, units);
      require(many.effect == one.effect && one.effect != 0, "the threads gave other results");
      return Sample{many.per_second, one.per_second};
    });
  }
}

std::uint64_t read_one(const Deployment& store, std::size_t call) {
  return store.application.get(store.data.some_id(call));
}

std::uint64_t change_one(const Deployment& store, std::size_t call) {
  store.application.raise(store.data.some_id(call));
  return 0;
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
    if (backend != Backend::git)
      add_throughput(name + ": writes", store, 400, change_one,
                     backend == Backend::sqlite ? std::optional(1.0) : std::nullopt);
  }
  add_throughput("Git: writes to one branch", lazy<Deployment>(Backend::git, Data{1000, 100}), 240,
                 change_one, 1.0);
  measure({"Memory", "Open files with 1,000 projects, a repository each", 1024, 1, ""}, [](int) {
    const Deployment store(Backend::sqlite);
    return Sample{in_child({"projects", store.database, store.folder.path()})};
  });
}

}  // namespace bench
