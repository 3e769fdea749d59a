#include "benchmarks/by_hand.hpp"
#include "benchmarks/harness.hpp"
#include "benchmarks/with_tandem.hpp"

// Tandem against hand-written code.
namespace bench {
namespace {

using Sides = std::pair<Side, Side>;

std::uint64_t digest_of(const std::vector<Runbook>& runbooks) {
  std::uint64_t sum = 0;
  for (const auto& runbook : runbooks) sum += digest(runbook);
  return sum;
}

/// The code that Tandem is compared with.
enum class Baseline { by_hand, tuned, plain_column, soci };

std::unique_ptr<ByHand> make_baseline(const Deployment& ours, Baseline baseline) {
  const auto file = ours.folder / "by-hand.db";
  const int pages = ours.data.size == 0 ? bulk_pages : usual_pages;
  switch (ours.backend) {
    case Backend::sqlite:
      if (baseline == Baseline::soci) return sqlite_with_soci(file, pages);
      return sqlite_by_hand(
          file, pages,
          baseline == Baseline::plain_column ? TeamIndex::on_column : TeamIndex::on_json);
    case Backend::postgres:
      if (baseline == Baseline::soci) return postgres_with_soci(fresh_postgres_url());
      return postgres_by_hand(fresh_postgres_url(), baseline == Baseline::tuned
                                                        ? PostgresStyle::tuned
                                                        : PostgresStyle::plain);
    default:
      return git_by_hand(ours.folder / "by-hand.git",
                         ours.backend == Backend::git ? FolderLayout::flat : FolderLayout::sharded);
  }
}

/// The same runbooks, stored once through Tandem and once by hand-written code.
struct Rivals {
  Rivals(Backend backend, Data contents, Baseline baseline = Baseline::by_hand)
      : ours(backend, contents), by_hand(make_baseline(ours, baseline)) {
    if (data.size != 0) by_hand->add(data.all());
  }

  Sides gets() {
    return {{[this](std::size_t call) { return tandem.get(data.some_id(call)); }},
            {[this](std::size_t call) { return digest(by_hand->get(data.some_id(call))); }}};
  }

  Sides queries() {
    const auto tracked = [this](std::size_t call) {
      std::uint64_t sum = 0;
      for (const auto& runbook : tandem.of_team(data.some_team(call))) sum += digest(*runbook);
      return sum;
    };
    return {{tracked}, {[this](std::size_t call) {
              return digest_of(by_hand->of_team(data.some_team(call)));
            }}};
  }

  template <class Ours, class Theirs>
  Sides writes(Ours our_work, Theirs their_work) {
    const auto by_id = [this](auto work) {
      return [this, work](std::size_t call) {
        work(data.some_id(call));
        return std::uint64_t{0};
      };
    };
    return {
        {.run = by_id(our_work), .stored = [this] { return tandem.digest_of_all(); }},
        {.run = by_id(their_work), .stored = [this] { return digest_of(by_hand->of_team({})); }}};
  }

  Sides edits() {
    return writes([this](const std::string& id) { tandem.raise(id); },
                  [this](const std::string& id) { by_hand->raise(id); });
  }

  /// Each call edits a runbook in Git and a row in the database. The caller must check the rows.
  Sides edits_with_a_row(ByHand& rows) {
    const auto together = [this](const std::string& id) {
      tandem.in_unit([&] {
        tandem.runbooks.get(id)->priority += 1;
        tandem.rows.get(id)->priority += 1;
      });
    };
    return writes(together, [this, &rows](const std::string& id) {
      by_hand->raise(id);
      rows.raise(id);
    });
  }

  Deployment ours;
  const Data& data = ours.data;
  const Application& tandem = ours.application;
  std::unique_ptr<ByHand> by_hand;
};

/// Each call fills a new store.
Sides bulk_adds(Backend backend, Data data, Baseline baseline) {
  const auto runbooks = std::make_shared<const std::vector<Runbook>>(data.all());
  const auto side = [=](auto add, auto stored) {
    const auto rivals = std::make_shared<std::optional<Rivals>>();
    return Side{.run =
                    [=](std::size_t) {
                      add(**rivals, *runbooks);
                      return std::uint64_t{0};
                    },
                .prepare = [=](std::size_t) { rivals->emplace(backend, Data{0}, baseline); },
                .stored =
                    [=] {
                      const auto sum = stored(**rivals);
                      rivals->reset();
                      return sum;
                    }};
  };
  return {side([](Rivals& both, const auto& all) { both.tandem.add(all); },
               [](Rivals& both) { return both.tandem.digest_of_all(); }),
          side([](Rivals& both, const auto& all) { both.by_hand->add(all); },
               [](Rivals& both) { return digest_of(both.by_hand->of_team({})); })};
}

Sides spanning_edits(Rivals& rivals) {
  const std::shared_ptr rows = sqlite_by_hand(rivals.ours.folder / "rows.db");
  const auto& tandem = rivals.tandem;
  const auto all = rivals.data.all();
  rows->add(all);
  tandem.in_unit([&] {
    for (const auto& runbook : all) tandem.rows.add(runbook);
  });
  auto sides = rivals.edits_with_a_row(*rows);
  sides.first.stored = [&tandem, files = sides.first.stored] {
    auto sum = files();
    tandem.in_unit([&] {
      for (const auto& row : tandem.rows.query()) sum += digest(*row);
    });
    return sum;
  };
  sides.second.stored = [rows, files = sides.second.stored] {
    return files() + digest_of(rows->of_team({}));
  };
  return sides;
}

struct Targets {
  std::optional<double> get{}, query{}, edit{}, add{};
};

void add_database(const std::string& table, Backend backend, Baseline baseline,
                  const Targets& targets) {
  const auto name = name_of(backend);
  const auto rivals = lazy<Rivals>(backend, Data{}, baseline);
  compare({table, name + ": get one document", targets.get}, 2000, [=] { return rivals->gets(); });
  compare({table, name + ": query 1,000 tracked documents", targets.query}, 10,
          [=] { return rivals->queries(); });
  // A round of 1,000 calls is long enough to include its share of SQLite's checkpoints.
  compare({table, name + ": read, change, commit", targets.edit}, 1000,
          [=] { return rivals->edits(); });
  compare({table, name + ": add 10,000 in one unit", targets.add, 7}, 1,
          [=] { return bulk_adds(backend, {}, baseline); });
}

}  // namespace

void add_speed() {
  add_database("Speed", Backend::sqlite, Baseline::by_hand, {0.9, 0.6, 1.1, 1.0});
  const auto plain = lazy<Rivals>(Backend::sqlite, Data{}, Baseline::plain_column);
  compare({"Speed", "SQLite: read, change, commit, against a plain column", 1.3}, 1000,
          [=] { return plain->edits(); });
  add_database("Speed", Backend::postgres, Baseline::by_hand, {1.0, 0.6, 1.1, 1.0});
  for (const auto backend : {Backend::sqlite, Backend::postgres})
    add_database("SOCI", backend, Baseline::soci, {});

  const auto tuned = lazy<Rivals>(Backend::postgres, Data{}, Baseline::tuned);
  compare({"Speed", "PostgreSQL: get, against a SELECT in no transaction"}, 2000,
          [=] { return tuned->gets(); });
  compare({"Speed", "PostgreSQL: add 10,000, against COPY", {}, 7}, 1,
          [] { return bulk_adds(Backend::postgres, {}, Baseline::tuned); });

  const auto git = lazy<Rivals>(Backend::git, Data{});
  compare({"Speed", "Git: get one document, warm", 0.8, 9}, 10'000, [=] { return git->gets(); });
  compare({"Speed", "Git: indexed query for 1,000, warm", 0.05, 5}, 10,
          [=] { return git->queries(); });
  const auto small = lazy<Rivals>(Backend::git, Data{1000, 100});
  compare({"Speed", "One Git document (of 1,000) and one row", 1.0}, 40,
          [=] { return spanning_edits(*small); });
  compare(
      {"Speed", "Git: add 100,000 in one unit", 0.5, 3}, 1,
      [] { return bulk_adds(Backend::git, {100'000}, Baseline::by_hand); }, Warming::none);
  compare(
      {"Speed", "Git: add 100,000 in one unit, sharded", 0.5, 3}, 1,
      [] { return bulk_adds(Backend::sharded_git, {100'000}, Baseline::by_hand); }, Warming::none);
}

}  // namespace bench
