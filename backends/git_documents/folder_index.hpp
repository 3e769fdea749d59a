#pragma once

#include <cstddef>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "backends/git_documents/document_folder.hpp"
#include "backends/git_documents/sorted_documents.hpp"

namespace tandem::detail {

/// The readable documents of one tree, by each of the collection's indexes. Immutable.
struct FolderIndex {
  Oid tree{};
  /// One for each declared index, and last, one by id.
  std::vector<SortedDocuments> orders{};
  std::set<std::string> unreadable_ids{};
  /// Files in a shard that is not their id's.
  std::set<std::string> misplaced_names{};
  /// Its memory, and the part that it did not share with the index it was made from.
  std::size_t bytes = 0;
  std::size_t own_bytes = 0;
};

/// From the cache, or from the difference to a cached index of the same folder, or from nothing.
[[nodiscard]] std::shared_ptr<const FolderIndex> index_of(DocumentFolder& folder);

}  // namespace tandem::detail
