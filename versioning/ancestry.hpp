#pragma once

#include <functional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/repository.hpp"

// A repository's history as Tandem's readers saw it, in which an abandoned unit never happened.
namespace tandem::detail {

/// Tells the commits of abandoned units, and their reverts, from the others.
class AbandonedUnits {
 public:
  enum class Role { ordinary, abandoned, repair };
  /// A commit must be met after its children.
  [[nodiscard]] Role meet(const Commit& commit);

 private:
  std::set<std::string, std::less<>> reverted_;
};

/// Without Tandem's trailer or a final newline.
[[nodiscard]] std::string message_of(const Commit& commit);

/// The latest commits that both have, newest first. An abandoned merge brought in nothing.
[[nodiscard]] std::vector<Oid> merge_bases(Objects& objects, const Oid& one, const Oid& other);

/// What a three-way merge starts from: one commit, or where two branches have been merged into each
/// other, the merge of several.
struct MergeBase {
  /// Null is the empty tree.
  Oid commit{};
  /// Otherwise: what two such bases started from, and those two.
  std::vector<MergeBase> parts{};
  /// The history is too tangled to say.
  bool unknown = false;
};
[[nodiscard]] MergeBase combine_bases(Objects& objects, const std::vector<Oid>& bases);

}  // namespace tandem::detail
