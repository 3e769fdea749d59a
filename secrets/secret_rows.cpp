#include "secrets/secret_rows.hpp"

#include <array>

#include "scoping/paths.hpp"

namespace tandem::detail {
namespace {

constexpr std::string_view select_rows =
    "SELECT reference, project, key_id, value FROM tandem_secrets WHERE ";

SecretRow secret_row_at(const Rows& rows) {
  const auto text = [&](int column) { return std::string(rows.text(column)); };
  return {text(0), text(1), text(2), text(3)};
}

std::size_t first_count(const std::unique_ptr<Rows>& rows) {
  return rows->next() ? static_cast<std::size_t>(rows->integer(0)) : 0;
}

// Names the owner of a secret in a message.
std::string owner_title(std::string_view owner) {
  if (owner.empty()) return "the global collections";
  return owner.ends_with('/') ? concat("the space ", owner.substr(0, owner.size() - 1))
                              : std::string(owner);
}

// The ids of the keys that stored values are under. Each step is one seek in the index.
std::vector<std::string> keys_in_use(Connection& connection) {
  const auto rows = connection.query(
      "WITH RECURSIVE used (id) AS (SELECT min(key_id) FROM tandem_secrets WHERE key_id > '' "
      "UNION ALL SELECT (SELECT min(key_id) FROM tandem_secrets WHERE key_id > used.id) FROM used "
      "WHERE id IS NOT NULL) SELECT id FROM used WHERE id IS NOT NULL");
  std::vector<std::string> ids;
  while (rows->next()) ids.emplace_back(rows->text(0));
  return ids;
}

}  // namespace

FetchedSecrets::FetchedSecrets(Connection& connection,
                               std::span<const std::string_view> references) {
  const auto& dialect = connection.dialect();
  std::string list(dialect.list_parameter.before);
  for (const auto reference : references) {
    dialect.append_list_text(list, reference);
    list += ',';
  }
  list.replace(list.size() - 1, 1, dialect.list_parameter.after);
  const auto sql =
      concat(select_rows,
             dialect.in_list("reference", concat("$1", dialect.text_parameter), references.size()));
  rows_ = read_secrets_now(connection, [&](Connection& open) {
    decltype(rows_) found;
    for (const auto rows = open.query(sql, {list}); rows->next();)
      found.emplace(rows->text(0), secret_row_at(*rows));
    return found;
  });
}

const SecretRow* FetchedSecrets::find(const SecretName& name) const {
  const auto found = rows_.find(name.reference);
  return found != rows_.end() && found->second.owner == name.owner ? &found->second : nullptr;
}

SecretValue FetchedSecrets::decrypt(const SecretName& name, const Keyring& keys) const {
  const auto* row = find(name);
  if (auto value = row != nullptr ? row->decrypt(keys) : nullptr) return value;
  const auto title = concat(name.reference, " of ", owner_title(name.owner));
  if (row == nullptr) {
    throw NotFound(Missing::other, concat("there is no ", title,
                                          "; the reference is another project's, or its value is "
                                          "not in this database, so set the value again"));
  }
  if (row->key_id.empty())
    throw NotFound(Missing::other, title + " has been erased; set a new value");
  if (!keys.has(row->key_id)) {
    throw UsageError(
        concat(title, " needs the secret key ", quote(row->key_id), ", but ", keys.advice()));
  }
  throw InvalidDocument(title +
                        " cannot be decrypted, since its row has been altered or moved; restore "
                        "the row, or set a new value");
}

void require_key_in_use(Connection& connection, const Keyring& keys) {
  const auto used = read_secrets_now(connection, keys_in_use);
  if (used.empty() ? !keys.ids().empty()
                   : std::ranges::any_of(used, [&](const auto& id) { return keys.has(id); })) {
    return;
  }
  throw UsageError(concat("encrypting a secret needs ",
                          used.empty() ? "a secret key" : "the store's secret key ",
                          join(used, " or "), ", but ", keys.advice()));
}

void insert_secrets(Connection& connection, std::span<const SecretRow> rows, TimePoint now) {
  constexpr std::array<std::string_view, 5> columns{"reference", "project", "key_id", "value",
                                                    "created"};
  Parameters values;
  for (const auto& row : rows) {
    values.insert(values.end(),
                  {row.reference, row.owner, row.key_id, row.encrypted, stored_time(now)});
  }
  connection.insert("tandem_secrets", columns, values);
}

bool secret_exists(Connection& connection, std::string_view reference) {
  return connection.query("SELECT 1 FROM tandem_secrets WHERE reference = $1", {reference})->next();
}

void erase_secret(Connection& connection, std::string_view reference, TimePoint now) {
  connection.execute(
      "UPDATE tandem_secrets SET key_id = '', value = '', erased = $2 "
      "WHERE reference = $1 AND erased IS NULL",
      {reference, stored_time(now)});
}

std::vector<StoredSecret> list_secrets(Connection& connection, const ProjectId& owner) {
  const auto select = [&](std::string_view filter, const Parameters& parameters) {
    return connection.query(
        concat("SELECT reference, project, created, key_id, erased FROM tandem_secrets ", filter,
               " ORDER BY project, created, reference"),
        parameters);
  };
  const auto first = owner_of({owner.space, owner.project});
  // A space's owners all start with `SPACE/`, and `0` is the character after `/`.
  const auto past_space = owner.space + '0';
  const auto rows = owner.space.empty() ? select("", {})
                    : owner.project.empty()
                        ? select("WHERE project >= $1 AND project < $2", {first, past_space})
                        : select("WHERE project = $1", {first});
  std::vector<StoredSecret> all;
  while (rows->next()) {
    const auto parts = split(rows->text(1), '/');
    all.push_back({std::string(rows->text(0)),
                   {std::string(parts.front()), std::string(parts.back())},
                   time_from(rows->integer(2)),
                   std::string(rows->text(3)),
                   rows->is_null(4) ? std::nullopt : std::optional(time_from(rows->integer(4)))});
  }
  return all;
}

std::vector<SecretRow> secrets_under(Connection& connection, std::string_view key_id,
                                     std::string_view after) {
  std::vector<SecretRow> batch;
  const auto rows = connection.query(
      concat(select_rows, "key_id = $1 AND reference > $2 ORDER BY reference LIMIT 100"),
      {key_id, after});
  while (rows->next()) batch.push_back(secret_row_at(*rows));
  return batch;
}

void replace_secret(Connection& connection, const SecretRow& row, std::string_view old_key_id) {
  connection.execute(
      "UPDATE tandem_secrets SET key_id = $2, value = $3 WHERE reference = $1 AND key_id = $4",
      {row.reference, row.key_id, row.encrypted, old_key_id});
}

std::size_t count_secrets_not_under(Connection& connection, std::string_view key_id) {
  return first_count(connection.query(
      "SELECT count(*) FROM tandem_secrets WHERE key_id > '' AND key_id <> $1", {key_id}));
}

std::size_t count_secrets_of(Connection& connection, const ProjectId& project) {
  if (read_format(connection) == 1) return 0;
  return first_count(
      connection.query("SELECT count(*) FROM tandem_secrets WHERE project = $1 AND key_id > ''",
                       {to_string(project)}));
}

void delete_secrets_of(Connection& connection, const ProjectId& project) {
  if (read_format(connection) == 1) return;
  connection.execute("DELETE FROM tandem_secrets WHERE project = $1", {to_string(project)});
}

}  // namespace tandem::detail
