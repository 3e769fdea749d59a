#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "unitofwork/commit/branch_moves.hpp"

namespace tandem::detail {

/// One unit's part in a commit, which may be that of a group: its locks, its checks and its writes.
/// The functions that take a connection work in the group's transaction, on the leader's thread.
class PendingCommit {
 public:
  /// The changes must have been serialized.
  PendingCommit(Unit& unit, const Changes& changes, BranchMoves& branches);

  [[nodiscard]] Unit& unit() const { return *unit_; }
  [[nodiscard]] BranchMoves& branches() const { return *branches_; }
  [[nodiscard]] const FairnessCheck& fairness() const { return fairness_; }
  /// The locks that the write transaction must hold for this unit, in order.
  [[nodiscard]] const std::vector<TransactionLock>& locks() const { return locks_; }

  /// The line in which the unit waits to commit with others, or nothing if it must commit alone.
  [[nodiscard]] std::optional<LockKey> line() const;
  /// The number of the unit's locks and writes.
  [[nodiscard]] std::size_t weight() const;

  /// See validate_reads() in validation.hpp.
  void validate(Connection& connection, CatalogueVersionQuery& catalogue_version) const;
  /// Writes the unit's rows, apart from those of the feed. Returns false if it has none.
  bool write_rows(Connection& connection) const;
  void write_feed_rows(Connection& connection, std::int64_t token, TimePoint time) const {
    write_feed(connection, token, time, feed_);
  }

 private:
  Unit* unit_;
  const Changes* changes_;
  BranchMoves* branches_;
  std::vector<FeedRow> feed_;
  FairnessCheck fairness_;
  std::vector<TransactionLock> locks_;
};

}  // namespace tandem::detail
