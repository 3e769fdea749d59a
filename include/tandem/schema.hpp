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

namespace tandem {

/// Declares one collection. Valid as long as its Schema. A key is a member pointer, a generic
/// lambda that returns a field (for nested ones), or field(). Storage's constructor reports
/// mistakes.
template <Document T>
class CollectionSchema {
 public:
  explicit CollectionSchema(detail::Declaration& declaration) : declaration_(&declaration) {}

  /// One collection for all the projects of a space, in the database.
  CollectionSchema& per_space() {
    declaration_->reach = detail::Reach::space;
    return *this;
  }
  /// One collection for everyone, in the database. It needs no scope.
  CollectionSchema& global() {
    declaration_->reach = detail::Reach::global;
    return *this;
  }
  /// In Git for a project that has a repository; in the database for the others.
  CollectionSchema& version_controlled() {
    declaration_->version_controlled = true;
    return *this;
  }
  /// Spreads the files over 256 folders, so that a commit to a large collection stays quick.
  CollectionSchema& sharded() {
    declaration_->sharded = true;
    return *this;
  }
  /// Keeps old versions of the documents that are in the database.
  CollectionSchema& keep_history(Retention retention = {}) {
    declaration_->history = retention;
    return *this;
  }

  /// Serves equality on leading keys, then a range, a prefix or the order on those that follow.
  template <detail::FieldKey<T>... Keys>
    requires(sizeof...(Keys) > 0)
  CollectionSchema& index(const Keys&... keys) {
    declaration_->indexes.push_back({{detail::key_path(detail::ordered_term<T>(keys))...}, false});
    return *this;
  }
  /// An index in which no two documents of one project (and branch) may agree. A document with an
  /// empty optional among the keys agrees with none.
  template <detail::FieldKey<T>... Keys>
    requires(sizeof...(Keys) > 0)
  CollectionSchema& unique(const Keys&... keys) {
    declaration_->indexes.push_back({{detail::key_path(detail::ordered_term<T>(keys))...}, true});
    return *this;
  }
  /// The field (a string, or an optional, vector or set of them) holds ids of another collection,
  /// which must exist. Between two documents in Git that means on the same branch; between Git and
  /// the database, on the project's default branch.
  template <detail::FieldKey<T> Key>
  CollectionSchema& references(const Key& key, std::string collection) {
    declaration_->references.push_back(
        {detail::key_path(detail::key_term<T>(key)), std::move(collection)});
    return *this;
  }
  /// Checked at commit on each document written. ConstraintViolation quotes `rule`.
  template <std::predicate<const T&> F>
  CollectionSchema& validate(std::string rule, F holds) {
    declaration_->rules.push_back(
        {std::move(rule), [holds = std::move(holds)](const void* document) {
           return static_cast<bool>(std::invoke(holds, *static_cast<const T*>(document)));
         }});
    return *this;
  }
  /// The step that brings a document's JSON, without its id, to `version`. Steps are numbered from
  /// 2 with no gap. A step may run many times, on any thread, and must depend on the JSON alone.
  CollectionSchema& migration(int version, std::function<void(nlohmann::json&)> step) {
    declaration_->migrations.push_back({version, std::move(step)});
    return *this;
  }

 private:
  detail::Declaration* declaration_;
};

/// The collections of an application. Storage takes a copy.
class Schema {
 public:
  /// A name is a folder and part of a table's name: up to 40 of `a-z`, `0-9`, `_` and `-`, starting
  /// with a letter. By default each project has a collection of its own, in the database.
  template <Document T>
  CollectionSchema<T> add(std::string_view name) {
    const auto* prototype = static_cast<const T*>(detail::prototype_of(detail::type_of<T>));
    return CollectionSchema<T>(declare(name, detail::type_of<T>, typeid(T), prototype->id));
  }

 private:
  friend struct detail::PrivateAccess;

  detail::Declaration& declare(std::string_view name, const detail::Type& type,
                               const std::type_info& identity, const std::string& prototype_id);

  std::list<detail::Declaration> declarations_;
};

}  // namespace tandem
