#include "backends/sqlite/connection.hpp"

#include <algorithm>
#include <optional>
#include <utility>

#include "backends/sql/transaction.hpp"
#include "backends/sqlite/dialect.hpp"
#include "backends/sqlite/lock_file.hpp"
#include "backends/sqlite/rows.hpp"
#include "support/observe.hpp"
#include "support/os/file_identity.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::sqlite {
namespace {

std::string insert_text(std::string_view table, std::span<const std::string_view> columns) {
  auto sql = concat("INSERT INTO ", table, " (", join({columns.begin(), columns.end()}, ","),
                    ") VALUES (");
  for (std::size_t i = 1; i <= columns.size(); ++i) sql += concat('$', i, ',');
  sql.back() = ')';
  return sql;
}

/// The Connection for SQLite. Statements run at once, since there is no server to send them to.
/// Writers queue in the LockFile before they ask SQLite for its write lock.
class SqliteConnection final : public Connection {
 public:
  SqliteConnection(const std::string& path, Writes writes, const WaitLimit& wait_limit,
                   Listener* listener)
      : handle_(path, IfAbsent::fail, writes, wait_limit),
        writes_(writes),
        identity_(file_identity(path)),
        listener_(listener) {}
  ~SqliteConnection() override { rollback(); }

  const Dialect& dialect() const override { return sqlite_dialect; }
  std::string identity() override { return identity_; }
  void set_wait_limit(const WaitLimit& wait_limit) override { handle_.wait_limit = wait_limit; }

  void execute(std::string_view sql, const Parameters& parameters) override {
    with_statement(sql, parameters, [&](const Statement& statement) { run(statement); });
  }

  void execute_ddl(std::string_view sql) override {
    run_checked(sql, [&] {
      require_writes_allowed();
      if (state_ == State::snapshot) refuse_write();
      if (state_ == State::write) return handle_.run_script(sql);
      // The DDL runs under the writer lock but in no transaction, because VACUUM and some pragmas
      // cannot run inside one.
      start_writing([&] { handle_.run_script(sql); });
      rollback();
    });
  }

  void flush() override { health_.check(handle_); }

  std::unique_ptr<Rows> query(std::string_view sql, const Parameters& parameters) override {
    if (state_ == State::snapshot) return stream(sql, parameters);
    std::unique_ptr<Rows> rows;
    with_statement(sql, parameters, [&](const Statement& statement) {
      rows = std::make_unique<StoredRows>(handle_, statement.get());
    });
    return rows;
  }

  std::unique_ptr<Rows> stream(std::string_view sql, const Parameters& parameters) override {
    return run_checked(sql, [&] {
      if (state_ == State::idle) throw UsageError("a stream needs a transaction");
      auto statement = borrow(sql);
      statement->bind_copies(parameters);
      return std::make_unique<LazyRows>(handle_, std::move(statement), health_);
    });
  }

  void insert(std::string_view table, std::span<const std::string_view> columns,
              std::span<const Parameter> values) override {
    if (columns.empty() || values.size() % columns.size() != 0)
      throw UsageError(concat("the values for ", table, " do not make whole rows"));
    if (values.empty()) return;
    // Each row is inserted by its own statement. For a statement with several rows, SQLite would
    // first copy every page that it changes to a statement journal.
    const auto sql = insert_text(table, columns);
    run_checked(sql, [&] {
      as_writer([&] {
        for (auto statement = borrow(sql); !values.empty();
             values = values.subspan(columns.size())) {
          statement->bind(values.first(columns.size()));
          run(*statement);
        }
      });
    });
  }

  std::string explain(std::string_view sql, const Parameters& parameters) override {
    const auto text = concat("EXPLAIN QUERY PLAN ", sql);
    return run_checked(text, [&] {
      // A real query runs first to reload the schema, because EXPLAIN alone never notices that
      // another connection has changed it.
      run(*borrow("SELECT 1 FROM sqlite_master LIMIT 1"));
      Statement statement(handle_, text);
      statement.bind(parameters);
      std::string plan;
      for (StoredRows rows(handle_, statement.get()); rows.next();)
        plan.append(rows.text(3)) += '\n';
      return plan;
    });
  }

  std::unique_ptr<Rows> query_user_sql(std::string_view sql,
                                       const Parameters& parameters) override {
    health_.check(handle_);
    if (state_ != State::snapshot) throw UsageError("a user's SQL needs a snapshot");
    return observe(listener_, Activity::Kind::statement, sql, [&] {
      if (!starts_as_query(sql)) throw UsageError("the SQL must be one query that only reads");
      auto statement = borrow(sql);
      statement->bind(parameters);
      return std::make_unique<StoredRows>(handle_, statement->get());
    });
  }

  void begin_snapshot() override {
    require_idle();
    run(begin_);
    state_ = State::snapshot;
  }

  void begin_write(std::span<const TransactionLock>) override {
    require_idle();
    require_writes_allowed();
    observe(listener_, Activity::Kind::statement, "BEGIN IMMEDIATE",
            [&] { start_writing([&] { run(begin_immediate_); }); });
  }

  void commit() override {
    health_.check(handle_);
    if (state_ == State::idle) throw UsageError("there is no transaction to commit");
    if (state_ == State::write) run_checked("COMMIT", [&] { commit_writes(); });
    rollback();
  }

  void rollback() noexcept override {
    if (state_ == State::idle) return;
    // SQLite rolls back by itself after some errors, so there may be no transaction left to end.
    try {
      if (handle_.in_transaction()) run(rollback_);
    } catch (const std::exception&) {
      health_.lost = true;
    }
    if (state_ == State::write) locks_->unlock(LockFile::writer);
    state_ = State::idle;
    health_.failure = nullptr;
  }

  bool lock(LockKey key, const WaitLimit& wait_limit) override {
    health_.check(handle_);
    if (wait_limit.timeout.count() > 0) {
      require_idle();
      require_writes_allowed();
    }
    if (writes_ == Writes::refused) return false;
    if (locks().lock(LockFile::byte_of(key), wait_limit)) return true;
    if (wait_limit.stop.stop_requested())
      wait_limit.deadline().give_up(concat("a lock on ", handle_.path()));
    return false;
  }

  void unlock(LockKey key) noexcept override {
    if (locks_) locks_->unlock(LockFile::byte_of(key));
  }

  std::function<bool()> any_locked_deferred(std::span<const LockKey> keys) override {
    health_.check(handle_);
    const bool locked = std::ranges::any_of(keys, [&](LockKey key) {
      const auto byte = LockFile::byte_of(key);
      return writes_ == Writes::refused ? LockFile::is_held(handle_.path(), byte)
                                        : locks().held_by_another(byte);
    });
    return [locked] { return locked; };
  }

  bool usable() const override { return !health_.lost && !handle_.outdated(); }

  // SQLite has no server, so a session is only its transaction and its locks. Dropping those is
  // enough, and the file stays open.
  void reconnect() override {
    sever();
    health_.lost = handle_.in_transaction() || handle_.outdated();
    health_.check(handle_);
  }

  void sever() noexcept override {
    rollback();
    locks_.reset();
    health_.lost = true;
  }

  // Announcing needs no work on SQLite, because Database::listen() polls and notices every commit.
  void announce() override {}

 private:
  enum class State { idle, snapshot, write };

  /// Runs `work`, which executes `sql`, and reports it to the Listener. If `work` throws, the
  /// current transaction is marked as failed.
  template <class Work>
  std::invoke_result_t<Work> run_checked(std::string_view sql, Work&& work) {
    health_.check(handle_);
    try {
      return observe(listener_, Activity::Kind::statement, sql, work);
    } catch (...) {
      if (state_ != State::idle) health_.failure = std::current_exception();
      throw;
    }
  }

  /// Runs `work`, which writes. If no transaction is open, `work` gets a write transaction of its
  /// own, so that it queues like any other writer.
  template <class Work>
  void as_writer(Work&& work) {
    if (state_ != State::idle) return work();
    WriteTransaction transaction(*this, std::span<const TransactionLock>());
    work();
    transaction.commit();
  }

  /// Binds the parameters to the statement for `sql` and passes that statement to `work`. The work
  /// runs as a writer if the statement writes.
  template <class Work>
  void with_statement(std::string_view sql, const Parameters& parameters, Work&& work) {
    run_checked(sql, [&] {
      const auto statement = borrow(sql);
      statement->bind(parameters);
      if (!statement->writes()) return work(*statement);
      as_writer([&] { work(*statement); });
    });
  }

  StatementCache::Loan borrow(std::string_view sql) {
    auto statement = statements_.borrow(sql);
    if (statement->writes() && state_ == State::snapshot) refuse_write();
    return statement;
  }

  void run(const Statement& statement) {
    while (handle_.step(statement.get())) {
    }
    sqlite3_reset(statement.get());
  }

  void commit_writes() {
    try {
      run(commit_);
    } catch (const Unavailable& error) {
      // An I/O error other than a failed write may have come after the commit was written to the
      // write-ahead log, so the transaction may have committed.
      const int code = handle_.last_failure();
      if ((code & 0xff) == SQLITE_IOERR && code != SQLITE_IOERR_WRITE)
        throw OutcomeUnknown(error.what());
      throw;
    }
  }

  /// Waits for the writer lock and then runs `first_step`. If that throws, the lock is released.
  template <class Work>
  void start_writing(Work&& first_step) {
    if (!locks().lock(LockFile::writer, handle_.wait_limit))
      handle_.wait_limit.deadline().give_up(concat("the other writers of ", handle_.path()));
    state_ = State::write;
    try {
      first_step();
    } catch (...) {
      rollback();
      throw;
    }
  }

  void require_idle() const {
    health_.check(handle_);
    if (state_ != State::idle) throw UsageError("this session is already in a transaction");
  }

  void require_writes_allowed() const {
    if (writes_ == Writes::refused) refuse_write_to("sqlite:" + handle_.path());
  }

  [[noreturn]] static void refuse_write() {
    throw UsageError("the SQL writes, but its transaction only reads");
  }

  LockFile& locks() { return locks_ ? *locks_ : locks_.emplace(handle_.path()); }

  DatabaseHandle handle_;
  Writes writes_;
  std::string identity_;
  Listener* listener_;
  StatementCache statements_{handle_};
  Statement begin_{handle_, "BEGIN"};
  Statement begin_immediate_{handle_, "BEGIN IMMEDIATE"};
  Statement commit_{handle_, "COMMIT"};
  Statement rollback_{handle_, "ROLLBACK"};
  std::optional<LockFile> locks_;
  State state_ = State::idle;
  ConnectionHealth health_;
};

}  // namespace

std::unique_ptr<Connection> connect(const std::string& path, Writes writes,
                                    const WaitLimit& wait_limit, Listener* listener) {
  return std::make_unique<SqliteConnection>(path, writes, wait_limit, listener);
}

}  // namespace tandem::detail::sqlite
