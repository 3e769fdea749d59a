#include "benchmarks/harness.hpp"
#include "benchmarks/with_tandem.hpp"
#include "tests/support/git_cli.hpp"

// Compares a large store with a small one. Their contents differ, so their results cannot be
// compared directly; each benchmark counts its correct answers instead.
namespace bench {
namespace {

constexpr double flat = 2.0;
constexpr std::size_t result_size = 100;

Lazy<Deployment> holding(Backend backend, std::size_t size) {
  return lazy<Deployment>(backend, Data{size, result_size});
}

Side getting(const Deployment& store) {
  return {[&store, &tandem = store.application](std::size_t call) -> std::uint64_t {
    const auto id = store.data.some_id(call);
    return tandem.in_unit([&] { return tandem.runbooks.get(id)->id == id; });
  }};
}

/// Times gets after every document has been read once, as in a process that has been up for a
/// while.
Side getting_warm(const Deployment& store) {
  std::ignore = store.application.digest_of_all();
  return getting(store);
}

Side querying(const Deployment& store) {
  return {[&store](std::size_t call) -> std::uint64_t {
    return store.application.of_team(store.data.some_team(call)).size();
  }};
}

Side querying_warm(const Deployment& store) {
  std::ignore = store.application.digest_of_all();
  return querying(store);
}

Side committing(const Deployment& store) {
  return {[&store, &tandem = store.application](std::size_t call) -> std::uint64_t {
    const auto pushed = tandem.scope.push({"acme", "web"});
    auto unit = tandem.executor.begin();
    tandem.runbooks.get(store.data.some_id(call))->priority += 1;
    return unit.commit().commits.size();
  }};
}

void import_commit(const Deployment& store, const std::string& changes) {
  tandem::test::git(store.repository, {"fast-import", "--quiet"},
                    "commit refs/heads/main\ncommitter Ops <ops@example.com> 1700000000 +0000\n"
                    "data 4\nEdit\nfrom refs/heads/main^0\n" +
                        changes);
}

std::string inline_file(const std::string& path, const std::string& text) {
  return "M 100644 inline " + path + "\ndata " + std::to_string(text.size()) + '\n' + text + '\n';
}

/// Before each query, the git program renames the first runbook.
Side querying_after_a_push(const Deployment& store) {
  auto runbook = store.data.at(0);
  const auto files = tandem::test::git(store.repository, {"ls-tree", "-r", "--name-only", "main"});
  const auto end = files.find('\n', files.find(runbook.id));
  const auto start = files.rfind('\n', end - 1) + 1;
  const auto push = [&store, runbook,
                     path = files.substr(start, end - start)](std::size_t call) mutable {
    runbook.name = std::to_string(call);
    import_commit(store, inline_file(path, nlohmann::json(runbook).dump(2)));
  };
  const auto query = [&store, team = runbook.team](std::size_t call) -> std::uint64_t {
    const auto found = store.application.of_team(team);
    require(found.at(0)->name == std::to_string(call), "a query missed an outside commit");
    return found.size();
  };
  return {query, push};
}

Side adding(Backend backend, std::size_t size) {
  const auto runbooks = std::make_shared<const std::vector<Runbook>>(Data{size}.all());
  const auto store = std::make_shared<std::optional<Deployment>>();
  const auto add = [=](std::size_t) {
    (*store)->application.add(*runbooks);
    return std::uint64_t{0};
  };
  const auto stored = [=]() -> std::uint64_t {
    const auto& tandem = (*store)->application;
    const auto count = tandem.in_unit([&] { return tandem.runbooks.query() | tandem::count(); });
    store->reset();
    return count == size;
  };
  return {add, [=](std::size_t) { store->emplace(backend); }, stored, size};
}

void grow(const std::string& work, std::size_t calls, Side (*side)(const Deployment&),
          const Lazy<Deployment>& large, const Lazy<Deployment>& small) {
  compare({"Growth", work, flat, 9}, calls, [=] { return std::pair(side(*large), side(*small)); });
}

void add_branches(const Deployment& store) {
  std::string commands;
  for (int i = 0; i < 2000; ++i)
    commands += "create refs/heads/topic-" + std::to_string(i) + " main\n";
  tandem::test::git(store.repository, {"update-ref", "--stdin"}, commands);
  const auto& tandem = store.application;
  for (int i = 0; i < 2000; ++i) {
    const auto pushed = tandem.scope.push({"acme", "web", "topic-" + std::to_string(i)});
    tandem.executor.run([&] { return tandem.runbooks.get(store.data.some_id(0)); });
  }
}

void add_unrelated_files(const Deployment& store) {
  std::string files;
  for (int i = 0; i < 20'000; ++i) {
    files += inline_file("source/part-" + std::to_string(i % 200) + "/file-" + std::to_string(i),
                         std::to_string(i));
  }
  import_commit(store, files);
}

void add_commits(const Deployment& store) {
  for (std::size_t i = 0; i < 20'000; ++i) store.application.raise(store.data.some_id(i));
}

void add_crowded(const std::string& how, void (*crowd)(const Deployment&)) {
  const Lazy<Deployment> crowded([crowd] {
    auto store = std::make_unique<Deployment>(Backend::git, Data{1000, result_size});
    crowd(*store);
    return store;
  });
  const auto plain = holding(Backend::git, 1000);
  grow("Git: get, " + how, 5000, getting_warm, crowded, plain);
  grow("Git: commit, " + how, 40, committing, crowded, plain);
}

}  // namespace

void add_growth() {
  for (const auto backend : {Backend::sqlite, Backend::postgres}) {
    const auto name = name_of(backend);
    const auto large = holding(backend, 1'000'000);
    const auto small = holding(backend, 10'000);
    grow(name + ": get, 10,000 to 1,000,000 rows", 2000, getting_warm, large, small);
    grow(name + ": indexed query for 100, 10,000 to 1,000,000 rows", 50, querying_warm, large,
         small);
    measure({"Memory", name + ": peak, streaming 1,000,000 untracked", 64e6, 1, "B"},
            [=](int) { return Sample{in_child({"stream", large->database, "1000000"})}; });
  }

  const auto large = holding(Backend::sharded_git, 100'000);
  const auto medium = holding(Backend::sharded_git, 10'000);
  const auto small = holding(Backend::sharded_git, 1000);
  grow("Git: get, 10,000 to 100,000 documents", 5000, getting_warm, large, medium);
  grow("Git: indexed query for 100, 10,000 to 100,000 documents", 100, querying, large, medium);
  grow("Git: commit, 1,000 to 100,000 sharded", 40, committing, large, small);
  grow("Git: first query after an outside commit, 1,000 to 100,000 sharded", 5,
       querying_after_a_push, large, small);
  add_crowded("with 2,000 branches", add_branches);
  add_crowded("with 20,000 unrelated files", add_unrelated_files);
  add_crowded("after 20,000 commits", add_commits);

  for (const auto backend : {Backend::sqlite, Backend::postgres, Backend::git}) {
    const auto name = name_of(backend);
    compare(
        {"Growth", name + ": time per document, a unit of 10,000 to 100,000", flat, 3}, 1,
        [=] { return std::pair(adding(backend, 100'000), adding(backend, 10'000)); },
        Warming::none);
    measure({"Growth", name + ": memory per document, a unit of 10,000 to 100,000", flat, 1, "B"},
            [=](int) {
              const auto bytes = [&](const std::string& size) {
                return in_child({"add", Deployment(backend).database, size});
              };
              return Sample{bytes("100000"), bytes("10000")};
            });
  }
}

}  // namespace bench
