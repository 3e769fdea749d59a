#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "backends/sql/connection.hpp"

namespace tandem::detail::sqlite {

/// One session's locks on a database: bytes of the file `<database>-locks`, which the kernel frees
/// when the session or its process ends.
///
/// Waiters are served first come, first served, whatever process they are in. Each draws a ticket
/// and locks that ticket's byte, so one that dies or gives up leaves the line. The kernel's own
/// wait for a byte cannot be timed, so a waiter sleeps on a futex in the file's first page instead.
/// That page only orders and wakes; exclusion rests on the bytes alone.
class LockFile {
 public:
  /// A position in the file.
  using Byte = std::int64_t;
  /// The lock of the database's one writer. No key maps to it.
  static constexpr Byte writer = 0;
  [[nodiscard]] static Byte byte_of(LockKey key);
  /// Whether any session holds this byte. It neither makes the file nor needs to write it.
  [[nodiscard]] static bool is_held(const std::string& database, Byte byte);

  explicit LockFile(const std::string& database);
  ~LockFile();
  LockFile(const LockFile&) = delete;
  LockFile& operator=(const LockFile&) = delete;

  /// False if the patience ran out or a stop was requested.
  [[nodiscard]] bool lock(Byte byte, const WaitLimit& wait_limit);
  void unlock(Byte byte) noexcept;
  [[nodiscard]] bool held_by_another(Byte byte) const;

 private:
  struct Page;

  [[nodiscard]] bool try_lock(Byte byte);
  /// One of `count` bytes that another session holds.
  [[nodiscard]] std::optional<Byte> find_held(Byte first, Byte count) const;
  [[nodiscard]] bool wait_in_line(Byte byte, Byte line, Byte ticket, const Deadline& deadline);
  void sleep_while_held(Byte byte, const Deadline& deadline);
  [[noreturn]] void fail(int error) const;

  std::string path_;
  int file_ = -1;
  Page* page_ = nullptr;
};

}  // namespace tandem::detail::sqlite
