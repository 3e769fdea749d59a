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

// These interfaces are all that the rest of Tandem knows of a database engine: a Database opens
// Connections, and a Connection runs SQL, transactions and locks. dialect.hpp says what to write to
// add an engine.
//
// A "snapshot" below is a read-only transaction that sees the database at one moment. A call that
// "may be deferred" can return before its statement has reached the server, so that several
// statements share one round trip. The later call that sends the statement throws its error.
namespace tandem::detail {

/// Thrown when none of the servers that answer currently accepts writes or grants locks.
class ReadOnlyDatabase : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

/// A value for a placeholder. Placeholders are written `$1`, `$2`... on every engine, in any order
/// and any number of times. Text is borrowed only for the duration of the call. Text with a NUL or
/// invalid UTF-8 causes a UsageError.
using Parameter = std::variant<std::nullptr_t, std::int64_t, double, std::string_view>;
using Parameters = std::vector<Parameter>;

/// The result of a query, read one row at a time. It must be destroyed before its transaction ends.
class Rows {
 public:
  virtual ~Rows() = default;
  [[nodiscard]] virtual bool next() = 0;
  [[nodiscard]] virtual std::size_t columns() const = 0;
  [[nodiscard]] virtual std::string_view column_name(int column) const = 0;
  [[nodiscard]] virtual bool is_null(int column) const = 0;
  /// Returns the column of the current row as an integer, or 0 if it is NULL.
  [[nodiscard]] virtual std::int64_t integer(int column) const = 0;
  /// Returns the column of the current row as a double, exactly, or 0 if it is NULL.
  [[nodiscard]] virtual double real(int column) const = 0;
  /// Returns the column of the current row as text, which is empty for NULL and valid until next().
  [[nodiscard]] virtual std::string_view text(int column) const = 0;
};

/// Identifies a database lock. Any value is allowed, and equal keys mean the same lock on all
/// nodes.
using LockKey = std::int64_t;

struct TransactionLock {
  enum class Mode { shared, exclusive };
  LockKey key = 0;
  Mode mode = Mode::shared;
};

/// One session with the database, used by one thread at a time. Statements are prepared on first
/// use and cached, up to a limit.
///
/// Calls throw Conflict for a duplicate key, a deadlock or a serialization failure; Unavailable for
/// a lost session, a timeout, a full disk, damaged data or a write to a read-only server; Cancelled
/// after a stop request; Rejected for missing rights; and UsageError for faulty SQL. After any of
/// these the caller must roll the transaction back, and commit() refuses to commit it.
class Connection {
 public:
  virtual ~Connection() = default;
  [[nodiscard]] virtual const Dialect& dialect() const = 0;

  /// Returns letters and digits that tell this database from a copy of it, as far as the engine
  /// allows. A restored dump or a copied file has another identity, while a standby has its
  /// primary's. The identity is final once Tandem's tables exist. The first call may run a query.
  [[nodiscard]] virtual std::string identity() = 0;

  /// Sets the timeout and stop token for later calls. The timeout applies to each wait separately.
  virtual void set_wait_limit(const WaitLimit& wait_limit) = 0;

  /// Runs a statement and discards its result. Inside a transaction it may be deferred until the
  /// next query(), stream(), flush() or commit().
  virtual void execute(std::string_view sql, const Parameters& parameters = {}) = 0;
  /// Runs DDL statements such as CREATE TABLE. They are not cached, and they may run for any length
  /// of time, although their waits for locks are still limited.
  virtual void execute_ddl(std::string_view sql) = 0;
  /// Sends all deferred statements and waits for them.
  virtual void flush() = 0;
  /// Runs a statement, which may be a write with `RETURNING`, whose whole result fits in memory.
  [[nodiscard]] virtual std::unique_ptr<Rows> query(std::string_view sql,
                                                    const Parameters& parameters = {}) = 0;
  /// Like query(), but the statement may be deferred, at the latest until its rows are read.
  [[nodiscard]] virtual std::unique_ptr<Rows> query_deferred(std::string_view sql,
                                                             const Parameters& parameters = {}) {
    return query(sql, parameters);
  }
  /// Hints, inside a snapshot, that query() will probably be called with this SQL and these
  /// parameters. The query may then share an earlier round trip, which throws the query's error.
  virtual void prefetch(std::string_view /*sql*/, std::span<const std::string_view> /*texts*/) {}
  /// Runs a SELECT of any size in bounded memory. It needs a transaction, and an ORDER BY that
  /// leaves no ties. Several streams may be open at once, even for the same SQL, and other
  /// statements may run while they are open.
  [[nodiscard]] virtual std::unique_ptr<Rows> stream(std::string_view sql,
                                                     const Parameters& parameters = {}) = 0;
  /// Inserts rows in the engine's fastest way. `values` holds the rows one after another, each with
  /// a value for every column. The statement may be deferred.
  virtual void insert(std::string_view table, std::span<const std::string_view> columns,
                      std::span<const Parameter> values) = 0;
  /// Returns the engine's query plan for a statement, as lines of text.
  [[nodiscard]] virtual std::string explain(std::string_view sql, const Parameters& parameters) = 0;
  /// Like query(), for SQL that the application wrote, inside a snapshot. Throws UsageError unless
  /// the SQL is one statement that only reads. The snapshot stays usable after a failure.
  [[nodiscard]] virtual std::unique_ptr<Rows> query_user_sql(std::string_view sql,
                                                             const Parameters& parameters) = 0;

  /// Begins a snapshot, whose moment is fixed by its first query. Never waits.
  virtual void begin_snapshot() = 0;
  /// Begins a write transaction that takes `locks` in the given order and holds them until it ends.
  /// Its statements see everything that was committed before the last lock was granted. On SQLite
  /// the transaction is the only writer, which stands in for every lock. The call may be deferred.
  virtual void begin_write(std::span<const TransactionLock> locks) = 0;
  /// Commits the transaction. On return it is durable, on the synchronous standbys too. Throws
  /// OutcomeUnknown if the transaction may have committed, or has committed but could be lost in a
  /// failover. The message of that error gives only the cause.
  virtual void commit() = 0;
  /// Ends the transaction, if there is one, and releases its snapshot and its locks at once.
  virtual void rollback() noexcept = 0;
  /// Ends a snapshot more cheaply than rollback(). The server may keep the snapshot open until the
  /// next statement or rollback().
  virtual void leave_snapshot() noexcept { rollback(); }

  /// Takes a session lock: an exclusive lock that outlives transactions and is released when the
  /// session ends. Returns false if `wait_limit` runs out. Waiters are served roughly in order.
  ///
  /// With a zero timeout the call only tries, and may be made inside a snapshot; otherwise it must
  /// be made outside a transaction. The lock is not re-entrant, and its key must differ from those
  /// of transaction locks. Session locks are for writers: on a session that cannot write, a try
  /// returns false and a wait throws as a write would.
  [[nodiscard]] virtual bool lock(LockKey key, const WaitLimit& wait_limit) = 0;
  /// Releases a session lock, or does nothing if it is not held. It may be called inside a
  /// snapshot.
  virtual void unlock(LockKey key) noexcept = 0;
  /// Like unlock(), outside a transaction, but may return just before the lock is free.
  virtual void unlock_without_waiting(LockKey key) noexcept { unlock(key); }
  /// Returns a function that tells whether another session holds a session lock on any of `keys`.
  /// The check never waits for a lock, and may be deferred until the function is called. It may
  /// keep other sessions from taking those locks until the transaction ends.
  [[nodiscard]] virtual std::function<bool()> any_locked_deferred(
      std::span<const LockKey> keys) = 0;
  [[nodiscard]] bool any_locked(std::span<const LockKey> keys) {
    return any_locked_deferred(keys)();
  }

  /// Returns false once the session is known to be lost; a lost session is never resumed silently.
  /// It also returns false for a session with no transaction and no lock whose server may have been
  /// replaced in a failover.
  [[nodiscard]] virtual bool usable() const = 0;
  /// Ends this session, on the server too, and opens another, retrying until the wait limit runs
  /// out. If the last transaction was a write, the new server must accept writes.
  virtual void reconnect() = 0;
  /// Drops the session as a broken network would. Tests use this to inject faults.
  virtual void sever() noexcept = 0;

  /// Makes the current write transaction wake Database::listen() on every node if it commits.
  virtual void announce() = 0;
};

/// A SQLite or PostgreSQL database, to which connections can be opened. Thread-safe.
class Database {
 public:
  virtual ~Database() = default;
  [[nodiscard]] virtual const Dialect& dialect() const = 0;
  /// Returns the database's name for use in messages. The name contains no credentials.
  [[nodiscard]] virtual std::string name() const = 0;
  [[nodiscard]] virtual std::unique_ptr<Connection> connect(const WaitLimit& wait_limit) = 0;
  /// Calls `wake` whenever another Storage may have committed a transaction that called announce(),
  /// until a stop is requested. It also calls `wake` at the start and after any gap in listening,
  /// since announcements may have been missed. Never throws.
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
