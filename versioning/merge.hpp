#pragma once

#include "tandem/branches.hpp"
#include "unitofwork/tracking/unit.hpp"
#include "versioning/ancestry.hpp"

namespace tandem::detail {

enum class Protection { applies, waived };

/// Makes the unit apply to a branch the changes from `base` to `theirs`, across the whole
/// repository. Documents merge field by field, and other files as a whole. The unit must not have
/// changed the branch yet. A null `theirs` is the empty tree. After a conflict or an exception, the
/// unit is either unchanged or unable to commit.
MergeResult merge_into(Unit& unit, TrackedRef& ref, const MergeBase& base, const Oid& theirs,
                       const MergeOptions& options, Protection protection);

}  // namespace tandem::detail
