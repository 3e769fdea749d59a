#include "unitofwork/tracking/history_rows.hpp"

#include <algorithm>

#include "backends/sql/document_table.hpp"
#include "backends/sql/predicate_to_sql.hpp"
#include "scoping/paths.hpp"

namespace tandem::detail {
namespace {

constexpr std::string_view history_of_document =
    " FROM tandem_history WHERE project = $1 AND collection = $2 AND document = $3";

std::int64_t as_row_count(std::size_t count) {
  return static_cast<std::int64_t>(std::min<std::uint64_t>(count, unlimited));
}

/// Deletes all but the newest versions of a document. A removal does not count as a version, so a
/// removed document keeps its last contents.
void trim_history(Connection& connection, std::string_view owner, const Collection& collection,
                  std::string_view id) {
  connection.execute(
      concat("DELETE", history_of_document, " AND id < (SELECT id", history_of_document,
             " AND version <> '' ORDER BY id DESC LIMIT 1 OFFSET $4)"),
      {owner, collection.name(), id, as_row_count(collection.declared().history->versions - 1)});
}

constexpr std::string_view insert_into_history =
    "INSERT INTO tandem_history (project, collection, document, version, time, author, email, "
    "message, doc) ";

/// Copies the stored rows that pass the filter into the history, unless they are there. One is
/// missing if it was written before keep_history() was declared, or by a migration.
void keep_unrecorded_rows(Connection& connection, std::string_view owner,
                          const Collection& collection, const Condition& filter,
                          std::int64_t format) {
  SqlWriter out(connection.dialect(), collection, format);
  const auto name = out.parameter(collection.name());
  const auto sql = concat(
      insert_into_history, "SELECT d.project, ", name,
      ", d.id, d.version, 0, '', '', '', CAST(d.doc AS TEXT)", out.from_where(owner, {filter}),
      " AND NOT EXISTS (SELECT 1 FROM tandem_history AS h WHERE h.project = d.project AND "
      "h.collection = ",
      name, " AND h.document = d.id AND h.version = d.version)");
  connection.execute(sql, out.parameters());
}

// The two functions below each prune one batch, in a transaction short enough not to hold up
// writers, and return whether there was anything to prune.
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
    // Delete the oldest first, so that a removal is never pruned before the versions that it ended.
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
    // Check the time again, since SQLite may have reused the id for a new row.
    connection.execute("DELETE FROM tandem_history WHERE id = $1 AND time <= $2",
                       {id, (now - *age).time_since_epoch().count()});
  }
  transaction.commit();
  return true;
}

}  // namespace

void write_history(Connection& connection, std::string_view owner, const Write& write,
                   const Authorship& authorship) {
  const auto& collection = *write.document->location->collection;
  const auto& id = write.document->id;
  const auto& [author, time, own_message] = authorship;
  const auto message = own_message.empty() ? describe_write({}, write) : std::string(own_message);
  if (write.kind != ChangeKind::added) {
    keep_unrecorded_rows(connection, owner, collection,
                         comparison(id_field(collection), Op::equal, id), any_format);
  }
  connection.execute(concat(insert_into_history, "VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)"),
                     {owner, collection.name(), id, write.version, time.time_since_epoch().count(),
                      author.name, author.email, message, write.text});
  trim_history(connection, owner, collection, id);
}

void write_removals_to_history(Connection& connection, const Collection& collection,
                               std::string_view owner, const Condition& filter,
                               const Authorship& authorship, std::int64_t format) {
  keep_unrecorded_rows(connection, owner, collection, filter, format);
  const auto& [author, time, own_message] = authorship;
  const auto message =
      own_message.empty() ? "Remove documents of " + collection.name() : std::string(own_message);
  SqlWriter out(connection.dialect(), collection, format);
  auto sql = concat(insert_into_history, "SELECT d.project, ", out.parameter(collection.name()),
                    ", d.id, ''");
  for (const auto& value : std::initializer_list<ScalarView>{
           time.time_since_epoch().count(), author.name, author.email, message, ""}) {
    sql += ", " + out.parameter(value);
  }
  sql += out.from_where(owner, {filter});
  connection.execute(sql, out.parameters());
}

std::vector<Revision> read_history(Connection& connection, const CollectionLocation& location,
                                   std::string_view id, std::size_t limit) {
  const auto owner = owner_of(location.path);
  const auto rows = connection.query(concat("SELECT version, time, author, email, message",
                                            history_of_document, " ORDER BY id DESC LIMIT $4"),
                                     {owner, location.collection->name(), id, as_row_count(limit)});
  std::vector<Revision> revisions;
  while (rows->next()) {
    const auto text = [&](int column) { return std::string(rows->text(column)); };
    revisions.push_back({text(0), TimePoint(std::chrono::nanoseconds(rows->integer(1))),
                         Author{text(2), text(3)}, text(4)});
  }
  return revisions;
}

std::optional<std::string> read_old_row(Connection& connection, const CollectionLocation& location,
                                        std::string_view id, std::string_view version) {
  const auto owner = owner_of(location.path);
  const auto rows = connection.query(concat("SELECT doc", history_of_document, " AND version = $4"),
                                     {owner, location.collection->name(), id, version});
  return rows->next() ? std::optional<std::string>(rows->text(0)) : std::nullopt;
}

void prune_history(Connection& connection, const Collections& collections, TimePoint now) {
  for (const auto& collection : collections) {
    if (!collection.declared().history) continue;
    while (prune_by_count(connection, collection)) {
    }
    while (prune_by_age(connection, collection, now)) {
    }
  }
}

}  // namespace tandem::detail
