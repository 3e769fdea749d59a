#include <algorithm>
#include <array>
#include <utility>

#include "backends/postgres/connection.hpp"
#include "backends/sql/check_parameter.hpp"
#include "support/observe.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {
namespace {

constexpr int batch_rows = 1024;
constexpr std::size_t batch_bytes = std::size_t{4} << 20;
constexpr std::size_t fewest_rows_to_copy = 64;

}  // namespace

class PostgresConnection::CursorRows final : public ResultRows {
 public:
  CursorRows(PostgresConnection& connection, std::string name, Result first)
      : ResultRows(std::move(first)), connection_(connection), name_(std::move(name)) {}
  ~CursorRows() override {
    if (connection_.begun_ && !connection_.failure_)
      connection_.quietly([&] { connection_.add_once(concat("CLOSE ", name_)); });
  }

  bool next() override {
    if (ResultRows::next()) return true;
    if (size() < asked_) return false;
    const auto fitting = batch_bytes * static_cast<std::size_t>(size()) / bytes();
    asked_ = static_cast<int>(std::clamp<std::size_t>(fitting, 1, 4 * batch_rows));
    show(connection_.attempt([&] {
      connection_.add_once(concat("FETCH ", asked_, " FROM ", name_));
      return connection_.trip();
    }));
    return ResultRows::next();
  }

 private:
  PostgresConnection& connection_;
  std::string name_;
  int asked_ = batch_rows + 1;
};

void PostgresConnection::execute(std::string_view sql, const Parameters& parameters) {
  attempt([&] {
    add(sql, parameters);
    if (state_ == State::idle || pipeline().full()) trip();
  });
}

void PostgresConnection::define(std::string_view sql) {
  require_writes_allowed();
  attempt([&] {
    trip();
    observe(listener_, Activity::Kind::statement, sql, [&] {
      pipeline().run_script(
          sql, WaitLimit{std::chrono::milliseconds::max(), wait_limit_.stop}.deadline());
    });
  });
}

void PostgresConnection::flush() {
  attempt([&] {
    if (!pipeline().empty()) trip();
  });
}

std::unique_ptr<Rows> PostgresConnection::query(std::string_view sql,
                                                const Parameters& parameters) {
  if (auto rows = prefetched_.take(sql, parameters)) return rows;
  return std::make_unique<ResultRows>(fetch(sql, parameters));
}

void PostgresConnection::prefetch(std::string_view sql, std::span<const std::string_view> texts) {
  if (state_ == State::snapshot)
    prefetched_.add(sql, texts, ask(sql, {texts.begin(), texts.end()}));
}

std::unique_ptr<Rows> PostgresConnection::ask(std::string_view sql, const Parameters& parameters) {
  attempt([&] { add(sql, parameters); });
  return std::make_unique<AwaitedRows>(pipeline().keep_last_result(), [this] { flush(); });
}

std::unique_ptr<Rows> PostgresConnection::stream(std::string_view sql,
                                                 const Parameters& parameters) {
  if (state_ == State::idle) throw UsageError("a stream needs a transaction");
  // Most results are small, and a cursor is planned anew each time.
  auto first = fetch(concat("SELECT * FROM (", sql, "\n) AS q LIMIT ", batch_rows + 1), parameters);
  if (PQntuples(first.get()) <= batch_rows) return std::make_unique<ResultRows>(std::move(first));
  auto cursor = concat("c", ++cursors_);
  attempt([&] {
    add_once(concat("DECLARE ", cursor, " NO SCROLL CURSOR FOR ", sql), parameters);
    // Only in a snapshot is the cursor sure to start with the rows that are already here.
    add_once(
        concat(state_ == State::snapshot ? "MOVE " : "FETCH ", batch_rows + 1, " FROM ", cursor));
    if (state_ == State::write) first = trip();
  });
  return std::make_unique<CursorRows>(*this, std::move(cursor), std::move(first));
}

void PostgresConnection::insert(std::string_view table, std::span<const std::string_view> columns,
                                std::span<const Parameter> values) {
  const auto width = columns.size();
  if (width == 0 || values.size() % width != 0)
    throw UsageError(concat("the values for ", table, " do not make whole rows"));
  if (values.empty()) return;
  const auto into = concat(table, " (", join({columns.begin(), columns.end()}, ","), ")");
  attempt([&] {
    if (values.size() / width >= fewest_rows_to_copy) {
      trip();
      const auto sql = concat("COPY ", into, " FROM STDIN");
      return observe(listener_, Activity::Kind::statement, sql,
                     [&] { pipeline().copy(sql, values, width, wait_limit_); });
    }
    // Outside a transaction, a bad value must not leave the rows before it to be sent.
    for (const auto& value : values) check_parameter(value);
    auto sql = concat("INSERT INTO ", into, " VALUES (");
    for (std::size_t i = 1; i <= width; ++i) sql += concat("$", i, i < width ? "," : ")");
    for (; !values.empty(); values = values.subspan(width)) add(sql, values.first(width));
    if (state_ == State::idle || pipeline().full()) trip();
  });
}

std::string PostgresConnection::explain(std::string_view sql, const Parameters& parameters) {
  ResultRows rows(attempt([&] {
    add_once(concat("EXPLAIN ", sql), parameters);
    return trip();
  }));
  std::string plan;
  while (rows.next()) plan.append(rows.text(0)) += '\n';
  return plan;
}

std::unique_ptr<Rows> PostgresConnection::query_foreign(std::string_view sql,
                                                        const Parameters& parameters) {
  if (state_ != State::snapshot) throw UsageError("a user's SQL needs a snapshot");
  attempt([&] {
    add_once("SAVEPOINT foreign_sql");
    trip();
  });
  // Also after a success, since a query can change settings.
  const auto undo = [&] {
    pipeline().post();
    pipeline().add_once("ROLLBACK TO foreign_sql");
    pipeline().add_once("RELEASE foreign_sql");
    pipeline().post();
  };
  Result result;
  try {
    add_once(
        "SELECT set_config('statement_timeout', $1, true), set_config('search_path', $2, true)",
        std::array<Parameter, 2>{std::to_string(server_timeout(wait_limit_)),
                                 session_->search_path});
    // The server's grammar lets nothing but one query follow.
    add_once(concat("DECLARE foreign_rows NO SCROLL CURSOR FOR ", sql), parameters);
    add_once("FETCH ALL FROM foreign_rows");
    result = trip();
  } catch (const UsageError& error) {
    undo();
    throw UsageError(concat("the SQL must be one valid query that only reads: ", error.what()));
  } catch (...) {
    if (pipeline().open()) undo();
    throw;
  }
  undo();
  return std::make_unique<ResultRows>(std::move(result));
}

Result PostgresConnection::fetch(std::string_view sql, const Parameters& parameters) {
  return attempt([&] {
    add(sql, parameters);
    return trip();
  });
}

}  // namespace tandem::detail::postgres
