#include "documentstore/schema/collection.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <tuple>

#include "documentstore/schema/ids.hpp"
#include "documentstore/schema/shape.hpp"
#include "support/os/type_name.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

bool is_collection_name(std::string_view name) {
  constexpr std::size_t longest = 40;
  constexpr std::string_view allowed = "abcdefghijklmnopqrstuvwxyz0123456789_-";
  return !name.empty() && name.size() <= longest && name[0] >= 'a' &&
         name.find_first_not_of(allowed) == std::string_view::npos && is_portable_name(name);
}

bool is_id_text(const Type& type) {
  return as_stored(type).kind == Kind::string && !is_secret(type);
}

void check_declaration(const Declaration& declared) {
  if (!is_collection_name(declared.name)) {
    throw UsageError(
        "a name is up to 40 of a-z, 0-9, _ and -, starts with a letter, and is no Windows device");
  }
  if (declared.version_controlled && declared.reach != Reach::project) {
    throw UsageError("a per_space() or global() collection cannot be version_controlled()");
  }
  if (declared.sharded && !declared.version_controlled) {
    throw UsageError("sharded() applies only to a version_controlled() collection");
  }
  if (declared.expiry && declared.version_controlled) {
    throw UsageError(
        "expire_at() is for collections in the database, not version_controlled() ones");
  }
  int expected = 2;
  for (const auto& migration : declared.migrations) {
    if (migration.version != expected++) {
      throw UsageError(concat("migrations are numbered 2, 3, 4... with no gap; found ",
                              migration.version, " where ", expected - 1, " belongs"));
    }
  }
  if (declared.history && declared.history->versions == 0) {
    throw UsageError("keep_history() must keep at least one version");
  }
  if (declared.history && declared.history->age && declared.history->age->count() < 0) {
    throw UsageError("keep_history() cannot have a negative age");
  }
}

template <class Work>
void in_collection(std::string_view name, Work work) {
  try {
    work();
  } catch (const UsageError& error) {
    throw UsageError(concat("the collection ", quote(name), ": ", error.what()));
  }
}

}  // namespace

MemberPath member_path(const Type& type, const KeyPath& keys) {
  if (keys.empty()) throw UsageError("a key must name a field");
  MemberPath path;
  for (const auto& key : keys) {
    if (!path.empty() && path.back()->role == Member::Role::alternative) {
      throw UsageError(concat(quote(dotted(path)), " is an alternative, which may be absent, so ",
                              "its fields cannot be keys"));
    }
    path.push_back(&member_named(path.empty() ? type : *path.back()->type, key));
  }
  return path;
}

Collection::Collection(Declaration declaration) : declared_(std::move(declaration)) {
  std::ranges::sort(declared_.migrations, {}, &Declaration::Migration::version);
  check_declaration(declared_);
  const auto& document = *declared_.type;
  envelope_ = {&document, &member_named(document, declared_.id_key),
               static_cast<std::int64_t>(declared_.migrations.size()) + 1,
               holds_own_json(document)};
  envelope_.may_share = reaches(document, [](const Type& each) {
    return each.own_json != nullptr && each.own_json->may_share != nullptr;
  });
  envelope_.has_pointers =
      reaches(document, [](const Type& each) { return each.ownership != Ownership::value; });
  envelope_.needs_reading_back =
      envelope_.has_own_json || reaches(document, [](const Type& each) {
        return is_converted_from(each, ScalarConversion::Source::program);
      });
  envelope_.has_secrets = holds_secrets(document);
  shape_ = shape_of_documents(document);
  if (!is_id_text(*envelope_.id->type)) throw UsageError("its id must be text");
  for (const auto& index : declared_.indexes) {
    Index resolved{{}, index.unique};
    for (const auto& key : index.keys) resolved.keys.push_back(member_path(type(), key));
    add_index(std::move(resolved));
  }
  for (const auto& rule : declared_.rules) {
    for (const auto& key : rule.fields) std::ignore = member_path(type(), key);
  }
  if (declared_.expiry) {
    const auto field = member_path(type(), key_path(declared_.expiry));
    if (without_optional(*field.back()->type).kind != Kind::time)
      throw UsageError(
          concat("expire_at() needs a time point, which ", quote(dotted(field)), " is not"));
  }
}

void Collection::add_index(Index index) {
  if (index.keys.size() > limits::sort_keys) {
    throw UsageError(concat("an index has at most ", limits::sort_keys, " keys"));
  }
  for (const auto& key : index.keys) {
    if (is_secret(without_optional(*key.back()->type)))
      throw UsageError(concat(quote(dotted(key)), " is a secret, so it cannot be indexed"));
    if (!is_scalar(without_optional(*key.back()->type))) {
      throw UsageError(concat(quote(dotted(key)), " has no order, so it cannot be indexed"));
    }
  }
  const auto same = std::ranges::find(indexes_, index.keys, &Index::keys);
  if (same == indexes_.end()) {
    indexes_.push_back(std::move(index));
  } else {
    same->unique = same->unique || index.unique;
  }
}

void throw_invalid(const Origin& origin, text::Position position, const std::string& cause) {
  const bool printable = is_utf8(origin.file) && !has_control_character(origin.file);
  const auto at = position.line == 0 ? "" : concat(':', position.line, ':', position.column);
  throw InvalidDocument(
      concat(printable ? origin.file : quote(origin.file), at, origin.place, ": ", cause),
      {origin.file, position.line, position.column}, cause);
}

Collections::Collections(const std::list<Declaration>& declarations) {
  for (const auto& declaration : declarations) {
    in_collection(declaration.name, [&] {
      if (find(declaration.name) != nullptr) throw UsageError("it is added twice");
      all_.emplace_back(declaration);
    });
  }
  for (auto& collection : all_) {
    in_collection(collection.name(), [&] {
      for (auto& reference : collection.declared_.references) add_reference(collection, reference);
    });
  }
}

void Collections::add_reference(Collection& collection, Declaration::Reference& reference) const {
  const auto field = member_path(collection.type(), reference.field);
  const auto& type = *field.back()->type;
  const auto& held = without_optional(type);
  const auto& id = held.element != nullptr && held.kind != Kind::map ? *held.element : held;
  const auto name = quote(dotted(field));
  if (!is_id_text(id)) {
    throw UsageError(concat(name, " cannot hold a reference: it must be a string or a typed id, ",
                            "or an optional, list or set of them"));
  }
  if (const auto* wanted = reference.target_type) {
    const auto candidates = of_type(*wanted);
    if (reference.target.empty() && candidates.size() == 1)
      reference.target = candidates[0]->name();
    if (std::ranges::count(candidates, reference.target, &Collection::name) == 0) {
      throw UsageError(concat(name, " holds ids of ", type_name(*wanted), ", which has ",
                              candidates.size(), " collection(s) in the schema; references() must ",
                              "name one of them"));
    }
  }
  if (reference.target.empty()) {
    throw UsageError(concat(name, " is no Id<T>, so references() needs the collection's name"));
  }
  const auto* target = find(reference.target);
  if (target == nullptr) throw UsageError("it references an unknown " + quote(reference.target));
  if (target->declared_.reach < collection.declared_.reach) {
    throw UsageError(concat("it is shared more widely than ", quote(reference.target),
                            ", so a reference could not say whose document it means"));
  }
  collection.references_.push_back({field, target});
  if (is_scalar(held)) collection.add_index({{field}});
}

std::vector<const Collection*> Collections::of_type(const std::type_info& type) const {
  std::vector<const Collection*> found;
  for (const auto& collection : all_) {
    if (*collection.declared_.cpp_type == type) found.push_back(&collection);
  }
  return found;
}

const Collection* Collections::find(std::string_view name) const {
  const auto found = std::ranges::find(all_, name, &Collection::name);
  return found == all_.end() ? nullptr : &*found;
}

const Collection& Collections::get(std::string_view name) const {
  if (const auto* collection = find(name)) return *collection;
  std::vector<std::string> names;
  for (const auto& collection : all_) names.push_back(collection.name());
  throw NotFound(Missing::other, concat("there is no collection ", quote(name),
                                        "; the schema has: ", join(names, ", ")));
}

const Collection& Collections::get(const std::type_info& type, std::string_view name) const {
  if (type == typeid(nlohmann::json)) {
    if (name.empty()) throw UsageError("a store of nlohmann::json needs the collection's name");
    return get(name);
  }
  auto matches = of_type(type);
  if (!name.empty()) std::erase_if(matches, [&](const auto* each) { return each->name() != name; });
  if (matches.size() > 1) {
    throw UsageError(concat("this type is in both ", quote(matches[0]->name()), " and ",
                            quote(matches[1]->name()), "; name the collection"));
  }
  if (!matches.empty()) return *matches[0];
  throw UsageError(concat("the schema has no collection ", name.empty() ? "" : quote(name) + " ",
                          "of this type (", type_name(type), "); add it with Schema::add"));
}

}  // namespace tandem::detail
