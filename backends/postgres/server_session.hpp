#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "backends/postgres/pipeline.hpp"
#include "backends/sql/database_settings.hpp"

namespace tandem::detail::postgres {

/// The schema that holds Tandem's tables, or that will once they are created.
struct TablesSchema {
  std::string name;
  /// False while the tables may still appear in another schema of the search path.
  bool is_final = false;
  /// Advisory locks and notifications span the database, so these keep its schemas apart.
  std::int64_t salt = 0;
  std::string channel{};
};

/// A server session whose settings are Tandem's, whatever the server's defaults.
struct ServerSession {
  /// An empty `schema` leaves it to the role's search path. locate_tables() must follow.
  ServerSession(const DatabaseUrl& url, const Host& host, std::shared_ptr<HostHealth> health,
                const std::string& schema, Writes writes, const Deadline& deadline);

  /// Sets `tables_schema`, and puts it first on the search path, so that every role reads, creates
  /// and locks the same tables. `likely_schema`, unless empty, is searched before the role's path.
  void locate_tables(const std::string& likely_schema, const Deadline& deadline);
  /// Ends the server process that had this `backend`, and waits until it has gone.
  void terminate(const std::string& other, const Deadline& deadline);
  void create_schema(const Deadline& deadline);
  /// Whether the server would refuse a write, as of its last reply.
  [[nodiscard]] bool read_only() const { return standby || pipeline.read_only_by_default(); }

  Pipeline pipeline;
  /// Names the server process, even after its pid has been used again.
  std::string backend;
  bool standby = false;
  /// Whether the session would have been with a primary, had one answered.
  bool prefers_primary = false;
  /// The role's own search path, or the schema that was named. A user's SQL runs with it.
  std::string search_path;
  bool schema_exists = false;
  /// Every role may read the cluster's system identifier, unless an administrator has revoked that.
  bool may_identify_cluster = false;
  TablesSchema tables_schema;
  /// Connection::identity(), once it has been asked for and the tables exist.
  std::string identity;

 private:
  std::string named_schema_;
};

}  // namespace tandem::detail::postgres
