#pragma once

#include <cstddef>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "backends/git_documents/document_folder.hpp"
#include "backends/git_documents/sorted_documents.hpp"

// Git has no indexes, so queries on files use indexes that are built in memory and cached. An index
// belongs to one Git tree and is immutable, so units of work share it without locks. The index of a
// new tree is derived from a cached one by reading only the files that differ.
namespace tandem::detail {

/// The readable documents in one Git tree of a collection, sorted by each of the collection's
/// indexes.
struct FolderIndex {
  Oid tree{};
  /// The documents in the order of each of Collection::indexes(), and lastly in order of id.
  std::vector<SortedDocuments> orders{};
  std::set<std::string> unreadable_ids{};
  /// The paths of files that are in the wrong shard subfolder for their ids.
  std::set<std::string> misplaced_names{};
  /// `bytes` is the memory that the whole index uses. `own_bytes` is the part that is not shared
  /// with the index that this one was derived from.
  std::size_t bytes = 0;
  std::size_t own_bytes = 0;
};

/// Returns the index of the folder's tree. It is taken from the cache, or derived from the cached
/// index of another tree of the same folder, or else built by reading every file.
[[nodiscard]] std::shared_ptr<const FolderIndex> index_of(DocumentFolder& folder);

}  // namespace tandem::detail
