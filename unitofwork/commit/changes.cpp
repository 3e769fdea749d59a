#include "unitofwork/commit/changes.hpp"

#include "query/evaluate.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

void check_indexed_bytes(const TrackedDocument& document) {
  const auto& collection = *document.location->collection;
  for (const auto& index : collection.indexes()) {
    std::size_t bytes = 0;
    for (const auto& key : index.keys) {
      Value converted;
      const auto value = scalar_in(collection.type(), document.value.get(), key, converted);
      if (const auto* text = std::get_if<std::string_view>(&value)) bytes += text->size();
      if (bytes <= limits::indexed_bytes) continue;
      throw InvalidDocument(concat(document.location->title(document.id), ": ", quote(dotted(key)),
                                   " is indexed, and goes past the limit of ",
                                   limits::indexed_bytes, " bytes of text in an index"));
    }
  }
}

}  // namespace

Changes find_changes(Unit& unit) {
  Changes changes;
  for (auto& tracked : unit.collections()) {
    CollectionChanges found{&tracked};
    for (const auto& document : tracked.documents()) {
      if (const auto kind = document->change()) found.writes.push_back({document.get(), *kind});
    }
    if (!found.writes.empty()) changes.push_back(std::move(found));
  }
  return changes;
}

std::vector<DocumentChange> list_changes(const Changes& changes) {
  std::vector<DocumentChange> list;
  for (const auto& [tracked, writes] : changes) {
    for (const auto& write : writes) {
      list.push_back(
          {tracked->collection().name(), write.document->id, write.kind, tracked->path()});
    }
  }
  return list;
}

void serialize_changes(Changes& changes) {
  for (auto& [tracked, writes] : changes) {
    tracked->backend().check_writable();
    for (auto& write : writes) {
      write.document->written = true;
      if (write.kind == ChangeKind::removed) continue;
      check_indexed_bytes(*write.document);
      write.document->keep_secrets();
      tracked->backend().serialize(write);
    }
  }
}

}  // namespace tandem::detail
