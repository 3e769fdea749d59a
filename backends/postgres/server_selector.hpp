#pragma once

#include <atomic>
#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "backends/postgres/database_url.hpp"
#include "backends/postgres/server_session.hpp"
#include "backends/sql/database_settings.hpp"

namespace tandem::detail::postgres {

enum class Purpose { reading, writing };

/// Chooses which of a URL's hosts to open a session with. All connections of one Database share a
/// selector, so that after a failover only the first of them waits for a host that is gone.
///
/// libpq can try several hosts itself, but its non-blocking interface never gives up on a host that
/// does not answer. Thread-safe.
class ServerSelector {
 public:
  explicit ServerSelector(const DatabaseSettings& settings);

  [[nodiscard]] const std::string& name() const { return url_.name(); }
  [[nodiscard]] Writes writes() const { return writes_; }

  /// Opens a session with a server that accepts writes. If there is none and the purpose is
  /// reading, a read-only server is used; for reading, the URL's `target_session_attrs` may also
  /// ask for a standby. Throws Rejected, NotFound, Unavailable or Cancelled.
  [[nodiscard]] std::unique_ptr<ServerSession> open(Purpose purpose, const Deadline& deadline);
  /// Whether `session` should be replaced, because its server may be a former primary or a standby
  /// that lags behind. Never waits.
  [[nodiscard]] bool outdated(const ServerSession& session) const;
  /// Finds the schema of Tandem's tables for `session`. Once any session has found the tables, all
  /// later sessions use the same schema.
  void locate_tables(ServerSession& session, const Deadline& deadline);
  /// Throws ReadOnlyDatabase, for a write that has found only a read-only server.
  [[noreturn]] void refuse_as_read_only() const;

 private:
  using Time = std::chrono::steady_clock::time_point;

  /// What earlier sessions have learned about a host.
  struct HostRecord {
    std::shared_ptr<HostHealth> health = std::make_shared<HostHealth>();
    /// After a login to the host has timed out, the host is tried last until this time.
    Time avoided_until{};
  };
  class Search;

  /// Whether the session is with a standby although this node has used a primary before. A read on
  /// that standby could miss a commit that the node has already reported as done.
  [[nodiscard]] bool may_lag(const ServerSession& session) const;
  [[nodiscard]] HostRecord record_of(const Host& host);

  DatabaseUrl url_;
  std::string schema_;
  Writes writes_;
  /// When a session was last opened with a server that accepts writes. `primary_` is that server.
  std::atomic<Time> primary_seen_{};
  std::mutex mutex_;
  Host primary_;
  std::map<Host, HostRecord> records_;
  /// The schema that holds Tandem's tables. It is empty until a session has found them.
  std::string tables_schema_;
};

}  // namespace tandem::detail::postgres
