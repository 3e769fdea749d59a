#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "backends/sql/dialect.hpp"
#include "support/deadline.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

/// No server that answers takes writes or grants locks at present.
class ReadOnlyDatabase : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

/// Bound to `$1`, `$2`... on both engines, in any order and any number of times. Text is borrowed
/// for the call alone. Text with a NUL or invalid UTF-8 is a UsageError.
using Parameter = std::variant<std::nullptr_t, std::int64_t, double, std::string_view>;
using Parameters = std::vector<Parameter>;

/// A result, read forwards. It must be destroyed before its transaction ends.
class Rows {
 public:
  virtual ~Rows() = default;
  [[nodiscard]] virtual bool next() = 0;
  [[nodiscard]] virtual std::size_t columns() const = 0;
  [[nodiscard]] virtual std::string_view column_name(int column) const = 0;
  [[nodiscard]] virtual bool is_null(int column) const = 0;
  /// 0 for NULL.
  [[nodiscard]] virtual std::int64_t integer(int column) const = 0;
  /// Empty for NULL. Valid until next().
  [[nodiscard]] virtual std::string_view text(int column) const = 0;
};

/// Names something to lock. Any value will do; equal keys are one lock across all nodes.
using LockKey = std::int64_t;

struct TransactionLock {
  enum class Mode { shared, exclusive };
  LockKey key = 0;
  Mode mode = Mode::shared;
};

/// One session with the database, used by one thread at a time. Statements are prepared once and
/// kept, up to a bound. Errors: Conflict for a duplicate key, a deadlock or a serialization
/// failure; Unavailable for a lost session, a timeout, a full disk or damage; Cancelled; Rejected
/// for missing rights; UsageError for faulty SQL. After any of them the transaction is rolled back
/// by the caller, and commit() refuses. A write is Unavailable while the server is read-only.
class Connection {
 public:
  virtual ~Connection() = default;
  [[nodiscard]] virtual const Dialect& dialect() const = 0;

  /// Tells this database from a copy of it, as far as the engine allows: a restored dump or a
  /// copied file has another identity, and a standby has its primary's. Letters and digits only.
  /// It is final once Tandem's tables exist. A session's first call may run a query.
  [[nodiscard]] virtual std::string identity() = 0;

  /// Governs every later wait on this connection, each one separately.
  virtual void set_wait_limit(const WaitLimit& wait_limit) = 0;

  /// A statement whose result nobody reads. Inside a transaction it may be held back to share a
  /// round trip with the next query(), stream(), flush() or commit(), which then throws its error.
  virtual void execute(std::string_view sql, const Parameters& parameters = {}) = 0;
  /// As execute(), for DDL: never prepared, and with no time limit but the one on waits for locks.
  virtual void execute_ddl(std::string_view sql) = 0;
  virtual void flush() = 0;
  /// Any statement with a result that fits in memory, `RETURNING` included.
  [[nodiscard]] virtual std::unique_ptr<Rows> query(std::string_view sql,
                                                    const Parameters& parameters = {}) = 0;
  /// As query(), but it may be held back like execute(), until its rows are read at the latest.
  [[nodiscard]] virtual std::unique_ptr<Rows> query_deferred(std::string_view sql,
                                                             const Parameters& parameters = {}) {
    return query(sql, parameters);
  }
  /// Inside a snapshot: query() is likely to be called with this, so it may share an earlier round
  /// trip, which then throws its error.
  virtual void prefetch(std::string_view /*sql*/, std::span<const std::string_view> /*texts*/) {}
  /// A SELECT of any size with a total order, in bounded memory, inside a transaction. Any number
  /// may be open at once, the same text included, with other statements in between.
  [[nodiscard]] virtual std::unique_ptr<Rows> stream(std::string_view sql,
                                                     const Parameters& parameters = {}) = 0;
  /// Inserts values.size() / columns.size() rows the fastest way. May be held back like execute().
  virtual void insert(std::string_view table, std::span<const std::string_view> columns,
                      std::span<const Parameter> values) = 0;
  /// The engine's plan for a statement, as lines of text.
  [[nodiscard]] virtual std::string explain(std::string_view sql, const Parameters& parameters) = 0;
  /// As query(), for a user's SQL inside a snapshot: UsageError unless it is one statement that
  /// only reads. A failure leaves the snapshot usable.
  [[nodiscard]] virtual std::unique_ptr<Rows> query_user_sql(std::string_view sql,
                                                             const Parameters& parameters) = 0;

  /// A read-only transaction that sees one moment, fixed by its first query. Never waits.
  virtual void begin_snapshot() = 0;
  /// A transaction that holds these locks, taken in the order given, until it ends, and whose
  /// statements see all that was committed before the last was granted. On SQLite it is the only
  /// writer, which covers every lock. May be held back like execute().
  virtual void begin_write(std::span<const TransactionLock> locks) = 0;
  /// Durable on return, on the synchronous standbys too. Throws OutcomeUnknown, with only the cause
  /// as its message, if the transaction may have committed, or has but may be lost in a failover.
  virtual void commit() = 0;
  /// Ends the transaction, if there is one. Its snapshot and locks are let go at once.
  virtual void rollback() noexcept = 0;
  /// Ends a snapshot, though the server may keep it until the next statement or rollback().
  virtual void leave_snapshot() noexcept { rollback(); }

  /// Takes an exclusive lock that outlives transactions and dies with the session; false if
  /// `patience` ran out. Waiters are served roughly in order. With a zero timeout it only tries,
  /// and may then be called inside a snapshot; otherwise only outside a transaction. Not
  /// re-entrant. Its keys must differ from those of transaction locks. Locks are for writers: a
  /// session that cannot write fails to get one if it tries, and throws like a write if it waits.
  [[nodiscard]] virtual bool lock(LockKey key, const WaitLimit& wait_limit) = 0;
  /// Does nothing if the lock is not held. May be called inside a snapshot.
  virtual void unlock(LockKey key) noexcept = 0;
  /// Whether another session holds lock() on any of these. Never waits. May be held back like
  /// query_deferred(), and may keep others from those locks until the transaction ends.
  [[nodiscard]] virtual std::function<bool()> any_locked_deferred(
      std::span<const LockKey> keys) = 0;
  [[nodiscard]] bool any_locked(std::span<const LockKey> keys) {
    return any_locked_deferred(keys)();
  }

  /// False once the session is known to be lost; a lost session is never resumed silently. Also
  /// false for one with no transaction and no lock that a failover may have left behind.
  [[nodiscard]] virtual bool usable() const = 0;
  /// Ends this session, on the server too, and opens another, trying until the patience runs out.
  /// If the last transaction was a write, a read-only server will not do.
  virtual void reconnect() = 0;
  /// For tests of faults: drops the session as a broken network would.
  virtual void sever() noexcept = 0;

  /// Inside a write transaction: wakes Database::listen() on every node if it commits.
  virtual void announce() = 0;
};

/// A database that sessions can be opened with. Thread-safe.
class Database {
 public:
  virtual ~Database() = default;
  [[nodiscard]] virtual const Dialect& dialect() const = 0;
  /// For messages; holds no credential.
  [[nodiscard]] virtual std::string name() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Connection> connect(const WaitLimit& wait_limit) = 0;
  /// Until a stop is requested, calls `wake` when a transaction of another Storage may have
  /// announced itself: once at the start, and again after any gap in listening. Never throws.
  void listen(const std::function<void()>& wake, const std::stop_token& stop) const {
    while (!stop.stop_requested()) {
      try {
        listen_until_lost(wake, stop);
      } catch (const std::exception&) {
        pause(std::chrono::milliseconds(200), stop);
      }
    }
  }

 private:
  /// Does the work of listen() on one session. It returns or throws when that session is no longer
  /// of use, and listen() then calls it again.
  virtual void listen_until_lost(const std::function<void()>& wake,
                                 const std::stop_token& stop) const = 0;
};

}  // namespace tandem::detail
