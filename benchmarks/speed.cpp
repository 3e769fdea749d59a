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

/// The same runbooks, stored once through Tandem and once by hand-written code.
struct Rivals {
  Rivals(Backend backend, Data contents, PostgresStyle style = PostgresStyle::plain)
      : ours(backend, contents),
        by_hand(backend == Backend::sqlite
                    ? sqlite_by_hand(ours.folder / "by-hand.db",
                                     data.size == 0 ? bulk_pages : usual_pages)
                : backend == Backend::postgres
                    ? postgres_by_hand(fresh_postgres_url(), style)
                    : git_by_hand(ours.folder / "by-hand.git", backend == Backend::git
                                                                   ? FolderLayout::flat
                                                                   : FolderLayout::sharded)) {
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
Sides bulk_adds(Backend backend, Data data, PostgresStyle style) {
  const auto runbooks = std::make_shared<const std::vector<Runbook>>(data.all());
  const auto side = [=](auto add, auto stored) {
    const auto rivals = std::make_shared<std::optional<Rivals>>();
    return Side{.run =
                    [=](std::size_t) {
                      add(**rivals, *runbooks);
                      return std::uint64_t{0};
                    },
                .prepare = [=](std::size_t) { rivals->emplace(backend, Data{0}, style); },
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

void add_database(Backend backend, double get_target, double edit_target) {
  const auto name = name_of(backend);
  const auto rivals = lazy<Rivals>(backend, Data{});
  compare({"Speed", name + ": get one document", get_target}, 2000, [=] { return rivals->gets(); });
  compare({"Speed", name + ": query 1,000 tracked documents", 0.6}, 10,
          [=] { return rivals->queries(); });
  // A round of 1,000 calls is long enough to include its share of SQLite's checkpoints.
  compare({"Speed", name + ": read, change, commit", edit_target}, 1000,
          [=] { return rivals->edits(); });
  compare({"Speed", name + ": add 10,000 in one unit", 1.0, 7}, 1,
          [=] { return bulk_adds(backend, {}, PostgresStyle::plain); });
}

}  // namespace

void add_speed() {
  add_database(Backend::sqlite, 0.9, 1.3);
  add_database(Backend::postgres, 1.0, 1.4);

  const auto tuned = lazy<Rivals>(Backend::postgres, Data{}, PostgresStyle::tuned);
  compare({"Speed", "PostgreSQL: get, against a SELECT in no transaction"}, 2000,
          [=] { return tuned->gets(); });
  compare({"Speed", "PostgreSQL: add 10,000, against COPY", {}, 7}, 1,
          [] { return bulk_adds(Backend::postgres, {}, PostgresStyle::tuned); });

  const auto git = lazy<Rivals>(Backend::git, Data{});
  compare({"Speed", "Git: get one document, warm", 0.8, 9}, 10'000, [=] { return git->gets(); });
  compare({"Speed", "Git: indexed query for 1,000, warm", 0.05, 5}, 10,
          [=] { return git->queries(); });
  const auto small = lazy<Rivals>(Backend::git, Data{1000, 100});
  compare({"Speed", "One Git document (of 1,000) and one row", 1.0}, 40,
          [=] { return spanning_edits(*small); });
  compare(
      {"Speed", "Git: add 100,000 in one unit", 0.5, 3}, 1,
      [] { return bulk_adds(Backend::git, {100'000}, PostgresStyle::plain); }, Warming::none);
  compare(
      {"Speed", "Git: add 100,000 in one unit, sharded", 0.5, 3}, 1,
      [] { return bulk_adds(Backend::sharded_git, {100'000}, PostgresStyle::plain); },
      Warming::none);
}

}  // namespace bench
