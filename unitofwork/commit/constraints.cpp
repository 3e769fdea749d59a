#include "unitofwork/commit/constraints.hpp"

#include <algorithm>
#include <set>

#include "backends/sql/document_table.hpp"
#include "query/access.hpp"
#include "scoping/paths.hpp"
#include "unitofwork/commit/validation.hpp"

namespace tandem::detail {
namespace {

/// Visits the stored documents that pass and that the unit does not write. A file that cannot be
/// read counts for nothing, or it would block every write to its collection.
template <class Visit>
void visit_unwritten(TrackedCollection& table, Condition filter, std::vector<TransactionLock> locks,
                     Visit visit) {
  const auto cursor = open_checked(table.source(), {std::move(filter)}, {}, table.query_checks());
  table.query_checks().back().locks = std::move(locks);
  while (cursor->next()) {
    const auto* entry = table.known(cursor->id());
    if (entry == nullptr || !entry->written) visit(*cursor);
  }
}

void check_rules(const CollectionChanges& changes) {
  for (const auto& rule : changes.table->collection().declared().rules) {
    for (const auto& write : changes.writes) {
      if (write.kind == ChangeKind::removed || rule.holds(write.entry->value.get())) continue;
      throw ConstraintViolation(concat(changes.table->location()->title(write.entry->id),
                                       " breaks the rule: ", rule.text));
    }
  }
}

class UniqueCheck {
 public:
  UniqueCheck(TrackedCollection& table, std::size_t index)
      : table_(&table), title_(index_title(table.collection(), index)) {
    for (const auto& key : table.collection().indexes()[index].keys) {
      keys_.push_back({Operand::field(table.collection().type(), key)});
    }
  }

  void run(const std::vector<Write>& writes) {
    std::vector<std::vector<Scalar>> values(keys_.size());
    std::vector<TransactionLock> locks;
    std::vector<const TrackedDocument*> unmoved;
    for (const auto& write : writes) {
      const auto& entry = *write.entry;
      if (write.kind == ChangeKind::removed || has_empty_key(entry.value.get())) continue;
      auto key = sort_key(keys_, entry.value.get());
      if (entry.stored && key == sort_key(keys_, entry.stored->value.get())) {
        unmoved.push_back(&entry);
        continue;
      }
      refuse_if_taken(key, entry.id);
      for (std::size_t i = 0; i < keys_.size(); ++i) {
        values[i].push_back(copy_of(value_of(keys_[i].operand, entry.value.get())));
      }
      locks.push_back({lock_key({"unique", owner_of(table_->path()), title_, key}),
                       TransactionLock::Mode::exclusive});
      taken_.emplace(std::move(key), &entry);
    }
    if (taken_.empty()) return;
    for (const auto* entry : unmoved)
      refuse_if_taken(sort_key(keys_, entry->value.get()), entry->id);
    Condition candidates;
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      candidates = both(std::move(candidates), membership(keys_[i].operand, std::move(values[i])));
    }
    visit_unwritten(*table_, std::move(candidates), std::move(locks), [&](Cursor& other) {
      refuse_if_taken(sort_key(keys_, other.record()->value.get()), other.id());
    });
  }

 private:
  [[nodiscard]] bool has_empty_key(const void* document) const {
    return std::ranges::any_of(
        keys_, [&](const SortKey& key) { return value_of(key.operand, document).index() == 0; });
  }

  void refuse_if_taken(const std::string& key, std::string_view id) const {
    const auto holder = taken_.find(key);
    if (holder == taken_.end()) return;
    throw ConstraintViolation(concat(table_->location()->title(holder->second->id),
                                     " has the same ", title_, " as ", quote(id),
                                     ", but that must be unique"));
  }

  TrackedCollection* table_;
  std::string title_;
  Order keys_;
  std::unordered_map<std::string, const TrackedDocument*> taken_;
};

/// Each id that the written documents refer to by this field, with one document that does.
std::map<std::string, const TrackedDocument*> referenced_ids(const CollectionChanges& changes,
                                                             const MemberPath& field) {
  std::map<std::string, const TrackedDocument*> ids;
  const auto& type = *field.back()->type;
  for (const auto& write : changes.writes) {
    if (write.kind == ChangeKind::removed) continue;
    const auto add = [&](const void* id) {
      ids.emplace(*static_cast<const std::string*>(id), write.entry);
    };
    const void* value = follow(field, write.entry->value.get());
    if (type.container == nullptr) {
      add(value);
      continue;
    }
    const Elements elements(type, value);
    for (std::size_t i = 0; i < elements.size(); ++i) add(elements[i].value);
  }
  return ids;
}

/// Those of the ids that the source lacks.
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
  auto scope = changes.table->path();
  if (!reference.target->declared().version_controlled) scope.ref.clear();
  auto& target = unit.table(*reference.target, scope);
  const auto refuse = [&](const std::string& id) {
    throw ConstraintViolation(concat(changes.table->location()->title(ids.at(id)->id), ": ",
                                     quote(dotted(reference.field)), " refers to ",
                                     target.location()->title(id), ", which does not exist"));
  };
  std::set<std::string> stored;
  std::vector<TransactionLock> locks;
  for (const auto& [id, referrer] : ids) {
    if (const auto* entry = target.known(id); entry != nullptr && entry->written) {
      if (!entry->present) refuse(id);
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

/// Spaces are not listed anywhere, so those that have rows are found, and looked for again at
/// commit.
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

/// Where documents of `referrer` that can refer to those of `target` are.
std::vector<ProjectPath> referring_scopes(Unit& unit, const TrackedCollection& target,
                                          const Collection& referrer) {
  const auto& path = target.path();
  const auto reach = referrer.declared().reach;
  if (target.view() != nullptr && !referrer.declared().version_controlled) {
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
    auto& table = unit.table(referrer, scope);
    // No lock is needed here: a unit that adds a reference shares the lock on its target.
    visit_unwritten(table, refers_to(removed), {}, [&](Cursor& found) {
      const auto record = found.record();
      const auto id = std::ranges::find_if(removed, [&](const Scalar& each) {
        return holds(refers_to({each}), record->value.get());
      });
      throw ConstraintViolation(concat(target.location()->title(std::get<std::string>(
                                           id == removed.end() ? removed.front() : *id)),
                                       " cannot be removed: ", quote(dotted(path)), " of ",
                                       table.location()->title(found.id()), " refers to it"));
    });
  }
}

void check_removals(Unit& unit, const CollectionChanges& changes) {
  std::vector<Scalar> removed;
  for (const auto& write : changes.writes) {
    if (write.kind == ChangeKind::removed) removed.emplace_back(write.entry->id);
  }
  if (removed.empty()) return;
  for (const auto& referrer : unit.runtime()->collections) {
    for (const auto& [field, target] : referrer.references()) {
      if (target != &changes.table->collection()) continue;
      check_nothing_refers(unit, *changes.table, removed, referrer, field);
    }
  }
}

}  // namespace

void check_constraints(Unit& unit, const Changes& changes) {
  for (const auto& change : changes) {
    const auto& collection = change.table->collection();
    check_rules(change);
    for (std::size_t i = 0; i < collection.indexes().size(); ++i) {
      if (collection.indexes()[i].unique) UniqueCheck(*change.table, i).run(change.writes);
    }
    for (const auto& reference : collection.references())
      check_targets_exist(unit, change, reference);
    check_removals(unit, change);
  }
}

}  // namespace tandem::detail
