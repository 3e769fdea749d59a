#pragma once

#include <compare>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "backends/git/repository.hpp"
#include "backends/sql/transaction.hpp"
#include "tandem/recovery.hpp"

// What the database says of each branch. Every call needs a transaction.
namespace tandem::detail {

struct BranchId {
  /// As the catalogue spells it.
  std::string repository;
  std::string name;

  [[nodiscard]] std::string ref() const { return "refs/heads/" + name; }
  /// For messages.
  [[nodiscard]] std::string title() const {
    return concat("the branch ", name, " of ", repository);
  }
  /// The transaction lock on its row.
  [[nodiscard]] LockKey row_key() const { return lock_key({"branch", repository, name}); }
  /// The session lock that queues its writers and settlers. Safety does not rest on it.
  [[nodiscard]] LockKey queue_key() const { return lock_key({"queue", repository, name}); }
  /// The session lock of the writer that is next in that queue, until it has made its claim.
  [[nodiscard]] LockKey next_key() const { return lock_key({"next", repository, name}); }

  bool operator==(const BranchId&) const = default;
  auto operator<=>(const BranchId&) const = default;
};

/// A unit's intent to move a branch. A null parent makes the branch; a null commit deletes it.
struct Claim {
  /// Random for each attempt on each branch; the commit's trailer has it.
  std::string attempt;
  Oid parent{};
  Oid commit{};

  bool operator==(const Claim&) const = default;
};

struct BranchRow {
  /// Null for a branch that does not exist.
  Oid head{};
  /// 0 while there is no row.
  std::int64_t version = 0;
  std::optional<Claim> claim{};
  std::vector<Claim> abandoned{};
};

[[nodiscard]] BranchRow read_branch(Connection& connection, const BranchId& branch);
/// As Connection::foresee.
void foresee_branch(Connection& connection, const BranchId& branch);
/// Raises the version. Needs the row's lock.
void write_branch(Connection& connection, const BranchId& branch, BranchRow& row);
/// Those that exist in a repository that has a project, and any with a claim, in order.
[[nodiscard]] std::vector<std::pair<BranchId, BranchRow>> branches_in_use(Connection& connection);
/// By name: all that the database has met in one repository, deleted ones included.
[[nodiscard]] std::map<std::string, BranchRow> branches_of(Connection& connection,
                                                           std::string_view repository);

void record_repair(Connection& connection, std::string_view attempt, const Repair& repair);
[[nodiscard]] std::vector<Repair> latest_repairs(Connection& connection, std::size_t limit);
[[nodiscard]] std::vector<Repair> repairs_of(Connection& connection, std::string_view attempt);

/// Empty for the null id.
[[nodiscard]] inline std::string hex_or_empty(const Oid& id) { return id ? id.hex() : ""; }

}  // namespace tandem::detail
