#include "backends/postgres/session.hpp"

#include <array>

#include "backends/postgres/rows.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail::postgres {
namespace {

// With the keepalives and the connection check, the server lets go of a vanished node's locks.
constexpr std::string_view apply_settings = R"(
SELECT pg_catalog.set_config(name, value, false) FROM (VALUES
  ('search_path', NULLIF($1, '')),
  ('synchronous_commit', CASE pg_catalog.current_setting('synchronous_commit') WHEN 'off' THEN 'on' END),
  ('default_transaction_isolation', 'read committed'), ('statement_timeout', '0'),
  ('TimeZone', 'UTC'), ('DateStyle', 'ISO, YMD'), ('IntervalStyle', 'postgres'),
  ('lc_numeric', 'C'), ('lc_monetary', 'C'), ('lc_time', 'C'), ('extra_float_digits', '3'),
  ('standard_conforming_strings', 'on'), ('array_nulls', 'on'), ('transform_null_equals', 'off'),
  ('bytea_output', 'hex'), ('client_min_messages', 'error'), ('jit', 'off'),
  ('tcp_keepalives_idle', '30'), ('tcp_keepalives_interval', '10'), ('tcp_keepalives_count', '3'),
  ('client_connection_check_interval', '250')) AS setting(name, value)
WHERE value IS NOT NULL AND pg_catalog.current_setting(name, true) IS NOT NULL)";

constexpr std::string_view backend_name = "pid || ' ' || extract(epoch FROM backend_start)";

}  // namespace

Session::Session(const Target& target, const Deadline& deadline)
    : pipeline(target.address, deadline) {
  const auto search_path = target.schema.empty() ? "" : pipeline.quote_name(target.schema);
  pipeline.add_once(apply_settings, std::array<Parameter, 1>{search_path});
  pipeline.add_once(concat("SELECT ", backend_name,
                           ", current_schema(), current_setting('server_encoding'),"
                           " EXISTS (SELECT FROM pg_namespace WHERE nspname = $1)"
                           " FROM pg_stat_get_activity(pg_backend_pid())"),
                    std::array<Parameter, 1>{target.schema});
  ResultRows facts(pipeline.finish(deadline));
  if (!facts.next())
    throw Unavailable(concat(target.address.name(), " does not list its sessions"));
  if (facts.text(2) != "UTF8")
    throw UsageError(concat(target.address.name(), " has the encoding ", facts.text(2),
                            "; create the database with ENCODING 'UTF8'"));
  backend = facts.text(0);
  schema_exists = target.schema.empty() || facts.integer(3) != 0;
  const auto hash = stable_hash(target.schema.empty() ? facts.text(1) : target.schema);
  salt = static_cast<std::int64_t>(hash);
  channel = concat("tandem_", hash);
}

void Session::terminate(const std::string& other, const Deadline& deadline) {
  const auto sql = concat("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ",
                          backend_name, " = $1");
  while (true) {
    pipeline.add(sql, std::array<Parameter, 1>{other});
    if (!ResultRows(pipeline.finish(deadline)).next()) return;
    if (deadline.over()) deadline.give_up("the server to end a lost session");
    pause(std::chrono::milliseconds(2), deadline.stop);
  }
}

void Session::create_schema(const std::string& schema, const Deadline& deadline) {
  pipeline.add_once(concat("CREATE SCHEMA IF NOT EXISTS ", pipeline.quote_name(schema)));
  try {
    pipeline.finish(deadline);
  } catch (const Conflict&) {
    // The server reports a duplicate only once the other node's schema is committed.
    if (pipeline.last_state() != "23505" && pipeline.last_state() != "42P06") throw;
  }
  schema_exists = true;
}

}  // namespace tandem::detail::postgres
