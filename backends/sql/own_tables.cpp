#include "backends/sql/own_tables.hpp"

#include <array>
#include <utility>

#include "support/os/random.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

// The definitions of Tandem's own tables and indexes. The words NAME and SERIAL are replaced by the
// dialect's `name_type` (text that sorts bytewise) and `serial_type` (a generated primary key).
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
  connection.execute(concat("INSERT INTO tandem_meta (format, stamp) SELECT ", database_format,
                            ", 0 WHERE NOT EXISTS (SELECT 1 FROM tandem_meta)"));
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

bool has_own_tables(Connection& connection) {
  if (!connection.query(connection.dialect().find_meta_table)->next()) return false;
  const auto meta = connection.query("SELECT format FROM tandem_meta");
  if (!meta->next()) return false;
  check_format(meta->integer(0));
  return true;
}

void change_catalogue_version(Connection& connection) {
  // The catalogue version is random, so that a database restored from a backup cannot repeat a
  // version that a node has already cached.
  connection.execute("UPDATE tandem_meta SET stamp = $1", {random_token()});
  connection.announce();
}

}  // namespace tandem::detail
