#pragma once

#include <string>
#include <vector>

#include "tandem/clock.hpp"

namespace tandem {

/// A value that a repair did not revert, because someone had changed it again after the failed unit
/// of work wrote it.
struct KeptEdit {
  /// The path of the file, relative to the repository's root.
  std::string file{};
  /// The JSON pointer of the value. It is empty when the whole file was kept.
  std::string field{};
};

/// A record that Tandem undid, on one branch, a unit of work that had changed the branch in Git but
/// never committed in the database.
struct Repair {
  /// When the repair was made.
  TimePoint time{};
  /// The repository's path or URL.
  std::string repository{};
  /// The branch's name.
  std::string branch{};
  /// The commit that the failed unit made. Empty if the unit had deleted the branch.
  std::string commit{};
  /// The commit that the branch pointed to after the repair. Empty if the repair deleted a branch
  /// that the failed unit had created. Also empty if the unit had deleted a branch that could not
  /// be restored because its commits were gone; `kept` then names the ref.
  std::string revert{};
  /// The values that were not reverted.
  std::vector<KeptEdit> kept{};
};

/// The state of a Git branch, as the database records it.
struct BranchStatus {
  /// The repository's path or URL.
  std::string repository{};
  /// The branch's name.
  std::string branch{};
  /// The commit of the branch that Tandem's readers see.
  std::string head{};
  /// Whether a unit of work is committing to the branch, or died while doing so.
  bool claimed = false;
  /// The commits of failed units of work whose pushes could still reach the repository.
  std::vector<std::string> abandoned{};
};

}  // namespace tandem
