#pragma once

#include <memory>

#include "backends/git_documents/folder_index_data.hpp"

// Keeping a folder's latest index in the repository's DiskCache. The file names the Git tree that
// it is the index of, so it is never out of date: the index of another tree is derived from it. Its
// own name is a hash of all else that the index depends on.
namespace tandem::detail {

/// Returns the stored index of some tree of this folder, or null. Its documents are decoded only as
/// they are used.
[[nodiscard]] std::shared_ptr<const FolderIndex> load_index(const DocumentFolder& folder);
void store_index(const DocumentFolder& folder, const FolderIndex& index);

}  // namespace tandem::detail
