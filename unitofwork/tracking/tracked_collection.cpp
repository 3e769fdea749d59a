#include "unitofwork/tracking/tracked_collection.hpp"

#include <algorithm>

namespace tandem::detail {

TrackedCollection::~TrackedCollection() {
  if (filters_.empty()) return;
  for (const auto& document : documents_) document->is_watched = false;
}

TrackedDocument* TrackedCollection::known(std::string_view id) const {
  const auto place = places_.find(id);
  return place == places_.end() ? nullptr : documents_[place->second].get();
}

TrackedCollection::DocumentPtr TrackedCollection::insert(DocumentPtr document) {
  if (purges_.contains(document->id)) document->remove();
  documents_.push_back(document);
  places_.emplace(document->id, documents_.size() - 1);
  return document;
}

void TrackedCollection::load_all(std::span<const std::string_view> ids) {
  std::vector<std::string_view> wanted;
  for (const auto id : ids) {
    if (!places_.contains(id)) wanted.push_back(id);
  }
  std::ranges::sort(wanted);
  wanted.erase(std::unique(wanted.begin(), wanted.end()), wanted.end());
  for (const auto found = source().lookup(wanted, Detail::documents); found->next();) {
    auto document = std::make_shared<TrackedDocument>(location_, found->id());
    try {
      document->set_stored(found->record());
    } catch (const InvalidDocument&) {
      document->set_unreadable(found->version(), std::current_exception());
    }
    insert(std::move(document));
  }
  for (const auto id : wanted) {
    if (!places_.contains(id)) insert(std::make_shared<TrackedDocument>(location_, id));
  }
}

TrackedCollection::DocumentPtr TrackedCollection::load(std::string_view id) {
  if (const auto place = places_.find(id); place != places_.end()) return documents_[place->second];
  load_all({&id, 1});
  return documents_.back();
}

TrackedCollection::DocumentPtr TrackedCollection::assume_absent(std::string_view id) {
  return insert(std::make_shared<TrackedDocument>(location_, id));
}

TrackedCollection::DocumentPtr TrackedCollection::load_to_write(std::string_view id) {
  constexpr std::size_t bulk = 4;
  if (new_in_a_row_ >= bulk && !places_.contains(id) && backend_->is_surely_absent(id)) {
    return assume_absent(id);
  }
  auto document = load(id);
  new_in_a_row_ = document->version.empty() ? new_in_a_row_ + 1 : 0;
  return document;
}

TrackedCollection::DocumentPtr TrackedCollection::track(std::shared_ptr<const Record> record) {
  const auto& id = collection().id_of(record->value.get());
  if (const auto place = places_.find(id); place != places_.end()) return documents_[place->second];
  auto document = std::make_shared<TrackedDocument>(location_, id);
  document->set_stored(std::move(record));
  document->covered_by_query = true;
  return insert(std::move(document));
}

Handle TrackedCollection::hand_out(DocumentPtr document, Form form,
                                   const std::shared_ptr<const StoreFilter>& filter) {
  if (!document->is_visible_through(filter.get())) return {};
  void* value = document->object(form);
  if (filter) filters_.insert(filter);
  document->use_through(filter.get());
  const bool* is_watched = &document->is_watched;
  return {std::move(document), value, filter.get(), is_watched};
}

bool TrackedCollection::has_overwrites() const {
  return std::ranges::any_of(documents_, &TrackedDocument::overwritten);
}

std::vector<std::string_view> TrackedCollection::purged_ids() const {
  std::vector<std::string_view> ids;
  ids.reserve(purges_.rows());
  for (const auto& purge : purges_.all()) {
    for (const auto& id : purge->ids) {
      if (!places_.contains(id)) ids.emplace_back(id);
    }
  }
  return ids;
}

TrackedCollection::State TrackedCollection::save() {
  State state{.purges = purges_.all().size()};
  state.documents.reserve(documents_.size());
  for (const auto& document : documents_) state.documents.push_back(document->save());
  return state;
}

void TrackedCollection::restore(const State& state) {
  purges_.keep_first(state.purges);
  for (std::size_t i = 0; i < documents_.size(); ++i) {
    auto& document = *documents_[i];
    if (i < state.documents.size()) {
      document.restore(state.documents[i]);
      continue;
    }
    document.restore(document.state_as_read());
    if (purges_.contains(document.id)) document.remove();
  }
}

}  // namespace tandem::detail
