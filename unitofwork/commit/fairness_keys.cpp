#include "unitofwork/commit/fairness_keys.hpp"

#include <algorithm>

#include "scoping/paths.hpp"
#include "support/os/random.hpp"
#include "unitofwork/commit/validation.hpp"
#include "unitofwork/coordination/conflicts.hpp"

namespace tandem::detail {
namespace {

constexpr LockKey slots_per_area = 16;
/// Each key takes an entry in PostgreSQL's lock table, which has only a few thousand.
constexpr std::size_t most_fairness_keys = 1024;

/// The key of one of an area's slots. Keys are hashes, so the values near the area's key are
/// unused.
LockKey slot_of(LockKey area, LockKey number) { return area ^ (1 + number); }

class ReadKeys {
 public:
  void add_whole(LockKey area) {
    keys.insert(area);
    for (LockKey number = 0; number < slots_per_area; ++number) keys.insert(slot_of(area, number));
  }
  void add_part_of(LockKey area) { keys.insert(slot_of(area, own_slot_)); }

  FairnessKeys keys;

 private:
  LockKey own_slot_ = random_token() % slots_per_area;
};

void add_collection_keys(ReadKeys& read, const Unit& unit, TrackedCollection& tracked) {
  constexpr std::size_t most_documents = 256;
  const auto& name = tracked.collection().name();
  const auto collection = document_fairness_key(tracked.path(), name);
  if (const auto* ref = tracked.ref()) read.add_part_of(branch_fairness_key(ref->id));
  std::vector<LockKey> documents;
  for (const auto& document : tracked.documents()) {
    if (documents.size() > most_documents) break;
    if (!is_checked(unit, *document)) continue;
    documents.push_back(document_fairness_key(tracked.path(), name, document->id));
  }
  if (has_checked_query(unit, tracked) || documents.size() > most_documents) {
    read.add_whole(collection);
  } else if (!documents.empty()) {
    read.add_part_of(collection);
    read.keys.insert(documents.begin(), documents.end());
  }
}

bool holds_slot(const FairnessLock* own, LockKey area) {
  for (LockKey number = 0; own != nullptr && number < slots_per_area; ++number) {
    if (own->holds(slot_of(area, number))) return true;
  }
  return false;
}

/// Whether the writer's own lock excludes every other reader of the documents that it writes.
bool covers(const FairnessLock* own, const CollectionChanges& changes) {
  const auto& tracked = *changes.tracked;
  const auto key_of = [&](std::string_view id) {
    return document_fairness_key(tracked.path(), tracked.collection().name(), id);
  };
  const auto is_held = [&](const auto& write) { return own->holds(key_of(write.document->id)); };
  return holds_slot(own, key_of({})) &&
         (own->holds(key_of({})) ||
          (changes.purged.empty() && std::ranges::all_of(changes.writes, is_held)));
}

FairnessKeys keys_of_projects(Unit& unit) {
  FairnessKeys keys;
  for (const auto& tracked : unit.collections()) {
    if (keys.size() == most_fairness_keys) break;
    keys.insert(tracked.path().project.empty()
                    ? document_fairness_key(tracked.path(), tracked.collection().name())
                    : project_fairness_key(project_of(tracked.path())));
  }
  return keys;
}

}  // namespace

FairnessKeys keys_of_reads(Unit& unit) {
  ReadKeys read;
  for (auto& tracked : unit.collections()) add_collection_keys(read, unit, tracked);
  if (read.keys.size() > most_fairness_keys) read.keys = keys_of_projects(unit);
  for (const auto& [id, ref] : unit.refs().branches()) {
    if (ref.must_not_move || ref.has_own_change()) read.add_whole(branch_fairness_key(id));
  }
  for (const auto& id : unit.refs().absent_branches()) read.keys.insert(branch_fairness_key(id));
  for (const auto& [repository, heads] : unit.snapshot().branch_lists_read()) {
    read.keys.insert(branch_fairness_key({repository, {}}));
  }
  return std::move(read.keys);
}

std::vector<LockKey> keys_of_writes(const Changes& changes,
                                    const std::vector<const TrackedRef*>& branches,
                                    const FairnessLock* own) {
  constexpr std::size_t most_documents = 32;
  std::vector<LockKey> keys;
  const auto add_slots = [&](LockKey area) {
    for (LockKey number = 0; number < slots_per_area; ++number)
      keys.push_back(slot_of(area, number));
  };
  for (const auto* ref : branches) {
    const auto branch = branch_fairness_key(ref->id);
    if (!holds_slot(own, branch)) keys.push_back(branch);
    keys.push_back(branch_fairness_key({ref->id.repository, {}}));
    if (ref->intent == TrackedRef::Intent::remove) add_slots(branch);
  }
  // The keys of areas come first, so that they survive if the list is cut to its limit.
  for (const auto& [tracked, writes, purged] : changes) {
    const auto& path = tracked->path();
    if (!path.project.empty()) keys.push_back(project_fairness_key(project_of(path)));
    const auto collection = document_fairness_key(path, tracked->collection().name());
    if (!holds_slot(own, collection)) keys.push_back(collection);
  }
  for (const auto& change : changes) {
    if (covers(own, change)) continue;
    const auto& [tracked, writes, purged] = change;
    const auto& name = tracked->collection().name();
    if (writes.size() + purged.size() > most_documents) {
      add_slots(document_fairness_key(tracked->path(), name));
      continue;
    }
    for (const auto& write : writes) {
      keys.push_back(document_fairness_key(tracked->path(), name, write.document->id));
    }
    for (const auto id : purged) keys.push_back(document_fairness_key(tracked->path(), name, id));
  }
  keys.resize(std::min(keys.size(), most_fairness_keys));
  return keys;
}

FairnessKeys keys_changed_by(const Receipt& receipt) {
  FairnessKeys keys;
  for (const auto& change : receipt.changes) {
    keys.insert(document_fairness_key(change.path, change.collection));
    keys.insert(document_fairness_key(change.path, change.collection, change.id));
  }
  for (const auto& commit : receipt.commits) {
    keys.insert(branch_fairness_key({commit.repository, commit.branch}));
    keys.insert(branch_fairness_key({commit.repository, {}}));
  }
  return keys;
}

bool is_conflict_over(const FairnessKeys& keys, Unit& unit, const Conflict& conflict) {
  if (keys.empty()) return false;
  if (const auto* stale = dynamic_cast<const StaleRead*>(&conflict))
    return keys.contains(stale->fairness_key);
  // The database does not say which new row's id was taken.
  return std::ranges::any_of(unit.collections(), [&](const TrackedCollection& tracked) {
    return std::ranges::any_of(tracked.documents(), [&](const auto& document) {
      return document->written && keys.contains(document_fairness_key(
                                      tracked.path(), tracked.collection().name(), document->id));
    });
  });
}

}  // namespace tandem::detail
