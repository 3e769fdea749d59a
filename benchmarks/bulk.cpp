#include "benchmarks/by_hand.hpp"
#include "benchmarks/harness.hpp"
#include "benchmarks/with_tandem.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/process.hpp"

// remove_all(), group_by(), scans and savepoints.
namespace bench {
namespace {

constexpr std::size_t bulk_rows = 100'000;

/// The same rows in a store of Tandem's and in a hand-written table.
struct BothStores {
  BothStores(Backend backend, Data data, PostgresStyle style = PostgresStyle::tuned)
      : deployment(backend, data),
        by_hand_url(backend == Backend::postgres ? fresh_postgres_url() : ""),
        by_hand(backend == Backend::postgres
                    ? postgres_by_hand(by_hand_url, style)
                    : sqlite_by_hand(deployment.folder / "by-hand.db", bulk_pages)) {
    by_hand->add(data.all());
    if (backend != Backend::postgres) return;
    // Give both tables the statistics that autovacuum soon would, so that it does not decide a
    // round.
    for (const auto& [url, table] :
         {std::pair(deployment.database, "tandem_doc_runbooks"), {by_hand_url, "runbooks"}}) {
      const auto result = tandem::test::run({tandem::test::PostgresServer::program("psql"), "-Xqc",
                                             std::string("VACUUM ANALYZE ") + table, url});
      require(result.status == 0, result.err);
    }
  }

  Deployment deployment;
  std::string by_hand_url;
  std::unique_ptr<SqlByHand> by_hand;
};

/// Each round has new stores, so that neither side meets the dead rows of an earlier one.
void add_removal(Backend backend, const std::string& work, const std::string& team) {
  measure({"Bulk", name_of(backend) + ": remove 100,000 rows " + work, 3, 5}, [=](int round) {
    const BothStores stores(backend, {bulk_rows, bulk_rows});
    const auto& application = stores.deployment.application;
    const auto test = team.empty() ? tandem::field("priority") >= 0 : tandem::field("team") == team;
    const auto timed = [](const auto& remove) {
      return seconds_for([&] { require(remove() == bulk_rows, "some rows were not removed"); });
    };
    const auto with_tandem = [&] {
      return application.in_unit([&] {
        return application.runbooks.query() | tandem::where(test) | tandem::remove_all();
      });
    };
    Sample sample;
    if (round % 2 == 0) sample.figure = timed(with_tandem);
    sample.against = timed([&] { return stores.by_hand->remove(team); });
    if (round % 2 != 0) sample.figure = timed(with_tandem);
    return sample;
  });
}

std::uint64_t checksum_of(const std::map<std::string, std::size_t>& counts) {
  std::uint64_t sum = 0;
  for (const auto& [team, count] : counts) sum += std::hash<std::string>()(team) * count;
  return sum;
}

void add_grouped_count(Backend backend) {
  const auto stores = lazy<BothStores>(backend, Data{bulk_rows});
  compare({"Bulk", name_of(backend) + ": count 100,000 rows in 100 groups", 1.5, 7}, 1, [=] {
    const auto& application = stores->deployment.application;
    const auto count = [&application] {
      return application.runbooks.query() | tandem::group_by(&Runbook::team) | tandem::count();
    };
    return std::pair<Side, Side>{
        {[&application, count](std::size_t) { return checksum_of(application.in_unit(count)); }},
        {[=](std::size_t) { return checksum_of(stores->by_hand->count_by_team()); }}};
  });
}

std::uint64_t checksum_of(const std::vector<std::string>& texts) {
  std::uint64_t sum = 0;
  for (const auto& text : texts)
    sum = (sum * 31) + text.size() + static_cast<unsigned char>(text.back());
  return sum;
}

/// Queries that read every row, and need little of each.
void add_scans(Backend backend) {
  const auto stores = lazy<BothStores>(backend, Data{bulk_rows}, PostgresStyle::jsonb);
  const auto add = [&](const std::string& work, std::optional<double> target, auto terminal,
                       auto by_hand) {
    compare({"Bulk", name_of(backend) + ": " + work, target, 9}, 1, [=] {
      const auto& application = stores->deployment.application;
      const auto ours = [&application, terminal](std::size_t) -> std::uint64_t {
        return application.in_unit([&] { return terminal(application.runbooks.query()); });
      };
      return std::pair<Side, Side>{
          {ours}, {[=](std::size_t) -> std::uint64_t { return by_hand(*stores->by_hand); }}};
    });
  };
  const auto is_urgent = [](const auto& r) {
    return r.priority > 2 && r.weight < 100 && r.contact.rota == 1;
  };
  const auto on_postgres = backend == Backend::postgres ? std::optional(1.5) : std::nullopt;
  add(
      "count 100,000 rows by three tests with no index", 1.5,
      [=](const auto& all) { return all | tandem::where(is_urgent) | tandem::count(); },
      [](SqlByHand& table) { return table.count_urgent(); });
  add(
      "sum a field of 100,000 rows", on_postgres,
      [](const auto& all) { return all | tandem::sum(&Runbook::priority); },
      [](SqlByHand& table) { return table.sum_of_priorities(); });
  add(
      "read one field of 100,000 rows", on_postgres,
      [](const auto& all) {
        return checksum_of(all | tandem::select(&Runbook::name) | tandem::to_vector());
      },
      [](SqlByHand& table) { return checksum_of(table.names()); });
}

enum class Ending { kept, undone };

/// Times a savepoint for each of the unit's documents in turn.
void add_savepoint(const std::string& work, Ending ending) {
  const auto deployment = lazy<Deployment>(Backend::sqlite, Data{1000});
  measure({"Savepoints", work, 1e-3}, [=](int) {
    const auto& application = deployment->application;
    const auto pushed = application.scope.push({"acme", "web"});
    const auto unit = application.executor.begin();
    const auto held = application.runbooks.query() | tandem::to_vector();
    const auto seconds = seconds_for([&] {
      for (const auto& runbook : held) {
        try {
          application.executor.run_nested([&] {
            runbook->priority += 1;
            if (ending == Ending::undone) throw std::domain_error("undo");
          });
        } catch (const std::domain_error&) {
          continue;
        }
      }
    });
    require(unit.pending_changes().size() == (ending == Ending::kept ? held.size() : 0),
            "the savepoints left the wrong changes");
    return Sample{seconds / static_cast<double>(held.size())};
  });
}

}  // namespace

void add_bulk() {
  for (const auto backend : {Backend::sqlite, Backend::postgres}) {
    add_removal(backend, "by an index", Data{bulk_rows, bulk_rows}.some_team(0));
    add_removal(backend, "by a test with no index", {});
    add_grouped_count(backend);
    add_scans(backend);
    measure({"Memory", name_of(backend) + ": peak while removing 100,000 rows", 64e6, 1, "B"},
            [=](int) {
              return Sample{in_child({"remove", Deployment(backend, {bulk_rows}).database,
                                      std::to_string(bulk_rows)})};
            });
  }
  add_savepoint("Change one of 1,000 held documents, and keep it", Ending::kept);
  add_savepoint("Change one of 1,000 held documents, and undo it", Ending::undone);
}

}  // namespace bench
