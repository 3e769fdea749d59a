#include "unitofwork/tracking/tracked_collection.hpp"

#include <algorithm>

#include "backends/git_documents/file_source.hpp"
#include "backends/sql/document_table.hpp"
#include "documentstore/schema/ids.hpp"
#include "scoping/paths.hpp"

namespace tandem::detail {

TrackedCollection::TrackedCollection(Snapshot& snapshot, const Collection& collection,
                                     ProjectPath path, TrackedRef* view, std::string folder)
    : runtime_(&snapshot.runtime()),
      location_(std::make_shared<const CollectionLocation>(CollectionLocation{
          &collection, std::move(path), collection.declared().keeps_type_alive})),
      view_(view),
      folder_(std::move(folder)) {
  snapshot.check_version(collection);
  if (view == nullptr) {
    source_ = open_rows(snapshot.connection(), Transaction::snapshot, collection,
                        owner_of(location_->path));
    return;
  }
  const auto project = project_folder(view->commit);
  holds_project_ = project.holds_project(runtime_->collections);
  files_ = std::make_unique<DocumentFolder>(project.documents(collection));
  source_ = open_files(*files_);
}

ProjectFolder TrackedCollection::project_folder(const Oid& commit) const {
  return {*view_->repository, runtime_->cache, commit, {folder_, " on " + to_string(path())}};
}

TrackedDocument* TrackedCollection::known(std::string_view id) const {
  const auto place = places_.find(id);
  return place == places_.end() ? nullptr : entries_[place->second].get();
}

TrackedCollection::DocumentPtr TrackedCollection::insert(DocumentPtr entry) {
  entries_.push_back(entry);
  places_.emplace(entry->id, entries_.size() - 1);
  return entry;
}

void TrackedCollection::load_all(std::span<const std::string_view> ids) {
  std::vector<std::string_view> wanted;
  for (const auto id : ids) {
    if (!places_.contains(id)) wanted.push_back(id);
  }
  std::ranges::sort(wanted);
  wanted.erase(std::unique(wanted.begin(), wanted.end()), wanted.end());
  for (const auto found = source_->lookup(wanted, Detail::documents); found->next();) {
    auto entry = std::make_shared<TrackedDocument>(location_, found->id());
    try {
      entry->set_stored(found->record());
    } catch (const InvalidDocument&) {
      entry->version = found->version();
      entry->unreadable = std::current_exception();
      entry->present = true;
    }
    insert(std::move(entry));
  }
  for (const auto id : wanted) {
    if (!places_.contains(id)) insert(std::make_shared<TrackedDocument>(location_, id));
  }
}

TrackedCollection::DocumentPtr TrackedCollection::load(std::string_view id) {
  if (const auto place = places_.find(id); place != places_.end()) return entries_[place->second];
  load_all({&id, 1});
  return entries_.back();
}

TrackedCollection::DocumentPtr TrackedCollection::assume_absent(std::string_view id) {
  return insert(std::make_shared<TrackedDocument>(location_, id));
}

bool TrackedCollection::in_gap(std::string_view id) {
  if (auto gap = gaps_.upper_bound(id); gap != gaps_.begin()) {
    if (const auto& end = (--gap)->second; !end || id < *end) return true;
  }
  const Stage next{.filter = comparison(id_field(collection()), Op::greater_equal, std::string(id)),
                   .take = 1};
  const auto found = source_->open(next, Detail::versions, {});
  const auto end = found->next() ? std::optional<std::string>(found->id()) : std::nullopt;
  if (end == id) return false;
  gaps_.emplace(id, end);
  return true;
}

TrackedCollection::DocumentPtr TrackedCollection::load_to_write(std::string_view id) {
  // Asking where the next stored id is saves a statement for each new one that comes before it.
  constexpr std::size_t bulk = 4;
  if (view_ == nullptr && new_in_a_row_ >= bulk && !places_.contains(id) && in_gap(id)) {
    return assume_absent(id);
  }
  auto entry = load(id);
  new_in_a_row_ = entry->version.empty() ? new_in_a_row_ + 1 : 0;
  return entry;
}

TrackedCollection::DocumentPtr TrackedCollection::track(std::shared_ptr<const Record> record) {
  const auto& id = collection().id_of(record->value.get());
  if (const auto place = places_.find(id); place != places_.end()) return entries_[place->second];
  auto entry = std::make_shared<TrackedDocument>(location_, id);
  entry->set_stored(std::move(record));
  entry->covered_by_query = true;
  return insert(std::move(entry));
}

void TrackedCollection::put_file(std::string_view id, std::string bytes) {
  check_writable();
  const auto entry = load(id);
  if (entry->version == Oid::of_blob(bytes).hex() && !entry->change()) return;
  auto record = collection().read_file(bytes, id, [&] { return files_->origin_of(file_name(id)); });
  entry->assign_file(std::move(bytes), std::move(record));
}

void TrackedCollection::check_writable() const {
  if (view_ == nullptr || (view_->is_branch && view_->intent != TrackedRef::Intent::remove)) return;
  throw UsageError(concat(collection().name(), " is read-only in ", to_string(path()),
                          ", which is ", view_->is_branch ? "being deleted" : "a tag or a commit",
                          "; write to a branch"));
}

}  // namespace tandem::detail
