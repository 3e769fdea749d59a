#pragma once

#include "tandem/branches.hpp"
#include "unitofwork/tracking/unit.hpp"
#include "versioning/ancestry.hpp"

namespace tandem::detail {

enum class Protection { applies, waived };

/// Has the unit make on a branch, which it has not changed yet, the changes from `base` to `theirs`
/// in the whole repository. A null `theirs` is the empty tree. If it conflicts or throws, the unit
/// is as it was, or is doomed.
MergeResult merge_into(Unit& unit, TrackedRef& view, const MergeBase& base, const Oid& theirs,
                       const MergeOptions& options, Protection protection);

}  // namespace tandem::detail
