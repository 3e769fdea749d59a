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

/// An open database file. Its calls obey `patience`, and throw Tandem's errors.
class DatabaseHandle {
 public:
  DatabaseHandle(std::string path, IfAbsent if_absent, Writes writes, WaitLimit initial);
  DatabaseHandle(const DatabaseHandle&) = delete;
  DatabaseHandle& operator=(const DatabaseHandle&) = delete;

  /// Compiles the first statement and removes it from `sql`. Null if there is none.
  [[nodiscard]] CompiledStatement compile(std::string_view& sql);
  /// Whether there is a row. A statement that fails is reset.
  bool step(sqlite3_stmt* statement, TimeLimit limit = TimeLimit::wait_limit);
  /// Runs any number of statements, with no limit but the one on waits for locks.
  void run_script(std::string_view sql);
  [[noreturn]] void fail(int code) const;

  [[nodiscard]] const std::string& path() const { return path_; }
  /// Whether the file has changed under a handle that reads it without locks.
  [[nodiscard]] bool outdated() const {
    return unlocked_file_state_ && unlocked_file_state_ != file_state();
  }
  [[nodiscard]] bool in_transaction() const { return sqlite3_get_autocommit(db_.get()) == 0; }
  /// The extended code of the last step that failed.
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
  /// The file_state() when it was opened, if it is read without locks.
  std::optional<std::string> unlocked_file_state_;
  /// Of the current call. Only a call that waits or runs long reads the clock.
  std::optional<Deadline> deadline_;
  TimeLimit limit_ = TimeLimit::wait_limit;
  int last_failure_ = SQLITE_OK;
};

}  // namespace tandem::detail::sqlite
