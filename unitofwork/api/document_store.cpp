#include <algorithm>
#include <nlohmann/json.hpp>

#include "documentstore/schema/ids.hpp"
#include "support/os/random.hpp"
#include "unitofwork/api/current_unit.hpp"
#include "unitofwork/commit/constraints.hpp"

// The compiled half of DocumentStore<T>. Its history functions are in versioning/history.cpp.
namespace tandem::detail {
namespace {

using FilterPtr = std::shared_ptr<const StoreFilter>;

/// Whether an id is worth looking up. This allows more than can be stored, so that a file with an
/// overlong name can still be removed.
bool can_look_up(std::string_view id) {
  constexpr std::size_t longest = 4096;
  return !id.empty() && id.size() <= longest && id.find('\0') == std::string_view::npos &&
         is_utf8(id);
}

/// Returns the id of a document that is being added, which is empty if it has none yet. The id may
/// be far past the limit, so it is copied only if a Converter has to write it, into `converted`.
std::string_view id_in(const Collection& collection, Form form, const void* value,
                       std::string& converted) {
  const auto& id = *collection.envelope().id;
  if (form == Form::typed) return key_view(*id.type, id.in(value), converted);
  const auto& tree = *static_cast<const nlohmann::json*>(value);
  if (tree.is_object() && !tree.contains(id.key)) return {};
  if (!tree.is_object() || !tree[id.key].is_string()) {
    throw InvalidDocument(concat("a document of ", collection.name(),
                                 " must be a JSON object whose ", quote(id.key), " is text"));
  }
  return tree[id.key].get_ref<const std::string&>();
}

/// Returns the document of the unit that `value` is to be stored as, after giving `value` an id if
/// it has none.
TrackedCollection::DocumentPtr document_for(TrackedCollection& tracked, const Runtime& runtime,
                                            Form form, void* value) try {
  const auto& collection = tracked.collection();
  std::string converted;
  if (const auto id = id_in(collection, form, value, converted); !id.empty()) {
    if (const auto fault = id_fault(id)) {
      throw InvalidDocument(concat(tracked.location()->title(id), " cannot be stored: ", *fault));
    }
    return tracked.load_to_write(id);
  }
  const auto id = generate_id(runtime.options.now());
  if (form == Form::typed) {
    set_id(collection.envelope(), value, id);
  } else {
    (*static_cast<nlohmann::json*>(value))[collection.envelope().id->key] = id;
  }
  return tracked.assume_absent(id);
} catch (const Fault& fault) {
  throw InvalidDocument(concat("a document of ", tracked.collection().name(),
                               " has no valid id: ", fault.sentence()));
}

enum class IfPresent { fail, replace };

/// Assigns to a document, unless that would put it outside the filter.
void assign_within(const StoreFilter& filter, TrackedDocument& document, Form form, void* value) {
  const auto before = document.save();
  document.assign(form, value);
  if (document.is_visible_through(&filter)) return;
  auto violation = filter_violation(document, filter);
  document.restore(before);
  throw ConstraintViolation(std::vector{std::move(violation)});
}

/// Adds or replaces a document. It takes a Value of its own, since the caller's object may be the
/// tracked one that is being replaced.
Handle store_document(const Binding& binding, const Collection& collection, Form form,
                      const FilterPtr& filter, Value value, IfPresent if_present) {
  const CurrentUnit call(binding);
  auto& tracked = call.unit->collection(collection, call.scope);
  tracked.backend().check_writable();
  auto document = document_for(tracked, *binding.runtime, form, value.get());
  if (document->present &&
      (if_present == IfPresent::fail || !document->is_visible_through(filter.get()))) {
    throw AlreadyExists(concat(tracked.location()->title(document->id),
                               " exists already; choose another id",
                               filter ? "" : ", or replace it"));
  }
  if (filter) {
    assign_within(*filter, *document, form, value.get());
  } else {
    document->assign(form, value.get());
  }
  if (!document->version.empty()) document->overwritten = true;
  return tracked.hand_out(std::move(document), form, filter);
}

bool remove_document(TrackedCollection& tracked, TrackedDocument& document,
                     const FilterPtr& filter) {
  tracked.backend().check_writable();
  if (document.version.empty()) document.overwritten = true;
  if (!document.is_visible_through(filter.get())) return false;
  document.remove();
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
  const CurrentUnit call(binding_);
  if (!can_look_up(id)) id = {};
  auto& tracked = call.unit->collection(*collection_, call.scope, id);
  return id.empty() ? Handle{} : tracked.hand_out(tracked.load(id), form_, filter_);
}

Handle Store::get(std::string_view id) const {
  auto handle = find(id);
  if (handle.value != nullptr) return handle;
  const CurrentUnit call(binding_);
  throw NotFound(
      Missing::document,
      call.unit->collection(*collection_, call.scope).location()->title(id) + " does not exist");
}

std::vector<Handle> Store::get_many(std::span<const std::string> ids) const {
  const CurrentUnit call(binding_);
  auto& tracked = call.unit->collection(*collection_, call.scope);
  std::vector<std::string_view> wanted;
  std::ranges::copy_if(ids, std::back_inserter(wanted), can_look_up);
  tracked.load_all(wanted);
  std::vector<Handle> handles;
  handles.reserve(ids.size());
  for (const auto& id : ids) {
    handles.push_back(tracked.known(id) != nullptr
                          ? tracked.hand_out(tracked.load(id), form_, filter_)
                          : Handle{});
  }
  return handles;
}

Handle Store::add(void* document) const {
  return store_document(binding_, *collection_, form_, filter_, moved_value(type(), document),
                        IfPresent::fail);
}

Handle Store::add(const void* document, Copy copy) const {
  return store_document(binding_, *collection_, form_, filter_, Value(type(), copy, document),
                        IfPresent::fail);
}

Handle Store::put(void* document) const {
  return store_document(binding_, *collection_, form_, filter_, moved_value(type(), document),
                        IfPresent::replace);
}

Handle Store::put(const void* document, Copy copy) const {
  return store_document(binding_, *collection_, form_, filter_, Value(type(), copy, document),
                        IfPresent::replace);
}

bool Store::remove(std::string_view id) const {
  const CurrentUnit call(binding_);
  auto& tracked = call.unit->collection(*collection_, call.scope);
  return can_look_up(id) && remove_document(tracked, *tracked.load(id), filter_);
}

bool Store::remove(const Handle& handle) const {
  const CurrentUnit call(binding_);
  const auto& location = handle.checked().location;
  for (auto& tracked : call.unit->collections()) {
    if (tracked.location() == location && &tracked.collection() == collection_) {
      return remove_document(tracked, *handle.document, filter_);
    }
  }
  throw UsageError(concat("the handle on ", quote(handle.document->id),
                          " is from another unit of work ",
                          "or another collection; remove the document by its id"));
}

QuerySpec Store::query() const {
  CurrentUnit call(binding_);
  QuerySpec spec{std::move(call.unit), collection_, std::move(call.scope), form_};
  if (filter_) spec.clauses = filter_->clauses;
  spec.filter = filter_;
  return spec;
}

Store Store::filtered(const QuerySpec& tests) const {
  const auto is_test = [](const Clause& clause) { return clause.kind == Clause::Kind::where; };
  if (tests.across_projects || tests.on_invalid || !std::ranges::all_of(tests.clauses, is_test))
    throw UsageError("filtered() takes only where(); apply other adaptors to the store's queries");
  auto clauses = filter_ ? filter_->clauses : std::vector<Clause>();
  clauses.insert(clauses.end(), tests.clauses.begin(), tests.clauses.end());
  auto condition = Plan(*collection_, clauses).stages().front().filter;
  Store store(*this);
  store.filter_ =
      std::make_shared<StoreFilter>(StoreFilter{std::move(clauses), std::move(condition)});
  return store;
}

std::vector<Handle> Store::query_sql(std::string_view sql,
                                     std::span<const Literal> parameters) const {
  if (filter_) {
    throw UsageError(
        "SQL could read past a filtered store's filter; use query(), or the whole store");
  }
  const CurrentUnit call(binding_);
  auto& tracked = call.unit->collection(*collection_, call.scope);
  const auto ids = tracked.source().select(sql, parameters);
  tracked.query_checks().push_back(
      {[ids, text = std::string(sql), values = std::vector(parameters.begin(), parameters.end())](
           Source& later) { return later.select(text, values) == ids; }});
  auto handles = get_many(ids);
  for (const auto& id : ids) {
    const auto* document = tracked.known(id);
    if (document != nullptr && !document->version.empty()) continue;
    throw UsageError(concat("the first column of the SQL gave ", quote(id), ", which is no id in ",
                            collection_->name(), "; select the id first"));
  }
  std::erase_if(handles, [](const Handle& handle) { return handle.value == nullptr; });
  return handles;
}

}  // namespace tandem::detail
