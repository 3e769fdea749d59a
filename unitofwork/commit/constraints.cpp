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

using Violations = std::vector<Violation>;

Violation violation_in(const CollectionLocation& location, std::string_view id,
                       Violation::Kind kind, std::string rule) {
  return {kind, std::move(rule), location.collection->name(), std::string(id), location.path};
}

Violation::Other other_in(const TrackedCollection& tracked, std::string_view id) {
  return {tracked.collection().name(), std::string(id), tracked.path()};
}

/// Visits the id and the struct of each stored document that matches the filter, and that the unit
/// does not write.
template <class Visit>
void visit_unwritten(const Candidates& candidates, TrackedCollection& tracked, Condition filter,
                     std::vector<TransactionLock> locks, Visit visit) {
  const auto cursor =
      open_checked(tracked.source(), {std::move(filter)}, {}, tracked.query_checks());
  tracked.query_checks().back().locks = std::move(locks);
  while (cursor->next()) {
    const auto* document = tracked.known(cursor->id());
    if (document != nullptr ? document->written : tracked.is_purged(cursor->id())) continue;
    try {
      visit(cursor->id(), cursor->record()->value.get());
    } catch (const InvalidDocument&) {
      if (candidates.source == Candidates::Source::commit) throw;
    }
  }
}

void check_rules(const Candidates& candidates, Violations& found) {
  const auto& location = *candidates.tracked->location();
  for (const auto& rule : location.collection->declared().rules) {
    for (const auto& document : candidates.saved) {
      std::string cause;
      try {
        if (rule.holds(document.value)) continue;
      } catch (const std::exception& error) {
        if (candidates.source == Candidates::Source::commit) throw;
        cause = concat(" (its test threw: ", error.what(), ')');
      }
      auto& broken = found.emplace_back(
          violation_in(location, document.id, Violation::Kind::validate, rule.text));
      for (const auto& keys : rule.fields) broken.fields.push_back(join(keys, "."));
      broken.message = concat(location.title(document.id), " breaks the rule: ", rule.text, cause);
    }
  }
}

class UniqueCheck {
 public:
  UniqueCheck(const Candidates& candidates, std::size_t index)
      : candidates_(&candidates),
        tracked_(candidates.tracked),
        title_(index_title(tracked_->collection(), index)) {
    for (const auto& key : tracked_->collection().indexes()[index].keys) {
      keys_.push_back({Operand::field(tracked_->collection().type(), key)});
    }
  }

  void run(Violations& found) {
    std::vector<std::vector<Scalar>> values(keys_.size());
    std::vector<TransactionLock> locks;
    std::vector<const Candidates::Saved*> unmoved;
    std::vector<std::pair<std::string_view, const Holders*>> moved;
    for (const auto& document : candidates_->saved) {
      if (has_empty_key(document.value)) continue;
      auto key = sort_key(keys_, document.value);
      if (document.before != nullptr && key == sort_key(keys_, document.before)) {
        unmoved.push_back(&document);
        continue;
      }
      for (std::size_t i = 0; i < keys_.size(); ++i) {
        Value converted;
        values[i].push_back(copy_of(value_of(keys_[i].operand, document.value, converted)));
      }
      locks.push_back({lock_key({"unique", owner_of(tracked_->path()), title_, key}),
                       TransactionLock::Mode::exclusive});
      const auto [holders, is_new] = taken_.try_emplace(std::move(key), Holders{document.id});
      if (!is_new) holders->second.second = document.id;
      moved.emplace_back(document.id, &holders->second);
    }
    if (moved.empty()) return;
    const auto note_holder = [&](std::string_view id, const void* value) {
      const auto holders = taken_.find(sort_key(keys_, value));
      if (holders != taken_.end() && holders->second.first != id) holders->second.second = id;
    };
    for (const auto* document : unmoved) note_holder(document->id, document->value);
    Condition matches;
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      matches = both(std::move(matches), membership(keys_[i].operand, std::move(values[i])));
    }
    visit_unwritten(*candidates_, *tracked_, std::move(matches), std::move(locks), note_holder);
    for (const auto& [id, holders] : moved) {
      if (!holders->second.empty())
        found.push_back(violation(id, holders->second == id ? holders->first : holders->second));
    }
  }

 private:
  /// The ids of two documents that have one key. The second is empty if there is only one.
  struct Holders {
    std::string_view first;
    std::string second{};
  };

  [[nodiscard]] bool has_empty_key(const void* document) const {
    return std::ranges::any_of(keys_, [&](const SortKey& key) {
      Value converted;
      return value_of(key.operand, document, converted).index() == 0;
    });
  }

  [[nodiscard]] Violation violation(std::string_view id, std::string_view other) const {
    const auto& location = *tracked_->location();
    auto broken = violation_in(location, id, Violation::Kind::unique, title_ + " is unique");
    for (const auto& key : keys_) broken.fields.push_back(key.operand.name());
    broken.other = other_in(*tracked_, other);
    broken.message = concat(location.title(id), " has the same ", title_, " as ", quote(other),
                            ", but that must be unique");
    return broken;
  }

  const Candidates* candidates_;
  TrackedCollection* tracked_;
  std::string title_;
  Order keys_;
  std::unordered_map<std::string, Holders> taken_;
};

void add_ids(const Type& type, const void* value, std::set<std::string>& ids) {
  if (type.container == nullptr) {
    ids.insert(key_text(type, value));
    return;
  }
  for (const void* element : Elements(type, value).addresses())
    add_ids(*type.element, element, ids);
}

/// The ids that a document refers to in this field.
std::set<std::string> referenced_ids(const MemberPath& field, const void* document) {
  std::set<std::string> ids;
  add_ids(*field.back()->type, follow(field, document), ids);
  return ids;
}

Violation dangling(const TrackedCollection& referrer, std::string_view id, const MemberPath& field,
                   const TrackedCollection& target, std::string_view missing) {
  auto broken = violation_in(*referrer.location(), id, Violation::Kind::references,
                             concat(dotted(field), " refers to ", target.collection().name()));
  broken.fields = {dotted(field)};
  broken.other = other_in(target, missing);
  broken.message = concat(referrer.location()->title(id), ": ", quote(dotted(field)), " refers to ",
                          target.location()->title(missing), ", which does not exist");
  return broken;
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

void check_targets_exist(Unit& unit, const Candidates& candidates,
                         const Collection::Reference& reference, Violations& found) {
  const auto& [field, collection] = reference;
  std::set<std::string> ids;
  for (const auto& document : candidates.saved) ids.merge(referenced_ids(field, document.value));
  if (ids.empty()) return;
  const auto& tracked = *candidates.tracked;
  auto scope = tracked.path();
  if (!collection->declared().version_controlled) scope.ref.clear();
  auto& target = unit.collection(*collection, scope);
  std::set<std::string> missing;
  std::set<std::string> stored;
  std::vector<TransactionLock> locks;
  for (const auto& id : ids) {
    const auto* document = target.known(id);
    if (document != nullptr ? !document->written : !target.is_purged(id)) {
      stored.insert(id);
      locks.push_back({document_key(target, id)});
    } else if (document == nullptr || !document->present) {
      missing.insert(id);
    }
  }
  missing.merge(missing_from(target.source(), stored));
  target.query_checks().push_back(
      {[stored = std::move(stored)](Source& later) { return missing_from(later, stored).empty(); },
       std::move(locks)});
  if (missing.empty()) return;
  for (const auto& document : candidates.saved) {
    for (const auto& id : referenced_ids(field, document.value)) {
      if (missing.contains(id)) found.push_back(dangling(tracked, document.id, field, target, id));
    }
  }
}

/// The spaces that have rows in this collection. No table lists spaces, so the commit repeats this
/// query to check that no space has been added.
std::vector<ProjectPath> spaces_with_rows(Unit& unit, const Collection& collection) {
  const auto list = [&collection](Connection& connection) {
    std::vector<ProjectPath> spaces;
    for (const auto& owner : owners_of_rows(connection, collection))
      spaces.push_back(path_of_owner(owner));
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

void check_nothing_refers(Unit& unit, const Candidates& candidates, const Collection& referrer,
                          const MemberPath& path, Violations& found) {
  const auto& target = *candidates.tracked;
  std::vector<Scalar> removed;
  removed.reserve(candidates.removed.size());
  for (const auto id : candidates.removed) removed.emplace_back(std::string(id));
  std::ranges::sort(removed, std::less());
  const auto field = Operand::field(referrer.type(), path);
  const auto refers = is_scalar(field.type())
                          ? membership(field, removed)
                          : any_element(field, 0, membership(element_of(field, 0), removed));
  for (const auto& scope : referring_scopes(unit, target, referrer)) {
    auto& tracked = unit.collection(referrer, scope);
    // This check needs no lock of its own: a unit that adds a reference takes a shared lock on the
    // document referred to, and we lock that document exclusively.
    visit_unwritten(candidates, tracked, refers, {}, [&](std::string_view id, const void* value) {
      for (const auto& gone : referenced_ids(path, value)) {
        if (!std::ranges::binary_search(removed, Scalar(gone), std::less())) continue;
        found.push_back(dangling(tracked, id, path, target, gone));
        if (candidates.source == Candidates::Source::store) continue;
        found.back().message =
            concat(target.location()->title(gone), " cannot be removed: ", quote(dotted(path)),
                   " of ", tracked.location()->title(id), " refers to it");
      }
    });
  }
}

void add_fields_tested(const Condition& condition, std::vector<std::string>& fields) {
  for (const auto* operand : {&condition.left, &condition.right}) {
    if (operand->base == Operand::Base::document &&
        std::ranges::count(fields, operand->name()) == 0)
      fields.push_back(operand->name());
  }
  for (const auto& child : condition.children) add_fields_tested(child, fields);
}

}  // namespace

Violation filter_violation(const TrackedDocument& document, const StoreFilter& filter) {
  auto broken = violation_in(*document.location, document.id, Violation::Kind::filter,
                             "the document passes the store's filter");
  const auto& whole = filter.condition;
  for (const auto& part :
       whole.form == Condition::Form::all ? whole.children : std::span(&whole, 1)) {
    if (!evaluate(part, document.value.get())) add_fields_tested(part, broken.fields);
  }
  broken.message = concat(document.location->title(document.id),
                          " is outside the filter of the store that it was saved through");
  return broken;
}

void find_violations(Unit& unit, const Candidates& candidates, Violations& found) {
  const auto& collection = candidates.tracked->collection();
  check_rules(candidates, found);
  for (std::size_t i = 0; i < collection.indexes().size(); ++i) {
    if (collection.indexes()[i].unique) UniqueCheck(candidates, i).run(found);
  }
  for (const auto& reference : collection.references())
    check_targets_exist(unit, candidates, reference, found);
  if (candidates.removed.empty()) return;
  for (const auto& referrer : unit.runtime()->collections) {
    for (const auto& [field, target] : referrer.references()) {
      if (target == &collection) check_nothing_refers(unit, candidates, referrer, field, found);
    }
  }
}

void check_constraints(Unit& unit, const Changes& changes) {
  Violations found;
  for (const auto& [tracked, writes, purged] : changes) {
    Candidates candidates{tracked};
    std::vector<std::string_view> removed;
    for (const auto& write : writes) {
      auto& document = *write.document;
      if (write.kind == ChangeKind::removed) {
        removed.emplace_back(document.id);
        continue;
      }
      if (const auto* filter = document.broken_filter())
        found.push_back(filter_violation(document, *filter));
      candidates.saved.push_back({document.id, document.value.get(),
                                  document.stored ? document.stored->value.get() : nullptr});
    }
    // The ids of a purge are many, so they are copied only if others must join them.
    if (!removed.empty()) removed.insert(removed.end(), purged.begin(), purged.end());
    candidates.removed = removed.empty() ? purged : removed;
    find_violations(unit, candidates, found);
  }
  if (!found.empty()) throw ConstraintViolation(std::move(found));
}

}  // namespace tandem::detail
