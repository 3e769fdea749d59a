#pragma once

#include <sqlite3.h>

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "backends/sql/database_settings.hpp"

namespace tandem::detail::sqlite {

struct Finalize {
  void operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }
};
using CompiledStatement = std::unique_ptr<sqlite3_stmt, Finalize>;

enum class TimeLimit { wait_limit, none };

/// Owns an open `sqlite3` handle with Tandem's settings. Its calls give up when `wait_limit` runs
/// out, and they turn SQLite's result codes into Tandem's exceptions.
class DatabaseHandle {
 public:
  DatabaseHandle(std::string path, IfAbsent if_absent, Writes writes, WaitLimit initial);
  DatabaseHandle(const DatabaseHandle&) = delete;
  DatabaseHandle& operator=(const DatabaseHandle&) = delete;

  /// Compiles the first statement in `sql` and removes it from `sql`. Returns null if there is
  /// none.
  [[nodiscard]] CompiledStatement compile(std::string_view& sql);
  /// Advances a statement, and returns whether it produced a row. A statement that fails is reset.
  bool step(sqlite3_stmt* statement, TimeLimit limit = TimeLimit::wait_limit);
  /// Runs all the statements in `sql`. Only their waits for locks are limited in time.
  void run_script(std::string_view sql);
  [[noreturn]] void fail(int code) const;

  [[nodiscard]] const std::string& path() const { return path_; }
  /// Whether the handle reads the database without locks and someone has since changed the files.
  [[nodiscard]] bool outdated() const {
    return unlocked_file_state_ && unlocked_file_state_ != file_state();
  }
  [[nodiscard]] bool in_transaction() const { return sqlite3_get_autocommit(db_.get()) == 0; }
  /// SQLite's extended result code from the last step() that failed.
  [[nodiscard]] int last_failure() const { return last_failure_; }

  WaitLimit wait_limit;

 private:
  struct Close {
    void operator()(sqlite3* db) const { sqlite3_close_v2(db); }
  };

  /// Returns a text that changes when the database is written, or is opened for writing.
  [[nodiscard]] std::string file_state() const;
  void open(const std::string& name, int flags);
  void open_to_read();
  void enter_wal_mode();
  static int on_busy(void* self, int attempts);
  static int on_progress(void* self);

  std::string path_;
  std::unique_ptr<sqlite3, Close> db_;
  /// The file_state() at the time of opening. It is set only if the database is read without locks.
  std::optional<std::string> unlocked_file_state_;
  /// The deadline of the current call into SQLite. It is set only once that call waits or runs
  /// long, so that quick calls never read the clock.
  std::optional<Deadline> deadline_;
  TimeLimit limit_ = TimeLimit::wait_limit;
  int last_failure_ = SQLITE_OK;
};

}  // namespace tandem::detail::sqlite
