#include "backends/postgres/connection.hpp"

#include <algorithm>
#include <array>
#include <exception>
#include <utility>

#include "backends/postgres/lock_statements.hpp"
#include "backends/postgres/rows.hpp"
#include "backends/sql/check_parameter.hpp"
#include "support/observe.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {
namespace {

using std::chrono::milliseconds;

constexpr int batch_rows = 1024;
constexpr std::size_t batch_bytes = std::size_t{4} << 20;
constexpr std::size_t fewest_rows_to_copy = 64;
constexpr milliseconds longest_cleanup{2000};
constexpr milliseconds pause_between_dials{20};

// Monitoring would count each ROLLBACK as a failure.
constexpr std::string_view end_snapshot = "END";

/// In the range of the server's timeouts, where zero would mean none.
std::int64_t server_timeout(const Patience& patience) {
  return std::clamp<std::int64_t>(patience.timeout.count(), 1, INT32_MAX);
}

bool first_value(Result result) {
  ResultRows rows(std::move(result));
  return rows.next() && rows.integer(0) != 0;
}

class PostgresConnection final : public Connection {
 public:
  PostgresConnection(Target target, const Patience& patience, Listener* listener)
      : target_(std::move(target)),
        patience_(patience),
        listener_(listener),
        session_(std::make_unique<Session>(target_, patience.deadline())) {}

  Engine engine() const override { return Engine::postgres; }
  void set_patience(const Patience& patience) override { patience_ = patience; }

  void execute(std::string_view sql, const Parameters& parameters) override {
    attempt([&] {
      add(sql, parameters);
      if (state_ == State::idle || pipeline().full()) trip();
    });
  }

  void define(std::string_view sql) override {
    attempt([&] {
      trip();
      observe(listener_, Activity::Kind::statement, sql, [&] {
        pipeline().run_script(sql, Patience{milliseconds::max(), patience_.stop}.deadline());
      });
    });
  }

  void flush() override {
    attempt([&] {
      if (!pipeline().empty()) trip();
    });
  }

  std::unique_ptr<Rows> query(std::string_view sql, const Parameters& parameters) override {
    if (auto rows = foreseen_.take(sql, parameters)) return rows;
    return std::make_unique<ResultRows>(fetch(sql, parameters));
  }

  void foresee(std::string_view sql, std::span<const std::string_view> texts) override {
    if (state_ == State::snapshot)
      foreseen_.add(sql, texts, ask(sql, {texts.begin(), texts.end()}));
  }

  std::unique_ptr<Rows> ask(std::string_view sql, const Parameters& parameters) override {
    attempt([&] { add(sql, parameters); });
    return std::make_unique<AwaitedRows>(pipeline().keep_last_result(), [this] { flush(); });
  }

  std::unique_ptr<Rows> stream(std::string_view sql, const Parameters& parameters) override {
    if (state_ == State::idle) throw UsageError("a stream needs a transaction");
    // Most results are small, and a cursor is planned anew each time.
    auto first =
        fetch(concat("SELECT * FROM (", sql, "\n) AS q LIMIT ", batch_rows + 1), parameters);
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

  void insert(std::string_view table, std::span<const std::string_view> columns,
              std::span<const Parameter> values) override {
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
                       [&] { pipeline().copy(sql, values, width, patience_); });
      }
      // Outside a transaction, a bad value must not leave the rows before it to be sent.
      for (const auto& value : values) check_parameter(value);
      auto sql = concat("INSERT INTO ", into, " VALUES (");
      for (std::size_t i = 1; i <= width; ++i) sql += concat("$", i, i < width ? "," : ")");
      for (; !values.empty(); values = values.subspan(width)) add(sql, values.first(width));
      if (state_ == State::idle || pipeline().full()) trip();
    });
  }

  std::string explain(std::string_view sql, const Parameters& parameters) override {
    ResultRows rows(attempt([&] {
      add_once(concat("EXPLAIN ", sql), parameters);
      return trip();
    }));
    std::string plan;
    while (rows.next()) plan.append(rows.text(0)) += '\n';
    return plan;
  }

  std::unique_ptr<Rows> query_foreign(std::string_view sql, const Parameters& parameters) override {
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
      add_once(concat("SET LOCAL statement_timeout = ", server_timeout(patience_)));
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

  void begin_snapshot() override {
    require_idle();
    state_ = State::snapshot;
  }

  void begin_write(std::span<const TransactionLock> locks) override {
    require_idle();
    state_ = State::write;
    if (locks.empty()) return;
    const auto [keys, alone] = lock_arrays(locks, session_->salt);
    attempt([&] { add(take_transaction_locks, std::array<Parameter, 2>{keys, alone}); });
  }

  void commit() override {
    require_sound();
    if (state_ == State::idle) throw UsageError("there is no transaction to commit");
    if (state_ == State::snapshot) {
      if (begun_) flush();
      return rollback();
    }
    attempt([&] {
      // What is known before COMMIT leaves is no cause for doubt.
      if (!pipeline().alive()) pipeline().close();
      require_no_stop();
      add_once("COMMIT");
      try {
        send(patience_.deadline());
      } catch (const Error& error) {
        if (pipeline().open()) throw;
        throw OutcomeUnknown(concat("the commit may or may not have happened: ", error.what()));
      }
    });
    const bool announced = announced_;
    leave_transaction();
    // Within the transaction, NOTIFY would hold a server-wide lock while the commit is synced.
    if (announced) quietly([&] { post(concat("NOTIFY ", session_->channel)); });
    unlock_deferred();
  }

  void rollback() noexcept override {
    const bool writing = begun_ && state_ == State::write;
    add_ending();
    quietly([&] {
      pipeline().post();
      if (writing) pipeline().finish(cleanup_deadline());
    });
    unlock_deferred();
  }

  void leave_snapshot() noexcept override {
    if (state_ == State::snapshot && !failure_ && unlock_later_.empty())
      add_ending();
    else
      rollback();
  }

  bool lock(LockKey key, const Patience& patience) override {
    const bool waits = patience.timeout.count() > 0;
    if (waits) require_idle();
    require_sound();
    if (std::ranges::count(held_, key) != 0) {
      std::erase(unlock_later_, key);
      return true;
    }
    const auto timeout = std::to_string(server_timeout(patience));
    const std::array<Parameter, 2> parameters{salted(key), timeout};
    try {
      if (!waits) {
        add("SELECT pg_try_advisory_lock($1)", std::span(parameters).first(1));
        if (!first_value(send(patience_.deadline()))) return false;
      } else {
        if (patience.stop.stop_requested()) patience.deadline().give_up("a lock");
        add("SELECT pg_advisory_lock($1) FROM set_config('lock_timeout', $2, true)", parameters);
        send(patience.deadline());
      }
    } catch (const Error&) {
      if (begun_) failure_ = std::current_exception();
      if (!waits || !pipeline().open()) throw;
      // The lock can be granted just as the wait fails.
      release(key);
      if (patience.stop.stop_requested() || pipeline().last_state() != "55P03") throw;
      return false;
    }
    held_.push_back(key);
    return true;
  }

  void unlock(LockKey key) noexcept override {
    if (std::ranges::count(held_, key) == 0) return;
    try {
      if (begun_) flush();
    } catch (const std::exception&) {
      // A failed transaction runs no statement.
      return unlock_later_.push_back(key);
    }
    std::erase(held_, key);
    release(key);
  }

  std::function<bool()> ask_if_locked(std::span<const LockKey> keys) override {
    require_sound();
    std::string others;
    for (const auto key : keys)
      if (std::ranges::count(held_, key) == 0) append_element(others, std::to_string(salted(key)));
    const std::shared_ptr rows = others.empty() ? nullptr : ask(probe_session_locks, {others});
    return [rows] { return rows && rows->next() && rows->integer(0) != 0; };
  }

  bool usable() const override { return session_->pipeline.alive(); }

  void reconnect() override {
    sever();
    leave_transaction();
    const auto deadline = patience_.deadline();
    while (true) {
      try {
        auto fresh = std::make_unique<Session>(target_, deadline);
        fresh->terminate(session_->backend, deadline);
        session_ = std::move(fresh);
        session_timeout_ = timeout_ = 0;
        return;
      } catch (const Unavailable&) {
        if (deadline.left() <= pause_between_dials) throw;
      }
      pause(pause_between_dials, deadline.stop);
      require_no_stop();
    }
  }

  void sever() noexcept override {
    pipeline().close();
    held_.clear();
    unlock_later_.clear();
  }

  void announce() override { announced_ = state_ == State::write; }

 private:
  enum class State { idle, snapshot, write };

  class CursorRows final : public ResultRows {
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

  Pipeline& pipeline() { return session_->pipeline; }
  std::int64_t salted(LockKey key) const { return key ^ session_->salt; }

  /// Runs `work` in the transaction, if there is one. If it throws, the transaction has failed.
  template <class Work>
  std::invoke_result_t<Work> attempt(Work&& work) {
    require_sound();
    try {
      open_group();
      return work();
    } catch (...) {
      if (state_ == State::idle)
        quietly([&] { pipeline().post(); });
      else
        failure_ = std::current_exception();
      throw;
    }
  }

  /// For work that cannot report a failure: ending the session lets go of all that it held.
  template <class Work>
  void quietly(Work&& work) noexcept {
    try {
      if (pipeline().open()) work();
    } catch (const std::exception&) {
      sever();
    }
  }

  /// Adds what must precede a statement. A wait for a lock is timed by the server, since giving up
  /// here would cost the session.
  void open_group() {
    if (const auto wanted = server_timeout(patience_); wanted != timeout_) {
      timeout_ = wanted;
      if (begun_) {
        pipeline().add_once(concat("SET LOCAL lock_timeout = ", wanted));
      } else {
        post(concat("SET lock_timeout = ", wanted));
        session_timeout_ = wanted;
      }
    }
    if (state_ == State::idle || std::exchange(begun_, true)) return;
    if (state_ == State::write) return add("BEGIN", {});
    pipeline().prepare(end_snapshot, 0);
    add("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", {});
  }

  void add(std::string_view sql, std::span<const Parameter> parameters) {
    pipeline().add(sql, parameters);
    note(sql);
  }
  void add_once(std::string_view sql, std::span<const Parameter> parameters = {}) {
    pipeline().add_once(sql, parameters);
    note(sql);
  }
  void note(std::string_view sql) {
    if (listener_ == nullptr || group_text_.ends_with(sql)) return;
    group_text_.append(group_text_.empty() ? "" : "; ").append(sql);
  }
  void post(std::string_view sql) {
    pipeline().add_once(sql);
    pipeline().post();
  }

  Result send(const Deadline& deadline) {
    const auto text = std::exchange(group_text_, {});
    return observe(text.empty() ? nullptr : listener_, Activity::Kind::statement, text,
                   [&] { return pipeline().finish(deadline); });
  }
  Result trip() { return send(patience_.deadline()); }
  Result fetch(std::string_view sql, const Parameters& parameters) {
    return attempt([&] {
      add(sql, parameters);
      return trip();
    });
  }

  void release(LockKey key) noexcept {
    quietly([&] {
      pipeline().add("SELECT pg_advisory_unlock($1)", std::array<Parameter, 1>{salted(key)});
      pipeline().finish(cleanup_deadline());
    });
  }

  void unlock_deferred() noexcept {
    for (const auto key : std::exchange(unlock_later_, {})) unlock(key);
  }

  Deadline cleanup_deadline() const {
    return Patience{std::min(patience_.timeout, longest_cleanup)}.deadline();
  }

  /// Adds what ends the transaction without a commit.
  void add_ending() noexcept {
    const bool begun = begun_;
    const bool sound_snapshot = state_ == State::snapshot && !failure_ && pipeline().empty();
    leave_transaction();
    if (!begun) return;
    quietly([&] {
      pipeline().post();
      if (sound_snapshot)
        pipeline().add(end_snapshot);
      else
        pipeline().add_once("ROLLBACK");
    });
  }

  void leave_transaction() {
    state_ = State::idle;
    begun_ = announced_ = false;
    failure_ = nullptr;
    timeout_ = session_timeout_;
    group_text_.clear();
    foreseen_ = {};
  }

  void require_no_stop() const {
    if (patience_.stop.stop_requested()) patience_.deadline().give_up(target_.address.name());
  }
  void require_sound() {
    pipeline().require_open();
    if (failure_) std::rethrow_exception(failure_);
  }
  void require_idle() {
    require_sound();
    if (state_ != State::idle) throw UsageError("this session is already in a transaction");
  }

  Target target_;
  Patience patience_;
  Listener* listener_;
  std::unique_ptr<Session> session_;
  State state_ = State::idle;
  /// Whether BEGIN has been added; that waits for the first statement.
  bool begun_ = false;
  /// The first error of the transaction, which is repeated until it is rolled back.
  std::exception_ptr failure_;
  bool announced_ = false;
  /// The server's lock_timeout now, and once the transaction has ended.
  std::int64_t timeout_ = 0;
  std::int64_t session_timeout_ = 0;
  std::size_t cursors_ = 0;
  ForeseenRows foreseen_;
  std::vector<LockKey> held_;
  std::vector<LockKey> unlock_later_;
  /// For the listener.
  std::string group_text_;
};

}  // namespace

std::unique_ptr<Connection> connect(const Target& target, const Patience& patience,
                                    Listener* listener) {
  return std::make_unique<PostgresConnection>(target, patience, listener);
}

}  // namespace tandem::detail::postgres
