#include "unitofwork/commit/history_rows.hpp"

#include <algorithm>

#include "backends/sql/document_table.hpp"
#include "scoping/paths.hpp"

namespace tandem::detail {
namespace {

constexpr std::string_view history_of_document =
    " FROM tandem_history WHERE project = $1 AND collection = $2 AND document = $3";

std::int64_t as_row_count(std::size_t count) {
  return static_cast<std::int64_t>(std::min<std::uint64_t>(count, unlimited));
}

/// A removal is no version, so a removed document keeps its last contents.
void trim_history(Connection& connection, std::string_view owner, const Collection& collection,
                  std::string_view id) {
  connection.execute(
      concat("DELETE", history_of_document, " AND id < (SELECT id", history_of_document,
             " AND version <> '' ORDER BY id DESC LIMIT 1 OFFSET $4)"),
      {owner, collection.name(), id, as_row_count(collection.declared().history->versions - 1)});
}

/// A row may be older than keep_history(), or have been rewritten by a migration.
void keep_unrecorded_row(Connection& connection, std::string_view owner,
                         const Collection& collection, std::string_view id) {
  connection.execute(
      concat("INSERT INTO tandem_history (project, collection, document, version, time, author, "
             "email, message, doc) SELECT d.project, CAST($2 AS TEXT), d.id, d.version, 0, '', '', "
             "'', CAST(d.doc AS TEXT) FROM ",
             table_name(collection.name()),
             " AS d WHERE d.project = $1 AND d.id = $3 AND NOT EXISTS (SELECT 1",
             history_of_document, " AND version = d.version)"),
      {owner, collection.name(), id});
}

// Each prunes one batch, in a transaction short enough not to hold up writers, and says whether
// there was anything to prune.
constexpr auto history_pruning_key = lock_key({"pruning history"});

bool prune_by_count(Connection& connection, const Collection& collection) {
  std::vector<std::pair<std::string, std::string>> documents;
  {
    const ReadTransaction snapshot(connection);
    const auto rows = connection.query(
        "SELECT project, document FROM tandem_history WHERE collection = $1 AND version <> '' "
        "GROUP BY project, document HAVING COUNT(*) > $2 LIMIT 500",
        {collection.name(), as_row_count(collection.declared().history->versions)});
    while (rows->next()) documents.emplace_back(rows->text(0), rows->text(1));
  }
  if (documents.empty()) return false;
  WriteTransaction transaction(connection, history_pruning_key);
  for (const auto& [owner, id] : documents) trim_history(connection, owner, collection, id);
  transaction.commit();
  return true;
}

bool prune_by_age(Connection& connection, const Collection& collection, TimePoint now) {
  const auto age = collection.declared().history->age;
  if (!age || *age > std::chrono::floor<std::chrono::seconds>(now.time_since_epoch())) return false;
  std::vector<std::int64_t> expired;
  {
    const ReadTransaction snapshot(connection);
    // Oldest first, so that a removal never goes before the versions that it ended.
    const auto rows = connection.query(
        "SELECT id FROM tandem_history AS h WHERE collection = $1 AND time <= $2 AND (version = '' "
        "OR EXISTS (SELECT 1 FROM tandem_history WHERE project = h.project AND collection = "
        "h.collection AND document = h.document AND id > h.id AND time <= $2)) "
        "ORDER BY id LIMIT 2000",
        {collection.name(), (now - *age).time_since_epoch().count()});
    while (rows->next()) expired.push_back(rows->integer(0));
  }
  if (expired.empty()) return false;
  WriteTransaction transaction(connection, history_pruning_key);
  for (const auto id : expired) {
    // SQLite may have given the id to a new row since.
    connection.execute("DELETE FROM tandem_history WHERE id = $1 AND time <= $2",
                       {id, (now - *age).time_since_epoch().count()});
  }
  transaction.commit();
  return true;
}

}  // namespace

void write_history(Connection& connection, const Unit& unit, const CollectionChanges& changes) {
  const auto& collection = changes.table->collection();
  if (!collection.declared().history) return;
  const auto& runtime = *unit.runtime();
  const auto& options = unit.options();
  const auto& author = options.author == Author{} ? runtime.options.committer : options.author;
  const auto owner = owner_of(changes.table->path());
  const auto time = runtime.now().time_since_epoch().count();
  for (const auto& [entry, kind, json, version] : changes.writes) {
    const CollectionChanges alone{changes.table, {{entry, kind}}};
    const auto message = message_for(options, {&alone});
    if (kind != ChangeKind::added) keep_unrecorded_row(connection, owner, collection, entry->id);
    connection.execute(
        "INSERT INTO tandem_history (project, collection, document, version, time, author, email, "
        "message, doc) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
        {owner, collection.name(), entry->id, version, time, author.name, author.email, message,
         json});
    trim_history(connection, owner, collection, entry->id);
  }
}

std::vector<Revision> read_history(Connection& connection, const TrackedCollection& table,
                                   std::string_view id, std::size_t limit) {
  const auto owner = owner_of(table.path());
  const auto rows = connection.query(concat("SELECT version, time, author, email, message",
                                            history_of_document, " ORDER BY id DESC LIMIT $4"),
                                     {owner, table.collection().name(), id, as_row_count(limit)});
  std::vector<Revision> revisions;
  while (rows->next()) {
    const auto text = [&](int column) { return std::string(rows->text(column)); };
    revisions.push_back({text(0), TimePoint(std::chrono::nanoseconds(rows->integer(1))),
                         Author{text(2), text(3)}, text(4)});
  }
  return revisions;
}

std::optional<std::string> read_old_row(Connection& connection, const TrackedCollection& table,
                                        std::string_view id, std::string_view version) {
  const auto owner = owner_of(table.path());
  const auto rows = connection.query(concat("SELECT doc", history_of_document, " AND version = $4"),
                                     {owner, table.collection().name(), id, version});
  return rows->next() ? std::optional<std::string>(rows->text(0)) : std::nullopt;
}

void prune_history(LockingConnection& locking) {
  const auto& runtime = locking.runtime();
  for (const auto& collection : runtime.collections) {
    if (!collection.declared().history) continue;
    while (prune_by_count(locking.connection(), collection)) {
    }
    while (prune_by_age(locking.connection(), collection, runtime.now())) {
    }
  }
}

}  // namespace tandem::detail
