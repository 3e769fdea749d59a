#pragma once

#include <map>
#include <string>
#include <vector>

#include "unitofwork/tracking/unit.hpp"

namespace tandem::detail {

/// A unit's pending work at one moment, which the unit can go back to. A unit writes nothing before
/// its commit, so this involves no database. Going back keeps all that the unit has read, since
/// what it does next may depend on that.
///
/// A program can edit any document that it holds without telling the unit, so every document is
/// compared here. One is copied only if it has changed since it was read or last copied.
class Savepoint {
 public:
  /// Throws as Unit::check_open() and TrackedDocument::change() do.
  explicit Savepoint(Unit& unit);

  /// Undoes the work since the savepoint, and any failure of a nested run() but a conflict. If that
  /// cannot be done, the unit is doomed.
  void roll_back() noexcept;

 private:
  void restore_feed();

  Unit* unit_;
  Unit::Nesting nesting_;
  std::vector<TrackedCollection::State> collections_;
  std::map<BranchId, TrackedRef> branches_;
  std::map<std::string, TrackedSecrets::Kept> secrets_;
  std::size_t after_commit_actions_;
  std::size_t feed_rows_;
  /// The length of the last feed row, which a merge may extend.
  std::size_t last_payload_ = 0;
};

}  // namespace tandem::detail
