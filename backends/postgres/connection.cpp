#include "backends/postgres/connection.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "backends/sql/check_parameter.hpp"
#include "support/observe.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {
namespace {

constexpr std::chrono::milliseconds longest_cleanup{2000};
constexpr std::chrono::milliseconds first_reconnect_pause{20};
constexpr std::chrono::milliseconds longest_reconnect_pause{250};
constexpr int batch_rows = 1024;
constexpr std::size_t batch_bytes = std::size_t{4} << 20;
constexpr std::size_t fewest_rows_to_copy = 64;

// A read-only transaction ends with END, because monitoring tools count each ROLLBACK as a failure.
constexpr std::string_view end_snapshot = "END";

// These two statements handle many advisory locks at once. Their subqueries hide the lengths of the
// arrays from the planner, which would otherwise plan every call again.
constexpr std::string_view take_transaction_locks =
    "SELECT count(CASE WHEN alone THEN pg_advisory_xact_lock(key)"
    " ELSE pg_advisory_xact_lock_shared(key) END)"
    " FROM unnest((SELECT $1::int8[]), (SELECT $2::bool[])) AS wanted(key, alone)";
constexpr std::string_view probe_session_locks =
    "SELECT bool_or(NOT pg_try_advisory_xact_lock_shared(key))"
    " FROM unnest((SELECT $1::int8[])) AS key";

/// Appends an element to a PostgreSQL array literal. Pass an empty string to start a new array.
void append_element(std::string& array, std::string_view element) {
  if (array.empty())
    array = "{";
  else
    array.back() = ',';
  array.append(element) += '}';
}

/// Returns the timeout in milliseconds for a server setting. The result is at least 1, because the
/// server takes zero to mean no timeout.
std::int64_t server_timeout(const WaitLimit& wait_limit) {
  return std::clamp<std::int64_t>(wait_limit.timeout.count(), 1, INT32_MAX);
}

bool first_value(Result result) {
  ResultRows rows(std::move(result));
  return rows.next() && rows.integer(0) != 0;
}

}  // namespace

PostgresConnection::PostgresConnection(std::shared_ptr<ServerSelector> servers,
                                       const WaitLimit& wait_limit, Listener* listener)
    : servers_(std::move(servers)),
      wait_limit_(wait_limit),
      listener_(listener),
      session_(servers_->open(Purpose::reading, wait_limit.deadline())) {}

// The identity is made of the ids of the cluster, the database and the table `tandem_meta`.
// Physical replication keeps all three. A dump restored elsewhere, or a copy of a template, has
// another cluster or database id, and a dump restored in place has another table id.
std::string PostgresConnection::identity() {
  if (!session_->identity.empty()) return session_->identity;
  const auto* cluster = session_->may_identify_cluster
                            ? "(SELECT to_hex(system_identifier) FROM pg_control_system())"
                            : "NULL";
  ResultRows row(
      fetch_once(concat("SELECT ", cluster,
                        ", oid, to_regclass('tandem_meta')::oid FROM pg_database WHERE datname = "
                        "current_database()")));
  if (!row.next()) throw Unavailable(concat(servers_->name(), " does not list its databases"));
  auto identity = concat(row.text(0), 'x', row.text(1), 'x', row.text(2));
  if (!row.is_null(2)) session_->identity = identity;
  return identity;
}

/// Reads a large result through a server-side cursor, in batches of about `batch_bytes`.
class PostgresConnection::CursorRows final : public ResultRows {
 public:
  CursorRows(PostgresConnection& connection, std::string name, Result first)
      : ResultRows(std::move(first)), connection_(connection), name_(std::move(name)) {}
  ~CursorRows() override {
    if (connection_.begun_ && !connection_.failure_)
      connection_.run_or_sever([&] { connection_.add_once(concat("CLOSE ", name_)); });
  }

  bool next() override {
    if (ResultRows::next()) return true;
    if (size() < rows_requested_) return false;
    const auto fitting = batch_bytes * static_cast<std::size_t>(size()) / bytes();
    rows_requested_ = static_cast<int>(std::clamp<std::size_t>(fitting, 1, 4 * batch_rows));
    set_result(connection_.fetch_once(concat("FETCH ", rows_requested_, " FROM ", name_)));
    return ResultRows::next();
  }

 private:
  PostgresConnection& connection_;
  std::string name_;
  int rows_requested_ = batch_rows + 1;
};

void PostgresConnection::execute(std::string_view sql, const Parameters& parameters) {
  run_checked([&] {
    add(sql, parameters);
    if (state_ == State::idle || pipeline().full()) round_trip();
  });
}

void PostgresConnection::execute_ddl(std::string_view sql) {
  require_writes_allowed();
  run_checked([&] {
    round_trip();
    observe(listener_, Activity::Kind::statement, sql, [&] {
      pipeline().run_script(
          sql, WaitLimit{std::chrono::milliseconds::max(), wait_limit_.stop}.deadline());
    });
  });
}

void PostgresConnection::flush() {
  run_checked([&] {
    if (!pipeline().empty()) round_trip();
  });
}

std::unique_ptr<Rows> PostgresConnection::query(std::string_view sql,
                                                const Parameters& parameters) {
  const auto prefetched = std::ranges::find_if(prefetched_, [&](const PrefetchedQuery& each) {
    const auto as_parameter = [](const std::string& text) { return Parameter(text); };
    return each.sql == sql && std::ranges::equal(each.texts, parameters, {}, as_parameter);
  });
  if (prefetched != prefetched_.end() && prefetched->rows) return std::move(prefetched->rows);
  return std::make_unique<ResultRows>(fetch(sql, parameters));
}

void PostgresConnection::prefetch(std::string_view sql, std::span<const std::string_view> texts) {
  if (state_ != State::snapshot) return;
  auto rows = query_deferred(sql, {texts.begin(), texts.end()});
  prefetched_.push_back({std::string(sql), {texts.begin(), texts.end()}, std::move(rows)});
}

std::unique_ptr<Rows> PostgresConnection::query_deferred(std::string_view sql,
                                                         const Parameters& parameters) {
  run_checked([&] { add(sql, parameters); });
  return std::make_unique<DeferredRows>(pipeline().keep_last_result(), [this] { flush(); });
}

std::unique_ptr<Rows> PostgresConnection::stream(std::string_view sql,
                                                 const Parameters& parameters) {
  if (state_ == State::idle) throw UsageError("a stream needs a transaction");
  // The first batch of rows comes from a prepared statement instead of a cursor, because most
  // results fit in one batch and the server plans a cursor again every time.
  auto first = fetch(concat("SELECT * FROM (", sql, "\n) AS q LIMIT ", batch_rows + 1), parameters);
  if (PQntuples(first.get()) <= batch_rows) return std::make_unique<ResultRows>(std::move(first));
  auto cursor = concat("c", ++cursor_count_);
  run_checked([&] {
    add_once(concat("DECLARE ", cursor, " NO SCROLL CURSOR FOR ", sql), parameters);
    // In a snapshot the cursor is sure to start with the rows that were already fetched, so it
    // skips them. In a write transaction the rows may have changed, so they are fetched again.
    add_once(
        concat(state_ == State::snapshot ? "MOVE " : "FETCH ", batch_rows + 1, " FROM ", cursor));
    if (state_ == State::write) first = round_trip();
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
  run_checked([&] {
    if (values.size() / width >= fewest_rows_to_copy) {
      round_trip();
      const auto sql = concat("COPY ", into, " FROM STDIN");
      return observe(listener_, Activity::Kind::statement, sql,
                     [&] { pipeline().copy(sql, values, width, wait_limit_); });
    }
    // All values are checked before any row is queued. Outside a transaction, the rows before a bad
    // value would otherwise still be sent and inserted.
    for (const auto& value : values) check_parameter(value);
    auto sql = concat("INSERT INTO ", into, " VALUES (");
    for (std::size_t i = 1; i <= width; ++i) sql += concat("$", i, i < width ? "," : ")");
    for (; !values.empty(); values = values.subspan(width)) add(sql, values.first(width));
    if (state_ == State::idle || pipeline().full()) round_trip();
  });
}

std::string PostgresConnection::explain(std::string_view sql, const Parameters& parameters) {
  ResultRows rows(fetch_once(concat("EXPLAIN ", sql), parameters));
  std::string plan;
  while (rows.next()) plan.append(rows.text(0)) += '\n';
  return plan;
}

std::unique_ptr<Rows> PostgresConnection::query_user_sql(std::string_view sql,
                                                         const Parameters& parameters) {
  if (state_ != State::snapshot) throw UsageError("a user's SQL needs a snapshot");
  fetch_once("SAVEPOINT foreign_sql");
  // The savepoint is rolled back even after a success, because a user's query can change settings.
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
    // DECLARE accepts nothing but a single query, so the server refuses any other kind of SQL.
    add_once(concat("DECLARE foreign_rows NO SCROLL CURSOR FOR ", sql), parameters);
    add_once("FETCH ALL FROM foreign_rows");
    result = round_trip();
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
  return run_checked([&] {
    add(sql, parameters);
    return round_trip();
  });
}

Result PostgresConnection::fetch_once(std::string_view sql, const Parameters& parameters) {
  return run_checked([&] {
    add_once(sql, parameters);
    return round_trip();
  });
}

void PostgresConnection::begin_snapshot() {
  require_idle();
  locate_tables_again();
  state_ = State::snapshot;
  writing_ = false;
}

void PostgresConnection::begin_write(std::span<const TransactionLock> locks) {
  require_idle();
  require_primary();
  locate_tables_again();
  state_ = State::write;
  writing_ = true;
  if (locks.empty()) return;
  std::string keys;
  std::string exclusive;
  for (const auto& wanted : locks) {
    append_element(keys, std::to_string(salted(wanted.key)));
    append_element(exclusive, wanted.mode == TransactionLock::Mode::exclusive ? "t" : "f");
  }
  run_checked([&] { add(take_transaction_locks, std::array<Parameter, 2>{keys, exclusive}); });
}

void PostgresConnection::commit() {
  require_no_failure();
  if (state_ == State::idle) throw UsageError("there is no transaction to commit");
  if (state_ == State::snapshot) {
    if (begun_) flush();
    return rollback();
  }
  run_checked([&] {
    // A lost session or a stop request that is noticed before COMMIT is sent is a definite failure,
    // so both are checked first to avoid a needless OutcomeUnknown.
    if (!pipeline().alive()) pipeline().sever();
    require_no_stop();
    add_once("COMMIT");
    const auto deadline = wait_limit_.deadline();
    try {
      send(deadline);
    } catch (const Error& error) {
      if (pipeline().open()) throw;
      if (deadline.left().count() == 0)
        throw OutcomeUnknown(
            concat(servers_->name(),
                   " did not confirm the commit in time, as when its synchronous standby is away"));
      // The advice to try again is cut from the message, because the transaction may have
      // committed.
      const std::string_view cause = error.what();
      throw OutcomeUnknown(std::string(cause.substr(0, cause.rfind("; try again"))));
    }
    if (!pipeline().unreplicated()) return;
    // The session is closed because callers handle this case like a lost reply to COMMIT, which
    // also leaves them without a session.
    pipeline().close();
    throw OutcomeUnknown(concat(servers_->name(), " stopped waiting for its synchronous standby"));
  });
  const bool announced = announced_;
  leave_transaction();
  // NOTIFY is sent after the commit. Inside the transaction it would hold a server-wide lock while
  // the commit is synced to disk.
  if (announced) run_or_sever([&] { post(concat("NOTIFY ", session_->tables_schema.channel)); });
  unlock_deferred();
}

void PostgresConnection::rollback() noexcept {
  const bool writing = begun_ && state_ == State::write;
  add_transaction_end();
  run_or_sever([&] {
    pipeline().post();
    if (writing) pipeline().finish(cleanup_deadline());
  });
  unlock_deferred();
}

void PostgresConnection::leave_snapshot() noexcept {
  if (state_ == State::snapshot && !failure_ && deferred_unlocks_.empty())
    add_transaction_end();
  else
    rollback();
}

bool PostgresConnection::lock(LockKey key, const WaitLimit& wait_limit) {
  const bool waits = wait_limit.timeout.count() > 0;
  if (waits) require_idle();
  require_no_failure();
  if (std::ranges::count(held_locks_, key) != 0) {
    std::erase(deferred_unlocks_, key);
    return true;
  }
  // Locks are taken only on the primary server. A lock on a standby, or on a former primary, would
  // exclude none of the writers.
  if (waits) require_primary();
  if (session_->read_only() || servers_->writes() == Writes::refused) return false;
  locate_tables_again();
  const auto timeout = std::to_string(server_timeout(wait_limit));
  const std::array<Parameter, 2> parameters{salted(key), timeout};
  try {
    if (!waits) {
      add("SELECT pg_try_advisory_lock($1)", std::span(parameters).first(1));
      if (!first_value(send(wait_limit_.deadline()))) return false;
    } else {
      if (wait_limit.stop.stop_requested()) wait_limit.deadline().give_up("a lock");
      add("SELECT pg_advisory_lock($1) FROM set_config('lock_timeout', $2, true)", parameters);
      send(wait_limit.deadline());
    }
  } catch (const Error&) {
    if (begun_) failure_ = std::current_exception();
    if (!waits || !pipeline().open()) throw;
    // The server may have granted the lock just as the wait failed, so the lock is released in
    // case.
    release(key);
    if (wait_limit.stop.stop_requested() || pipeline().last_state() != "55P03") throw;
    return false;
  }
  held_locks_.push_back(key);
  return true;
}

void PostgresConnection::unlock(LockKey key) noexcept {
  if (std::ranges::count(held_locks_, key) == 0) return;
  try {
    if (begun_) flush();
  } catch (const std::exception&) {
    // The server runs no statement in a failed transaction, so the unlock waits for the rollback.
    return deferred_unlocks_.push_back(key);
  }
  std::erase(held_locks_, key);
  release(key);
}

void PostgresConnection::unlock_without_waiting(LockKey key) noexcept {
  if (state_ != State::idle || !pipeline().empty()) return unlock(key);
  if (std::erase(held_locks_, key) == 0) return;
  run_or_sever([&] { post(concat("SELECT pg_advisory_unlock('", salted(key), "'::int8)")); });
}

std::function<bool()> PostgresConnection::any_locked_deferred(std::span<const LockKey> keys) {
  require_no_failure();
  std::string others;
  for (const auto key : keys)
    if (std::ranges::count(held_locks_, key) == 0)
      append_element(others, std::to_string(salted(key)));
  const std::shared_ptr rows =
      others.empty() ? nullptr : query_deferred(probe_session_locks, {others});
  return [rows] { return rows && rows->next() && rows->integer(0) != 0; };
}

void PostgresConnection::release(LockKey key) noexcept {
  run_or_sever([&] {
    add("SELECT pg_advisory_unlock($1)", std::array<Parameter, 1>{salted(key)});
    send(cleanup_deadline());
  });
}

void PostgresConnection::unlock_deferred() noexcept {
  for (const auto key : std::exchange(deferred_unlocks_, {})) unlock(key);
}

bool PostgresConnection::usable() const {
  return session_->pipeline.alive() && !(replaceable() && servers_->outdated(*session_));
}

void PostgresConnection::reconnect() {
  pipeline().close();
  sever();
  leave_transaction();
  const auto deadline = wait_limit_.deadline();
  for (auto wait = first_reconnect_pause;; wait = std::min(wait * 2, longest_reconnect_pause)) {
    try {
      auto fresh = servers_->open(writing_ ? Purpose::writing : Purpose::reading, deadline);
      fresh->terminate(session_->backend, deadline);
      session_ = std::move(fresh);
      return;
    } catch (const Unavailable&) {
      if (deadline.left() <= wait) throw;
    }
    pause(wait, deadline.stop);
    require_no_stop();
  }
}

void PostgresConnection::sever() noexcept {
  pipeline().sever();
  held_locks_.clear();
  deferred_unlocks_.clear();
}

void PostgresConnection::add_preamble() {
  if (const auto wanted = server_timeout(wait_limit_); wanted != session_->lock_timeout) {
    session_->lock_timeout = wanted;
    if (begun_) {
      pipeline().add_once(concat("SET LOCAL lock_timeout = ", wanted));
    } else {
      post(concat("SET lock_timeout = ", wanted));
      session_->lasting_lock_timeout = wanted;
    }
  }
  if (state_ == State::idle || std::exchange(begun_, true)) return;
  if (state_ == State::write) return add("BEGIN", {});
  pipeline().prepare(end_snapshot, 0);
  add("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", {});
}

void PostgresConnection::add(std::string_view sql, std::span<const Parameter> parameters) {
  pipeline().add(sql, parameters);
  note_for_listener(sql);
}

void PostgresConnection::add_once(std::string_view sql, std::span<const Parameter> parameters) {
  pipeline().add_once(sql, parameters);
  note_for_listener(sql);
}

void PostgresConnection::note_for_listener(std::string_view sql) {
  if (listener_ == nullptr || group_text_.ends_with(sql)) return;
  group_text_.append(group_text_.empty() ? "" : "; ").append(sql);
}

void PostgresConnection::post(std::string_view sql) {
  pipeline().add_once(sql);
  pipeline().post();
}

Result PostgresConnection::send(const Deadline& deadline) {
  const auto text = std::exchange(group_text_, {});
  return observe(text.empty() ? nullptr : listener_, Activity::Kind::statement, text,
                 [&] { return pipeline().finish(deadline); });
}

Deadline PostgresConnection::cleanup_deadline() const {
  return WaitLimit{std::min(wait_limit_.timeout, longest_cleanup)}.deadline();
}

void PostgresConnection::add_transaction_end() noexcept {
  const bool begun = begun_;
  const bool healthy_snapshot = state_ == State::snapshot && !failure_ && pipeline().empty();
  leave_transaction();
  if (!begun) return;
  run_or_sever([&] {
    pipeline().post();
    if (healthy_snapshot)
      pipeline().add(end_snapshot);
    else
      pipeline().add_once("ROLLBACK");
  });
}

void PostgresConnection::leave_transaction() {
  state_ = State::idle;
  begun_ = announced_ = false;
  failure_ = nullptr;
  session_->lock_timeout = session_->lasting_lock_timeout;
  group_text_.clear();
  prefetched_.clear();
}

void PostgresConnection::locate_tables_again() {
  if (session_->tables_schema.is_final || !replaceable()) return;
  pipeline().post();
  servers_->locate_tables(*session_, wait_limit_.deadline());
}

void PostgresConnection::require_primary() {
  require_writes_allowed();
  if (!session_->read_only()) return;
  if (!replaceable()) servers_->refuse_as_read_only();
  session_ = servers_->open(Purpose::writing, wait_limit_.deadline());
}

void PostgresConnection::require_writes_allowed() const {
  if (servers_->writes() == Writes::refused) refuse_write_to(servers_->name());
}

void PostgresConnection::require_no_stop() const {
  if (wait_limit_.stop.stop_requested()) wait_limit_.deadline().give_up(servers_->name());
}

void PostgresConnection::require_no_failure() {
  pipeline().require_open();
  if (failure_) std::rethrow_exception(failure_);
}

void PostgresConnection::require_idle() {
  require_no_failure();
  if (state_ != State::idle) throw UsageError("this session is already in a transaction");
}

}  // namespace tandem::detail::postgres
