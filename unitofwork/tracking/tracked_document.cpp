#include "unitofwork/tracking/tracked_document.hpp"

#include <nlohmann/json.hpp>
#include <tuple>

#include "documentstore/codec/own_json.hpp"
#include "documentstore/schema/edits.hpp"
#include "support/strings.hpp"

namespace tandem::detail {

/// The document as JSON, and both forms as they were when they last agreed.
struct TrackedDocument::Mirror {
  nlohmann::json tree{};
  std::string agreed_text{};
  Value agreed_value{};
  std::string agreed_own_text{};
};

std::string CollectionLocation::title(std::string_view id) const {
  return concat(collection->name(), ' ', quote(id), path.space.empty() ? "" : " in ",
                to_string(path));
}

TrackedDocument::TrackedDocument(std::shared_ptr<const CollectionLocation> where,
                                 std::string_view key)
    : location(std::move(where)), id(key) {}

TrackedDocument::~TrackedDocument() = default;

template <class Work>
auto TrackedDocument::guarded(Work work) const {
  try {
    return work();
  } catch (const Fault& fault) {
    throw InvalidDocument(concat(location->title(id), ": ", fault.sentence()));
  } catch (const text::Malformed& error) {
    throw InvalidDocument(concat(location->title(id), ": ", error.what()));
  }
}

const Record* TrackedDocument::base() const {
  if (!replacement_) return stored.get();
  return replacement_->record ? &*replacement_->record : nullptr;
}

bool TrackedDocument::may_be_edited() const {
  return lent_ || !collection().envelope().has_own_json;
}

std::string TrackedDocument::own_text() const {
  try {
    return collection().envelope().may_share ? encode(collection().envelope(), value.get()) : "";
  } catch (const Fault&) {
    return {};
  }
}

bool TrackedDocument::edited_since(const Value& earlier, const std::string& earlier_text) const {
  if (!may_be_edited() || (!earlier_text.empty() && earlier_text == own_text())) return false;
  return !equal(collection().type(), earlier.get(), value.get());
}

void TrackedDocument::set_stored(std::shared_ptr<const Record> record) {
  value = guarded([&] { return collection().private_copy(*record); });
  if (collection().envelope().may_share) text_as_read_ = own_text();
  version = record->version;
  stored = std::move(record);
  present = true;
}

void TrackedDocument::set_value(void* from) {
  if (value) {
    move_into(collection().type(), value.get(), from);
  } else {
    value = Value::moved_from(collection().type(), from);
  }
  present = true;
  unreadable = nullptr;
}

void TrackedDocument::read_json(std::string_view text) {
  auto record = collection().read_json(text, id);
  set_value(collection().private_copy(record).get());
  replacement_ = std::make_unique<Replacement>(Replacement{std::move(record)});
}

namespace {

/// JSON that a user holds is at the current schema version, unless it says otherwise.
std::string versioned_text(const Envelope& envelope, const nlohmann::json& tree, std::string text) {
  if (envelope.version == 1 || !tree.is_object() || tree.contains(version_key)) return text;
  text = open_document(envelope.version) + text.substr(1, text.size() - 2);
  close_with(text, '}');
  return text;
}

}  // namespace

void TrackedDocument::note_agreement(std::string text) {
  mirror_->agreed_text = std::move(text);
  mirror_->agreed_value = value;
  if (collection().envelope().may_share) unshare(collection().type(), mirror_->agreed_value.get());
  mirror_->agreed_own_text = own_text();
}

void TrackedDocument::refresh_mirror() {
  auto parsed = decode(type_of<nlohmann::json>, unchecked_json());
  auto& tree = *static_cast<nlohmann::json*>(parsed.get());
  tree.erase(version_key);
  tree[collection().envelope().id->key] = id;
  if (!mirror_) mirror_ = std::make_unique<Mirror>();
  note_agreement(encode(type_of<nlohmann::json>, &tree));
  mirror_->tree = std::move(tree);
}

void TrackedDocument::synchronise() {
  const auto& envelope = collection().envelope();
  const auto check_id = [&](std::string_view now) {
    if (now == id) return;
    throw UsageError(concat("the id of ", location->title(id), " was changed to ", quote(now),
                            "; add a copy and remove the original instead"));
  };
  check_id(collection().id_of(value.get()));
  if (!mirror_) return;
  guarded([&] {
    const auto& tree = mirror_->tree;
    if (const auto own = tree.find(envelope.id->key); own != tree.end() && own->is_string()) {
      check_id(own->get_ref<const std::string&>());
    }
    const bool typed_edit = edited_since(mirror_->agreed_value, mirror_->agreed_own_text);
    if (auto text = encode(type_of<nlohmann::json>, &tree); text != mirror_->agreed_text) {
      auto both = versioned_text(envelope, tree, text);
      if (typed_edit) {
        both = add_edits(envelope, both, mirror_->agreed_text, mirror_->agreed_value.get(),
                         value.get());
      }
      read_json(both);
      note_agreement(std::move(text));
    }
    // Only then: it would end the references that the user holds into the JSON.
    if (typed_edit) refresh_mirror();
  });
}

void* TrackedDocument::object(Form form) {
  if (!present) return nullptr;
  if (unreadable) std::rethrow_exception(unreadable);
  if (mirror_) synchronise();
  if (form == Form::typed) {
    lent_ = true;
    return value.get();
  }
  if (!mirror_) guarded([&] { refresh_mirror(); });
  return &mirror_->tree;
}

void TrackedDocument::assign(Form form, void* document) {
  guarded([&] {
    if (form == Form::json) {
      const auto& tree = *static_cast<const nlohmann::json*>(document);
      read_json(
          versioned_text(collection().envelope(), tree, encode(type_of<nlohmann::json>, &tree)));
    } else {
      if (mirror_ && present) synchronise();
      set_value(document);
      lent_ = true;
    }
    if (mirror_) refresh_mirror();
  });
}

void TrackedDocument::assign_file(std::string bytes, Record record) {
  set_value(guarded([&] { return collection().private_copy(record); }).get());
  replacement_ = std::make_unique<Replacement>(Replacement{std::move(record), std::move(bytes)});
  if (mirror_) guarded([&] { refresh_mirror(); });
}

void TrackedDocument::remove() {
  present = false;
  // A document that is added in its place is a new one, without its unknown keys.
  replacement_ = std::make_unique<Replacement>();
}

std::optional<ChangeKind> TrackedDocument::change() {
  if (!present) return version.empty() ? std::nullopt : std::optional(ChangeKind::removed);
  if (unreadable) return std::nullopt;
  synchronise();
  if (version.empty()) return ChangeKind::added;
  bool same = stored && !edited_since(stored->value, text_as_read_);
  if (same && replacement_) {
    same = !replacement_->file && guarded([&] {
      return text::diff(collection().whole_json(*stored), unchecked_json()).empty();
    });
  }
  return same ? std::nullopt : std::optional(ChangeKind::modified);
}

std::string TrackedDocument::unchecked_json() const {
  const auto& envelope = collection().envelope();
  const auto* from = base();
  if (from == nullptr || from->json.empty()) return encode(envelope, value.get());
  if (!may_be_edited()) return collection().whole_json(*from);
  return normalise(envelope, save_edits(collection(), from->json, *from, value.get()));
}

Record TrackedDocument::read_back(std::string_view json) const {
  try {
    return collection().read_json(json, id);
  } catch (const Fault& fault) {
    throw fault.on_reading_back();
  }
}

std::string TrackedDocument::json() const {
  return guarded([&] {
    auto text = unchecked_json();
    if (collection().envelope().has_own_json) std::ignore = read_back(text);
    return text;
  });
}

std::string TrackedDocument::file(std::optional<std::string> stored_file) const {
  return guarded([&] {
    const bool given = replacement_ && replacement_->file && replacement_->record;
    if (!given && !stored_file) return text::indent(json());
    const auto& from = given ? *replacement_->record : *stored;
    auto bytes = given ? *replacement_->file : std::move(*stored_file);
    if (given && !edited_since(from.value, {})) return bytes;

    bytes = collection().upgrade_file(std::move(bytes));
    const bool replaced = replacement_ && !given;
    bytes = replaced ? text::edit(bytes, collection().whole_json(from), unchecked_json())
                     : save_edits(collection(), bytes, from, value.get());
    const auto read = read_back(text::to_json(bytes));
    // A member with its own JSON may have no way to compare equal, and is in the file as it is
    // meant.
    const bool exact = collection().envelope().has_own_json ||
                       equal(collection().type(), read.value.get(), value.get());
    return exact ? bytes : text::indent(json());
  });
}

Handle read_only_handle(std::shared_ptr<const CollectionLocation> location,
                        std::shared_ptr<const Record> record, Form form) {
  const auto* collection = location->collection;
  auto entry = std::make_shared<TrackedDocument>(
      std::move(location), form == Form::json ? collection->id_of(record->value.get()) : "");
  if (form == Form::json) {
    entry->set_stored(std::move(record));
    return {entry, entry->object(form)};
  }
  void* value = const_cast<void*>(record->value.get());
  if (collection->envelope().may_share) {
    // Being const does not stop an edit through a pointer, and other units read this record.
    try {
      entry->value = collection->private_copy(*record);
    } catch (const Fault& fault) {
      throw InvalidDocument(
          concat(entry->location->title(collection->id_of(value)), ": ", fault.sentence()));
    }
    value = entry->value.get();
  }
  entry->version = record->version;
  entry->stored = std::move(record);
  return {std::move(entry), value};
}

const TrackedDocument& Handle::checked() const {
  if (value == nullptr || !entry) throw_empty();
  return *entry;
}

void Handle::throw_empty() {
  throw UsageError("this handle is empty; test what find() or first() returns before using it");
}

std::string Handle::version() const { return checked().version; }

ProjectPath Handle::path() const { return checked().location->path; }

void Handle::require_version(std::string_view expected) const {
  const auto& own = checked();
  if (own.version == expected) return;
  const auto& path = own.location->path;
  throw StaleVersion(concat(own.id.empty() ? "the document" : quote(own.id),
                            path.space.empty() ? "" : " in ", to_string(path), " is at version ",
                            quote(own.version), ", not ", quote(expected),
                            "; load it again and redo the edit"));
}

}  // namespace tandem::detail
