#pragma once

#include <string>

#include "backends/sql/connection.hpp"
#include "support/os/byte_lock.hpp"

namespace tandem::detail::sqlite {

/// One connection's locks on a SQLite database. SQLite has no named locks and does not queue its
/// writers, so Tandem locks bytes of the file `<database>-locks` for both purposes. The kernel
/// releases those bytes when the connection or its process ends.
///
/// Waiters are served in order of arrival, whichever process they are in. Each waiter draws a
/// numbered ticket and locks the byte for that ticket, so a waiter that dies or gives up leaves the
/// queue. The kernel's own wait for a byte has no timeout, so a waiter sleeps on a futex in the
/// file's first page instead. That page only orders and wakes the waiters; mutual exclusion depends
/// on the locked bytes alone.
class LockFile {
 public:
  using Byte = ByteLocks::Byte;
  /// The byte that the database's one writer locks. byte_of() never returns it.
  static constexpr Byte writer = 0;
  [[nodiscard]] static Byte byte_of(LockKey key);
  /// Whether any connection has locked `byte`. This neither creates nor writes the lock file.
  [[nodiscard]] static bool is_held(const std::string& database, Byte byte);

  explicit LockFile(const std::string& database);

  /// Waits for the lock on `byte`. Returns false if the wait timed out or a stop was requested.
  [[nodiscard]] bool lock(Byte byte, const WaitLimit& wait_limit);
  void unlock(Byte byte) noexcept;
  [[nodiscard]] bool held_by_another(Byte byte) const {
    return bytes_.find_held(byte, 1).has_value();
  }

 private:
  struct Page;

  [[nodiscard]] bool wait_in_queue(Byte byte, Byte queue, Byte ticket, const Deadline& deadline);
  void sleep_while_held(Byte byte, const Deadline& deadline);

  ByteLocks bytes_;
  Page* page_;
};

}  // namespace tandem::detail::sqlite
