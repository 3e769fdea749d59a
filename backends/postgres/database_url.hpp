#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "backends/postgres/driver.hpp"
#include "support/deadline.hpp"

namespace tandem::detail::postgres {

/// One server to connect to, as libpq's options `host`, `hostaddr` and `port`. An empty member
/// leaves that option at libpq's default.
struct Host {
  std::string name;
  std::string address;
  std::string port;

  auto operator<=>(const Host&) const = default;
};

/// What the URL, libpq's service file and the environment say about which server to choose.
struct HostList {
  /// The servers to try. A host name with several IP addresses is listed once for each address.
  std::vector<Host> hosts;
  /// Whether `target_session_attrs` demands or prefers a server that only reads.
  bool asks_for_standby = false;
  std::optional<std::chrono::seconds> connect_timeout;
  /// Whether the option `load_balance_hosts` asks for the hosts to be tried in random order.
  bool random_order = false;
};

/// A PostgreSQL URL, which says where the database is and how to log in to it.
class DatabaseUrl {
 public:
  /// Throws UsageError for a malformed URL. The message omits the URL, which may hold a password.
  explicit DatabaseUrl(std::string url);

  /// The URL reduced to its host, port and database, which is safe to show in messages.
  [[nodiscard]] const std::string& name() const { return name_; }
  /// Lists the servers to try. Every call reads the connection settings and resolves the host names
  /// again, because a failover may change either. Throws Unavailable if no name has an address.
  [[nodiscard]] HostList list_hosts(const Deadline& deadline) const;
  /// Makes one attempt to log in to `host`. Throws Rejected if the login is refused, NotFound if
  /// the database does not exist, and otherwise Unavailable or Cancelled.
  [[nodiscard]] RawConnection connect(const Host& host, const Deadline& deadline) const;

 private:
  [[noreturn]] void throw_login_error(PGconn* connection) const;

  std::string url_;
  std::string name_;
};

}  // namespace tandem::detail::postgres
