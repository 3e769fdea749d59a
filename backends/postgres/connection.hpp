#pragma once

#include <exception>
#include <memory>
#include <type_traits>
#include <vector>

#include "backends/postgres/dialect.hpp"
#include "backends/postgres/rows.hpp"
#include "backends/postgres/target.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail::postgres {

/// Its statements are defined in statements.cpp, its session locks in session_locks.cpp, and its
/// transactions and the choice of its session in connection.cpp.
class PostgresConnection final : public Connection {
 public:
  PostgresConnection(std::shared_ptr<Target> target, const WaitLimit& wait_limit,
                     Listener* listener);

  const Dialect& dialect() const override { return postgres_dialect; }
  std::string identity() override;
  void set_wait_limit(const WaitLimit& wait_limit) override { wait_limit_ = wait_limit; }

  void execute(std::string_view sql, const Parameters& parameters) override;
  void define(std::string_view sql) override;
  void flush() override;
  std::unique_ptr<Rows> query(std::string_view sql, const Parameters& parameters) override;
  void prefetch(std::string_view sql, std::span<const std::string_view> texts) override;
  std::unique_ptr<Rows> ask(std::string_view sql, const Parameters& parameters) override;
  std::unique_ptr<Rows> stream(std::string_view sql, const Parameters& parameters) override;
  void insert(std::string_view table, std::span<const std::string_view> columns,
              std::span<const Parameter> values) override;
  std::string explain(std::string_view sql, const Parameters& parameters) override;
  std::unique_ptr<Rows> query_foreign(std::string_view sql, const Parameters& parameters) override;
  void begin_snapshot() override;
  void begin_write(std::span<const TransactionLock> locks) override;
  void commit() override;
  void rollback() noexcept override;
  void leave_snapshot() noexcept override;
  bool lock(LockKey key, const WaitLimit& wait_limit) override;
  void unlock(LockKey key) noexcept override;
  std::function<bool()> ask_if_locked(std::span<const LockKey> keys) override;
  bool usable() const override;
  void reconnect() override;
  void sever() noexcept override;

  void announce() override { announced_ = state_ == State::write; }

 private:
  enum class State { idle, snapshot, write };
  class CursorRows;

  Pipeline& pipeline() { return session_->pipeline; }
  std::int64_t salted(LockKey key) const { return key ^ session_->home.salt; }

  /// Runs `work` in the transaction, if there is one. If it throws, the transaction has failed.
  template <class Work>
  std::invoke_result_t<Work> attempt(Work&& work) {
    require_sound();
    try {
      open_group();
      try {
        return work();
      } catch (const WriteRefused&) {
        if (state_ == State::snapshot) throw;
        require_writes_allowed();
        pipeline().close();
        pipeline().doubt_host();
        target_->refuse_as_read_only();
      }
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
  void open_group();
  void add(std::string_view sql, std::span<const Parameter> parameters);
  void add_once(std::string_view sql, std::span<const Parameter> parameters = {});
  void note(std::string_view sql);
  void post(std::string_view sql);
  Result send(const Deadline& deadline);
  Result trip() { return send(wait_limit_.deadline()); }
  Result fetch(std::string_view sql, const Parameters& parameters);
  void release(LockKey key) noexcept;
  void unlock_deferred() noexcept;
  Deadline cleanup_deadline() const;

  /// Adds what ends the transaction without a commit.
  void add_ending() noexcept;
  void leave_transaction();
  void adopt(std::unique_ptr<Session> session);

  /// Whether another session could take this one's place without the caller losing anything.
  bool replaceable() const { return state_ == State::idle && held_.empty(); }

  /// Looks for the tables again, if there were none so far and the path leaves them a choice.
  void settle_home();

  /// Outside a transaction: moves from a read-only server to one that accepts writes, or throws.
  void require_primary();
  void require_writes_allowed() const;
  void require_no_stop() const;
  void require_sound();
  void require_idle();

  std::shared_ptr<Target> target_;
  WaitLimit wait_limit_;
  Listener* listener_;
  std::unique_ptr<Session> session_;
  State state_ = State::idle;
  /// Whether BEGIN has been added; that waits for the first statement.
  bool begun_ = false;
  /// The first error of the transaction, which is repeated until it is rolled back.
  std::exception_ptr failure_;
  bool announced_ = false;
  /// Whether the current or the last transaction is a write.
  bool writing_ = false;
  /// The server's lock_timeout now, and once the transaction has ended.
  std::int64_t timeout_ = 0;
  std::int64_t session_timeout_ = 0;
  std::size_t cursors_ = 0;
  ForeseenRows prefetched_;
  std::vector<LockKey> held_;
  std::vector<LockKey> unlock_later_;
  /// For the listener.
  std::string group_text_;
};

}  // namespace tandem::detail::postgres
