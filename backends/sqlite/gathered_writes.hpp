#pragma once

#include <sqlite3.h>

#include <string>

namespace tandem::detail::sqlite {

/// SQLite makes two system calls for each page that it adds to its log. While this lives, they are
/// gathered into few.
///
/// It is for the span of a COMMIT under `synchronous=FULL`, which syncs the log before any other
/// session may read the new pages. What a failed commit leaves unwritten is dropped.
class GatheredWrites : private sqlite3_io_methods {
 public:
  /// `buffer` is scratch space, which is worth keeping from one commit to the next.
  GatheredWrites(sqlite3* db, std::string& buffer);
  GatheredWrites(const GatheredWrites&) = delete;
  GatheredWrites& operator=(const GatheredWrites&) = delete;
  ~GatheredWrites();

 private:
  static GatheredWrites& of(sqlite3_file* log);
  static int gather(sqlite3_file* log, const void* bytes, int size, sqlite3_int64 offset);
  template <auto Method, class... Arguments>
  static int after_flush(sqlite3_file* log, Arguments... arguments);
  int flush();

  sqlite3_file* log_ = nullptr;
  const sqlite3_io_methods* plain_ = nullptr;
  std::string* pending_;
  /// Where the pending bytes end in the file.
  sqlite3_int64 end_ = 0;
};

}  // namespace tandem::detail::sqlite
