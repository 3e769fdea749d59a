#pragma once

#include <concepts>
#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "backends/sql/own_tables.hpp"
#include "scoping/catalogue.hpp"
#include "secrets/keyring.hpp"
#include "tandem/secrets.hpp"

// The table `tandem_secrets`, which has one row for each reference. A row's value never changes: it
// is only encrypted anew, or erased. So the rows need no snapshot and no validation, and are read
// as they are now. Every function that takes a connection needs an open transaction, unless it says
// otherwise.
namespace tandem::detail {

struct SecretRow {
  std::string reference{};
  std::string owner{};
  /// Both are empty once the value has been erased.
  std::string key_id{};
  std::string encrypted{};

  [[nodiscard]] SecretName name() const { return {reference, owner}; }
  /// Null if the value is erased, is under a key that the keyring lacks, or has been altered.
  [[nodiscard]] SecretValue decrypt(const Keyring& keys) const {
    return keys.has(key_id) ? keys.decrypt(key_id, encrypted, name()) : nullptr;
  }
};

/// Like read_now(), but throws UsageError if the database has format 1, or NewerFormat. The check
/// shares the round trip of the first query.
template <std::invocable<Connection&> Read>
[[nodiscard]] auto read_secrets_now(Connection& connection, Read read) {
  try {
    const ReadTransaction transaction(connection);
    CatalogueVersionQuery format(connection);
    auto result = read(connection);
    std::ignore = format.take();
    return result;
  } catch (const UsageError&) {
    const ReadTransaction transaction(connection);
    require_format_2(read_format(connection), "secrets");
    throw;
  }
}

/// The rows of some references, read in one round trip.
class FetchedSecrets {
 public:
  /// Call this outside a transaction. There must be at least one reference.
  FetchedSecrets(Connection& connection, std::span<const std::string_view> references);

  /// Returns null if the owner has no such row.
  [[nodiscard]] const SecretRow* find(const SecretName& name) const;
  /// Throws as Secret::reveal() does.
  [[nodiscard]] SecretValue decrypt(const SecretName& name, const Keyring& keys) const;

 private:
  std::map<std::string, SecretRow, std::less<>> rows_;
};

/// Throws UsageError unless values may be encrypted with this keyring. They may not if it has none
/// of the keys that the stored values are under, since its key is then most likely a wrong one.
/// Call this outside a transaction.
void require_key_in_use(Connection& connection, const Keyring& keys);

void insert_secrets(Connection& connection, std::span<const SecretRow> rows, TimePoint now);
[[nodiscard]] bool secret_exists(Connection& connection, std::string_view reference);
void erase_secret(Connection& connection, std::string_view reference, TimePoint now);
[[nodiscard]] std::vector<StoredSecret> list_secrets(Connection& connection,
                                                     const ProjectId& owner);

/// A batch of the rows under one key, in order of reference from just past `after`.
[[nodiscard]] std::vector<SecretRow> secrets_under(Connection& connection, std::string_view key_id,
                                                   std::string_view after);
/// Stores the row's key and ciphertext, unless the stored row has left the key `old_key_id`, as it
/// has if it was erased meanwhile.
void replace_secret(Connection& connection, const SecretRow& row, std::string_view old_key_id);
[[nodiscard]] std::size_t count_secrets_not_under(Connection& connection, std::string_view key_id);

// These two work on either format of the database.

/// Counts a project's values that have not been erased.
[[nodiscard]] std::size_t count_secrets_of(Connection& connection, const ProjectId& project);
void delete_secrets_of(Connection& connection, const ProjectId& project);

}  // namespace tandem::detail
