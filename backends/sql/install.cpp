#include "backends/sql/install.hpp"

#include <map>
#include <memory>
#include <optional>

#include "backends/sql/document_table.hpp"
#include "backends/sql/own_tables.hpp"
#include "backends/sql/transaction.hpp"
#include "documentstore/schema/declaration_json.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// One row of `tandem_collections`, which records how far a collection has been installed.
struct InstalledCollection {
  std::int64_t version = 0;
  std::string description{};
  /// The names of the collection's indexes, separated by spaces.
  std::string indexes{};
  /// The schema version that all of the collection's rows have reached.
  std::int64_t migrated = 0;
  bool ready = true;

  bool operator==(const InstalledCollection&) const = default;
};

struct Installed {
  std::int64_t format = database_format;
  std::map<std::string, InstalledCollection> collections{};
};

constexpr auto installing_key = lock_key({"installing"});

/// Waits for other nodes to finish installing or upgrading, and keeps them from it until the result
/// is destroyed.
auto lock_installing(Connection& connection, const WaitLimit& wait_limit) {
  if (!connection.lock(installing_key, wait_limit)) {
    wait_limit.deadline().give_up("another node to finish upgrading the database");
  }
  const auto unlock = [](Connection* holder) { holder->unlock(installing_key); };
  return std::unique_ptr<Connection, decltype(unlock)>(&connection, unlock);
}

/// Reads `tandem_collections`. Returns std::nullopt if Tandem has never used the database.
std::optional<Installed> read_installed(Connection& connection) {
  const ReadTransaction snapshot(connection);
  Installed all{find_format(connection)};
  if (all.format == 0) return std::nullopt;
  const auto rows = connection.query(
      "SELECT name, version, description, indexes, migrated, ready FROM tandem_collections");
  while (rows->next()) {
    all.collections[std::string(rows->text(0))] = {rows->integer(1), std::string(rows->text(2)),
                                                   std::string(rows->text(3)), rows->integer(4),
                                                   rows->integer(5) != 0};
  }
  return all;
}

Installed read_existing(Connection& connection, const std::string& database) {
  if (auto installed = read_installed(connection)) return std::move(*installed);
  throw NotFound(Missing::other,
                 concat(database, " holds no Tandem store; check its name and schema"));
}

/// Brings one collection's table from the state that the database records to the state that the
/// program declares. The steps are dry_run_migration(), begin(), migrate_rows() and finish().
class CollectionInstaller {
 public:
  CollectionInstaller(Connection& connection, const Collection& collection, const Installed& all)
      : connection_(&connection),
        collection_(&collection),
        table_(table_name(collection.name())),
        format_(all.format),
        indexes_(define_indexes(connection.dialect(), collection, format_)) {
    const auto version = collection.envelope().version;
    if (const auto found = all.collections.find(collection.name()); found != all.collections.end())
      installed_ = found->second;
    declared_ = {version, describe_collection(collection, installed_.description),
                 names_of(indexes_), version};
    check_schema_version(collection, installed_.version);
  }

  [[nodiscard]] bool needed() const { return installed_ != declared_; }
  [[nodiscard]] bool is_new() const { return installed_.version == 0; }

  /// Runs the migration on every row but writes nothing. A faulty migration is thus found while the
  /// nodes with the older schema version can still work.
  void dry_run_migration() {
    if (is_new() || installed_.version == declared_.version) return;
    for (Row last;;) {
      const ReadTransaction snapshot(*connection_);
      auto batch = batch_after(last);
      if (batch.empty()) return;
      for (const auto& row : batch) std::ignore = upgraded(row);
      last = std::move(batch.back());
    }
  }

  /// Records the declared schema version, inside a write transaction. Once that transaction
  /// commits, nodes with an older schema version are refused.
  void begin() {
    if (is_new()) {
      create_document_table(*connection_, *collection_, format_);
      finish();
      return;
    }
    check_no_document_is_hidden();
    // Old indexes are dropped before rows are migrated, because an index casts the values that it
    // holds and could fail on a value of a field's new type.
    for (const auto name : split(installed_.indexes, ' ')) {
      if (!name.empty() && (migrates() || declared_.indexes.find(name) == std::string::npos)) {
        connection_->execute_ddl(concat("DROP INDEX IF EXISTS ", name));
      }
    }
    record(installed_.migrated, false);
  }

  /// Rewrites every row at the declared schema version. Each batch of rows is a transaction of its
  /// own, so an interrupted migration keeps its progress.
  void migrate_rows() {
    if (!migrates()) return;
    for (Row last;;) {
      WriteTransaction transaction(*connection_, everything_key);
      auto batch = batch_after(last);
      const auto version = new_row_version();
      for (const auto& row : batch) {
        const auto json = upgraded(row);
        if (!json) continue;
        write_rows(*connection_, *collection_, row.owner, version,
                   std::array{RowWrite{RowWrite::Action::update, row.id, *json}});
      }
      transaction.commit();
      if (batch.empty()) return;
      last = std::move(batch.back());
    }
  }

  /// Builds the indexes and records the collection as ready. Call it inside a write transaction.
  void finish() {
    for (const auto& index : indexes_) connection_->execute_ddl(index.sql);
    if (!is_new() && connection_->dialect().needs_analyze)
      connection_->execute_ddl("ANALYZE " + table_);
    record(declared_.version, true);
  }

 private:
  struct Row {
    std::string owner;
    std::string id;
    std::string json;
  };

  [[nodiscard]] bool migrates() const { return installed_.migrated < declared_.version; }

  void record(std::int64_t migrated, bool ready) {
    connection_->execute("DELETE FROM tandem_collections WHERE name = $1", {collection_->name()});
    connection_->execute("INSERT INTO tandem_collections VALUES ($1, $2, $3, $4, $5, $6)",
                         {collection_->name(), declared_.version, declared_.description,
                          declared_.indexes, migrated, std::int64_t{ready ? 1 : 0}});
    change_catalogue_version(*connection_);
  }

  void check_no_document_is_hidden() {
    const auto old = declaration_from(installed_.description);
    const auto& now = collection_->declared();
    const auto refuse_if = [&](const std::string& rows, std::string_view why) {
      if (!connection_->query(concat("SELECT 1 FROM ", rows, " LIMIT 1"))->next()) return;
      throw UsageError(concat("the collection ", quote(now.name), ' ', why));
    };
    const std::string git_projects = "tandem_projects WHERE repository <> ''";
    if (old.reach != now.reach) {
      refuse_if(table_,
                "has documents, which a change to per_space() or global() would hide; copy "
                "them to a new collection instead");
    }
    if (now.version_controlled && !old.version_controlled) {
      refuse_if(concat(table_, " WHERE project IN (SELECT space || '/' || project FROM ",
                       git_projects, ')'),
                "has rows in Git projects, which version_controlled() would hide; convert those "
                "projects to the database first, and back afterwards");
    }
    if (old.version_controlled && !now.version_controlled) {
      refuse_if(git_projects,
                "is in Git projects, where dropping version_controlled() would hide it; "
                "convert those projects to the database first, and back afterwards");
    }
  }

  std::vector<Row> batch_after(const Row& last) {
    std::vector<Row> batch;
    for (const auto rows = connection_->query(
             concat("SELECT project, id, doc FROM ", table_,
                    " WHERE (project, id) > ($1, $2) ORDER BY project, id LIMIT 500"),
             {last.owner, last.id});
         rows->next();) {
      batch.push_back(
          {std::string(rows->text(0)), std::string(rows->text(1)), std::string(rows->text(2))});
    }
    return batch;
  }

  /// Returns the row's JSON at the declared schema version, or std::nullopt if it is there already.
  [[nodiscard]] std::optional<std::string> upgraded(const Row& row) const {
    if (row.json.starts_with(open_document(declared_.version))) return std::nullopt;
    return collection_->whole_json(read_row(*collection_, row.owner, row.id, row.json));
  }

  Connection* connection_;
  const Collection* collection_;
  std::string table_;
  std::int64_t format_;
  std::vector<IndexDefinition> indexes_;
  InstalledCollection installed_;
  InstalledCollection declared_;
};

/// Returns an installer for each collection that needs work, or std::nullopt if the database
/// already has Tandem's tables and matches every collection.
std::optional<std::vector<CollectionInstaller>> pending_installers(Connection& connection,
                                                                   const Collections& collections) {
  const auto installed = read_installed(connection);
  const auto all = installed.value_or(Installed());
  std::vector<CollectionInstaller> pending;
  for (const auto& collection : collections) {
    CollectionInstaller installer(connection, collection, all);
    if (installer.needed()) pending.push_back(std::move(installer));
  }
  if (installed && pending.empty()) return std::nullopt;
  return pending;
}

constexpr std::chrono::milliseconds longest_hold_up{2000};

/// Calls shut_out_older_snapshots(). New units queue behind its lock, and a running unit may be
/// waiting for a new one, so it soon gives up. It then returns false, and the transaction has
/// failed.
bool outwait_snapshots(Connection& connection, const WaitLimit& wait_limit) {
  connection.flush();
  connection.set_wait_limit({std::min(wait_limit.timeout, longest_hold_up), wait_limit.stop});
  bool succeeded = true;
  try {
    shut_out_older_snapshots(connection);
  } catch (const Unavailable&) {
    if (!connection.usable()) throw;
    succeeded = false;
  }
  connection.set_wait_limit(wait_limit);
  return succeeded;
}

/// Rewrites a table of format 1 with Dialect::parsed_column, and moves its indexes to that column.
void add_parsed_column(Connection& connection, const Collection& collection,
                       const InstalledCollection& installed) {
  const auto& dialect = connection.dialect();
  const auto table = table_name(collection.name());
  for (const auto name : split(installed.indexes, ' ')) {
    if (!name.empty()) connection.execute_ddl(concat("DROP INDEX IF EXISTS ", name));
  }
  connection.execute_ddl(concat("ALTER TABLE ", table, " SET ", dialect.parsed_table_options));
  connection.execute_ddl(
      concat("ALTER TABLE ", table, " ADD COLUMN parsed ", dialect.parsed_column));
  const auto indexes = define_indexes(dialect, collection, database_format);
  for (const auto& index : indexes) connection.execute_ddl(index.sql);
  if (dialect.needs_analyze) connection.execute_ddl("ANALYZE " + table);
  connection.execute("UPDATE tandem_collections SET indexes = $2 WHERE name = $1",
                     {collection.name(), names_of(indexes)});
}

}  // namespace

void install(Connection& connection, const Collections& collections, const WaitLimit& wait_limit) {
  if (!pending_installers(connection, collections)) return;
  const auto lock = lock_installing(connection, wait_limit);
  // The database is read again, because another node may have done the work during the wait.
  auto pending = pending_installers(connection, collections);
  if (!pending) return;
  for (auto& installer : *pending) installer.dry_run_migration();
  {
    WriteTransaction transaction(connection, everything_key);
    if (find_format(connection) == 0) create_own_tables(connection);
    for (auto& installer : *pending) installer.begin();
    transaction.commit();
  }
  for (auto& installer : *pending) {
    if (installer.is_new()) continue;
    installer.migrate_rows();
    WriteTransaction transaction(connection, everything_key);
    installer.finish();
    transaction.commit();
  }
}

bool upgrade_format(Connection& connection, const WaitLimit& wait_limit,
                    const std::string& database) {
  if (const ReadTransaction snapshot(connection); read_format(connection) == database_format)
    return false;
  const auto lock = lock_installing(connection, wait_limit);
  const bool rewrites = has_parsed_column(connection.dialect(), database_format);
  const auto installed = read_existing(connection, database).collections;
  const Collections collections(rewrites ? installed_collections(connection, database)
                                         : std::list<Declaration>());
  const auto deadline = wait_limit.deadline();
  // Adding a trigger locks its table, which can deadlock with upkeep that writes several tables.
  constexpr int most_conflicts = 10;
  for (int conflicts = 0;;) {
    try {
      WriteTransaction transaction(connection, everything_key);
      if (!upgrade_own_tables(connection)) return false;
      if (rewrites && !outwait_snapshots(connection, wait_limit)) {
        connection.rollback();
        pause(std::min<std::chrono::nanoseconds>(longest_hold_up, deadline.left()),
              wait_limit.stop);
        if (!deadline.over()) continue;
        deadline.give_up("the running units of work to end, before the upgrade");
      }
      for (const auto& collection : collections)
        add_parsed_column(connection, collection, installed.at(collection.name()));
      transaction.commit();
      return true;
    } catch (const Conflict&) {
      if (++conflicts == most_conflicts) throw;
    }
  }
}

void require_installed(Connection& connection, const Collections& collections,
                       const std::string& database) {
  const auto installed = read_existing(connection, database);
  for (const auto& collection : collections) {
    if (!CollectionInstaller(connection, collection, installed).needed()) continue;
    throw UsageError(
        concat(database,
               " is open read-only, so it cannot be brought up to this "
               "program's declaration of ",
               quote(collection.name()),
               "; open it for writing once, or use the schema that it was written with"));
  }
}

std::list<Declaration> installed_collections(Connection& connection, const std::string& database) {
  std::list<Declaration> declarations;
  const auto installed = read_existing(connection, database);
  for (const auto& [name, collection] : installed.collections) {
    if (collection.migrated < collection.version) {
      throw Unavailable(concat("the migration of ", quote(name),
                               " is unfinished; start the application to finish it"));
    }
    declarations.push_back(declaration_from(collection.description));
  }
  return declarations;
}

}  // namespace tandem::detail
