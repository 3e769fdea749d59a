#include "backends/sql/own_tables.hpp"

#include <array>
#include <utility>

#include "support/os/random.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

// The definitions of Tandem's own tables and indexes in format 1. The words NAME and SERIAL are
// replaced by the dialect's `name_type` (text that sorts bytewise) and `serial_type` (a generated
// primary key).
constexpr std::array own_tables{
    "TABLE IF NOT EXISTS tandem_meta (format BIGINT NOT NULL, stamp BIGINT NOT NULL, "
    "pruned BIGINT)",
    "TABLE IF NOT EXISTS tandem_collections (name NAME PRIMARY KEY, version BIGINT NOT NULL, "
    "description TEXT NOT NULL, indexes TEXT NOT NULL, migrated BIGINT NOT NULL, "
    "ready BIGINT NOT NULL)",
    "TABLE IF NOT EXISTS tandem_projects (space NAME, project NAME, repository NAME, folder NAME, "
    "default_branch NAME, protected_branches TEXT NOT NULL, branch NAME, "
    "PRIMARY KEY (space, project))",
    "INDEX IF NOT EXISTS tandem_projects_by_repository ON tandem_projects (repository)",
    "TABLE IF NOT EXISTS tandem_branches (repository NAME, branch NAME, head TEXT NOT NULL, "
    "version BIGINT NOT NULL, claim TEXT NOT NULL, abandoned TEXT NOT NULL, "
    "PRIMARY KEY (repository, branch))",
    "TABLE IF NOT EXISTS tandem_repairs (id SERIAL, attempt NAME, time BIGINT NOT NULL, "
    "repository NAME, branch NAME, abandoned TEXT NOT NULL, revert TEXT NOT NULL, "
    "kept TEXT NOT NULL)",
    "TABLE IF NOT EXISTS tandem_history (id SERIAL, project NAME, collection NAME, document NAME, "
    "version TEXT NOT NULL, time BIGINT NOT NULL, author TEXT NOT NULL, email TEXT NOT NULL, "
    "message TEXT NOT NULL, doc TEXT NOT NULL)",
    "INDEX IF NOT EXISTS tandem_history_by_document ON tandem_history "
    "(project, collection, document, id)",
    "TABLE IF NOT EXISTS tandem_feed (id SERIAL, position BIGINT, token BIGINT NOT NULL, "
    "time BIGINT NOT NULL, space NAME, project NAME, branch NAME, topic NAME, "
    "payload TEXT NOT NULL)",
    "TABLE IF NOT EXISTS tandem_subscriptions (name NAME PRIMARY KEY, topic NAME, "
    "incarnation BIGINT NOT NULL, version BIGINT NOT NULL, position BIGINT NOT NULL, "
    "entry BIGINT NOT NULL, failures BIGINT NOT NULL, resume BIGINT NOT NULL, "
    "numbered BIGINT NOT NULL)",
    "TABLE IF NOT EXISTS tandem_backlog (subscription NAME, number BIGINT NOT NULL, "
    "ready BIGINT NOT NULL, time BIGINT NOT NULL, space NAME, project NAME, branch NAME, "
    "document NAME, kind TEXT NOT NULL, version TEXT NOT NULL, event TEXT NOT NULL, "
    "error TEXT NOT NULL, PRIMARY KEY (subscription, number))",
    "INDEX IF NOT EXISTS tandem_backlog_by_state ON tandem_backlog (subscription, ready, number)",
    "INDEX IF NOT EXISTS tandem_backlog_by_document ON tandem_backlog "
    "(subscription, document, space, project, branch, number)",
    "TABLE IF NOT EXISTS tandem_jobs (name NAME PRIMARY KEY, began BIGINT NOT NULL)",
};

// What format 2 adds.
constexpr std::array format_2_tables{
    "TABLE tandem_secrets (reference NAME PRIMARY KEY, project NAME, key_id NAME, "
    "value TEXT NOT NULL, created BIGINT NOT NULL, erased BIGINT)",
    "INDEX tandem_secrets_by_project ON tandem_secrets (project)",
    "INDEX tandem_secrets_by_key ON tandem_secrets (key_id, reference)",
};

// A node checks the format in each unit of work, but not before it settles a branch, records a job,
// parks a change or prunes. Triggers keep a node that knows only an older format from those writes.
constexpr auto guarded_writes = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"tandem_branches", "INSERT UPDATE"},
    {"tandem_projects", "DELETE"},
    {"tandem_jobs", "INSERT UPDATE"},
    {"tandem_subscriptions", "INSERT UPDATE DELETE"},
    {"tandem_backlog", "UPDATE DELETE"},
    {"tandem_feed", "UPDATE DELETE"},
    {"tandem_history", "DELETE"},
});

std::string with_column_types(const Dialect& dialect, std::string sql) {
  for (const auto& [word, type] :
       {std::pair{std::string_view("NAME"), dialect.name_type}, {"SERIAL", dialect.serial_type}}) {
    for (auto at = sql.find(word); at != std::string::npos; at = sql.find(word, at)) {
      sql.replace(at, word.size(), type);
    }
  }
  return sql;
}

}  // namespace

std::string folder_search_key(const Dialect& dialect) {
  return concat("(CASE WHEN length(folder) < 256 AND length(folder) = ",
                dialect.byte_length("folder"), " THEN rtrim(lower(folder), '. ') ELSE '' END)");
}

void create_own_tables(Connection& connection) {
  for (const auto* table : own_tables) {
    connection.execute_ddl(with_column_types(connection.dialect(), concat("CREATE ", table)));
  }
  // With several writers, feed rows can commit out of the order of their ids. Readers of the feed
  // then follow the `position` column, which needs an index.
  if (!connection.dialect().has_one_writer) {
    connection.execute_ddl(
        "CREATE INDEX IF NOT EXISTS tandem_feed_in_order ON tandem_feed (position, id) "
        "WHERE topic <> ''");
  }
  connection.execute(
      "INSERT INTO tandem_meta (format, stamp) SELECT 1, 0 WHERE NOT EXISTS (SELECT 1 FROM "
      "tandem_meta)");
  std::ignore = upgrade_own_tables(connection);
}

bool upgrade_own_tables(Connection& connection) {
  if (read_format(connection) == database_format) return false;
  const auto& dialect = connection.dialect();
  std::string script(dialect.write_guard_setup);
  for (const auto* table : format_2_tables)
    script += with_column_types(dialect, concat("CREATE ", table, ';'));
  script += concat("CREATE INDEX tandem_projects_by_folder ON tandem_projects (repository, ",
                   folder_search_key(dialect), ");");
  for (const auto& [table, statements] : guarded_writes) {
    for (const auto statement : split(statements, ' ')) {
      script += concat("CREATE TRIGGER ", table, "_guard_", statement, " BEFORE ", statement,
                       " ON ", table, ' ', dialect.write_guard(concat(database_format)), ';');
    }
  }
  connection.execute_ddl(script);
  connection.execute("UPDATE tandem_meta SET format = $1", {database_format});
  change_catalogue_version(connection);
  return true;
}

void shut_out_older_snapshots(Connection& connection) {
  connection.execute_ddl("LOCK TABLE tandem_meta");
  const auto meta = connection.query("SELECT format, stamp, pruned FROM tandem_meta");
  if (!meta->next()) throw EmptyMetaTable();
  connection.execute_ddl("TRUNCATE tandem_meta");
  connection.execute("INSERT INTO tandem_meta VALUES ($1, $2, $3)",
                     {meta->integer(0), meta->integer(1),
                      meta->is_null(2) ? Parameter() : Parameter(meta->integer(2))});
}

std::int64_t read_format(Connection& connection) {
  const auto meta = connection.query("SELECT format FROM tandem_meta");
  const std::int64_t format = meta->next() ? meta->integer(0) : 0;
  check_format(format);
  return format;
}

void require_format_2(std::int64_t format, std::string_view features) {
  if (format >= 2) return;
  throw UsageError(concat(features,
                          " need database format 2, and this database has format 1; once no ",
                          "node runs release 0.1, call Storage::upgrade()"));
}

void check_format(std::int64_t format) {
  if (format <= database_format) return;
  throw NewerFormat(concat("the database has format ", format,
                           ", but this Tandem reads only up to ", database_format,
                           "; upgrade Tandem"));
}

void check_schema_version(const Collection& collection, std::int64_t version) {
  if (version <= collection.envelope().version) return;
  throw NewerFormat(concat("the database has ", quote(collection.name()), " at schema version ",
                           version, ", but this program knows it only up to ",
                           collection.envelope().version, "; upgrade the program"));
}

std::int64_t find_format(Connection& connection) {
  const bool exists = connection.query(connection.dialect().find_meta_table)->next();
  return exists ? read_format(connection) : 0;
}

void change_catalogue_version(Connection& connection) {
  // The catalogue version is random, so that a database restored from a backup cannot repeat a
  // version that a node has already cached.
  connection.execute("UPDATE tandem_meta SET stamp = $1", {random_token()});
  connection.announce();
}

}  // namespace tandem::detail
