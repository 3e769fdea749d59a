#include "unitofwork/commit/constraints.hpp"

#include <algorithm>
#include <set>

#include "backends/sql/document_table.hpp"
#include "query/access_path.hpp"
#include "query/evaluate.hpp"
#include "scoping/paths.hpp"
#include "unitofwork/commit/validation.hpp"

namespace tandem::detail {
namespace {

/// Visits the stored documents that match the filter and that the unit does not write. Unreadable
/// files are skipped, or one of them would block every write to its collection.
template <class Visit>
void visit_unwritten(TrackedCollection& tracked, Condition filter,
                     std::vector<TransactionLock> locks, Visit visit) {
  const auto cursor =
      open_checked(tracked.source(), {std::move(filter)}, {}, tracked.query_checks());
  tracked.query_checks().back().locks = std::move(locks);
  while (cursor->next()) {
    const auto* document = tracked.known(cursor->id());
    if (document == nullptr || !document->written) visit(*cursor);
  }
}

void check_rules(const CollectionChanges& changes) {
  for (const auto& rule : changes.tracked->collection().declared().rules) {
    for (const auto& write : changes.writes) {
      if (write.kind == ChangeKind::removed || rule.holds(write.document->value.get())) continue;
      throw ConstraintViolation(concat(changes.tracked->location()->title(write.document->id),
                                       " breaks the rule: ", rule.text));
    }
  }
}

class UniqueCheck {
 public:
  UniqueCheck(TrackedCollection& tracked, std::size_t index)
      : tracked_(&tracked), title_(index_title(tracked.collection(), index)) {
    for (const auto& key : tracked.collection().indexes()[index].keys) {
      keys_.push_back({Operand::field(tracked.collection().type(), key)});
    }
  }

  void run(const std::vector<Write>& writes) {
    std::vector<std::vector<Scalar>> values(keys_.size());
    std::vector<TransactionLock> locks;
    std::vector<const TrackedDocument*> unmoved;
    for (const auto& write : writes) {
      const auto& document = *write.document;
      if (write.kind == ChangeKind::removed || has_empty_key(document.value.get())) continue;
      auto key = sort_key(keys_, document.value.get());
      if (document.stored && key == sort_key(keys_, document.stored->value.get())) {
        unmoved.push_back(&document);
        continue;
      }
      refuse_if_taken(key, document.id);
      for (std::size_t i = 0; i < keys_.size(); ++i) {
        Value converted;
        values[i].push_back(copy_of(value_of(keys_[i].operand, document.value.get(), converted)));
      }
      locks.push_back({lock_key({"unique", owner_of(tracked_->path()), title_, key}),
                       TransactionLock::Mode::exclusive});
      taken_.emplace(std::move(key), &document);
    }
    if (taken_.empty()) return;
    for (const auto* document : unmoved)
      refuse_if_taken(sort_key(keys_, document->value.get()), document->id);
    Condition candidates;
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      candidates = both(std::move(candidates), membership(keys_[i].operand, std::move(values[i])));
    }
    visit_unwritten(*tracked_, std::move(candidates), std::move(locks), [&](Cursor& other) {
      refuse_if_taken(sort_key(keys_, other.record()->value.get()), other.id());
    });
  }

 private:
  [[nodiscard]] bool has_empty_key(const void* document) const {
    return std::ranges::any_of(keys_, [&](const SortKey& key) {
      Value converted;
      return value_of(key.operand, document, converted).index() == 0;
    });
  }

  void refuse_if_taken(const std::string& key, std::string_view id) const {
    const auto holder = taken_.find(key);
    if (holder == taken_.end()) return;
    throw ConstraintViolation(concat(tracked_->location()->title(holder->second->id),
                                     " has the same ", title_, " as ", quote(id),
                                     ", but that must be unique"));
  }

  TrackedCollection* tracked_;
  std::string title_;
  Order keys_;
  std::unordered_map<std::string, const TrackedDocument*> taken_;
};

using Referrers = std::map<std::string, const TrackedDocument*>;

void add_ids(const Type& type, const void* value, const TrackedDocument& document, Referrers& ids) {
  if (type.container == nullptr) {
    ids.emplace(key_text(type, value), &document);
    return;
  }
  for (const void* element : Elements(type, value).addresses()) {
    add_ids(*type.element, element, document, ids);
  }
}

/// Maps each id that the written documents refer to in this field to one document that refers to
/// it.
Referrers referenced_ids(const CollectionChanges& changes, const MemberPath& field) {
  Referrers ids;
  const auto& type = *field.back()->type;
  for (const auto& write : changes.writes) {
    if (write.kind == ChangeKind::removed) continue;
    add_ids(type, follow(field, write.document->value.get()), *write.document, ids);
  }
  return ids;
}

/// Returns the ids that no document in the source has.
std::set<std::string> missing_from(Source& source, std::set<std::string> ids) {
  const std::vector<std::string> copies(ids.begin(), ids.end());
  const std::vector<std::string_view> wanted(copies.begin(), copies.end());
  for (const auto found = source.lookup(wanted, Detail::versions); found->next();) {
    ids.erase(std::string(found->id()));
  }
  return ids;
}

void check_targets_exist(Unit& unit, const CollectionChanges& changes,
                         const Collection::Reference& reference) {
  const auto ids = referenced_ids(changes, reference.field);
  if (ids.empty()) return;
  auto scope = changes.tracked->path();
  if (!reference.target->declared().version_controlled) scope.ref.clear();
  auto& target = unit.collection(*reference.target, scope);
  const auto refuse = [&](const std::string& id) {
    throw ConstraintViolation(concat(changes.tracked->location()->title(ids.at(id)->id), ": ",
                                     quote(dotted(reference.field)), " refers to ",
                                     target.location()->title(id), ", which does not exist"));
  };
  std::set<std::string> stored;
  std::vector<TransactionLock> locks;
  for (const auto& [id, referrer] : ids) {
    if (const auto* document = target.known(id); document != nullptr && document->written) {
      if (!document->present) refuse(id);
    } else {
      stored.insert(id);
      locks.push_back({document_key(target, id)});
    }
  }
  for (const auto& id : missing_from(target.source(), stored)) refuse(id);
  target.query_checks().push_back(
      {[stored = std::move(stored)](Source& later) { return missing_from(later, stored).empty(); },
       std::move(locks)});
}

/// The spaces that have rows in this collection. No table lists spaces, so the commit repeats this
/// query to check that no space has been added.
std::vector<ProjectPath> spaces_with_rows(Unit& unit, const Collection& collection) {
  const auto list = [sql = concat("SELECT DISTINCT project FROM ", table_name(collection.name()),
                                  " ORDER BY project")](Connection& connection) {
    std::vector<ProjectPath> spaces;
    for (const auto rows = connection.query(sql); rows->next();) {
      spaces.push_back({std::string(rows->text(0).substr(0, rows->text(0).size() - 1))});
    }
    return spaces;
  };
  auto spaces = list(unit.snapshot().connection());
  unit.extra_work().checks.emplace_back([list, spaces](Connection& connection) {
    if (list(connection) != spaces)
      throw Conflict("a space gained documents while the unit of work ran");
  });
  return spaces;
}

/// The scopes in which documents of `referrer` can refer to documents of `target`.
std::vector<ProjectPath> referring_scopes(Unit& unit, const TrackedCollection& target,
                                          const Collection& referrer) {
  const auto& path = target.path();
  const auto reach = referrer.declared().reach;
  if (target.in_git() && !referrer.declared().version_controlled) {
    if (unit.snapshot().project(project_of(path)).branch != path.ref) return {};
    return {{path.space, path.project}};
  }
  if (reach == target.collection().declared().reach) return {path};
  if (reach == Reach::space) return spaces_with_rows(unit, referrer);
  std::vector<ProjectPath> scopes;
  for (const auto& project : unit.snapshot().projects(path.space)) {
    scopes.push_back({project.id.space, project.id.project});
  }
  return scopes;
}

void check_nothing_refers(Unit& unit, const TrackedCollection& target,
                          const std::vector<Scalar>& removed, const Collection& referrer,
                          const MemberPath& path) {
  const auto field = Operand::field(referrer.type(), path);
  const auto refers_to = [&](std::vector<Scalar> ids) {
    return is_scalar(field.type())
               ? membership(field, std::move(ids))
               : any_element(field, 0, membership(element_of(field, 0), std::move(ids)));
  };
  for (const auto& scope : referring_scopes(unit, target, referrer)) {
    auto& tracked = unit.collection(referrer, scope);
    // This check needs no lock of its own: a unit that adds a reference takes a shared lock on the
    // document referred to, and we lock that document exclusively.
    visit_unwritten(tracked, refers_to(removed), {}, [&](Cursor& found) {
      const auto record = found.record();
      const auto id = std::ranges::find_if(removed, [&](const Scalar& each) {
        return evaluate(refers_to({each}), record->value.get());
      });
      throw ConstraintViolation(concat(target.location()->title(std::get<std::string>(
                                           id == removed.end() ? removed.front() : *id)),
                                       " cannot be removed: ", quote(dotted(path)), " of ",
                                       tracked.location()->title(found.id()), " refers to it"));
    });
  }
}

void check_removals(Unit& unit, const CollectionChanges& changes) {
  std::vector<Scalar> removed;
  for (const auto& write : changes.writes) {
    if (write.kind == ChangeKind::removed) removed.emplace_back(write.document->id);
  }
  if (removed.empty()) return;
  for (const auto& referrer : unit.runtime()->collections) {
    for (const auto& [field, target] : referrer.references()) {
      if (target != &changes.tracked->collection()) continue;
      check_nothing_refers(unit, *changes.tracked, removed, referrer, field);
    }
  }
}

}  // namespace

void check_constraints(Unit& unit, const Changes& changes) {
  for (const auto& change : changes) {
    const auto& collection = change.tracked->collection();
    check_rules(change);
    for (std::size_t i = 0; i < collection.indexes().size(); ++i) {
      if (collection.indexes()[i].unique) UniqueCheck(*change.tracked, i).run(change.writes);
    }
    for (const auto& reference : collection.references())
      check_targets_exist(unit, change, reference);
    check_removals(unit, change);
  }
}

}  // namespace tandem::detail
