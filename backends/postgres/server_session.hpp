#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "backends/postgres/pipeline.hpp"
#include "backends/sql/database_settings.hpp"

namespace tandem::detail::postgres {

/// The PostgreSQL schema that holds Tandem's tables, or that will hold them once they are created.
struct TablesSchema {
  std::string name;
  /// False while Tandem's tables do not exist and may yet appear in another schema of the search
  /// path.
  bool is_final = false;
  /// Advisory locks and notifications are shared by all schemas of a database. To keep the schemas
  /// apart, lock keys are mixed with `salt`, and each schema has its own notification `channel`.
  std::int64_t salt = 0;
  std::string channel{};
};

/// One logged-in session on a PostgreSQL server, with what was learned about the server at login.
/// The session has the settings that Tandem relies on, whatever the server's defaults are.
struct ServerSession {
  /// Logs in to `host`. If `schema` is empty, the role's search path decides the schema. The caller
  /// must call locate_tables() before using the session.
  ServerSession(const DatabaseUrl& url, const Host& host, std::shared_ptr<HostHealth> health,
                const std::string& schema, Writes writes, const Deadline& deadline);

  /// Finds the schema of Tandem's tables and puts it first on the search path, so that every role
  /// reads, creates and locks the same tables. `likely_schema`, unless empty, is searched first.
  void locate_tables(const std::string& likely_schema, const Deadline& deadline);
  /// Ends the server process of another session, given that session's `backend`, and waits until
  /// the process has gone.
  void terminate(const std::string& other, const Deadline& deadline);
  void create_schema(const Deadline& deadline);
  /// Whether the server would refuse a write, as of its last reply.
  [[nodiscard]] bool read_only() const { return standby || pipeline.read_only_by_default(); }

  Pipeline pipeline;
  /// Identifies the session's server process by pid and start time, since a pid alone can be
  /// reused.
  std::string backend;
  bool standby = false;
  /// Whether the search that opened this session wanted a primary, even if it found only a standby.
  bool prefers_primary = false;
  /// The role's own search path, or the schema that the application named. A user's SQL runs with
  /// it.
  std::string search_path;
  bool schema_exists = false;
  /// Whether the role may read the cluster's system identifier. Every role may, unless an
  /// administrator has revoked the right.
  bool may_identify_cluster = false;
  TablesSchema tables_schema;
  /// The cached result of Connection::identity(). It is empty until Tandem's tables are found to
  /// exist.
  std::string identity;
  /// The server's `lock_timeout` at present, and the value it returns to when the transaction ends.
  std::int64_t lock_timeout = 0;
  std::int64_t lasting_lock_timeout = 0;

 private:
  std::string named_schema_;
};

}  // namespace tandem::detail::postgres
