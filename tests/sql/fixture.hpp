#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <chrono>
#include <memory>
#include <string>
#include <thread>

#include "backends/postgres/database.hpp"
#include "backends/sqlite/database.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/temp_dir.hpp"

namespace tandem::detail {

using namespace std::chrono_literals;
using testing::HasSubstr;
using testing::ThrowsMessage;

inline const WaitLimit brief{30ms};
inline const WaitLimit no_wait{0ms};

/// Reads the remaining rows, and formats them as "a,b;c,d".
inline std::string show(const std::unique_ptr<Rows>& rows) {
  std::vector<std::string> lines;
  while (rows->next()) {
    std::vector<std::string> cells;
    cells.reserve(rows->columns());
    for (int i = 0; i < static_cast<int>(rows->columns()); ++i)
      cells.emplace_back(rows->is_null(i) ? "NULL" : rows->text(i));
    lines.push_back(join(cells, ","));
  }
  return join(lines, ";");
}

/// Polls for a condition that sends no notification. Throws after a minute.
inline void spin_until(const std::function<bool()>& reached) {
  for (const auto deadline = WaitLimit{1min}.deadline(); !reached();
       std::this_thread::sleep_for(1ms))
    if (deadline.over()) deadline.give_up("a state that the test expects");
}

enum class Engine { sqlite, postgres };

inline std::string engine_name(const testing::TestParamInfo<Engine>& test) {
  return test.param == Engine::sqlite ? "sqlite" : "postgres";
}

/// A new database with the table `t (id, v)`, and two sessions with it.
class DatabaseTest : public testing::Test {
 protected:
  void open(Engine engine) {
    url = engine == Engine::sqlite ? "sqlite:" + (folder / "test.db").string()
                                   : test::PostgresServer::shared().fresh_url();
    database = open_again({.url = url});
    a = database->connect({});
    b = database->connect({});
    a->execute_ddl("CREATE TABLE t (id bigint PRIMARY KEY, v text)");
  }

  static std::unique_ptr<Database> open_again(const DatabaseSettings& settings) {
    return settings.url.starts_with("sqlite:") ? open_sqlite(settings) : open_postgres(settings);
  }
  static void put(Connection& connection, std::int64_t id, std::string_view value = "x") {
    connection.execute("INSERT INTO t VALUES ($1, $2)", {id, value});
  }
  static std::string count(Connection& connection) {
    return show(connection.query("SELECT count(*) FROM t"));
  }
  /// Adds the ids from 1 to `rows`.
  void fill(std::int64_t rows) const {
    a->execute(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < $1)"
        " INSERT INTO t SELECT i, 'the same fifty bytes of text in each of these rows' FROM n",
        {rows});
  }

  test::TempDir folder;
  std::string url;
  std::unique_ptr<Database> database;
  std::unique_ptr<Connection> a;
  std::unique_ptr<Connection> b;
};

}  // namespace tandem::detail
