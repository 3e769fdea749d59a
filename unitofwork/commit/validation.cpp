#include "unitofwork/commit/validation.hpp"

#include <algorithm>
#include <optional>

#include "backends/git_documents/file_source.hpp"
#include "backends/sql/document_table.hpp"
#include "scoping/paths.hpp"
#include "unitofwork/coordination/conflicts.hpp"

namespace tandem::detail {
namespace {

using LockMode = TransactionLock::Mode;

bool checks_reads(const Unit& unit) { return unit.options().isolation == Isolation::serializable; }

bool is_checked(const Unit& unit, const QueryCheck& check) {
  return check.locks || checks_reads(unit);
}

/// Leaves each key once, in its strongest mode, and in the order that every unit takes them in.
void put_in_order(std::vector<TransactionLock>& locks) {
  std::ranges::sort(locks, {}, [](const TransactionLock& lock) {
    return std::tuple(lock.key != everything_key, lock.key, lock.mode != LockMode::exclusive);
  });
  locks.erase(std::ranges::unique(locks, {}, &TransactionLock::key).begin(), locks.end());
}

/// Whoever uses single documents shares the collection's lock. A query holds it alone, and so does
/// a unit that would need more than `most` locks here.
void add_table_locks(std::vector<TransactionLock>& locks, const Unit& unit,
                     TrackedCollection& table, std::size_t most) {
  const auto start = locks.size();
  bool whole = has_checked_query(unit, table);
  for (const auto& check : table.query_checks()) {
    if (check.locks) locks.insert(locks.end(), check.locks->begin(), check.locks->end());
  }
  for (const auto& entry : table.entries()) {
    if (whole || locks.size() - start > most) break;
    if (!is_checked(unit, table, *entry)) continue;
    locks.push_back(
        {document_key(table, entry->id), entry->written ? LockMode::exclusive : LockMode::shared});
  }
  whole = whole || locks.size() - start > most;
  if (whole) locks.resize(start);
  locks.push_back({document_key(table, {}), whole ? LockMode::exclusive : LockMode::shared});
}

/// The server's lock table has room for a few thousand locks in all, so a large unit takes wider
/// ones: on whole collections, and failing that on whole projects. Nothing if even those are too
/// many.
std::optional<std::vector<TransactionLock>> row_locks(Unit& unit) {
  constexpr std::size_t most_per_table = 64;
  constexpr std::size_t most_as_a_rule = 512;
  constexpr std::size_t most_ever = 2048;
  std::vector<TransactionLock> locks;
  for (auto per_table = most_per_table;; per_table /= 4) {
    unit.snapshot().add_locks(locks);
    for (auto& table : unit.tables()) {
      if (table.view() == nullptr) add_table_locks(locks, unit, table, per_table);
    }
    if (locks.size() <= (per_table == 0 ? most_ever : most_as_a_rule)) return locks;
    locks.clear();
    if (per_table == 0) break;
  }
  unit.snapshot().add_locks(locks);
  for (auto& table : unit.tables()) {
    if (table.view() != nullptr) continue;
    const auto& path = table.path();
    locks.push_back({path.project.empty() ? document_key(table, {}) : project_key(project_of(path)),
                     LockMode::exclusive});
  }
  put_in_order(locks);
  return locks.size() <= most_ever ? std::optional(std::move(locks)) : std::nullopt;
}

void validate_table(const Unit& unit, TrackedCollection& table, Source& now) {
  const auto lose = [&](std::string_view id) {
    const auto& name = table.collection().name();
    throw Lost(document_fairness_key(table.path(), name, id),
               id.empty()
                   ? concat("the result of a query on ", name, " in ", to_string(table.path()))
                   : table.location()->title(id));
  };
  std::vector<std::string_view> ids;
  std::size_t stored = 0;
  for (const auto& entry : table.entries()) {
    // The primary key checks a new row.
    const bool inserted = table.view() == nullptr && entry->written && entry->version.empty();
    if (!is_checked(unit, table, *entry) || inserted) continue;
    ids.push_back(entry->id);
    if (!entry->version.empty()) ++stored;
  }
  std::vector<const TrackedDocument*> seen;
  for (const auto found = now.lookup(ids, Detail::versions); found->next();) {
    seen.push_back(table.known(found->id()));
    if (seen.back()->version != found->version()) lose(found->id());
  }
  if (seen.size() != stored) {
    std::ranges::sort(seen);
    for (const auto id : ids) {
      const auto* entry = table.known(id);
      if (!entry->version.empty() && !std::ranges::binary_search(seen, entry)) lose(id);
    }
  }
  for (const auto& check : table.query_checks()) {
    if (is_checked(unit, check) && !check.holds(now)) lose({});
  }
}

bool is_read(Unit& unit, const TrackedRef& view) {
  if (view.must_not_move) return true;
  return std::ranges::any_of(unit.tables(), [&](TrackedCollection& table) {
    return table.view() == &view &&
           (checks_reads(unit) || !table.overwritten().empty() ||
            std::ranges::any_of(table.query_checks(),
                                [&](const QueryCheck& check) { return is_checked(unit, check); }));
  });
}

/// Whether what the unit does to a branch, beside changing documents, can be done at a later head.
bool fits_later_head(const TrackedRef& view, const Oid& head) {
  if (view.must_not_move || view.merged || view.intent != TrackedRef::Intent::keep) return false;
  auto& objects = view.repository->objects();
  return std::ranges::all_of(view.edits, [&](const FileEdit& edit) {
    return view.edits_stand_alone &&
           find_path(objects, objects.commit(head)->tree, edit.path) ==
               find_path(objects, objects.commit(view.commit)->tree, edit.path);
  });
}

[[noreturn]] void lose_branch(const BranchId& branch) {
  throw Lost(branch_fairness_key(branch), branch.title());
}

/// The branches that the unit found absent, and the lists of branches that it read.
void validate_branch_names(Unit& unit, Connection& connection,
                           const std::vector<const TrackedRef*>& written) {
  if (!checks_reads(unit)) return;
  for (const auto& branch : unit.snapshot().absent_branches()) {
    if (read_branch(connection, branch).head) lose_branch(branch);
  }
  for (const auto& [repository, then] : unit.snapshot().branch_lists()) {
    for (const auto& [name, row] : branches_of(connection, repository)) {
      // The unit has set the heads of its own branches already; validate_branch() covers those.
      if (std::ranges::count(written, BranchId{repository, name}, &TrackedRef::id) != 0) continue;
      const auto was = then.find(name);
      if (row.head == (was == then.end() ? Oid{} : was->second.head)) continue;
      throw Lost(branch_fairness_key({repository, {}}), "the list of branches of " + repository);
    }
  }
}

}  // namespace

bool is_checked(const Unit& unit, const TrackedCollection& table, const TrackedDocument& entry) {
  return entry.written || (checks_reads(unit) && !entry.covered_by_query) ||
         table.overwritten().contains(&entry);
}

bool has_checked_query(const Unit& unit, TrackedCollection& table) {
  return checks_reads(unit) &&
         std::ranges::any_of(table.query_checks(),
                             [](const QueryCheck& check) { return !check.locks; });
}

LockKey document_key(const TrackedCollection& table, std::string_view id) {
  const auto& path = table.path();
  return lock_key({"document", path.space, path.project, table.collection().name(), id});
}

std::vector<TransactionLock> locks_for(Unit& unit, std::vector<TransactionLock> more) {
  if (unit.runtime()->database->engine() == Engine::sqlite) return {};
  auto locks =
      row_locks(unit).value_or(std::vector<TransactionLock>{{everything_key, LockMode::exclusive}});
  locks.push_back({everything_key});
  locks.insert(locks.end(), unit.extra_work().locks.begin(), unit.extra_work().locks.end());
  locks.insert(locks.end(), more.begin(), more.end());
  // Settling locks a branch's row and nothing else, so these are needed even with everything.
  for (const auto& [id, view] : unit.snapshot().branches()) {
    if (is_read(unit, view)) locks.push_back({id.row_key()});
  }
  if (checks_reads(unit)) {
    for (const auto& id : unit.snapshot().absent_branches()) locks.push_back({id.row_key()});
    for (const auto& [repository, rows] : unit.snapshot().branch_lists()) {
      locks.push_back({BranchId{repository, {}}.list_key(), LockMode::exclusive});
    }
  }
  put_in_order(locks);
  return locks;
}

void validate_branch(Unit& unit, const TrackedRef& view, const Oid& head) {
  const bool creates = view.intent == TrackedRef::Intent::create;
  if (creates ? !head : head == view.commit) return;
  const bool listed =
      checks_reads(unit) && unit.snapshot().branch_lists().contains(view.id.repository);
  if (!head || listed ||
      !view.repository->obtain(head, view.id.ref(), unit.locking().wait_limit()) ||
      !fits_later_head(view, head)) {
    lose_branch(view.id);
  }
  for (auto& table : unit.tables()) {
    if (table.view() != &view) continue;
    const auto project = table.project_folder(head);
    if (table.holds_project() != project.holds_project(unit.runtime()->collections))
      lose_branch(view.id);
    auto files = project.documents(table.collection());
    if (files.tree() != table.files().tree()) validate_table(unit, table, *open_files(files));
  }
}

void validate_reads(Unit& unit, Connection& connection,
                    const std::vector<const TrackedRef*>& written) {
  std::vector<const Collection*> used;
  for (const auto& table : unit.tables()) used.push_back(&table.collection());
  const auto validate_rows = [&](TrackedCollection& table) {
    validate_table(
        unit, table,
        *open_rows(connection, Transaction::write, table.collection(), owner_of(table.path())));
  };
  // Versions mean the same under any schema, so they need not wait for the stamp; queries must.
  CatalogueVersionQuery catalogue_version(connection);
  for (auto& table : unit.tables()) {
    if (table.view() == nullptr && table.query_checks().empty()) validate_rows(table);
  }
  unit.snapshot().validate(connection, catalogue_version.take(), used);
  for (const auto& [id, view] : unit.snapshot().branches()) {
    if (std::ranges::count(written, &view) == 0 && is_read(unit, view)) {
      validate_branch(unit, view, read_branch(connection, id).head);
    }
  }
  validate_branch_names(unit, connection, written);
  for (auto& table : unit.tables()) {
    if (table.view() == nullptr && !table.query_checks().empty()) validate_rows(table);
  }
  for (const auto& check : unit.extra_work().checks) check(connection);
}

}  // namespace tandem::detail
