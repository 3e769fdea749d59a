#pragma once

#include <string>
#include <vector>

#include "tandem/clock.hpp"

namespace tandem {

/// A value of an unfinished unit that was not reverted, because a person had changed it since.
struct KeptEdit {
  /// From the repository's root.
  std::string file{};
  /// A JSON pointer; empty for the whole file.
  std::string field{};
};

/// One unfinished unit taken back from one branch.
struct Repair {
  TimePoint time{};
  std::string repository{};
  std::string branch{};
  /// The unit's commit; empty if the unit had deleted the branch.
  std::string commit{};
  /// Where the repair left the branch; empty if it deleted a branch that the unit had made. Also
  /// empty if the commits of a deleted branch were gone, and then `kept` names the ref.
  std::string revert{};
  std::vector<KeptEdit> kept{};
};

/// A branch as the database records it.
struct BranchStatus {
  std::string repository{};
  std::string branch{};
  /// The commit that readers see.
  std::string head{};
  /// A unit is committing to it, or died while doing so.
  bool claimed = false;
  /// The commits of unfinished units, whose push could still land.
  std::vector<std::string> abandoned{};
};

}  // namespace tandem
