#pragma once

#include <string>
#include <string_view>

#include "unitofwork/coordination/feed.hpp"

// The feed's topics beside collections, whose names have no colon.
namespace tandem::detail {

/// Followed by the name of a domain event.
inline constexpr std::string_view event_prefix = "event:";
/// For watchers. The path has only the ref, and the payload is the repository.
inline constexpr std::string_view created_branch_topic = "branch:created";
inline constexpr std::string_view deleted_branch_topic = "branch:deleted";

[[nodiscard]] inline FeedRow creation_of(const BranchId& branch) {
  return {{.ref = branch.name}, std::string(created_branch_topic), branch.repository};
}
[[nodiscard]] inline FeedRow deletion_of(const BranchId& branch) {
  return {{.ref = branch.name}, std::string(deleted_branch_topic), branch.repository};
}

}  // namespace tandem::detail
