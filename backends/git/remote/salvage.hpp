#pragma once

#include <string>

#include "backends/git/objects/oid.hpp"
#include "support/deadline.hpp"

namespace tandem::detail {

/// Whether every object in the Git folder is checked, and none is missing from the history of its
/// refs or of `commit`, which may be null. Reads the whole repository.
[[nodiscard]] bool passes_fsck(const std::string& folder, const Oid& commit,
                               const Deadline& deadline);

/// Gives the Git folder `to` each object of `from` that can still be read, by hard links where it
/// can. A pack that is damaged is also linked into the folder `aside`, as a person may get more out
/// of it. Leaves `from` as it is. Throws Unavailable if the disk is full.
void salvage_objects(const std::string& from, const std::string& to, const std::string& aside,
                     const Deadline& deadline);

}  // namespace tandem::detail
