#include "backends/postgres/server_session.hpp"

#include <array>
#include <utility>

#include "backends/postgres/rows.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {
namespace {

// This statement gives a session the settings that Tandem relies on. The keepalives and the
// connection check make the server release the locks of a node that has vanished. The idle timeouts
// are turned off because they would also end live sessions: a transaction is idle during a Git
// push, and the session that holds a job's lock is idle during the job. Warnings are let through
// because a warning is the only sign that a commit stopped waiting for its synchronous standby.
constexpr std::string_view apply_settings = R"(
SELECT pg_catalog.set_config(name, value, false) FROM (VALUES
  ('search_path', NULLIF($1, '')), ('default_transaction_read_only', NULLIF($2, '')),
  ('synchronous_commit', CASE pg_catalog.current_setting('synchronous_commit') WHEN 'off' THEN 'on' END),
  ('default_transaction_isolation', 'read committed'), ('statement_timeout', '0'),
  ('idle_in_transaction_session_timeout', '0'), ('idle_session_timeout', '0'),
  ('transaction_timeout', '0'),
  ('TimeZone', 'UTC'), ('DateStyle', 'ISO, YMD'), ('IntervalStyle', 'postgres'),
  ('lc_numeric', 'C'), ('lc_monetary', 'C'), ('lc_time', 'C'), ('extra_float_digits', '3'),
  ('standard_conforming_strings', 'on'), ('array_nulls', 'on'), ('transform_null_equals', 'off'),
  ('bytea_output', 'hex'), ('client_min_messages', 'warning'), ('jit', 'off'),
  ('tcp_keepalives_idle', '30'), ('tcp_keepalives_interval', '10'), ('tcp_keepalives_count', '3'),
  ('client_connection_check_interval', '250')) AS setting(name, value)
WHERE value IS NOT NULL AND pg_catalog.current_setting(name, true) IS NOT NULL)";

constexpr std::string_view backend_name = "pid || ' ' || extract(epoch FROM backend_start)";

// This statement finds the schema of Tandem's tables and puts it first on the search path. Until
// the tables exist, the path holds only the schema in which they will be created. Otherwise another
// role could create them further along the path, and this session would use those tables while
// holding the locks of a different schema.
constexpr std::string_view find_tables_schema = R"(
SELECT nspname, found IS NOT NULL,
  set_config('search_path', quote_ident(nspname) || CASE WHEN found IS NULL THEN '' ELSE ',' || $1 END, false)
FROM pg_namespace, (SELECT (SELECT relnamespace FROM pg_class WHERE oid = to_regclass('tandem_meta')),
                           current_schema() OFFSET 0) AS path(found, first)
WHERE CASE WHEN found IS NULL THEN nspname = first ELSE oid = found END)";

}  // namespace

ServerSession::ServerSession(const DatabaseUrl& url, const Host& host,
                             std::shared_ptr<HostHealth> health, const std::string& schema,
                             Writes writes, const Deadline& deadline)
    : pipeline(url, host, std::move(health), deadline), named_schema_(schema) {
  const auto named_path = schema.empty() ? "" : pipeline.quote_name(schema);
  pipeline.add_once(apply_settings,
                    std::array<Parameter, 2>{named_path, writes == Writes::refused ? "on" : ""});
  pipeline.add_once(concat("SET tandem.known_format = ", database_format));
  pipeline.add_once(concat("SELECT ", backend_name,
                           ", current_setting('search_path'), current_setting('server_encoding'),"
                           " EXISTS (SELECT FROM pg_namespace WHERE nspname = $1),"
                           " pg_is_in_recovery(),"
                           " has_function_privilege('pg_control_system()', 'EXECUTE')"
                           " FROM pg_stat_get_activity(pg_backend_pid())"),
                    std::array<Parameter, 1>{schema});
  ResultRows facts(pipeline.finish(deadline));
  if (!facts.next()) throw Unavailable(concat(url.name(), " does not list its sessions"));
  if (facts.text(2) != "UTF8")
    throw UsageError(concat(url.name(), " has the encoding ", facts.text(2),
                            "; create the database with ENCODING 'UTF8'"));
  backend = facts.text(0);
  search_path = facts.text(1);
  schema_exists = schema.empty() || facts.integer(3) != 0;
  standby = facts.integer(4) != 0;
  may_identify_cluster = facts.integer(5) != 0;
}

void ServerSession::locate_tables(const std::string& likely_schema, const Deadline& deadline) {
  const auto path = likely_schema.empty() || search_path.empty()
                        ? search_path
                        : concat(pipeline.quote_name(likely_schema), ',', search_path);
  pipeline.add_once("SELECT set_config('search_path', $1, false)", std::array<Parameter, 1>{path});
  pipeline.add_once(find_tables_schema, std::array<Parameter, 1>{search_path});
  ResultRows found(pipeline.finish(deadline));

  tables_schema = {.name = named_schema_};
  if (found.next()) {
    tables_schema.name = found.text(0);
    tables_schema.is_final = found.integer(1) != 0 || !named_schema_.empty() ||
                             search_path.find(',') == std::string::npos;
  }
  const auto hash = stable_hash(tables_schema.name);
  tables_schema.salt = static_cast<std::int64_t>(hash);
  tables_schema.channel = concat("tandem_", hash);
}

void ServerSession::terminate(const std::string& other, const Deadline& deadline) {
  const auto sql = concat("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ",
                          backend_name, " = $1");
  while (true) {
    pipeline.add(sql, std::array<Parameter, 1>{other});
    if (!ResultRows(pipeline.finish(deadline)).next()) return;
    if (deadline.over()) deadline.give_up("the server to end a lost session");
    pause(std::chrono::milliseconds(2), deadline.stop);
  }
}

void ServerSession::create_schema(const Deadline& deadline) {
  pipeline.add_once(concat("CREATE SCHEMA IF NOT EXISTS ", pipeline.quote_name(named_schema_)));
  try {
    pipeline.finish(deadline);
  } catch (const Conflict&) {
    // A duplicate means that another node created the schema at the same time. The server reports
    // it only after that node has committed, so the schema is ready to use.
    if (pipeline.last_state() != "23505" && pipeline.last_state() != "42P06") throw;
  }
  schema_exists = true;
}

}  // namespace tandem::detail::postgres
