#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <vector>

#include "backends/git_documents/document_folder.hpp"
#include "backends/git_documents/sorted_documents.hpp"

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
  /// The size of the file that some of the documents are loaded from, which is in memory too.
  std::size_t file_bytes = 0;
  /// How many documents have been read since an index of this folder was last stored on disk.
  std::size_t unstored_reads = 0;
};

}  // namespace tandem::detail
