#include "backends/sqlite/gathered_writes.hpp"

#include <string_view>

namespace tandem::detail::sqlite {
namespace {

/// SQLite's own files take less than 128 KiB in one call. A page is at most 64 KiB.
constexpr std::size_t most_pending = (std::size_t{128} << 10U) - 1;

}  // namespace

GatheredWrites& GatheredWrites::of(sqlite3_file* log) {
  return const_cast<GatheredWrites&>(static_cast<const GatheredWrites&>(*log->pMethods));
}

int GatheredWrites::flush() {
  if (pending_->empty()) return SQLITE_OK;
  const auto size = static_cast<int>(pending_->size());
  const int code = plain_->xWrite(log_, pending_->data(), size, end_ - size);
  pending_->clear();
  return code;
}

int GatheredWrites::gather(sqlite3_file* log, const void* bytes, int size, sqlite3_int64 offset) {
  auto& self = of(log);
  const auto count = static_cast<std::size_t>(size);
  if (offset != self.end_ || self.pending_->size() + count > most_pending) {
    if (const int code = self.flush(); code != SQLITE_OK) return code;
  }
  self.pending_->append(static_cast<const char*>(bytes), count);
  self.end_ = offset + size;
  return SQLITE_OK;
}

template <auto Method, class... Arguments>
int GatheredWrites::after_flush(sqlite3_file* log, Arguments... arguments) {
  auto& self = of(log);
  const int code = self.flush();
  return code == SQLITE_OK ? (self.plain_->*Method)(log, arguments...) : code;
}

GatheredWrites::GatheredWrites(sqlite3* db, std::string& buffer)
    : sqlite3_io_methods{}, pending_(&buffer) {
  // Nothing may be thrown through SQLite, so gather() must never allocate.
  buffer.clear();
  buffer.reserve(most_pending);
  // A file system that the application has put in may depend on the size of each write.
  sqlite3_vfs* system = nullptr;
  sqlite3_file_control(db, "main", SQLITE_FCNTL_VFS_POINTER, static_cast<void*>(&system));
  if (system == nullptr || std::string_view(system->zName) != "unix") return;
  // Where this is off, SQLite pads the log to a sector, and writes the last bytes after the sync.
  int powersafe = -1;
  sqlite3_file_control(db, "main", SQLITE_FCNTL_POWERSAFE_OVERWRITE, &powersafe);
  sqlite3_file_control(db, "main", SQLITE_FCNTL_JOURNAL_POINTER, static_cast<void*>(&log_));
  if (powersafe != 1 || log_ == nullptr || log_->pMethods == nullptr) return;
  plain_ = log_->pMethods;
  static_cast<sqlite3_io_methods&>(*this) = *plain_;
  xWrite = gather;
  xRead = after_flush<&sqlite3_io_methods::xRead>;
  xSync = after_flush<&sqlite3_io_methods::xSync>;
  xTruncate = after_flush<&sqlite3_io_methods::xTruncate>;
  xFileSize = after_flush<&sqlite3_io_methods::xFileSize>;
  log_->pMethods = this;
}

GatheredWrites::~GatheredWrites() {
  if (plain_ != nullptr && log_->pMethods == this) log_->pMethods = plain_;
}

}  // namespace tandem::detail::sqlite
