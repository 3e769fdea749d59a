#pragma once

#include <string>

#include "backends/postgres/driver.hpp"
#include "support/deadline.hpp"

namespace tandem::detail::postgres {

/// Where a database is, and how to log in to it.
class Address {
 public:
  /// Throws UsageError, which never repeats the URL.
  explicit Address(std::string url);

  /// The host, port and database alone.
  [[nodiscard]] const std::string& name() const { return name_; }
  /// Tries once. Throws Rejected for a refused login, NotFound, Unavailable or Cancelled.
  [[nodiscard]] RawConnection dial(const Deadline& deadline) const;

 private:
  [[noreturn]] void refuse(PGconn* connection) const;

  std::string url_;
  std::string name_;
};

/// Whether the socket had one of the poll() `events` before the deadline was over.
[[nodiscard]] bool await_socket(int socket, short events, const Deadline& deadline);

}  // namespace tandem::detail::postgres
