#include "unitofwork/commit/changes.hpp"

#include "backends/sql/own_tables.hpp"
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

std::string published_original(const TrackedDocument& document) try {
  if (document.stored) return publish_json(document.stored_json());
  return document.version.empty() ? "" : publish_failure("it could not be read");
} catch (const InvalidDocument& error) {
  return publish_failure(error.what());
}

PublishedValues published_values(Unit& unit, const TrackedCollection& tracked, const Write& write) {
  PublishedValues values{published_original(*write.document)};
  if (write.kind != ChangeKind::removed)
    values.after = publish_json(tracked.in_git() ? write.document->json() : write.text);
  if (unit.extra_work().moves_documents) values.before = values.after;
  return values;
}

}  // namespace

Changes find_changes(Unit& unit) {
  Changes changes;
  for (auto& tracked : unit.collections()) {
    CollectionChanges found{&tracked};
    for (const auto& document : tracked.documents()) {
      if (const auto kind = document->change()) found.writes.push_back({document.get(), *kind});
    }
    if (!tracked.purges().empty()) found.purged = tracked.purged_ids();
    if (!found.writes.empty() || !found.purged.empty()) changes.push_back(std::move(found));
  }
  return changes;
}

std::vector<DocumentChange> list_changes(const Changes& changes) {
  std::vector<DocumentChange> list;
  std::size_t total = 0;
  for (const auto& change : changes) total += change.writes.size() + change.purged.size();
  list.reserve(total);
  for (const auto& [tracked, writes, purged] : changes) {
    for (const auto id : purged) {
      list.push_back(
          {tracked->collection().name(), std::string(id), ChangeKind::removed, tracked->path()});
    }
    for (const auto& write : writes) {
      list.push_back(
          {tracked->collection().name(), write.document->id, write.kind, tracked->path()});
    }
  }
  return list;
}

std::vector<FieldDiff> list_changed_fields(TrackedDocument& document) {
  const auto parse = [](const std::optional<std::string>& json) {
    return json ? std::make_optional(nlohmann::json::parse(*json)) : std::nullopt;
  };
  const auto whole = [&](const std::string& json) {
    auto value = parse(json);
    value->erase(version_key);
    return value;
  };
  std::vector<FieldDiff> fields;
  if (!document.change()) return fields;
  if (document.stored && document.present) {
    for (const auto& [pointer, before, after] : document.differences())
      fields.push_back({pointer, parse(before), parse(after)});
    return fields;
  }
  auto& only = fields.emplace_back();
  if (document.stored) only.before = whole(document.stored_json());
  if (document.present) only.after = whole(document.json());
  return fields;
}

std::vector<FeedRow> feed_rows_for(Unit& unit, const Changes& changes) {
  const bool moves = unit.extra_work().moves_documents;
  std::vector<FeedRow> feed;
  for (const auto& [tracked, writes, purged] : changes) {
    const auto& [path, name] = std::tie(tracked->path(), tracked->collection().name());
    const bool has_values = tracked->collection().declared().publishes_values;
    if (has_values) require_format_2(unit.snapshot().format(), "the values of publish_values()");
    for (const auto id : purged) add_to_feed(feed, path, name, id, ChangeKind::removed, {});
    for (const auto& write : writes) {
      if (moves && write.kind == ChangeKind::removed) continue;
      add_to_feed(feed, path, name, write.document->id, moves ? ChangeKind::modified : write.kind,
                  write.version,
                  has_values ? published_values(unit, *tracked, write) : PublishedValues());
    }
  }
  return feed;
}

void serialize_changes(Changes& changes) {
  for (auto& [tracked, writes, purged] : changes) {
    tracked->backend().check_writable();
    for (const auto& purge : tracked->purges().all()) purge->is_validated_by_deletion = true;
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
