#pragma once

#include "backends/git/objects/object_files.hpp"
#include "backends/git/objects/objects.hpp"

namespace tandem::detail {

/// Flushes to the disk the objects that `commit` reaches and `known` does not. By default Git syncs
/// neither loose objects nor folders, so a power cut could take a person's commit from under a unit
/// that was built on it. If `known` is null or there are many such objects, this flushes the whole
/// file system, which is then the quicker way.
void sync_foreign_objects(Objects& objects, const ObjectFolder& folder, const Oid& commit,
                          const Oid& known);

}  // namespace tandem::detail
