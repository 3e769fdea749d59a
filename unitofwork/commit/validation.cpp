#include "unitofwork/commit/validation.hpp"

#include <algorithm>
#include <optional>

#include "backends/git_documents/file_source.hpp"
#include "backends/sql/document_table.hpp"
#include "scoping/paths.hpp"
#include "unitofwork/commit/value_locks.hpp"
#include "unitofwork/coordination/conflicts.hpp"

namespace tandem::detail {
namespace {

using LockMode = TransactionLock::Mode;

bool checks_reads(const Unit& unit) { return unit.options().isolation == Isolation::serializable; }

bool is_checked(const Unit& unit, const QueryCheck& check) {
  return check.locks || checks_reads(unit);
}

void add_project_locks(std::vector<TransactionLock>& locks, const Snapshot& snapshot) {
  for (const auto& [id, project] : snapshot.projects_read()) locks.push_back({project_key(id)});
  if (!snapshot.project_lists_read().empty()) locks.push_back({project_list_key});
}

/// Adds the locks on the index values that the unit queried or writes (see value_locks.hpp).
/// Returns false if they cannot stand in for the collection's lock, or there are more than `most`.
bool add_value_locks(std::vector<TransactionLock>& locks, Unit& unit, TrackedCollection& tracked,
                     std::size_t most) {
  const auto& snapshot = unit.snapshot();
  const bool has_indexes = snapshot.has_declared_indexes(tracked.collection());
  std::vector<TransactionLock> values;
  const auto has_room = [&] {
    if (values.size() > 2 * most) put_in_order(values);
    return values.size() <= 2 * most;
  };
  for (const auto& check : tracked.query_checks()) {
    if (check.locks || !checks_reads(unit)) continue;
    // First-release nodes, which may share a database of format 1, lock no values.
    if (!has_indexes || snapshot.format() < 2 || !check.filter ||
        !add_query_locks(values, tracked, *check.filter) || !has_room()) {
      return false;
    }
  }
  for (const auto& document : tracked.documents()) {
    if (!document->written) continue;
    if (!has_indexes || !add_write_locks(values, tracked, *document) || !has_room()) return false;
  }
  put_in_order(values);
  locks.insert(locks.end(), values.begin(), values.end());
  return true;
}

/// Adds a lock for each checked document and index value, and a shared lock on the collection. If
/// those do not cover the unit's queries, or the documents need more than `most` locks, it locks
/// the collection exclusively instead.
void add_collection_locks(std::vector<TransactionLock>& locks, Unit& unit,
                          TrackedCollection& tracked, std::size_t most) {
  const auto start = locks.size();
  bool whole = !tracked.purges().empty();
  for (const auto& check : tracked.query_checks()) {
    if (check.locks) locks.insert(locks.end(), check.locks->begin(), check.locks->end());
  }
  for (const auto& document : tracked.documents()) {
    if (whole || locks.size() - start > most) break;
    if (!is_checked(unit, *document)) continue;
    locks.push_back({document_key(tracked, document->id),
                     document->written ? LockMode::exclusive : LockMode::shared});
  }
  whole = whole || locks.size() - start > most || !add_value_locks(locks, unit, tracked, most);
  if (whole) locks.resize(start);
  locks.push_back({document_key(tracked, {}), whole ? LockMode::exclusive : LockMode::shared});
}

/// The locks on the rows that the unit used. PostgreSQL has room for a few thousand locks in all,
/// so a large unit takes wider ones: on whole collections, and failing that on whole projects.
/// Returns nothing if even those are too many.
std::optional<std::vector<TransactionLock>> row_locks(Unit& unit) {
  constexpr std::size_t most_per_collection = 64;
  constexpr std::size_t most_as_a_rule = 512;
  constexpr std::size_t most_ever = 2048;
  std::vector<TransactionLock> locks;
  for (auto per_collection = most_per_collection;; per_collection /= 4) {
    add_project_locks(locks, unit.snapshot());
    for (auto& tracked : unit.collections_in_database()) {
      add_collection_locks(locks, unit, tracked, per_collection);
    }
    if (locks.size() <= (per_collection == 0 ? most_ever : most_as_a_rule)) return locks;
    locks.clear();
    if (per_collection == 0) break;
  }
  add_project_locks(locks, unit.snapshot());
  for (auto& tracked : unit.collections_in_database()) {
    const auto& path = tracked.path();
    locks.push_back(
        {path.project.empty() ? document_key(tracked, {}) : project_key(project_of(path)),
         LockMode::exclusive});
  }
  put_in_order(locks);
  return locks.size() <= most_ever ? std::optional(std::move(locks)) : std::nullopt;
}

void validate_collection(const Unit& unit, TrackedCollection& tracked, Source& now) {
  const auto lose = [&](std::string_view id) {
    const auto& name = tracked.collection().name();
    throw StaleRead(
        document_fairness_key(tracked.path(), name, id),
        id.empty() ? concat("the result of a query on ", name, " in ", to_string(tracked.path()))
                   : tracked.location()->title(id));
  };
  std::vector<std::string_view> ids;
  std::size_t stored = 0;
  for (const auto& document : tracked.documents()) {
    // A new row needs no check here, since inserting it fails if its id is taken.
    const bool inserted = !tracked.in_git() && document->written && document->version.empty();
    if (!is_checked(unit, *document) || inserted) continue;
    ids.push_back(document->id);
    if (!document->version.empty()) ++stored;
  }
  std::vector<const TrackedDocument*> seen;
  for (const auto found = now.lookup(ids, Detail::versions); found->next();) {
    seen.push_back(tracked.known(found->id()));
    if (seen.back()->version != found->version()) lose(found->id());
  }
  if (seen.size() != stored) {
    std::ranges::sort(seen);
    for (const auto id : ids) {
      const auto* document = tracked.known(id);
      if (!document->version.empty() && !std::ranges::binary_search(seen, document)) lose(id);
    }
  }
  for (const auto& check : tracked.query_checks()) {
    if (is_checked(unit, check) && !check.holds(now)) lose({});
  }
}

/// Throws Conflict if a project that the unit read has changed, or the indexes that its locks
/// rest on, and NewerFormat if one of its collections has been migrated.
void validate_catalogue(Unit& unit, Connection& connection, CatalogueVersionQuery& query) {
  const auto& snapshot = unit.snapshot();
  const auto version = query.take();
  if (version == snapshot.catalogue_version()) return;
  auto& runtime = *unit.runtime();
  const Collection* reindexed = nullptr;
  for (const auto& tracked : unit.collections()) {
    const auto& collection = tracked.collection();
    if (!runtime.catalogue.check(connection, {version, query.format()}, runtime.collections,
                                 collection) &&
        !tracked.in_git() && snapshot.has_declared_indexes(collection)) {
      reindexed = &collection;
    }
  }
  if (reindexed != nullptr && !connection.dialect().has_one_writer) {
    throw Restart(concat("the indexes of ", reindexed->name(),
                         " changed while the unit of work ran; run it again"));
  }
  for (const auto& [id, project] : snapshot.projects_read()) {
    const auto now = read_project(connection, id);
    if (project ? now != *project : now.has_value()) {
      throw StaleRead(project_fairness_key(id), "the project " + to_string(id));
    }
  }
  for (const auto& [space, projects] : snapshot.project_lists_read()) {
    if (list_projects(connection, space) != projects) {
      throw Conflict("the list of projects changed while the unit of work ran; run it again");
    }
  }
}

bool is_read(Unit& unit, const TrackedRef& ref) {
  if (ref.must_not_move) return true;
  return std::ranges::any_of(unit.collections_on(&ref), [&](TrackedCollection& tracked) {
    return checks_reads(unit) || tracked.has_overwrites() ||
           std::ranges::any_of(tracked.query_checks(),
                               [&](const QueryCheck& check) { return is_checked(unit, check); });
  });
}

/// Whether the unit's merge, file edits, creation or deletion is still valid on top of a later
/// head.
bool fits_later_head(const TrackedRef& ref, const Oid& head) {
  if (ref.must_not_move || ref.merged || ref.intent != TrackedRef::Intent::keep) return false;
  auto& objects = ref.repository->objects();
  return std::ranges::all_of(ref.edits, [&](const FileEdit& edit) {
    return ref.edits_stand_alone &&
           find_path(objects, objects.commit(head)->tree, edit.path) ==
               find_path(objects, objects.commit(ref.commit)->tree, edit.path);
  });
}

[[noreturn]] void lose_branch(const BranchId& branch) {
  throw StaleRead(branch_fairness_key(branch), branch.title());
}

/// Validates the branches that the unit found absent, and the lists of branches that it read.
void validate_branch_names(Unit& unit, Connection& connection,
                           const std::vector<const TrackedRef*>& written) {
  if (!checks_reads(unit)) return;
  for (const auto& branch : unit.refs().absent_branches()) {
    if (read_branch(connection, branch).head) lose_branch(branch);
  }
  for (const auto& [repository, then] : unit.snapshot().branch_lists_read()) {
    for (const auto& [name, row] : branches_of(connection, repository)) {
      // The unit has set the heads of its own branches already; validate_branch() covers those.
      if (std::ranges::count(written, BranchId{repository, name}, &TrackedRef::id) != 0) continue;
      const auto was = then.find(name);
      if (row.head == (was == then.end() ? Oid{} : was->second.head)) continue;
      throw StaleRead(branch_fairness_key({repository, {}}),
                      "the list of branches of " + repository);
    }
  }
}

}  // namespace

bool is_checked(const Unit& unit, const TrackedDocument& document) {
  return document.written || (checks_reads(unit) && !document.covered_by_query) ||
         document.overwritten;
}

bool has_checked_query(const Unit& unit, TrackedCollection& tracked) {
  const auto is_query = [](const QueryCheck& check) { return !check.locks; };
  return !tracked.purges().empty() ||
         (checks_reads(unit) && std::ranges::any_of(tracked.query_checks(), is_query));
}

LockKey document_key(const TrackedCollection& tracked, std::string_view id) {
  const auto& path = tracked.path();
  return lock_key({"document", path.space, path.project, tracked.collection().name(), id});
}

void put_in_order(std::vector<TransactionLock>& locks) {
  std::ranges::sort(locks, {}, [](const TransactionLock& lock) {
    return std::tuple(lock.key != everything_key, lock.key, lock.mode != LockMode::exclusive);
  });
  locks.erase(std::ranges::unique(locks, {}, &TransactionLock::key).begin(), locks.end());
}

std::vector<TransactionLock> locks_for(Unit& unit, std::vector<TransactionLock> more) {
  if (unit.runtime()->database->dialect().has_one_writer) return {};
  auto locks =
      row_locks(unit).value_or(std::vector<TransactionLock>{{everything_key, LockMode::exclusive}});
  locks.push_back({everything_key});
  locks.insert(locks.end(), unit.extra_work().locks.begin(), unit.extra_work().locks.end());
  locks.insert(locks.end(), more.begin(), more.end());
  // Settling takes only the lock on a branch's row, so even `everything_key` does not cover these.
  for (const auto& [id, ref] : unit.refs().branches()) {
    if (is_read(unit, ref)) locks.push_back({id.row_key()});
  }
  if (checks_reads(unit)) {
    for (const auto& id : unit.refs().absent_branches()) locks.push_back({id.row_key()});
    for (const auto& [repository, rows] : unit.snapshot().branch_lists_read()) {
      locks.push_back({BranchId{repository, {}}.list_key(), LockMode::exclusive});
    }
  }
  put_in_order(locks);
  return locks;
}

void validate_branch(Unit& unit, const TrackedRef& ref, const Oid& head) {
  const bool creates = ref.intent == TrackedRef::Intent::create;
  if (creates ? !head : head == ref.commit) return;
  const bool listed =
      checks_reads(unit) && unit.snapshot().branch_lists_read().contains(ref.id.repository);
  if (!head || listed ||
      !ref.repository->obtain(head, ref.id.full_name(), unit.locking().wait_limit()) ||
      !fits_later_head(ref, head)) {
    lose_branch(ref.id);
  }
  const auto& collections = unit.runtime()->collections;
  for (auto& tracked : unit.collections_on(&ref)) {
    auto& files = tracked.files();
    const auto project = files.project_at(head);
    if (files.project().holds_project(collections) != project.holds_project(collections))
      lose_branch(ref.id);
    auto now = project.documents(tracked.collection());
    if (now.tree() != files.documents().tree())
      validate_collection(unit, tracked, *open_files(now));
  }
}

void validate_reads(Unit& unit, Connection& connection,
                    const std::vector<const TrackedRef*>& written,
                    CatalogueVersionQuery& catalogue_version) {
  const auto validate_rows = [&](TrackedCollection& tracked) {
    validate_collection(unit, tracked,
                        *open_rows(connection, TransactionKind::write, tracked.collection(),
                                   owner_of(tracked.path()), unit.snapshot().format()));
  };
  // Documents' versions can be checked in the round trip that reads the catalogue version. Queries
  // must wait for it, since a newer schema may have changed what they mean.
  for (auto& tracked : unit.collections_in_database()) {
    if (tracked.query_checks().empty()) validate_rows(tracked);
  }
  validate_catalogue(unit, connection, catalogue_version);
  for (const auto& [id, ref] : unit.refs().branches()) {
    if (std::ranges::count(written, &ref) == 0 && is_read(unit, ref)) {
      validate_branch(unit, ref, read_branch(connection, id).head);
    }
  }
  validate_branch_names(unit, connection, written);
  for (auto& tracked : unit.collections_in_database()) {
    if (!tracked.query_checks().empty()) validate_rows(tracked);
  }
  for (const auto& check : unit.extra_work().checks) check(connection);
}

}  // namespace tandem::detail
