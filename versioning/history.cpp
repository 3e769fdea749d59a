#include <map>

#include "backends/sql/document_table.hpp"
#include "documentstore/schema/ids.hpp"
#include "scoping/paths.hpp"
#include "unitofwork/api/thread_context.hpp"
#include "unitofwork/commit/history_rows.hpp"
#include "versioning/ancestry.hpp"

namespace tandem::detail {
namespace {

/// The commits that changed one document, chosen as `git log` chooses them: a merge that took the
/// document from one side leads to that side alone.
class DocumentLog {
 public:
  /// The document at one commit.
  struct Sighting {
    /// The project's folder then, and the tree of the collection in it.
    std::string folder;
    Oid tree{};
    /// Empty if it is absent.
    std::string version{};
  };
  using Visit = std::function<bool(const Commit&, const Sighting&)>;

  DocumentLog(Runtime& runtime, const TrackedCollection& table, std::string_view id)
      : runtime_(&runtime),
        table_(&table),
        objects_(&table.view()->repository->objects()),
        id_(id) {}

  /// Newest first, while `visit` returns true.
  void walk(const Visit& visit) {
    const auto tip = table_->view()->commit;
    if (!tip) return;
    wanted_.emplace(tip, look(tip, {table_->folder()}));
    AbandonedUnits units;
    // A repair counts only if it left the document other than it was before the abandoned unit.
    std::optional<std::pair<Commit, Sighting>> repair;
    bool more = true;
    objects_->walk(tip, {}, [&](const Commit& commit) {
      const auto role = units.meet(commit);
      const auto own = wanted_.extract(commit.id);
      if (own.empty() || !step_back(commit, own.mapped(), role)) return !wanted_.empty();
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

  [[nodiscard]] DocumentFolder files(const Oid& commit, const Sighting& at) const {
    const auto& collection = table_->collection();
    return {*table_->view()->repository,
            runtime_->cache,
            collection,
            at.tree,
            {path_in(at.folder, collection.name()), " at " + commit.hex()}};
  }

 private:
  /// In the same folder as another sighting, which it repeats if the tree is the same.
  [[nodiscard]] Sighting look(const Oid& commit, const Sighting& other) const {
    Sighting at{other.folder,
                folder_at(*objects_, commit, path_in(other.folder, table_->collection().name()))};
    if (at.tree == other.tree) return other;
    const auto found = files(commit, at).files_of(id_);
    if (!found.empty()) at.version = DocumentFolder::version_of(found);
    return at;
  }

  /// Follows a project whose folder the commit moved, if the document moved with it unchanged.
  [[nodiscard]] Sighting look_back(const Commit& commit, const Sighting& own,
                                   const Oid& parent) const {
    auto before = look(parent, own);
    if (before.tree || own.version.empty()) return before;
    const auto old_tree = objects_->commit(parent)->tree;
    if (find_path(*objects_, old_tree, path_in(own.folder, manifest_name))) return before;
    diff_trees(*objects_, old_tree, commit.tree,
               [&](const std::string& path, const Object&, const Object& is) {
                 const auto name = path.rfind('/') + 1;
                 if (is || path.substr(name) != manifest_name) return;
                 auto moved = look(parent, {path.substr(0, name == 0 ? 0 : name - 1)});
                 if (moved.version == own.version) before = std::move(moved);
               });
    return before;
  }

  /// Notes which parents to look at. Whether the commit is one of the document's changes.
  bool step_back(const Commit& commit, const Sighting& own, AbandonedUnits::Role role) {
    std::map<Oid, Sighting> parents;
    for (const auto& parent : commit.parents) {
      auto before = look_back(commit, own, parent);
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

  Runtime* runtime_;
  const TrackedCollection* table_;
  Objects* objects_;
  std::string_view id_;
  std::map<Oid, Sighting> wanted_;
};

TrackedCollection& table_with_history(const Call& call, const Collection& collection) {
  auto& table = call.unit->table(collection, call.scope);
  if (table.view() != nullptr || collection.declared().history) return table;
  throw UsageError(
      concat(quote(collection.name()),
             " is in the database here, where it has no history; declare it with keep_history()"));
}

std::shared_ptr<const Record> old_record(Unit& unit, TrackedCollection& table, std::string_view id,
                                         std::string_view version) {
  if (id_fault(id) || id_fault(version)) return nullptr;
  std::shared_ptr<const Record> found;
  if (table.view() != nullptr) {
    // By way of its history, so that a version cannot open another document's file.
    DocumentLog log(*unit.runtime(), table, id);
    log.walk([&](const Commit& commit, const DocumentLog::Sighting& at) {
      if (at.version != version) return true;
      auto files = log.files(commit.id, at);
      found = files.read(id, files.files_of(id));
      return false;
    });
  } else if (const auto json = read_old_row(unit.snapshot().connection(), table, id, version)) {
    auto record = read_row(table.collection(), owner_of(table.path()), id, *json);
    record.version = version;
    found = std::make_shared<const Record>(std::move(record));
  } else if (const auto entry = table.load(id); entry->version == version) {
    if (entry->unreadable) std::rethrow_exception(entry->unreadable);
    found = entry->stored;
  }
  return found;
}

}  // namespace

std::vector<Revision> Store::history(std::string_view id, std::size_t limit) const {
  const Call call(binding_);
  auto& table = table_with_history(call, *collection_);
  std::vector<Revision> revisions;
  if (limit == 0 || id_fault(id)) return revisions;
  // Loading it also makes a writing unit conflict with a later change.
  const auto current = table.load(id)->version;
  if (table.view() != nullptr) {
    DocumentLog(*binding_.runtime, table, id)
        .walk([&](const Commit& commit, const DocumentLog::Sighting& at) {
          revisions.push_back(
              {at.version, commit.time, commit.author, message_of(commit), commit.id.hex()});
          return revisions.size() < limit;
        });
    return revisions;
  }
  revisions = read_history(call.unit->snapshot().connection(), table, id, limit);
  if (current != (revisions.empty() ? "" : revisions.front().version)) {
    revisions.insert(revisions.begin(), Revision{current});
    if (revisions.size() > limit) revisions.pop_back();
  }
  return revisions;
}

Handle Store::get_version(std::string_view id, std::string_view version) const {
  const Call call(binding_);
  auto& table = table_with_history(call, *collection_);
  if (auto record = old_record(*call.unit, table, id, version)) {
    return read_only_handle(table.location(), std::move(record), form_);
  }
  throw NotFound(Missing::document, concat(table.location()->title(id), " has no version ",
                                           quote(version), "; take one from its history"));
}

}  // namespace tandem::detail
