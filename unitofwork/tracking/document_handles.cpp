#include <mutex>

#include "query/evaluate.hpp"
#include "unitofwork/tracking/tracked_document.hpp"

// The part of TrackedDocument that serves handles: read-only copies, and the stores' filters.
namespace tandem::detail {
namespace {

/// Whether a program must not be given a record's own struct. Other units and projects share the
/// record, const does not stop an edit through a pointer member, and its secrets have no project.
bool needs_private_copy(const CollectionLocation& location) {
  const auto& envelope = location.collection->envelope();
  return envelope.may_share || envelope.has_pointers || location.secrets;
}

}  // namespace

Handle read_only_handle(std::shared_ptr<const CollectionLocation> location,
                        std::shared_ptr<const Record> record, Form form) {
  const auto* collection = location->collection;
  auto document = std::make_shared<TrackedDocument>(
      std::move(location), form == Form::json ? collection->id_of(record->value.get()) : "");
  if (form == Form::json) {
    document->set_stored(std::move(record));
    return {document, document->object(form)};
  }
  void* value = const_cast<void*>(record->value.get());
  if (needs_private_copy(*document->location)) {
    try {
      document->value = document->location->private_copy(*record);
    } catch (const Fault& fault) {
      throw InvalidDocument(
          concat(document->location->title(collection->id_of(value)), ": ", fault.sentence()));
    }
    value = document->value.get();
  }
  document->version = record->version;
  document->stored = std::move(record);
  return {std::move(document), value};
}

Form TrackedDocument::form_of(const void* object) const {
  return json_form_ && object == &json_form_->tree ? Form::json : Form::typed;
}

const void* TrackedDocument::original(Form form) {
  if (!stored) return nullptr;
  if (form == Form::typed && !needs_private_copy(*location)) return stored->value.get();
  // Threads may share a handle once its unit has ended.
  static std::recursive_mutex mutex;
  const std::scoped_lock lock(mutex);
  auto& handle = rare().originals.at(static_cast<std::size_t>(form));
  if (handle.value == nullptr) handle = read_only_handle(location, stored, form);
  return handle.value;
}

bool TrackedDocument::is_visible_through(const StoreFilter* filter) {
  if (!present || filter == nullptr) return present;
  if (unreadable) std::rethrow_exception(unreadable);
  if (json_form_) reconcile_forms();
  return evaluate(filter->condition, value.get());
}

void TrackedDocument::hand_watch_to(const StoreFilter* filter) {
  try {
    if (present && json_form_) reconcile_forms();
  } catch (const Error&) {
    // The JSON is half edited, so its edits stay with the present user. The commit reports them if
    // they are still wrong.
    return;
  }
  rare().watch.hand_to(filter, present ? value.get() : nullptr);
}

void TrackedDocument::use_through(const StoreFilter* filter) {
  is_watched = is_watched || filter != nullptr;
  if (is_watched && rare().watch.user() != filter) hand_watch_to(filter);
}

const StoreFilter* TrackedDocument::broken_filter() {
  if (!is_watched) return nullptr;
  hand_watch_to(nullptr);
  return rare().watch.broken();
}

}  // namespace tandem::detail
