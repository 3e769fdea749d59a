#include <map>

#include "backends/sql/document_table.hpp"
#include "documentstore/schema/ids.hpp"
#include "query/evaluate.hpp"
#include "scoping/paths.hpp"
#include "unitofwork/api/current_unit.hpp"
#include "unitofwork/tracking/history_rows.hpp"
#include "versioning/ancestry.hpp"
#include "versioning/change_filters.hpp"

// DocumentStore's history() and get_version(), from the Git log or from the table of old rows.
namespace tandem::detail {
namespace {

/// The commits that changed one document, chosen as `git log` chooses them: a merge that took the
/// document from one side leads to that side alone.
class DocumentLog {
 public:
  /// The document at one commit.
  struct DocumentState {
    /// The project's folder at that commit, and the collection's inside it.
    std::string folder;
    CollectionTree contents{};
    /// Empty if the document did not exist at that commit.
    std::string version{};
  };
  using Visit = std::function<bool(const Commit&, const DocumentState&)>;

  DocumentLog(Cache& cache, const TrackedCollection& tracked, std::string_view id)
      : cache_(&cache),
        tracked_(&tracked),
        objects_(&tracked.ref()->repository->objects()),
        finder_(*objects_),
        id_(id) {}

  /// Visits the commits, newest first, for as long as `visit` returns true.
  void walk(const Visit& visit) {
    const auto tip = tracked_->ref()->commit;
    if (!tip) return;
    wanted_.emplace(tip, state_at(tip, {tracked_->files().folder()}));
    AbandonedUnits units;
    // The revert of an abandoned unit is a revision only if it left the document different from how
    // it was before that unit. So hold the revert back until the earlier state is known.
    std::optional<std::pair<Commit, DocumentState>> repair;
    bool more = true;
    walk_wanted([&](const Commit& commit) {
      const auto role = units.meet(commit);
      const auto own = wanted_.extract(commit.id);
      if (own.empty() || !follow_parents(commit, own.mapped(), role)) return !wanted_.empty();
      if (repair && repair->second.version != own.mapped().version) {
        more = visit(repair->first, repair->second);
      }
      repair.reset();
      if (role == AbandonedUnits::Role::repair) {
        repair.emplace(commit, own.mapped());
      } else {
        more = more && visit(commit, own.mapped());
      }
      return more && !wanted_.empty();
    });
    if (more && repair && !repair->second.version.empty()) visit(repair->first, repair->second);
  }

  [[nodiscard]] DocumentFolder files(const Oid& commit, const DocumentState& at) const {
    const auto& collection = tracked_->collection();
    return {*tracked_->ref()->repository,
            *cache_,
            collection,
            at.contents,
            {path_in(at.folder, collection.name()), " at " + commit.hex()}};
  }

 private:
  /// Calls `step`, until it returns false, for the commits that are or become wanted, children
  /// first. It may leave out those that did not change the document, and may add others.
  void walk_wanted(const std::function<bool(const Commit&)>& step) {
    std::optional<ChangeFilters> filters;
    Oid last;
    bool more = true;
    while (more && wanted_.size() == 1) {
      const auto own = wanted_.extract(wanted_.begin());
      const auto& folder = own.mapped().folder;
      if (!filters || filters->project() != folder) {
        if (filters) filters->keep();
        filters.emplace(*tracked_->ref()->repository, *cache_, folder,
                        tracked_->collection().name());
      }
      last = filters->next_change(own.key(), id_);
      wanted_.emplace(last, state_at(last, own.mapped()));
      more = step(*objects_->commit(last));
    }
    if (filters) filters->keep();
    if (!more) return;
    // Both sides of a merge changed the document, so the order of their commits matters.
    objects_->walk(last, {},
                   [&](const Commit& commit) { return commit.id == last || step(commit); });
  }

  /// The document at a commit, looked for in the folder of `other`. If the collection's tree is the
  /// same, `other` is the answer.
  [[nodiscard]] DocumentState state_at(const Oid& commit, const DocumentState& other) {
    DocumentState at{other.folder,
                     finder_.find(commit, other.folder, tracked_->collection().name())};
    if (at.contents == other.contents) return other;
    const auto found = files(commit, at).files_of(id_);
    if (!found.empty()) at.version = DocumentFolder::version_of(found);
    return at;
  }

  /// The document in a parent commit. If the commit moved the project's folder, and left the
  /// document unchanged, this follows it to the old folder.
  [[nodiscard]] DocumentState state_in_parent(const Commit& commit, const DocumentState& own,
                                              const Oid& parent) {
    auto before = state_at(parent, own);
    if (before.contents.tree || own.version.empty()) return before;
    const auto old_tree = objects_->commit(parent)->tree;
    if (find_path(*objects_, old_tree, path_in(own.folder, manifest_name))) return before;
    diff_trees(*objects_, old_tree, commit.tree,
               [&](const std::string& path, const Object&, const Object& is) {
                 const auto name = path.rfind('/') + 1;
                 if (is || path.substr(name) != manifest_name) return;
                 auto moved = state_at(parent, {path.substr(0, name == 0 ? 0 : name - 1)});
                 if (moved.version == own.version) before = std::move(moved);
               });
    return before;
  }

  /// Chooses the parents that the walk goes on to. Returns whether this commit changed the
  /// document.
  bool follow_parents(const Commit& commit, const DocumentState& own, AbandonedUnits::Role role) {
    std::map<Oid, DocumentState> parents;
    for (const auto& parent : commit.parents) {
      auto before = state_in_parent(commit, own, parent);
      if (role == AbandonedUnits::Role::abandoned || before.version == own.version) {
        wanted_.emplace(parent, std::move(before));
        return false;
      }
      parents.emplace(parent, std::move(before));
    }
    wanted_.merge(parents);
    return role != AbandonedUnits::Role::abandoned &&
           (!commit.parents.empty() || !own.version.empty());
  }

  Cache* cache_;
  const TrackedCollection* tracked_;
  Objects* objects_;
  FolderFinder finder_;
  std::string_view id_;
  std::map<Oid, DocumentState> wanted_;
};

TrackedCollection& collection_with_history(const CurrentUnit& call, const Collection& collection) {
  auto& tracked = call.unit->collection(collection, call.scope);
  if (tracked.in_git() || collection.declared().history) return tracked;
  throw UsageError(
      concat(quote(collection.name()),
             " is in the database here, where it has no history; declare it with keep_history()"));
}

std::shared_ptr<const Record> old_record(Unit& unit, TrackedCollection& tracked,
                                         std::string_view id, std::string_view version) {
  if (id_fault(id) || id_fault(version)) return nullptr;
  std::shared_ptr<const Record> found;
  if (tracked.in_git()) {
    // Find the version in the document's history, so that it cannot name another document's file.
    DocumentLog log(unit.runtime()->cache, tracked, id);
    log.walk([&](const Commit& commit, const DocumentLog::DocumentState& at) {
      if (at.version != version) return true;
      auto files = log.files(commit.id, at);
      found = files.read(id, files.files_of(id));
      return false;
    });
  } else if (const auto json =
                 read_old_row(unit.snapshot().connection(), *tracked.location(), id, version)) {
    auto record = read_row(tracked.collection(), owner_of(tracked.path()), id, *json);
    record.version = version;
    found = std::make_shared<const Record>(std::move(record));
  } else if (const auto document = tracked.load(id); document->version == version) {
    if (document->unreadable) std::rethrow_exception(document->unreadable);
    found = document->stored;
  }
  return found;
}

using ReadVersion = std::function<std::shared_ptr<const Record>()>;
using VisitRevision = std::function<bool(Revision, const ReadVersion&)>;

/// Visits a document's revisions, newest first, for as long as `visit` returns true. `most` bounds
/// how many it will ask for.
void walk_history(Unit& unit, TrackedCollection& tracked, std::string_view id, std::size_t most,
                  const VisitRevision& visit) {
  // Loading the document also makes the unit conflict if someone else changes it.
  const auto current = tracked.load(id)->version;
  if (tracked.in_git()) {
    DocumentLog log(unit.runtime()->cache, tracked, id);
    log.walk([&](const Commit& commit, const DocumentLog::DocumentState& at) {
      return visit({at.version, commit.time, commit.author, message_of(commit), commit.id.hex()},
                   [&] {
                     auto files = log.files(commit.id, at);
                     return files.read(id, files.files_of(id));
                   });
    });
    return;
  }
  auto revisions = read_history(unit.snapshot().connection(), *tracked.location(), id, most);
  if (current != (revisions.empty() ? "" : revisions.front().version))
    revisions.insert(revisions.begin(), Revision{current});
  for (const auto& revision : revisions) {
    if (!visit(revision, [&] { return old_record(unit, tracked, id, revision.version); })) return;
  }
}

/// The revisions that a filtered store shows: the versions that pass the filter, and their
/// removals. There are none if the document, or the last version of a removed one, does not pass.
std::vector<Revision> filtered_history(Unit& unit, TrackedCollection& tracked, std::string_view id,
                                       std::size_t limit, const StoreFilter& filter) {
  const auto document = tracked.load(id);
  bool is_visible = document->is_visible_through(&filter);
  if (document->present && !is_visible) return {};
  const auto passes = [&](const ReadVersion& read) {
    try {
      const auto record = read();
      return record && evaluate(filter.condition, record->value.get());
    } catch (const InvalidDocument&) {
      return false;
    }
  };
  std::vector<Revision> revisions;
  std::optional<Revision> removal;
  walk_history(unit, tracked, id, unlimited, [&](Revision revision, const ReadVersion& read) {
    if (revision.version.empty()) {
      removal = std::move(revision);
      return true;
    }
    if (passes(read)) {
      is_visible = true;
      if (removal) revisions.push_back(std::move(*removal));
      revisions.push_back(std::move(revision));
    }
    removal.reset();
    return is_visible && revisions.size() < limit;
  });
  revisions.resize(std::min(revisions.size(), limit));
  return revisions;
}

}  // namespace

std::vector<Revision> Store::history(std::string_view id, std::size_t limit) const {
  const CurrentUnit call(binding_);
  auto& tracked = collection_with_history(call, *collection_);
  std::vector<Revision> revisions;
  if (limit == 0 || id_fault(id)) return revisions;
  if (filter_) return filtered_history(*call.unit, tracked, id, limit, *filter_);
  walk_history(*call.unit, tracked, id, limit, [&](Revision revision, const ReadVersion& /*read*/) {
    revisions.push_back(std::move(revision));
    return revisions.size() < limit;
  });
  return revisions;
}

Handle Store::get_version(std::string_view id, std::string_view version) const {
  const CurrentUnit call(binding_);
  auto& tracked = collection_with_history(call, *collection_);
  auto record =
      !filter_ || !history(id, 1).empty() ? old_record(*call.unit, tracked, id, version) : nullptr;
  if (record && (!filter_ || evaluate(filter_->condition, record->value.get())))
    return read_only_handle(tracked.location(), std::move(record), form_);
  throw NotFound(Missing::document, concat(tracked.location()->title(id), " has no version ",
                                           quote(version), "; take one from its history"));
}

}  // namespace tandem::detail
