#include <algorithm>
#include <nlohmann/json.hpp>

#include "documentstore/schema/ids.hpp"
#include "support/random.hpp"
#include "unitofwork/api/thread_context.hpp"

namespace tandem::detail {
namespace {

/// Wider than what can be stored, so that a file with an overlong name can still be removed.
bool can_look_up(std::string_view id) {
  constexpr std::size_t longest = 4096;
  return !id.empty() && id.size() <= longest && id.find('\0') == std::string_view::npos &&
         is_utf8(id);
}

Handle handle_on(TrackedCollection::DocumentPtr entry, Form form) {
  void* value = entry->object(form);
  return value == nullptr ? Handle{} : Handle{std::move(entry), value};
}

std::string& id_in(const Collection& collection, Form form, void* document) {
  if (form == Form::typed) return collection.id_of(document);
  auto& tree = *static_cast<nlohmann::json*>(document);
  const auto& key = collection.envelope().id->key;
  if (tree.is_object() && !tree.contains(key)) tree[key] = "";
  if (!tree.is_object() || !tree[key].is_string()) {
    throw InvalidDocument(concat("a document of ", collection.name(),
                                 " must be a JSON object whose ", quote(key), " is text"));
  }
  return tree[key].get_ref<std::string&>();
}

enum class IfPresent { fail, replace };

/// The document is a Value of its own, since the caller's may be the one that it replaces.
Handle store_document(const Binding& binding, const Collection& collection, Form form,
                      Value document, IfPresent if_present) {
  const Call call(binding);
  auto& table = call.unit->table(collection, call.scope);
  table.check_writable();
  auto& id = id_in(collection, form, document.get());
  const bool generated = id.empty();
  if (generated) id = generate_id(binding.runtime->now());
  if (const auto fault = id_fault(id)) {
    throw InvalidDocument(concat(table.location()->title(id), " cannot be stored: ", *fault));
  }
  auto entry = generated ? table.assume_absent(id) : table.load_to_write(id);
  if (entry->present && if_present == IfPresent::fail) {
    throw AlreadyExists(table.location()->title(id) +
                        " exists already; choose another id, or replace it");
  }
  entry->assign(form, document.get());
  if (!entry->version.empty()) table.note_overwrite(*entry);
  return handle_on(std::move(entry), form);
}

bool remove_entry(TrackedCollection& table, TrackedDocument& entry) {
  table.check_writable();
  if (entry.version.empty()) table.note_overwrite(entry);
  if (!entry.present) return false;
  entry.remove();
  return true;
}

}  // namespace

Store::Store(Binding binding, const std::type_info& type, std::string_view name)
    : binding_(std::move(binding)),
      collection_(binding_.runtime ? &binding_.runtime->collections.get(type, name)
                                   : throw UsageError("this Storage has been moved from")),
      form_(type == typeid(nlohmann::json) ? Form::json : Form::typed) {}

Store::Store(const Store& other) = default;
Store::Store(Store&& other) noexcept = default;
Store& Store::operator=(const Store& other) = default;
Store& Store::operator=(Store&& other) noexcept = default;
Store::~Store() = default;

const Type& Store::type() const {
  return form_ == Form::json ? type_of<nlohmann::json> : collection_->type();
}

Handle Store::find(std::string_view id) const {
  const Call call(binding_);
  if (!can_look_up(id)) id = {};
  auto& table = call.unit->table(*collection_, call.scope, id);
  return id.empty() ? Handle{} : handle_on(table.load(id), form_);
}

Handle Store::get(std::string_view id) const {
  auto handle = find(id);
  if (handle.value != nullptr) return handle;
  const Call call(binding_);
  throw NotFound(
      Missing::document,
      call.unit->table(*collection_, call.scope).location()->title(id) + " does not exist");
}

std::vector<Handle> Store::get_many(std::span<const std::string> ids) const {
  const Call call(binding_);
  auto& table = call.unit->table(*collection_, call.scope);
  std::vector<std::string_view> wanted;
  std::ranges::copy_if(ids, std::back_inserter(wanted), can_look_up);
  table.load_all(wanted);
  std::vector<Handle> handles;
  handles.reserve(ids.size());
  for (const auto& id : ids) {
    handles.push_back(table.known(id) != nullptr ? handle_on(table.load(id), form_) : Handle{});
  }
  return handles;
}

Handle Store::add(void* document) const {
  return store_document(binding_, *collection_, form_, Value::moved_from(type(), document),
                        IfPresent::fail);
}

Handle Store::add(const void* document) const {
  return store_document(binding_, *collection_, form_, Value::copy_of(type(), document),
                        IfPresent::fail);
}

Handle Store::put(void* document) const {
  return store_document(binding_, *collection_, form_, Value::moved_from(type(), document),
                        IfPresent::replace);
}

Handle Store::put(const void* document) const {
  return store_document(binding_, *collection_, form_, Value::copy_of(type(), document),
                        IfPresent::replace);
}

bool Store::remove(std::string_view id) const {
  const Call call(binding_);
  auto& table = call.unit->table(*collection_, call.scope);
  return can_look_up(id) && remove_entry(table, *table.load(id));
}

bool Store::remove(const Handle& handle) const {
  const Call call(binding_);
  const auto& location = handle.checked().location;
  for (auto& table : call.unit->tables()) {
    if (table.location() == location && &table.collection() == collection_) {
      return remove_entry(table, *handle.entry);
    }
  }
  throw UsageError(concat("the handle on ", quote(handle.entry->id),
                          " is from another unit of work ",
                          "or another collection; remove the document by its id"));
}

QuerySpec Store::query() const {
  Call call(binding_);
  return {std::move(call.unit), collection_, std::move(call.scope), form_};
}

std::vector<Handle> Store::query_sql(std::string_view sql,
                                     std::span<const Literal> parameters) const {
  const Call call(binding_);
  auto& table = call.unit->table(*collection_, call.scope);
  const auto ids = table.source().select(sql, parameters);
  table.query_checks().push_back(
      {[ids, text = std::string(sql), values = std::vector(parameters.begin(), parameters.end())](
           Source& later) { return later.select(text, values) == ids; }});
  auto handles = get_many(ids);
  for (const auto& id : ids) {
    const auto* entry = table.known(id);
    if (entry != nullptr && !entry->version.empty()) continue;
    throw UsageError(concat("the first column of the SQL gave ", quote(id), ", which is no id in ",
                            collection_->name(), "; select the id first"));
  }
  std::erase_if(handles, [](const Handle& handle) { return handle.value == nullptr; });
  return handles;
}

}  // namespace tandem::detail
