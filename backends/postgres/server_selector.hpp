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

/// A schema of a database, on whichever of the URL's hosts serves it now. All sessions of one
/// Database share it, so that what one of them learns in a failover spares the others the wait.
///
/// libpq would try the hosts itself, but its non-blocking interface never gives up on a silent one.
/// Thread-safe.
class ServerSelector {
 public:
  explicit ServerSelector(const DatabaseSettings& settings);

  [[nodiscard]] const std::string& name() const { return url_.name(); }
  [[nodiscard]] Writes writes() const { return writes_; }

  /// Opens a session with a server that accepts writes or, failing that and only for reading, with
  /// one that does not. For reading, `target_session_attrs` may query_deferred for a standby
  /// instead. Throws Rejected, NotFound, Unavailable or Cancelled.
  [[nodiscard]] std::unique_ptr<ServerSession> open(Purpose purpose, const Deadline& deadline);
  /// Whether a new session would be better than this one, which may be with a former primary or
  /// with a standby that lags. Never waits.
  [[nodiscard]] bool outdated(const ServerSession& session) const;
  /// Finds the schema of the tables for this session: the same one as for any earlier session that
  /// found them.
  void locate_tables(ServerSession& session, const Deadline& deadline);
  /// Throws the Unavailable of a write that finds only a read-only server.
  [[noreturn]] void refuse_as_read_only() const;

 private:
  using Time = std::chrono::steady_clock::time_point;

  /// What earlier sessions have learned about a host.
  struct HostRecord {
    std::shared_ptr<HostHealth> health = std::make_shared<HostHealth>();
    /// It let a login time out, and is tried last until then.
    Time avoided_until{};
  };
  class Search;

  /// Whether the session is with a standby, though this node has used a primary. Reading there
  /// could miss a unit that the node has already acknowledged.
  [[nodiscard]] bool may_lag(const ServerSession& session) const;
  [[nodiscard]] HostRecord record_of(const Host& host);

  DatabaseUrl url_;
  std::string schema_;
  Writes writes_;
  /// When a session was last opened with a server that accepts writes, and with which host.
  std::atomic<Time> primary_seen_{};
  std::mutex mutex_;
  Host primary_;
  std::map<Host, HostRecord> records_;
  /// Empty until a session has found the tables.
  std::string tables_schema_;
};

}  // namespace tandem::detail::postgres
