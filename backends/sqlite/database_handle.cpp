#include "backends/sqlite/database_handle.hpp"

#include <cerrno>
#include <climits>
#include <system_error>
#include <utility>

#include "backends/sql/check_parameter.hpp"
#include "backends/sqlite/translate.hpp"
#include "support/os/c_locale.hpp"
#include "support/os/file_identity.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::sqlite {
namespace {

constexpr int operations_between_checks = 20000;

// These are the settings of every SQLite connection. Memory mapping is off because mapped pages
// would count against the process once for each connection, and would turn a read error into a
// signal. Instead the page cache is large enough for about ten thousand documents. The page size is
// a compromise: smaller pages slow bulk writes, and larger ones slow small commits.
constexpr std::string_view session_settings =
    "PRAGMA page_size=8192; PRAGMA synchronous=FULL; PRAGMA mmap_size=0; PRAGMA cache_size=-16384;"
    "PRAGMA journal_size_limit=67108864; PRAGMA secure_delete=FAST; PRAGMA foreign_keys=ON";

/// Steps a statement under the "C" locale, because some builds of SQLite parse JSON numbers with
/// the decimal point of the thread's locale.
int step_in_c_locale(sqlite3_stmt* statement) {
  const ScopedCLocale c_locale;
  return sqlite3_step(statement);
}

/// Adds the function that the dialect's `write_guard` calls. Returns SQLite's result code.
int add_known_format(sqlite3* db) {
  const auto known_format = [](sqlite3_context* context, int, sqlite3_value**) {
    sqlite3_result_int64(context, database_format);
  };
  return sqlite3_create_function(db, "tandem_known_format", 0,
                                 SQLITE_UTF8 | SQLITE_DETERMINISTIC | SQLITE_INNOCUOUS, nullptr,
                                 known_format, nullptr, nullptr);
}

std::string file_uri(std::string_view absolute_path, std::string_view query) {
  std::string uri = "file://";
  for (const char c : absolute_path) {
    uri += c == '%' || c == '?' || c == '#' ? '%' + to_hex({&c, 1}) : std::string(1, c);
  }
  return concat(uri, '?', query);
}

}  // namespace

DatabaseHandle::DatabaseHandle(std::string path, IfAbsent if_absent, Writes writes,
                               WaitLimit initial)
    : wait_limit(std::move(initial)), path_(std::move(path)) {
  if (writes == Writes::refused) {
    open_to_read();
    run_script(session_settings);
    run_script("PRAGMA query_only=ON");
    return;
  }
  open(path_, SQLITE_OPEN_READWRITE | (if_absent == IfAbsent::create ? SQLITE_OPEN_CREATE : 0));
  run_script(session_settings);
  enter_wal_mode();
}

// Opens the database read-only, and leaves its files as they were. That takes care, because even a
// reader needs the files -wal and -shm beside the database, and SQLite creates them if it can.
void DatabaseHandle::open_to_read() {
  const auto log_size = size_of_file(path_ + "-wal");
  if (may_write_file_and_folder(path_)) {
    // Only a read-write handle removes the -wal and -shm files when it closes. It would also move
    // an existing write-ahead log into the database, so it is used only if the log is empty.
    return open(path_, log_size.value_or(0) == 0 ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY);
  }
  if (log_size && size_of_file(path_ + "-shm")) return open(path_, SQLITE_OPEN_READONLY);
  // Nobody has the database open, or both the -wal and the -shm file would exist. SQLite cannot
  // lock without them, so the database is read with no locks, and outdated() detects a later
  // writer.
  unlocked_file_state_ = file_state();
  open(file_uri(path_, log_size ? "vfs=unix-none" : "immutable=1"),
       SQLITE_OPEN_READONLY | SQLITE_OPEN_URI);
  // Exclusive mode makes SQLite keep the index of the write-ahead log in memory, not in a -shm
  // file.
  run_script("PRAGMA locking_mode=EXCLUSIVE");
}

std::string DatabaseHandle::file_state() const {
  std::string state;
  for (const char* suffix : {"", "-wal", "-shm"})
    state += size_and_write_time(path_ + suffix) + ';';
  return state;
}

void DatabaseHandle::open(const std::string& name, int flags) {
  sqlite3* db = nullptr;
  const int code = sqlite3_open_v2(name.c_str(), &db, flags | SQLITE_OPEN_NOMUTEX, nullptr);
  db_.reset(db);
  if (code != SQLITE_OK) fail(code);
  sqlite3_extended_result_codes(db, 1);
  sqlite3_busy_handler(db, on_busy, this);
  sqlite3_progress_handler(db, operations_between_checks, on_progress, this);
  // By default SQLite takes a misspelt "column" in double quotes for a string. This makes it an
  // error.
  sqlite3_db_config(db, SQLITE_DBCONFIG_DQS_DML, 0, nullptr);
  if (const int added = add_translate(db); added != SQLITE_OK) fail(added);
  if (const int added = add_known_format(db); added != SQLITE_OK) fail(added);
}

void DatabaseHandle::enter_wal_mode() {
  std::string_view sql = "PRAGMA journal_mode=WAL";
  const auto pragma = compile(sql);
  const auto deadline = wait_limit.deadline();
  // Switching to WAL mode can report a busy database without calling the busy handler, so the
  // retries are made here.
  while (true) {
    try {
      step(pragma.get());
      const auto* mode = reinterpret_cast<const char*>(sqlite3_column_text(pragma.get(), 0));
      if (mode == nullptr || std::string_view(mode) != "wal")
        throw UsageError(concat(path_, " cannot have a write-ahead log; put it on a local disk"));
      step(pragma.get());
      return;
    } catch (const Unavailable&) {
      if ((last_failure_ & 0xff) != SQLITE_BUSY || deadline.over()) throw;
    }
    pause(std::chrono::milliseconds(1), deadline.stop);
  }
}

CompiledStatement DatabaseHandle::compile(std::string_view& sql) {
  if (sql.empty()) return nullptr;
  if (sql.size() > INT_MAX) fail(SQLITE_TOOBIG);
  check_sql_text(sql);
  deadline_.reset();
  sqlite3_stmt* statement = nullptr;
  const char* rest = nullptr;
  const int code = sqlite3_prepare_v3(db_.get(), sql.data(), static_cast<int>(sql.size()),
                                      SQLITE_PREPARE_PERSISTENT, &statement, &rest);
  if (code != SQLITE_OK) fail(code);
  sql.remove_prefix(static_cast<std::size_t>(rest - sql.data()));
  return CompiledStatement(statement);
}

bool DatabaseHandle::step(sqlite3_stmt* statement, TimeLimit limit) {
  deadline_.reset();
  limit_ = limit;
  const int code = step_in_c_locale(statement);
  if (code != SQLITE_ROW && outdated()) {
    sqlite3_reset(statement);
    throw Unavailable(concat(path_, " was opened for writing while it was being read; try again"));
  }
  if (code == SQLITE_ROW) return true;
  if (code == SQLITE_DONE) return false;
  last_failure_ = code;
  sqlite3_reset(statement);
  fail(code);
}

void DatabaseHandle::run_script(std::string_view sql) {
  while (const auto statement = compile(sql))
    while (step(statement.get(), TimeLimit::none)) {
    }
}

void DatabaseHandle::fail(int code) const {
  const bool explained = db_ && (sqlite3_errcode(db_.get()) & 0xff) == (code & 0xff);
  const auto message = concat("SQLite database ", path_, ": ",
                              explained ? sqlite3_errmsg(db_.get()) : sqlite3_errstr(code));
  if (code == SQLITE_CONSTRAINT_PRIMARYKEY || code == SQLITE_CONSTRAINT_UNIQUE ||
      code == SQLITE_CONSTRAINT_ROWID || code == SQLITE_BUSY_SNAPSHOT)
    throw Conflict(message);
  switch (code & 0xff) {
    case SQLITE_BUSY:
      wait_limit.deadline().give_up(concat("another program to unlock ", path_));
    case SQLITE_INTERRUPT:
      wait_limit.deadline().give_up(concat("a statement on ", path_));
    case SQLITE_PERM:
    case SQLITE_READONLY:
    case SQLITE_AUTH:
      throw Rejected(concat(message, "; check the rights to the file and its folder"));
    case SQLITE_ERROR:
    case SQLITE_CONSTRAINT:
    case SQLITE_LOCKED:
    case SQLITE_MISMATCH:
    case SQLITE_MISUSE:
    case SQLITE_RANGE:
    case SQLITE_TOOBIG:
      throw UsageError(message);
    case SQLITE_CANTOPEN:
    case SQLITE_IOERR: {
      const int cause = sqlite3_system_errno(db_.get());
      if (cause == 0) break;
      const auto full = concat(message, " (", std::generic_category().message(cause), ")");
      if (cause == EACCES) throw Rejected(full);
      throw Unavailable(full);
    }
    default:
      break;
  }
  throw Unavailable(message);
}

// SQLite calls this while the database is locked. Tandem's own writers queue in the lock file, so
// the wait here is only for other programs and for recovery after a crash.
int DatabaseHandle::on_busy(void* self, int attempts) {
  auto& handle = *static_cast<DatabaseHandle*>(self);
  if (attempts == 0 || !handle.deadline_) handle.deadline_ = handle.wait_limit.deadline();
  if (handle.deadline_->over()) return 0;
  const std::chrono::nanoseconds delay = std::chrono::microseconds(50 << std::min(attempts, 6));
  pause(std::min(delay, handle.deadline_->left()), handle.deadline_->stop);
  return 1;
}

// SQLite calls this every so many operations, to ask whether to interrupt the statement. Its count
// carries over between runs of a statement, so the first call can come at any moment and only
// starts the clock. COMMIT and ROLLBACK are too short to get a second call, and are never
// interrupted.
int DatabaseHandle::on_progress(void* self) {
  auto& handle = *static_cast<DatabaseHandle*>(self);
  if (!handle.deadline_) {
    handle.deadline_ = handle.wait_limit.deadline();
    return 0;
  }
  if (handle.limit_ == TimeLimit::none) return handle.wait_limit.stop.stop_requested() ? 1 : 0;
  return handle.deadline_->over() ? 1 : 0;
}

}  // namespace tandem::detail::sqlite
