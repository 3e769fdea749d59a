#pragma once

#include <exception>
#include <memory>
#include <type_traits>
#include <vector>

#include "backends/postgres/dialect.hpp"
#include "backends/postgres/rows.hpp"
#include "backends/postgres/server_selector.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail::postgres {

/// The Connection for PostgreSQL. To save round trips, it queues statements in a Pipeline, BEGIN
/// included, and sends them together when a result is needed. While it has no transaction and holds
/// no lock, it may replace its server session, for example to move from a standby to the primary.
class PostgresConnection final : public Connection {
 public:
  PostgresConnection(std::shared_ptr<ServerSelector> servers, const WaitLimit& wait_limit,
                     Listener* listener);

  const Dialect& dialect() const override { return postgres_dialect; }
  std::string identity() override;
  void set_wait_limit(const WaitLimit& wait_limit) override { wait_limit_ = wait_limit; }

  void execute(std::string_view sql, const Parameters& parameters) override;
  void execute_ddl(std::string_view sql) override;
  void flush() override;
  std::unique_ptr<Rows> query(std::string_view sql, const Parameters& parameters) override;
  void prefetch(std::string_view sql, std::span<const std::string_view> texts) override;
  std::unique_ptr<Rows> query_deferred(std::string_view sql, const Parameters& parameters) override;
  std::unique_ptr<Rows> stream(std::string_view sql, const Parameters& parameters) override;
  void insert(std::string_view table, std::span<const std::string_view> columns,
              std::span<const Parameter> values) override;
  std::string explain(std::string_view sql, const Parameters& parameters) override;
  std::unique_ptr<Rows> query_user_sql(std::string_view sql, const Parameters& parameters) override;
  void begin_snapshot() override;
  void begin_write(std::span<const TransactionLock> locks) override;
  void commit() override;
  void rollback() noexcept override;
  void leave_snapshot() noexcept override;
  bool lock(LockKey key, const WaitLimit& wait_limit) override;
  void unlock(LockKey key) noexcept override;
  void unlock_without_waiting(LockKey key) noexcept override;
  std::function<bool()> any_locked_deferred(std::span<const LockKey> keys) override;
  bool usable() const override;
  void reconnect() override;
  void sever() noexcept override;

  void announce() override { announced_ = state_ == State::write; }

 private:
  enum class State { idle, snapshot, write };
  class CursorRows;
  /// A query that prefetch() has started. `rows` is null once query() has handed the rows out.
  struct PrefetchedQuery {
    std::string sql;
    std::vector<std::string> texts;
    std::unique_ptr<Rows> rows;
  };

  Pipeline& pipeline() { return session_->pipeline; }
  std::int64_t salted(LockKey key) const { return key ^ session_->tables_schema.salt; }

  /// Runs `work`, which queues or sends statements, in the current transaction if there is one. If
  /// `work` throws, the transaction is marked as failed.
  template <class Work>
  std::invoke_result_t<Work> run_checked(Work&& work) {
    require_no_failure();
    try {
      add_preamble();
      try {
        return work();
      } catch (const WriteRefused&) {
        if (state_ == State::snapshot) throw;
        require_writes_allowed();
        pipeline().close();
        pipeline().mark_host_suspect();
        servers_->refuse_as_read_only();
      }
    } catch (...) {
      if (state_ == State::idle)
        run_or_sever([&] { pipeline().post(); });
      else
        failure_ = std::current_exception();
      throw;
    }
  }

  /// Runs cleanup work that has no way to report a failure. If `work` throws, the session is
  /// dropped, which makes the server release the session's transaction and locks.
  template <class Work>
  void run_or_sever(Work&& work) noexcept {
    try {
      if (pipeline().open()) work();
    } catch (const std::exception&) {
      sever();
    }
  }

  /// Queues what must come before a statement: BEGIN if it is still due, and any new
  /// `lock_timeout`. The server times the waits for locks, because a client that gives up loses its
  /// session.
  void add_preamble();
  void add(std::string_view sql, std::span<const Parameter> parameters);
  void add_once(std::string_view sql, std::span<const Parameter> parameters = {});
  void note_for_listener(std::string_view sql);
  void post(std::string_view sql);
  Result send(const Deadline& deadline);
  Result round_trip() { return send(wait_limit_.deadline()); }
  Result fetch(std::string_view sql, const Parameters& parameters);
  /// Like fetch(), but does not keep the statement prepared.
  Result fetch_once(std::string_view sql, const Parameters& parameters = {});
  /// Releases an advisory lock on the server, whether or not `held_locks_` lists it.
  void release(LockKey key) noexcept;
  void unlock_deferred() noexcept;
  Deadline cleanup_deadline() const;

  /// Queues the statement that ends the current transaction without committing any write.
  void add_transaction_end() noexcept;
  void leave_transaction();

  /// Whether the server session can be replaced without the caller losing a transaction or a lock.
  bool replaceable() const { return state_ == State::idle && held_locks_.empty(); }

  /// Looks for the schema of Tandem's tables again, if the tables did not exist at the last look
  /// and could have appeared in more than one schema of the search path.
  void locate_tables_again();

  /// Moves the connection from a read-only server to one that accepts writes, or throws. Call it
  /// outside a transaction.
  void require_primary();
  void require_writes_allowed() const;
  void require_no_stop() const;
  void require_no_failure();
  void require_idle();

  std::shared_ptr<ServerSelector> servers_;
  WaitLimit wait_limit_;
  Listener* listener_;
  std::unique_ptr<ServerSession> session_;
  State state_ = State::idle;
  /// Whether BEGIN has been queued. BEGIN is put off until the transaction's first statement.
  bool begun_ = false;
  /// The transaction's first error. Every later statement throws it again until the rollback.
  std::exception_ptr failure_;
  bool announced_ = false;
  /// Whether the current transaction, or the last one if none is open, is a write transaction.
  bool writing_ = false;
  std::size_t cursor_count_ = 0;
  std::vector<PrefetchedQuery> prefetched_;
  std::vector<LockKey> held_locks_;
  std::vector<LockKey> deferred_unlocks_;
  /// The SQL of the queued statements, which is reported to the Listener when they are sent.
  std::string group_text_;
};

}  // namespace tandem::detail::postgres
