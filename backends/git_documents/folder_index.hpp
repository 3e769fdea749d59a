#pragma once

#include <memory>

#include "backends/git_documents/folder_index_data.hpp"

// Git has no indexes, so queries on files use indexes that are built in memory and cached. An index
// belongs to one Git tree and is immutable, so units of work share it without locks. The index of a
// new tree is derived from a cached one by reading only the files that differ.
namespace tandem::detail {

/// Returns the index of the folder's tree. It is taken from the cache, or derived from the index
/// of another tree of the same folder, in memory or on disk, or else built by reading every file.
[[nodiscard]] std::shared_ptr<const FolderIndex> index_of(DocumentFolder& folder);

}  // namespace tandem::detail
