#include <sqlite3.h>

#include "benchmarks/by_hand.hpp"
#include "benchmarks/harness.hpp"

namespace bench {
namespace {

class SqliteByHand final : public SqlByHand {
 public:
  SqliteByHand(const std::filesystem::path& file, int page_size, TeamIndex index)
      : has_column_(index == TeamIndex::on_column), database_(open(file, page_size)) {}

  Runbook get(const std::string& id) override {
    run(begin_);
    auto runbook = read(id);
    run(commit_);
    return runbook;
  }

  std::vector<Runbook> of_team(const std::string& team) override {
    std::vector<Runbook> found;
    run(begin_);
    const auto& select = team.empty() ? all_ : of_team_;
    if (!team.empty()) bind(select, {team});
    while (step(select)) found.push_back(parse(std::string(column(select, 0)), column(select, 1)));
    run(commit_);
    return found;
  }

  void raise(const std::string& id) override {
    run(begin_write_);
    auto runbook = read(id);
    runbook.priority += 1;
    run(update_, {id, nlohmann::json(runbook).dump()});
    run(commit_);
  }

  void add(const std::vector<Runbook>& runbooks) override {
    run(begin_write_);
    for (const auto& runbook : runbooks) {
      const auto json = nlohmann::json(runbook).dump();
      has_column_ ? run(insert_, {runbook.id, json, runbook.team})
                  : run(insert_, {runbook.id, json});
    }
    run(commit_);
  }

  std::size_t remove(const std::string& team) override {
    if (team.empty()) {
      run(prepare("DELETE FROM runbooks WHERE json_extract(doc, '$.priority') >= 0"));
    } else {
      run(prepare("DELETE FROM runbooks WHERE json_extract(doc, '$.team') = ?1"), {team});
    }
    return static_cast<std::size_t>(sqlite3_changes(database_.get()));
  }

  std::map<std::string, std::size_t> count_by_team() override {
    std::map<std::string, std::size_t> counts;
    for (const auto select =
             prepare("SELECT json_extract(doc, '$.team'), count(*) FROM runbooks GROUP BY 1");
         step(select);)
      counts.emplace(column(select, 0), sqlite3_column_int64(select.get(), 1));
    return counts;
  }

  std::size_t count_urgent() override {
    return static_cast<std::size_t>(number_from(
        "SELECT count(*) FROM runbooks WHERE json_extract(doc, '$.priority') > 2 AND "
        "json_extract(doc, '$.weight') < 100 AND json_extract(doc, '$.contact.rota') = 1"));
  }
  std::int64_t sum_of_priorities() override {
    return number_from("SELECT sum(json_extract(doc, '$.priority')) FROM runbooks");
  }

  std::vector<std::string> names() override {
    std::vector<std::string> found;
    for (const auto select =
             prepare("SELECT json_extract(doc, '$.name') FROM runbooks ORDER BY id");
         step(select);)
      found.emplace_back(column(select, 0));
    return found;
  }

 private:
  using Database = std::unique_ptr<sqlite3, decltype(&sqlite3_close)>;
  using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;
  using Texts = std::initializer_list<std::string_view>;

  [[nodiscard]] Database open(const std::filesystem::path& file, int page_size) const {
    sqlite3* opened = nullptr;
    sqlite3_open_v2(file.c_str(), &opened,
                    SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
    Database database(opened, sqlite3_close);
    const auto setup =
        "PRAGMA page_size = " + std::to_string(page_size) +
        "; PRAGMA secure_delete = FAST;"
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -32768;" +
        (has_column_
             ? "CREATE TABLE runbooks (id TEXT PRIMARY KEY, doc TEXT NOT NULL, team TEXT NOT NULL);"
               "CREATE INDEX by_team ON runbooks (team, id)"
             : "CREATE TABLE runbooks (id TEXT PRIMARY KEY, doc TEXT NOT NULL);"
               "CREATE INDEX by_team ON runbooks (json_extract(doc, '$.team'), id)");
    require(sqlite3_exec(opened, setup.c_str(), nullptr, nullptr, nullptr) == SQLITE_OK,
            "cannot set up " + file.string());
    return database;
  }

  void check(bool succeeded) const {
    if (!succeeded) throw std::runtime_error(sqlite3_errmsg(database_.get()));
  }

  Statement prepare(const char* sql) const {
    sqlite3_stmt* statement = nullptr;
    check(sqlite3_prepare_v3(database_.get(), sql, -1, SQLITE_PREPARE_PERSISTENT, &statement,
                             nullptr) == SQLITE_OK);
    return {statement, sqlite3_finalize};
  }

  static void bind(const Statement& statement, Texts texts) {
    int index = 0;
    for (const auto text : texts) {
      sqlite3_bind_text(statement.get(), ++index, text.data(), static_cast<int>(text.size()),
                        SQLITE_STATIC);
    }
  }

  bool step(const Statement& statement) const {
    const int status = sqlite3_step(statement.get());
    if (status == SQLITE_ROW) return true;
    check(sqlite3_reset(statement.get()) == SQLITE_OK);
    return false;
  }

  void run(const Statement& statement, Texts texts = {}) const {
    bind(statement, texts);
    step(statement);
  }

  static std::string_view column(const Statement& statement, int index) {
    const auto* text = static_cast<const char*>(sqlite3_column_blob(statement.get(), index));
    return {text, static_cast<std::size_t>(sqlite3_column_bytes(statement.get(), index))};
  }

  Runbook read(const std::string& id) const {
    bind(get_, {id});
    check(step(get_));
    auto runbook = parse(id, column(get_, 0));
    sqlite3_reset(get_.get());
    return runbook;
  }

  std::int64_t number_from(const char* sql) const {
    const auto select = prepare(sql);
    check(step(select));
    return sqlite3_column_int64(select.get(), 0);
  }

  bool has_column_;
  Database database_;
  Statement begin_ = prepare("BEGIN");
  Statement begin_write_ = prepare("BEGIN IMMEDIATE");
  Statement commit_ = prepare("COMMIT");
  Statement get_ = prepare("SELECT doc FROM runbooks WHERE id = ?1");
  Statement all_ = prepare("SELECT id, doc FROM runbooks ORDER BY id");
  Statement of_team_ =
      prepare("SELECT id, doc FROM runbooks WHERE json_extract(doc, '$.team') = ?1 ORDER BY id");
  Statement update_ = prepare("UPDATE runbooks SET doc = ?2 WHERE id = ?1");
  Statement insert_ = prepare(has_column_ ? "INSERT INTO runbooks VALUES (?1, ?2, ?3)"
                                          : "INSERT INTO runbooks VALUES (?1, ?2)");
};

}  // namespace

std::unique_ptr<SqlByHand> sqlite_by_hand(const std::filesystem::path& file, int page_size,
                                          TeamIndex index) {
  return std::make_unique<SqliteByHand>(file, page_size, index);
}

}  // namespace bench
