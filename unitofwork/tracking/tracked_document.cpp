#include "unitofwork/tracking/tracked_document.hpp"

#include <nlohmann/json.hpp>
#include <tuple>

#include "documentstore/codec/codec.hpp"
#include "documentstore/schema/typed_edits.hpp"
#include "support/strings.hpp"

namespace tandem::detail {

std::string CollectionLocation::title(std::string_view id) const {
  return concat(collection->name(), ' ', quote(id), path.space.empty() ? "" : " in ",
                to_string(path));
}

Value CollectionLocation::private_copy(const Record& record) const {
  auto copy = collection->private_copy(record);
  if (secrets) secrets->bind(collection->type(), copy.get());
  return copy;
}

TrackedDocument::TrackedDocument(std::shared_ptr<const CollectionLocation> where,
                                 std::string_view key)
    : location(std::move(where)), id(key) {}

TrackedDocument::~TrackedDocument() = default;

const Record* TrackedDocument::base() const {
  if (!replacement_) return stored.get();
  return replacement_->record ? &*replacement_->record : nullptr;
}

bool TrackedDocument::may_be_edited() const {
  return struct_given_ || !collection().envelope().has_own_json;
}

std::string TrackedDocument::comparison_text() const {
  try {
    return collection().envelope().may_share ? encode(collection().envelope(), value.get()) : "";
  } catch (const Fault&) {
    return {};
  }
}

bool TrackedDocument::differs_from(const Value& earlier, const std::string& earlier_text) const {
  if (!earlier_text.empty() && earlier_text == comparison_text()) {
    // The text leaves out the id.
    const auto& key = *collection().envelope().id;
    return !equal(*key.type, key.in(earlier.get()), key.in(value.get()));
  }
  return !equal(collection().type(), earlier.get(), value.get());
}

bool TrackedDocument::edited_since(const Value& earlier, const std::string& earlier_text) const {
  return may_be_edited() && differs_from(earlier, earlier_text);
}

TrackedDocument::RareState& TrackedDocument::rare() {
  if (!rare_) rare_ = std::make_unique<RareState>();
  return *rare_;
}

void TrackedDocument::assign_references(void* object) const {
  if (!location->secrets) return;
  naming_errors([&] {
    location->secrets->assign_references(collection().type(), object,
                                         stored ? stored->value.get() : nullptr);
  });
}

void TrackedDocument::keep_secrets() {
  if (!location->secrets) return;
  // Another project's document may share a secret with this one through a pointer, and have given
  // it a reference since this one was compared.
  assign_references(value.get());
  naming_errors([&] { location->secrets->keep(collection().type(), value.get()); });
}

void TrackedDocument::set_stored(std::shared_ptr<const Record> record) {
  value = naming_errors([&] { return location->private_copy(*record); });
  if (collection().envelope().may_share) text_as_read_ = comparison_text();
  version = record->version;
  stored = std::move(record);
  present = true;
}

void TrackedDocument::set_unreadable(std::string_view stored_version, std::exception_ptr error) {
  version = stored_version;
  unreadable = rare().read_error = std::move(error);
  present = true;
}

void TrackedDocument::set_value(void* from) {
  if (value) {
    move_into(collection().type(), value.get(), from);
  } else {
    value = moved_value(collection().type(), from);
  }
  present = true;
  unreadable = nullptr;
}

void TrackedDocument::read_json(std::string_view text) {
  auto record = collection().read_json(text, id);
  set_value(location->private_copy(record).get());
  replacement_ = std::make_shared<Replacement>(Replacement{std::move(record)});
}

namespace {

/// Adds the schema version to a program's JSON, which is at the current version unless it has one.
std::string versioned_text(const Envelope& envelope, const nlohmann::json& tree, std::string text) {
  if (envelope.version == 1 || !tree.is_object() || tree.contains(version_key)) return text;
  text = open_document(envelope.version) + text.substr(1, text.size() - 2);
  close_with(text, '}');
  return text;
}

}  // namespace

void TrackedDocument::note_agreement(std::string text) {
  json_form_->agreed_text = std::move(text);
  json_form_->agreed_value = unshared_copy(value);
  json_form_->agreed_own_text = comparison_text();
}

void TrackedDocument::refresh_json_form() {
  auto parsed = decode(type_of<nlohmann::json>, unchecked_json());
  auto& tree = *static_cast<nlohmann::json*>(parsed.get());
  tree.erase(version_key);
  tree[collection().envelope().id->key] = id;
  if (!json_form_) json_form_ = std::make_unique<JsonForm>();
  note_agreement(encode(type_of<nlohmann::json>, &tree));
  json_form_->tree = std::move(tree);
}

void TrackedDocument::reconcile_forms() {
  const auto& envelope = collection().envelope();
  const auto check_id = [&](std::string_view now) {
    if (now == id) return;
    throw UsageError(concat("the id of ", location->title(id), " was changed to ", quote(now),
                            "; add a copy and remove the original instead"));
  };
  check_id(naming_errors([&] { return collection().id_of(value.get()); }));
  if (struct_given_) assign_references(value.get());
  if (!json_form_) return;
  naming_errors([&] {
    const auto& tree = json_form_->tree;
    if (const auto own = tree.find(envelope.id->key); own != tree.end() && own->is_string()) {
      check_id(own->get_ref<const std::string&>());
    }
    const bool typed_edit = edited_since(json_form_->agreed_value, json_form_->agreed_own_text);
    if (auto text = encode(type_of<nlohmann::json>, &tree); text != json_form_->agreed_text) {
      auto both = versioned_text(envelope, tree, text);
      if (typed_edit) {
        both = add_edits(collection(), both, json_form_->agreed_text,
                         json_form_->agreed_value.get(), value.get());
      }
      read_json(both);
      note_agreement(std::move(text));
    }
    // Rebuild the JSON only if the struct was edited: that invalidates the program's references to
    // it.
    if (typed_edit) refresh_json_form();
  });
}

void* TrackedDocument::object(Form form) {
  if (!present) return nullptr;
  if (unreadable) std::rethrow_exception(unreadable);
  if (json_form_) reconcile_forms();
  if (form == Form::typed) {
    struct_given_ = true;
    return value.get();
  }
  if (!json_form_) {
    if (struct_given_) assign_references(value.get());
    naming_errors([&] { refresh_json_form(); });
  }
  return &json_form_->tree;
}

void TrackedDocument::assign(Form form, void* document) {
  use_through(nullptr);
  naming_errors([&] {
    if (form == Form::json) {
      const auto& tree = *static_cast<const nlohmann::json*>(document);
      read_json(
          versioned_text(collection().envelope(), tree, encode(type_of<nlohmann::json>, &tree)));
    } else {
      if (json_form_ && present) reconcile_forms();
      if (collection().envelope().has_pointers)
        unshare(collection().type(), document, SharedState::pointers);
      assign_references(document);
      set_value(document);
      struct_given_ = true;
    }
    if (json_form_) refresh_json_form();
  });
}

void TrackedDocument::assign_file(std::string bytes, Record record) {
  use_through(nullptr);
  set_value(naming_errors([&] { return location->private_copy(record); }).get());
  replacement_ = std::make_shared<Replacement>(Replacement{std::move(record), std::move(bytes)});
  if (json_form_) naming_errors([&] { refresh_json_form(); });
}

void TrackedDocument::remove() {
  present = false;
  // If a document is added under this id later, it must not inherit the old one's unknown keys.
  replacement_ = std::make_shared<Replacement>();
}

std::optional<ChangeKind> TrackedDocument::change() {
  if (!present) return version.empty() ? std::nullopt : std::optional(ChangeKind::removed);
  if (unreadable) return std::nullopt;
  reconcile_forms();
  if (version.empty()) return ChangeKind::added;
  bool same = stored && !edited_since(stored->value, text_as_read_);
  if (same && replacement_) {
    same = !replacement_->file && naming_errors([&] {
      return text::json_syntax.diff(collection().whole_json(*stored), unchecked_json()).empty();
    });
  }
  return same ? std::nullopt : std::optional(ChangeKind::modified);
}

Value TrackedDocument::copy_of_value() const {
  return naming_errors([&] { return deep_copy(collection().type(), value.get()); });
}

Value TrackedDocument::unshared_copy(const Value& object) const {
  auto copy = naming_errors([&] { return deep_copy(collection().type(), object.get()); });
  if (collection().envelope().may_share) unshare(collection().type(), copy.get());
  return copy;
}

std::string TrackedDocument::stored_json() const {
  return naming_errors([&] { return collection().whole_json(*stored); });
}

std::vector<text::Difference> TrackedDocument::differences() const {
  return naming_errors([&] {
    return text::json_syntax.diff(stored_json(), unchecked_json(), collection().shape());
  });
}

std::string TrackedDocument::unchecked_json() const {
  const auto& envelope = collection().envelope();
  const auto* from = base();
  if (from == nullptr || from->json.empty()) return encode(envelope, value.get());
  if (!may_be_edited()) return collection().whole_json(*from);
  return normalise(envelope,
                   save_edits(collection(), text::json_syntax, from->json, *from, value.get()));
}

Record TrackedDocument::read_back(std::string_view json) const {
  try {
    return collection().read_json(json, id);
  } catch (const Fault& fault) {
    throw fault.on_reading_back();
  }
}

std::string TrackedDocument::json() const {
  return naming_errors([&] {
    auto text = unchecked_json();
    if (collection().envelope().needs_reading_back) std::ignore = read_back(text);
    return text;
  });
}

std::string TrackedDocument::file(const text::FileSyntax& syntax,
                                  std::optional<DocumentFile> stored_file) const {
  return naming_errors([&] {
    const bool given = replacement_ && replacement_->file && replacement_->record;
    if (!given && !stored_file) return syntax.new_file(json());
    const auto& from = given ? *replacement_->record : *stored;
    auto bytes = given ? *replacement_->file
                       : collection().convert_file(*stored_file->syntax,
                                                   std::move(stored_file->bytes), syntax);
    if (given && !edited_since(from.value, {})) return bytes;

    bytes = collection().upgrade_file(syntax, std::move(bytes));
    const bool replaced = replacement_ && !given;
    bytes = replaced ? syntax.edit(bytes, collection().whole_json(from), unchecked_json(),
                                   collection().shape())
                     : save_edits(collection(), syntax, bytes, from, value.get());
    const auto read = read_back(syntax.to_json(bytes, collection().shape()));
    // Check that the edited file reads back as the document, or else write the file afresh. Members
    // with their own to_json may have no way to compare equal, so they are trusted.
    const bool exact = collection().envelope().has_own_json ||
                       equal(collection().type(), read.value.get(), value.get());
    return exact ? bytes : syntax.new_file(json());
  });
}

}  // namespace tandem::detail
