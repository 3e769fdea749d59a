#pragma once

#include <concepts>
#include <functional>
#include <list>
#include <string>
#include <string_view>
#include <typeinfo>
#include <utility>
#include <vector>

#include "tandem/detail/declaration.hpp"
#include "tandem/detail/private_access.hpp"
#include "tandem/fields.hpp"
#include "tandem/query.hpp"
#include "tandem/retention.hpp"
#include "tandem/unit_of_work.hpp"

namespace tandem {
namespace detail {

/// The type U if a V is an Id<U> or holds such ids, and otherwise null.
template <class V>
const std::type_info* referenced_type() {
  if constexpr (is_a<V, Id>) {
    return []<class U>(Tag<Id<U>>) { return &typeid(U); }(Tag<V>());
  } else if constexpr (AnyList<V> || AnySet<V>) {
    return referenced_type<typename V::value_type>();
  } else {
    return nullptr;
  }
}

template <class F, class Argument, class Context>
void call_hook(const F& hook, Argument& document, Context& context) {
  if constexpr (std::invocable<const F&, Argument&, Context&>) {
    std::invoke(hook, document, context);
  } else {
    std::invoke(hook, document);
  }
}

}  // namespace detail

/// What a CollectionSchema::before_save() hook is told about the change. It is valid only during
/// the call.
template <class T>
struct Save {
  /// The document as the unit read it; see Tracked::original(). Null for a new document.
  const T* original;
  /// The time that the unit's Git commits and history entries get. It is read before the unit takes
  /// its locks, so units that overlap may commit in another order than that of their times.
  TimePoint time;
  /// The author of the unit's changes.
  const Author& author;
  /// The unit that is committing. The hook may make more changes in it.
  UnitOfWork& unit;
  /// Names the document, for instance to UnitOfWork::changed_fields().
  const DocumentChange& change;
};

/// A function of a document that may also take a `Context`.
template <class F, class Argument, class Context>
concept DocumentHook = std::copy_constructible<F> && (std::invocable<const F&, Argument, Context> ||
                                                      std::invocable<const F&, Argument>);

/// Configures one collection. It comes from Schema::add(), and is valid as long as that Schema.
///
/// Where a function takes a key, pass a pointer to a member or its getter, a generic lambda that
/// returns a field (which can reach nested fields), or field(). Storage's constructor reports
/// mistakes in the declarations.
template <Document T>
class CollectionSchema {
 public:
  /// For Tandem's own use; get one from Schema::add().
  explicit CollectionSchema(detail::Declaration& declaration) : declaration_(&declaration) {}

  /// Makes all the projects of a space share one collection, which is kept in the database.
  CollectionSchema& per_space() {
    declaration_->reach = detail::Reach::space;
    return *this;
  }
  /// Makes all spaces share one collection, which is kept in the database and needs no scope.
  CollectionSchema& global() {
    declaration_->reach = detail::Reach::global;
    return *this;
  }
  /// Keeps the documents in Git for each project that has a repository. Other projects keep them in
  /// the database.
  CollectionSchema& version_controlled() {
    declaration_->version_controlled = true;
    return *this;
  }
  /// Spreads the collection's files over 256 folders, so that commits stay quick when it is large.
  CollectionSchema& sharded() {
    declaration_->sharded = true;
    return *this;
  }
  /// Keeps old versions of the documents that are in the database, for DocumentStore::history().
  CollectionSchema& keep_history(Retention retention = {}) {
    declaration_->history = retention;
    return *this;
  }

  /// Adds an index on one or more fields. A query can use it to test the leading keys for equality,
  /// and then for a range or a prefix on the next key, or to sort by the remaining keys.
  template <detail::FieldKey<T>... Keys>
    requires(sizeof...(Keys) > 0)
  CollectionSchema& index(const Keys&... keys) {
    declaration_->indexes.push_back({{detail::key_path(detail::equality_term<T>(keys))...}, false});
    return *this;
  }
  /// Adds an index, and forbids two documents of one project and branch to have the same values for
  /// all its keys. The rule does not apply to a document in which any key is an empty optional.
  template <detail::FieldKey<T>... Keys>
    requires(sizeof...(Keys) > 0)
  CollectionSchema& unique(const Keys&... keys) {
    declaration_->indexes.push_back({{detail::key_path(detail::equality_term<T>(keys))...}, true});
    return *this;
  }
  /// Requires each id in a field to name an existing document of `collection`. The field holds an
  /// id, or an optional, list or set of ids. For an `Id<U>`, leave the collection out if U has only
  /// one. If both documents are in Git, they must be on the same branch. If one is in Git and the
  /// other in the database, the project's default branch is used.
  template <detail::FieldKey<T> Key>
  CollectionSchema& references(const Key& key, std::string collection = {}) {
    declaration_->references.push_back({detail::key_path(detail::key_term<T>(key)),
                                        std::move(collection),
                                        detail::referenced_type<detail::KeyValue<Key, T>>()});
    return *this;
  }
  /// Adds a rule that every document written must satisfy. At commit, if `holds` returns false for
  /// a document, the unit of work fails with a ConstraintViolation that quotes `rule`. The keys, if
  /// any are given, become Violation::fields.
  template <std::predicate<const T&> F, detail::FieldKey<T>... Keys>
  CollectionSchema& validate(std::string rule, F holds, const Keys&... keys) {
    declaration_->rules.push_back({std::move(rule),
                                   [holds = std::move(holds)](const void* document) {
                                     return static_cast<bool>(
                                         std::invoke(holds, *static_cast<const T*>(document)));
                                   },
                                   {detail::key_path(detail::key_term<T>(keys))...}});
    return *this;
  }

  /// Adds a hook that runs at commit, before the constraints, once for each document that the unit
  /// of work adds or modifies. The document's path is in scope. The hook may edit the document, use
  /// stores and publish events; an exception fails the unit. Documents that a hook changes get
  /// their hooks too, up to limits::hook_depth. Hooks run in the order added, again if the unit is
  /// retried, and on many threads at once.
  template <DocumentHook<T&, const Save<T>&> F>
  CollectionSchema& before_save(F hook) {
    declaration_->save_hooks.emplace_back(
        [hook = std::move(hook)](void* document, const Save<void>& save) {
          const Save<T> typed{static_cast<const T*>(save.original), save.time, save.author,
                              save.unit, save.change};
          detail::call_hook(hook, *static_cast<T*>(document), typed);
        });
    return *this;
  }
  /// Like before_save(), for each stored document that the unit removes. The hook receives the
  /// document as the unit read it.
  template <DocumentHook<const T&, UnitOfWork&> F>
  CollectionSchema& before_remove(F hook) {
    declaration_->remove_hooks.emplace_back(
        [hook = std::move(hook)](const void* document, UnitOfWork& unit) {
          detail::call_hook(hook, *static_cast<const T*>(document), unit);
        });
    return *this;
  }
  /// Stores each change with the document before and after it, for Change::before and
  /// Change::after. It needs database format 2.
  CollectionSchema& publish_values()
    requires std::move_constructible<T>
  {
    declaration_->publishes_values = true;
    return *this;
  }
  /// Has upkeep remove each document once StorageOptions::clock has reached the time in this field,
  /// which is a time point or an optional one. It also indexes the field. The collection must not
  /// be version_controlled().
  template <detail::FieldKey<T> Key>
  CollectionSchema& expire_at(const Key& key) {
    declaration_->expiry = detail::key_term<T>(key);
    return index(key);
  }

  /// Adds the migration step that upgrades a document's JSON, which lacks the id, from the previous
  /// schema version to `version`. Steps are numbered from 2 with no gap. A step may run many times,
  /// on any thread, so its result must depend only on the JSON.
  CollectionSchema& migration(int version, std::function<void(nlohmann::json&)> step) {
    declaration_->migrations.push_back({version, std::move(step)});
    return *this;
  }

 private:
  detail::Declaration* declaration_;
};

/// The list of an application's collections. Storage's constructor copies it.
class Schema {
 public:
  /// Declares a collection of T. By default each project has its own, in the database. The name is
  /// used for a folder and in a table's name, so it must start with a letter and have at most 40
  /// characters from `a-z`, `0-9`, `_` and `-`.
  template <detail::RequiredDocument T>
  CollectionSchema<T> add(std::string_view name) {
    static_assert(!detail::ListedBase<T>,
                  "tandem: a collection of a base class would slice its subtypes; make the "
                  "document a struct with an id and a pointer to the base");
    const void* id = nullptr;
    if constexpr (detail::HasPublicId<T>) {
      id = std::addressof(static_cast<const T*>(detail::prototype_of(detail::type_of<T>))->id);
    }
    return CollectionSchema<T>(declare(name, detail::type_of<T>, typeid(T), id));
  }

 private:
  friend struct detail::PrivateAccess;

  /// `id` is the address of the member `id` in the type's prototype, or null to use the key "id".
  detail::Declaration& declare(std::string_view name, const detail::Type& type,
                               const std::type_info& identity, const void* id);

  std::list<detail::Declaration> declarations_;
};

}  // namespace tandem
