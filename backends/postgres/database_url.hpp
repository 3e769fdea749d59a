#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "backends/postgres/driver.hpp"
#include "support/deadline.hpp"

namespace tandem::detail::postgres {

/// One place to connect to, as libpq's `host`, `hostaddr` and `port`. An empty part has its
/// default.
struct Host {
  std::string name;
  std::string address;
  std::string port;

  auto operator<=>(const Host&) const = default;
};

/// What the URL, the service file and the environment say about the choice of a server.
struct HostList {
  /// A name with several addresses is here once for each.
  std::vector<Host> hosts;
  /// Whether `target_session_attrs` demands or prefers a server that only reads.
  bool asks_for_standby = false;
  std::optional<std::chrono::seconds> connect_timeout;
  /// Whether `load_balance_hosts` asks for a random order.
  bool random_order = false;
};

/// Where a database is, and how to log in to it.
class DatabaseUrl {
 public:
  /// Throws UsageError, which never repeats the URL.
  explicit DatabaseUrl(std::string url);

  /// The host, port and database alone.
  [[nodiscard]] const std::string& name() const { return name_; }
  /// Reads the settings and resolves the names anew, since a failover may change either.
  [[nodiscard]] HostList list_hosts() const;
  /// Tries once. Throws Rejected for a refused login, NotFound, Unavailable or Cancelled.
  [[nodiscard]] RawConnection connect(const Host& host, const Deadline& deadline) const;

 private:
  [[noreturn]] void throw_login_error(PGconn* connection) const;

  std::string url_;
  std::string name_;
};

}  // namespace tandem::detail::postgres
