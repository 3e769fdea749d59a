#include "backends/git_documents/folder_index.hpp"

#include "backends/git_documents/stored_index.hpp"
#include "documentstore/schema/ids.hpp"
#include "query/evaluate.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

// The latest indexes of one folder, on any branch, oldest first. They share most of their memory,
// so the cache holds them as one value.
using RecentIndexes = std::vector<std::shared_ptr<const FolderIndex>>;

std::size_t bytes_of(const IndexedDocument& document) {
  std::size_t bytes = sizeof(document) + 64 + document.id.size();
  for (const auto& key : document.keys)
    bytes += sizeof(std::string) + key.size() + sizeof(IndexedPtr);
  return bytes;
}

// Reads a document and computes its index keys. Returns null if the document cannot be read; a
// query later reads it again to report the reason.
IndexedPtr index_document(const DocumentFolder& folder, const std::string& id,
                          const std::vector<DocumentFolder::File>& files) {
  std::shared_ptr<const Record> record;
  try {
    record = folder.read(id, files);
  } catch (const InvalidDocument&) {
    return nullptr;
  } catch (const NewerFormat&) {
    return nullptr;
  }
  const auto& collection = folder.collection();
  IndexedDocument document{
      id, files.front().object.id, text::syntax_of(files.front().name).format, {}};
  document.keys.reserve(collection.indexes().size() + 1);
  for (const auto& index : collection.indexes()) {
    auto& key = document.keys.emplace_back();
    for (const auto& path : index.keys) {
      Value converted;
      append_key(key, scalar_in(collection.type(), record->value.get(), path, converted));
    }
  }
  document.keys.push_back(id_key(id));
  return std::make_shared<const IndexedDocument>(std::move(document));
}

std::shared_ptr<const FolderIndex> derive_index(const FolderIndex& base, DocumentFolder& folder) {
  FolderIndex index{folder.tree(), {}, base.unreadable_ids, base.misplaced_names, base.bytes};
  std::set<std::string> ids;
  diff_trees(folder.repository().objects(), base.tree, folder.tree(),
             [&](const std::string& path, const Object& /*was*/, const Object& is) {
               auto id = id_at(path, folder.format());
               if (!id) return;
               if (path.find('/') == std::string::npos || path.starts_with(shard_of(*id))) {
                 ids.insert(std::move(*id));
               } else if (is) {
                 index.misplaced_names.insert(path);
               } else {
                 index.misplaced_names.erase(path);
               }
             });
  std::vector<IndexedPtr> removed;
  std::vector<IndexedPtr> added;
  const auto& by_id = base.orders.back();
  for (const auto& id : ids) {
    const auto rank = by_id.first_from(id_key(id));
    if (rank < by_id.size() && by_id.at(rank)->id == id) {
      index.bytes -= bytes_of(*removed.emplace_back(by_id.at(rank)));
    }
    index.unreadable_ids.erase(id);
    const auto files = folder.files_of(id);
    if (files.empty()) continue;
    if (auto document = index_document(folder, id, files)) {
      index.own_bytes += bytes_of(*added.emplace_back(std::move(document)));
    } else {
      index.unreadable_ids.insert(id);
    }
  }
  index.bytes += index.own_bytes;
  for (const auto& sorted : base.orders) {
    index.orders.push_back(sorted.changed(removed, added, index.own_bytes));
  }
  index.file_bytes = base.file_bytes;
  // Storing takes time for each document, so a large index is stored after more changes.
  constexpr std::size_t fewest_reads = 100;
  constexpr std::size_t documents_per_read = 500;
  index.unstored_reads = base.unstored_reads + ids.size();
  if (index.unstored_reads >=
      std::max(fewest_reads, index.orders.back().size() / documents_per_read)) {
    store_index(folder, index);
    index.unstored_reads = 0;
  }
  return std::make_shared<const FolderIndex>(std::move(index));
}

std::shared_ptr<const FolderIndex> fresh_index(DocumentFolder& folder) {
  FolderIndex empty;
  for (std::size_t key = 0; key <= folder.collection().indexes().size(); ++key) {
    empty.orders.emplace_back(key);
  }
  return derive_index(empty, folder);
}

}  // namespace

std::shared_ptr<const FolderIndex> index_of(DocumentFolder& folder) {
  const Cache::Key key{
      Oid::of_blob(concat(folder.repository().location(), '\n', folder.path())).bytes,
      static_cast<std::uint64_t>(folder.format())};
  const auto known = folder.cache().find<RecentIndexes>(key);
  RecentIndexes recent;
  if (known) {
    for (const auto& cached : *known) {
      if (cached->tree == folder.tree()) return cached;
    }
    recent = *known;
  } else if (auto stored = folder.tree() ? load_index(folder) : nullptr) {
    recent.push_back(std::move(stored));
  }
  try {
    if (!recent.empty() && recent.back()->tree != folder.tree())
      recent.push_back(derive_index(*recent.back(), folder));
  } catch (const MissingObject&) {
    // Git pruned the cached index's tree after a force-push, so the new index is built from
    // scratch.
    recent.clear();
  }
  if (recent.empty()) recent.push_back(fresh_index(folder));
  auto index = recent.back();

  constexpr std::size_t most_indexes = 8;
  const auto cost = [&] {
    std::size_t bytes = recent.front()->bytes + recent.front()->file_bytes;
    for (std::size_t i = 1; i < recent.size(); ++i) bytes += recent[i]->own_bytes;
    return bytes;
  };
  while (recent.size() > most_indexes ||
         (recent.size() > 1 && cost() > folder.cache().budget() / 2)) {
    recent.erase(recent.begin());
  }
  const auto bytes = cost();
  folder.cache().keep(key, std::make_shared<const RecentIndexes>(std::move(recent)), bytes);
  return index;
}

}  // namespace tandem::detail
