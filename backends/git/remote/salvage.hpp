#pragma once

#include <string>

#include "backends/git/objects/oid.hpp"
#include "support/deadline.hpp"

namespace tandem::detail {

/// Whether every object in a Git folder is undamaged, and no object is missing from the history of
/// the folder's refs or of `commit`, which may be null. Reads the whole repository.
[[nodiscard]] bool passes_fsck(const std::string& folder, const Oid& commit,
                               const Deadline& deadline);

/// Copies every readable object from the Git folder `from` to the Git folder `to`, by hard links
/// where possible, and leaves `from` unchanged. A damaged pack is also linked into the folder
/// `aside`, because a person may be able to recover more from it. Throws Unavailable if the disk is
/// full.
void salvage_objects(const std::string& from, const std::string& to, const std::string& aside,
                     const Deadline& deadline);

}  // namespace tandem::detail
