#pragma once

#include <array>
#include <chrono>
#include <compare>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "backends/git/repository.hpp"
#include "backends/sql/transaction.hpp"
#include "tandem/recovery.hpp"

// The table `tandem_branches`, which has a row for each Git branch in use, and the log of repairs.
// A row holds the branch's head, which is the commit that readers see, and the claims of units that
// are moving the branch or died while they did. Readers trust the row and never the Git ref, which
// makes the database the one commit point. Every function here needs an open transaction.
namespace tandem::detail {

struct BranchId {
  /// The repository's normalised path or URL, as the project catalogue stores it.
  std::string repository;
  std::string name;

  [[nodiscard]] std::string full_name() const { return "refs/heads/" + name; }
  /// Names the branch in an error message.
  [[nodiscard]] std::string title() const {
    return concat("the branch ", name, " of ", repository);
  }
  /// The transaction lock on the repository's list of branches. Every writer of a branch shares it,
  /// and a unit that listed the branches takes it exclusively.
  [[nodiscard]] LockKey list_key() const { return lock_key({"branches", repository}); }
  /// The transaction lock on the branch's row.
  [[nodiscard]] LockKey row_key() const { return lock_key({"branch", repository, name}); }
  /// The queue lock: a session lock that lets one thread at a time write or settle the branch. It
  /// only saves wasted work: the claims keep commits safe without it.
  [[nodiscard]] LockKey queue_key() const { return lock_key({"queue", repository, name}); }
  /// The session lock that marks the next writer in the branch's queue. That writer holds it until
  /// it has made its claim.
  [[nodiscard]] LockKey next_key() const { return lock_key({"next", repository, name}); }

  bool operator==(const BranchId&) const = default;
  auto operator<=>(const BranchId&) const = default;
};

/// A unit's durable note that it is about to move a branch from `parent` to `commit`. A null parent
/// creates the branch, and a null commit deletes it. The claim of a group covers one commit for
/// each of its units.
struct Claim {
  /// A random id, which the message of each commit carries in a trailer.
  std::string id;
  Oid parent{};
  Oid commit{};
  /// The Connection::identity() of the database in which the claim was made, or empty if unknown.
  std::string origin{};
  /// The time since which the push of an abandoned claim has been unable to succeed.
  std::optional<TimePoint> harmless_since{};
  /// Set if the server refused the claim's push, and the ref showed no trace of it afterwards.
  bool refused = false;

  /// The possible names of the anchor: a temporary ref that keeps a deleted branch's commits from
  /// `git gc` until the unit has committed. The first name that the server accepts is used.
  [[nodiscard]] std::array<std::string, 2> anchors() const {
    return {"refs/tandem/deleting/" + id, "refs/heads/tandem-deleting-" + id};
  }

  bool operator==(const Claim& other) const { return id == other.id; }
};

/// How long an abandoned claim is kept once its push has no way to land. A force-push can put the
/// ref back at the claim's parent, so this must be far longer than any server holds a push.
inline constexpr std::chrono::hours claim_retention{24};

struct BranchRow {
  /// The commit that readers see, or null if the branch does not exist.
  Oid head{};
  /// Counts the writes to the row. It is 0 if the row does not exist.
  std::int64_t version = 0;
  std::optional<Claim> claim{};
  std::vector<Claim> abandoned{};

  /// Whether this abandoned claim's push would land if it reached the server now.
  [[nodiscard]] bool could_land(const Claim& abandoned_claim) const {
    return abandoned_claim.parent == head && !abandoned_claim.refused;
  }
  /// Whether a unit is committing to the branch, or a failed unit's push could still land on it.
  [[nodiscard]] bool is_unfinished() const;
  /// Whether any claim was made in another database, of which this one is a copy.
  [[nodiscard]] bool has_inherited_claim(std::string_view identity) const;
  /// Starts or stops each abandoned claim's retention period to match the present head, and drops
  /// the claims whose period is over. Returns whether anything changed.
  bool age_claims(TimePoint now);
  /// Moves the open claim, if there is one, to the abandoned claims.
  void abandon_claim() {
    if (claim) abandoned.push_back(*std::exchange(claim, std::nullopt));
  }
};

[[nodiscard]] BranchRow read_branch(Connection& connection, const BranchId& branch);
/// Tells the connection that read_branch() will follow, so that it can save a round trip.
void prefetch_branch(Connection& connection, const BranchId& branch);
/// Stores the row with the next version. The caller must hold the row's lock.
void write_branch(Connection& connection, const BranchId& branch, BranchRow& row);
/// The rows of every repository that has a project, and every unfinished row, in order. Deleted
/// branches are included, since they may be watched or be created again.
[[nodiscard]] std::vector<std::pair<BranchId, BranchRow>> known_branches(Connection& connection);
/// The rows of known_branches() whose branches exist or are unfinished.
[[nodiscard]] std::vector<std::pair<BranchId, BranchRow>> branches_in_use(Connection& connection);
/// All the rows of one repository by branch name, those of deleted branches included.
[[nodiscard]] std::map<std::string, BranchRow> branches_of(Connection& connection,
                                                           std::string_view repository);

/// The names of a repository's branches that have a claim, open or abandoned.
[[nodiscard]] std::vector<std::string> claimed_branches(Connection& connection,
                                                        std::string_view repository);

void record_repair(Connection& connection, std::string_view claim_id, const Repair& repair);
[[nodiscard]] std::vector<Repair> latest_repairs(Connection& connection, std::size_t limit);
[[nodiscard]] std::vector<Repair> repairs_of(Connection& connection, std::string_view claim_id);

/// The id in hexadecimal, or the empty string for the null id.
[[nodiscard]] inline std::string hex_or_empty(const Oid& id) { return id ? id.hex() : ""; }

}  // namespace tandem::detail
