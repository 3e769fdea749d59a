#include "backends/sql/document_table.hpp"

#include <algorithm>
#include <array>

#include "backends/sql/grouped_rows.hpp"
#include "documentstore/types/time_text.hpp"
#include "query/access_path.hpp"
#include "support/os/random.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// The most ids to ask for in one statement. It is small enough that the database looks each id up
/// instead of scanning the table, and that the documents fit in memory.
constexpr std::size_t ids_per_statement = 1000;

std::string_view columns(Detail detail) {
  // Every index has the id, so asking for no more can spare the database a visit to each row.
  if (detail == Detail::ids) return "SELECT id, ''";
  return detail == Detail::documents ? "SELECT id, version, doc" : "SELECT id, version";
}

std::string select_by_id(const Collection& collection, Detail detail) {
  std::string sql;
  sql.reserve(128);
  sql.append(columns(detail)).append(" FROM ").append(table_name(collection.name()));
  sql.append(" WHERE project = $1 AND id = $2");
  return sql;
}

/// Answers queries on one project's rows of a collection by running SELECT statements.
class RowSource final : public Source {
 public:
  RowSource(Connection& connection, TransactionKind transaction, const Collection& collection,
            std::string owner, std::int64_t format)
      : connection_(&connection),
        transaction_(transaction),
        collection_(&collection),
        owner_(std::move(owner)),
        format_(format) {}

  std::unique_ptr<Cursor> lookup(std::span<const std::string_view> ids, Detail detail) override {
    return std::make_unique<RowCursor>(*this, nullptr, ids, detail);
  }

  std::unique_ptr<Cursor> open(const Stage& stage, Detail detail,
                               const OnInvalid& /*on_invalid*/) override {
    auto out = writer();
    const auto sql = select_stage(out, stage, detail);
    auto rows = stage.take <= ids_per_statement ? connection_->query(sql, out.parameters())
                                                : connection_->stream(sql, out.parameters());
    return std::make_unique<RowCursor>(*this, std::move(rows), std::span<const std::string_view>(),
                                       detail);
  }

  [[nodiscard]] bool reads_fields() const override { return true; }

  std::uint64_t count(const Stage& stage, const OnInvalid& /*on_invalid*/) override {
    auto out = writer();
    auto from = out.from_where(owner_, stage);
    if (stage.has_window())
      from = concat(" FROM (SELECT 1", from, limit_clause(out, stage), ") AS found");
    const auto rows = connection_->query("SELECT count(*)" + from, out.parameters());
    return rows->next() ? static_cast<std::uint64_t>(rows->integer(0)) : 0;
  }

  std::optional<Groups> summarize(const Condition& filter, const Grouping& grouping) override {
    return group_rows(*connection_, writer(), owner_, filter, grouping);
  }

  std::string explain(const Stage& stage) override {
    auto out = writer();
    const auto sql = select_stage(out, stage, Detail::documents);
    auto text = concat(sql, '\n', connection_->explain(sql, out.parameters()));
    if (!text.ends_with('\n')) text += '\n';
    const auto indexes = define_indexes(connection_->dialect(), *collection_, format_);
    for (std::size_t i = 0; i < indexes.size(); ++i) {
      const auto& name = indexes[i].name;
      if (text.find(name) == std::string::npos) continue;
      text += concat("index: ", index_title(*collection_, i), " is ", name, '\n');
    }
    return text;
  }

  std::vector<std::string> select(std::string_view sql,
                                  std::span<const Literal> literals) override {
    std::deque<std::string> texts;
    Parameters parameters;
    for (const auto& literal : literals) parameters.push_back(parameter_of(literal, texts));
    sql = sql.substr(0, sql.find_last_not_of("; \t\r\n") + 1);
    const auto whole =
        concat("WITH documents AS (SELECT id, doc FROM ", table_name(collection_->name()),
               " WHERE project = ", connection_->dialect().text_literal(owner_),
               ") SELECT * FROM (", sql, "\n) AS found");
    // A user's SQL needs no guard in a write transaction, because it runs there only to validate a
    // query that has already passed as read-only in a snapshot.
    const auto rows = transaction_ == TransactionKind::snapshot
                          ? connection_->query_user_sql(whole, parameters)
                          : connection_->query(whole, parameters);
    std::vector<std::string> ids;
    while (rows->next()) ids.emplace_back(rows->text(0));
    return ids;
  }

 private:
  /// Yields the rows of a query that has already run, if one is given, and then looks up the given
  /// ids in batches and yields their rows.
  class RowCursor final : public Cursor {
   public:
    RowCursor(RowSource& source, std::unique_ptr<Rows> rows, std::span<const std::string_view> ids,
              Detail detail)
        : source_(&source), rows_(std::move(rows)), ids_(ids), detail_(detail) {}

    bool next() override {
      while (!rows_ || !rows_->next()) {
        rows_.reset();
        if (ids_.empty()) return false;
        const auto batch = ids_.first(std::min(ids_.size(), ids_per_statement));
        ids_ = ids_.subspan(batch.size());
        rows_ = source_->fetch(batch, detail_);
      }
      return true;
    }
    [[nodiscard]] std::string_view id() const override { return rows_->text(0); }
    std::string_view version() override { return rows_->text(1); }
    std::shared_ptr<const Record> record() override {
      auto record = std::make_shared<Record>(
          read_row(*source_->collection_, source_->owner_, id(), rows_->text(2)));
      record->version = version();
      return record;
    }
    std::string_view field(std::size_t position) override {
      return rows_->text(2 + static_cast<int>(position));
    }

   private:
    RowSource* source_;
    std::unique_ptr<Rows> rows_;
    std::span<const std::string_view> ids_;
    Detail detail_;
  };

  static Parameter parameter_of(const Literal& literal, std::deque<std::string>& texts) {
    if (const auto* flag = std::get_if<bool>(&literal)) return std::int64_t{*flag ? 1 : 0};
    if (const auto* whole = std::get_if<std::int64_t>(&literal)) return *whole;
    if (const auto* real = std::get_if<double>(&literal)) return *real;
    if (const auto* duration = std::get_if<DurationLiteral>(&literal)) {
      return std::visit([](auto count) { return Parameter(count); }, duration->count);
    }
    if (const auto* text = std::get_if<std::string>(&literal)) return *text;
    if (const auto* text = std::get_if<ParsedText>(&literal)) return text->text;
    if (const auto* whole = std::get_if<std::uint64_t>(&literal)) {
      if (*whole > unlimited)
        throw UsageError(concat("the parameter ", *whole, " is above 2^63 - 1"));
      return static_cast<std::int64_t>(*whole);
    }
    if (const auto* time = std::get_if<Instant>(&literal)) {
      return texts.emplace_back(sortable_time(std::clamp(*time, earliest_time, latest_time)) + 'Z');
    }
    return nullptr;
  }

  [[nodiscard]] SqlWriter writer() const { return {connection_->dialect(), *collection_, format_}; }

  std::unique_ptr<Rows> fetch(std::span<const std::string_view> ids, Detail detail) {
    if (ids.size() == 1)
      return connection_->query(select_by_id(*collection_, detail), {owner_, ids[0]});
    auto out = writer();
    auto sql = concat(columns(detail), " FROM ", table_name(collection_->name()),
                      " WHERE project = ", out.parameter(owner_));
    sql += " AND " + out.in_list("id", std::vector<ScalarView>(ids.begin(), ids.end()));
    return connection_->query(sql, out.parameters());
  }

  static std::string limit_clause(SqlWriter& out, const Stage& stage) {
    if (!stage.has_window()) return {};
    auto sql = " LIMIT " + out.parameter(static_cast<std::int64_t>(stage.take));
    if (stage.skip != 0) sql += " OFFSET " + out.parameter(static_cast<std::int64_t>(stage.skip));
    return sql;
  }

  std::string select_stage(SqlWriter& out, const Stage& stage, Detail detail) const {
    std::string sql(columns(detail));
    if (detail == Detail::fields) {
      for (const auto* field : stage.fields) sql += ", " + out.member_text(*field);
    }
    sql += out.from_where(owner_, stage) + " ORDER BY ";
    // When an index narrows the search but does not give the order, sorting the few rows it finds
    // is faster than reading the whole project in order. Some planners need a hint to see that.
    const auto access = choose_access_path(*collection_, stage);
    const auto order = effective_order(*collection_, stage);
    if (access.narrows() && access.walk == AccessPath::Walk::unordered &&
        (!access.index || access.equal.empty() || order.empty())) {
      sql += connection_->dialect().ignore_order_hint;
    }
    for (const auto* key : order) sql += out.sort_term(*key) + ", ";
    return concat(sql, "id", limit_clause(out, stage));
  }

  Connection* connection_;
  TransactionKind transaction_;
  const Collection* collection_;
  std::string owner_;
  std::int64_t format_;
};

}  // namespace

void create_document_table(Connection& connection, const Collection& collection,
                           std::int64_t format) {
  const auto& dialect = connection.dialect();
  const bool parsed = has_parsed_column(dialect, format);
  connection.execute_ddl(
      concat("CREATE TABLE IF NOT EXISTS ", table_name(collection.name()), " (project ",
             dialect.name_type, ", id ", dialect.name_type, ", version TEXT NOT NULL, doc ",
             dialect.document_type, parsed ? concat(", parsed ", dialect.parsed_column) : "",
             ", CONSTRAINT \"tandem_key_", collection.name(), "\" PRIMARY KEY (project, id))",
             parsed ? concat(" WITH ", dialect.parsed_table_options) : ""));
}

std::vector<IndexDefinition> define_indexes(const Dialect& dialect, const Collection& collection,
                                            std::int64_t format) {
  std::vector<IndexDefinition> definitions;
  for (const auto& index : collection.indexes()) {
    SqlWriter out(dialect, collection, format);
    auto target = table_name(collection.name()) + " (project, ";
    for (const auto& key : index.keys) {
      target += out.sort_term({Operand::field(collection.type(), key)}) + ", ";
    }
    target += "id)";
    auto name = "tandem_index_" + token_text(static_cast<std::int64_t>(stable_hash(target) >> 1U));
    auto sql = concat("CREATE INDEX IF NOT EXISTS ", name, " ON ", target);
    definitions.push_back({std::move(name), std::move(sql)});
  }
  return definitions;
}

std::string names_of(const std::vector<IndexDefinition>& indexes) {
  std::vector<std::string> names(indexes.size());
  std::ranges::transform(indexes, names.begin(), &IndexDefinition::name);
  return join(names, " ");
}

Record read_row(const Collection& collection, std::string_view owner, std::string_view id,
                std::string_view json) {
  const auto name = [&] {
    return concat("the row ", quote(id), " of ", collection.name(), owner.empty() ? "" : " in ",
                  owner, ": ");
  };
  try {
    return collection.read_json(json, id);
  } catch (const Fault& fault) {
    throw InvalidDocument(name() + fault.sentence());
  } catch (const NewerFormat& error) {
    throw NewerFormat(name() + error.what());
  }
}

std::unique_ptr<Source> open_rows(Connection& connection, TransactionKind transaction,
                                  const Collection& collection, std::string owner,
                                  std::int64_t format) {
  return std::make_unique<RowSource>(connection, transaction, collection, std::move(owner), format);
}

void prefetch_row(Connection& connection, const Collection& collection, std::string_view owner,
                  std::string_view id) {
  connection.prefetch(select_by_id(collection, Detail::documents), std::array{owner, id});
}

void write_rows(Connection& connection, const Collection& collection, std::string_view owner,
                std::string_view version, std::span<const RowWrite> writes) {
  const auto table = table_name(collection.name());
  const auto update =
      concat("UPDATE ", table, " SET version = $3, doc = $4 WHERE project = $1 AND id = $2");
  std::vector<ScalarView> removed;
  Parameters inserted;
  for (const auto& [action, id, json] : writes) {
    if (action == RowWrite::Action::insert) {
      inserted.insert(inserted.end(), {owner, id, version, json});
    } else if (action == RowWrite::Action::update) {
      connection.execute(update, {owner, id, version, json});
    } else {
      removed.emplace_back(id);
    }
  }
  for (std::span<const ScalarView> rest(removed); !rest.empty();) {
    const auto batch = rest.first(std::min(rest.size(), ids_per_statement));
    rest = rest.subspan(batch.size());
    SqlWriter out(connection.dialect(), collection, any_format);
    auto sql = concat("DELETE FROM ", table, " WHERE project = ", out.parameter(owner), " AND ");
    sql += batch.size() == 1 ? "id = " + out.parameter(batch.front()) : out.in_list("id", batch);
    connection.execute(sql, out.parameters());
  }
  constexpr std::array<std::string_view, 4> columns{"project", "id", "version", "doc"};
  if (!inserted.empty()) connection.insert(table, columns, inserted);
}

std::unique_ptr<Rows> delete_rows(Connection& connection, const Collection& collection,
                                  std::string_view owner, const Condition& filter,
                                  std::int64_t format) {
  SqlWriter out(connection.dialect(), collection, format);
  const auto sql = concat("DELETE", out.from_where(owner, {filter}), " RETURNING id");
  // A stream takes less memory, but on a server it is a cursor, which cannot delete.
  return connection.dialect().is_server ? connection.query(sql, out.parameters())
                                        : connection.stream(sql, out.parameters());
}

std::vector<std::string> owners_of_rows(Connection& connection, const Collection& collection) {
  // Each step is one search of the primary key. SELECT DISTINCT would read every row.
  const auto least = "SELECT min(project) FROM " + table_name(collection.name());
  const auto rows = connection.query(
      concat("WITH RECURSIVE owners(name) AS (", least, " UNION ALL SELECT (", least,
             " WHERE project > name) FROM owners WHERE name IS NOT NULL) SELECT name FROM owners "
             "WHERE name IS NOT NULL"));
  std::vector<std::string> owners;
  while (rows->next()) owners.emplace_back(rows->text(0));
  return owners;
}

std::string new_row_version() {
  // One character is dropped because fifteen fit in a std::string without a heap allocation.
  return token_text(random_token()).substr(1);
}

}  // namespace tandem::detail
