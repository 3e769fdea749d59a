#pragma once

#include <array>
#include <chrono>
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
  /// The transaction lock on the list of its repository's branches, which every writer shares.
  [[nodiscard]] LockKey list_key() const { return lock_key({"branches", repository}); }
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
  /// The Connection::identity() of the database that it was made in; empty if that is unknown.
  std::string origin{};
  /// For an abandoned claim: since when its push has had no way to land.
  std::optional<TimePoint> harmless_since{};
  /// The server refused its push, and the ref showed no trace of it afterwards.
  bool refused = false;

  /// For a deletion: a ref keeps the branch's commits from `git gc` until the unit is done. It has
  /// the first of these names that the server takes.
  [[nodiscard]] std::array<std::string, 2> anchors() const {
    return {"refs/tandem/deleting/" + attempt, "refs/heads/tandem-deleting-" + attempt};
  }

  bool operator==(const Claim& other) const { return attempt == other.attempt; }
};

/// How long an abandoned claim is kept once its push has no way to land. A force-push can put the
/// ref back at the claim's parent, so this must be far longer than any server holds a push.
inline constexpr std::chrono::hours claim_retention{24};

struct BranchRow {
  /// Null for a branch that does not exist.
  Oid head{};
  /// 0 while there is no row.
  std::int64_t version = 0;
  std::optional<Claim> claim{};
  std::vector<Claim> abandoned{};

  /// Whether this abandoned claim's push would land if it reached the server now.
  [[nodiscard]] bool could_land(const Claim& dead) const {
    return dead.parent == head && !dead.refused;
  }
  /// Whether a unit is committing, or has left a push that could land.
  [[nodiscard]] bool is_unfinished() const;
  /// Whether any claim was made in another database, of which this one is a copy.
  [[nodiscard]] bool has_inherited_claim(std::string_view identity) const;
  /// After the head is set: starts or stops each abandoned claim's retention, and drops those whose
  /// retention is over. Whether that changed anything.
  bool age_claims(TimePoint now);
};

[[nodiscard]] BranchRow read_branch(Connection& connection, const BranchId& branch);
/// As Connection::prefetch.
void prefetch_branch(Connection& connection, const BranchId& branch);
/// Raises the version. Needs the row's lock.
void write_branch(Connection& connection, const BranchId& branch, BranchRow& row);
/// Those of the repositories that have a project, and any that is unfinished, in order. Branches
/// that do not exist are among them: they may be watched, or come back.
[[nodiscard]] std::vector<std::pair<BranchId, BranchRow>> known_branches(Connection& connection);
/// Those of known_branches() that exist or are unfinished.
[[nodiscard]] std::vector<std::pair<BranchId, BranchRow>> branches_in_use(Connection& connection);
/// By name: all that the database has met in one repository, deleted ones included.
[[nodiscard]] std::map<std::string, BranchRow> branches_of(Connection& connection,
                                                           std::string_view repository);

/// The names of a repository's branches that have a claim, open or abandoned.
[[nodiscard]] std::vector<std::string> claimed_branches(Connection& connection,
                                                        std::string_view repository);

void record_repair(Connection& connection, std::string_view attempt, const Repair& repair);
[[nodiscard]] std::vector<Repair> latest_repairs(Connection& connection, std::size_t limit);
[[nodiscard]] std::vector<Repair> repairs_of(Connection& connection, std::string_view attempt);

/// Empty for the null id.
[[nodiscard]] inline std::string hex_or_empty(const Oid& id) { return id ? id.hex() : ""; }

}  // namespace tandem::detail
