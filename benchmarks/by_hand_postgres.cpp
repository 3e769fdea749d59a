#include <libpq-fe.h>

#include "benchmarks/by_hand.hpp"
#include "benchmarks/harness.hpp"

namespace bench {
namespace {

class PostgresByHand final : public SqlByHand {
 public:
  PostgresByHand(const std::string& url, PostgresStyle style)
      : connection_(PQconnectdb(url.c_str()), PQfinish), style_(style) {
    execute(style == PostgresStyle::jsonb
                ? "CREATE TABLE runbooks (id text COLLATE \"C\" PRIMARY KEY, doc jsonb NOT NULL)"
                : "CREATE TABLE runbooks (id text COLLATE \"C\" PRIMARY KEY, doc json NOT NULL)");
    execute("CREATE INDEX by_team ON runbooks ((doc->>'team') COLLATE \"C\", id)");
    prepare("get", "SELECT id, doc FROM runbooks WHERE id = $1");
    prepare("lock", "SELECT id, doc FROM runbooks WHERE id = $1 FOR UPDATE");
    prepare("all", "SELECT id, doc FROM runbooks ORDER BY id");
    prepare("of_team",
            "SELECT id, doc FROM runbooks WHERE (doc->>'team') COLLATE \"C\" = $1 ORDER BY id");
    prepare("update", "UPDATE runbooks SET doc = $2 WHERE id = $1");
    prepare("remove_team", "DELETE FROM runbooks WHERE (doc->>'team') COLLATE \"C\" = $1");
    prepare("remove_ranked", "DELETE FROM runbooks WHERE (doc->>'priority')::int >= 0");
    prepare("count_by_team",
            "SELECT (doc->>'team') COLLATE \"C\", count(*) FROM runbooks GROUP BY 1");
    prepare("count_urgent",
            "SELECT count(*) FROM runbooks WHERE (doc->>'priority')::int > 2 AND "
            "(doc->>'weight')::float8 < 100 AND (doc->'contact'->>'rota')::int = 1");
    prepare("sum", "SELECT sum((doc->>'priority')::int) FROM runbooks");
    prepare("names", "SELECT doc->>'name' FROM runbooks ORDER BY id");
    prepare("insert", "INSERT INTO runbooks VALUES ($1, $2)");
  }

  Runbook get(const std::string& id) override {
    if (style_ == PostgresStyle::plain) execute("BEGIN");
    auto runbook = row(run("get", {id.c_str()}), 0);
    if (style_ == PostgresStyle::plain) execute("COMMIT");
    return runbook;
  }

  std::vector<Runbook> of_team(const std::string& team) override {
    execute("BEGIN");
    const auto result = team.empty() ? run("all", {}) : run("of_team", {team.c_str()});
    std::vector<Runbook> found;
    found.reserve(static_cast<std::size_t>(PQntuples(result.get())));
    for (int i = 0; i < PQntuples(result.get()); ++i) found.push_back(row(result, i));
    execute("COMMIT");
    return found;
  }

  void raise(const std::string& id) override {
    execute("BEGIN");
    auto runbook = row(run("lock", {id.c_str()}), 0);
    runbook.priority += 1;
    run("update", {id.c_str(), nlohmann::json(runbook).dump().c_str()});
    execute("COMMIT");
  }

  void add(const std::vector<Runbook>& runbooks) override {
    execute("BEGIN");
    if (style_ != PostgresStyle::plain) {
      copy(runbooks);
    } else {
      for (const auto& each : runbooks) {
        run("insert", {each.id.c_str(), nlohmann::json(each).dump().c_str()});
      }
    }
    execute("COMMIT");
  }

  std::size_t remove(const std::string& team) override {
    const auto result =
        team.empty() ? run("remove_ranked", {}) : run("remove_team", {team.c_str()});
    return std::stoul(PQcmdTuples(result.get()));
  }

  std::map<std::string, std::size_t> count_by_team() override {
    std::map<std::string, std::size_t> counts;
    const auto result = run("count_by_team", {});
    for (int i = 0; i < PQntuples(result.get()); ++i)
      counts.emplace(PQgetvalue(result.get(), i, 0), std::stoul(PQgetvalue(result.get(), i, 1)));
    return counts;
  }

  std::size_t count_urgent() override {
    return std::stoul(PQgetvalue(run("count_urgent", {}).get(), 0, 0));
  }
  std::int64_t sum_of_priorities() override {
    return std::stol(PQgetvalue(run("sum", {}).get(), 0, 0));
  }

  std::vector<std::string> names() override {
    const auto result = run("names", {});
    std::vector<std::string> found;
    found.reserve(static_cast<std::size_t>(PQntuples(result.get())));
    for (int i = 0; i < PQntuples(result.get()); ++i)
      found.emplace_back(PQgetvalue(result.get(), i, 0));
    return found;
  }

 private:
  using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

  void check(bool succeeded) const {
    if (!succeeded) throw std::runtime_error(PQerrorMessage(connection_.get()));
  }
  Result checked(PGresult* raw) const {
    Result result(raw, PQclear);
    check(PQresultStatus(raw) != PGRES_FATAL_ERROR);
    return result;
  }
  void execute(const char* sql) const { checked(PQexec(connection_.get(), sql)); }
  void prepare(const char* name, const char* sql) const {
    checked(PQprepare(connection_.get(), name, sql, 0, nullptr));
  }
  Result run(const char* name, std::initializer_list<const char*> values) const {
    return checked(PQexecPrepared(connection_.get(), name, static_cast<int>(values.size()),
                                  values.begin(), nullptr, nullptr, 0));
  }

  static Runbook row(const Result& result, int index) {
    return parse(PQgetvalue(result.get(), index, 0), PQgetvalue(result.get(), index, 1));
  }

  /// The runbooks hold nothing that COPY would need escaped.
  void copy(const std::vector<Runbook>& runbooks) const {
    execute("COPY runbooks FROM STDIN");
    for (const auto& runbook : runbooks) {
      const auto line = runbook.id + '\t' + nlohmann::json(runbook).dump() + '\n';
      check(PQputCopyData(connection_.get(), line.data(), static_cast<int>(line.size())) == 1);
    }
    check(PQputCopyEnd(connection_.get(), nullptr) == 1);
    while (auto* result = PQgetResult(connection_.get())) checked(result);
  }

  std::unique_ptr<PGconn, decltype(&PQfinish)> connection_;
  PostgresStyle style_;
};

}  // namespace

std::unique_ptr<SqlByHand> postgres_by_hand(const std::string& url, PostgresStyle style) {
  return std::make_unique<PostgresByHand>(url, style);
}

}  // namespace bench
