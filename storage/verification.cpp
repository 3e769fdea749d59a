#include "storage/verification.hpp"

#include <algorithm>

#include "backends/sql/document_table.hpp"
#include "events/feed/feed_reader.hpp"
#include "support/observe.hpp"
#include "unitofwork/api/retry.hpp"
#include "unitofwork/commit/constraints.hpp"

namespace tandem {
namespace detail {
namespace {

/// Checks stored documents of one collection, a batch at a time, in a unit that writes nothing.
class StoredCheck {
 public:
  StoredCheck(Unit& unit, TrackedCollection& tracked, std::vector<Violation>& found)
      : unit_(&unit), tracked_(&tracked), found_(&found) {}

  void check_all() {
    const Stage everything;
    const OnInvalid on_invalid = [&](std::string_view id, const InvalidDocument& error) {
      note_unreadable(id, error);
    };
    check(*tracked_->source().open(everything, Detail::documents, on_invalid));
  }

  void check_changes(const std::vector<Message>& changes) {
    std::vector<std::string_view> saved;
    std::vector<std::string_view> removed;
    for (const auto& change : changes)
      (change.kind == ChangeKind::removed ? removed : saved).emplace_back(change.id);
    check(*tracked_->source().lookup(saved, Detail::documents));
    find_violations(*unit_, {tracked_, {}, removed, Candidates::Source::store}, *found_);
  }

 private:
  void note_unreadable(std::string_view id, const Error& error) {
    found_->push_back({.kind = Violation::Kind::unreadable,
                       .rule = "the document can be read",
                       .collection = tracked_->collection().name(),
                       .id = std::string(id),
                       .path = tracked_->path(),
                       .message = error.what()});
  }

  void check(Cursor& cursor) {
    constexpr std::size_t batch_size = 1000;
    while (cursor.next()) {
      try {
        batch_.emplace_back(cursor.id(), cursor.record());
      } catch (const InvalidDocument& error) {
        note_unreadable(cursor.id(), error);
      } catch (const NewerFormat& error) {
        note_unreadable(cursor.id(), error);
      }
      if (batch_.size() == batch_size) check_batch();
    }
    check_batch();
  }

  void check_batch() {
    unit_->check_open();
    Candidates candidates{.tracked = tracked_, .source = Candidates::Source::store};
    for (const auto& [id, record] : batch_) candidates.saved.push_back({id, record->value.get()});
    find_violations(*unit_, candidates, *found_);
    batch_.clear();
    // Nothing will be committed, so the lookups need not be remembered.
    for (auto& each : unit_->collections()) each.query_checks().clear();
  }

  Unit* unit_;
  TrackedCollection* tracked_;
  std::vector<Violation>* found_;
  std::vector<std::pair<std::string, std::shared_ptr<const Record>>> batch_;
};

Reach reach_of(const ProjectPath& path) {
  if (path.space.empty()) return Reach::global;
  return path.project.empty() ? Reach::space : Reach::project;
}

/// The paths at or under this one that may own documents.
std::set<ProjectPath> owners_under(Unit& unit, const ProjectPath& path) {
  std::set<ProjectPath> owners{path};
  if (!path.project.empty()) return owners;
  for (const auto& project : unit.snapshot().projects(path.space))
    owners.insert({project.id.space, project.id.project});
  for (const auto& collection : unit.runtime()->collections) {
    if (!path.space.empty() || collection.declared().reach != Reach::space) continue;
    for (const auto& owner : owners_of_rows(unit.snapshot().connection(), collection))
      owners.insert(path_of_owner(owner));
  }
  return owners;
}

std::vector<Violation> verify_owner(Unit& unit, const ProjectPath& owner) {
  std::vector<Violation> found;
  for (const auto& collection : unit.runtime()->collections) {
    if (collection.declared().reach == reach_of(owner))
      StoredCheck(unit, unit.collection(collection, owner), found).check_all();
  }
  return found;
}

bool is_constrained(const Collections& all, const Collection& collection) {
  const auto refers_to_it = [&](const Collection& other) {
    return std::ranges::count(other.references(), &collection, &Collection::Reference::target) != 0;
  };
  return !collection.declared().rules.empty() || !collection.references().empty() ||
         std::ranges::any_of(collection.indexes(), &Collection::Index::unique) ||
         std::ranges::any_of(all, refers_to_it);
}

using PushedChanges = std::map<std::string, std::vector<Message>>;

void check_push(const std::shared_ptr<Runtime>& runtime, const LockingConnection& locking,
                const BranchId& branch, const Oid& head, const ProjectPath& path,
                const PushedChanges& changes) {
  const auto& limit = locking.wait_limit();
  Unit unit(runtime, {.timeout = limit.timeout, .stop = limit.stop}, locking.depth() + 1,
            std::make_shared<const ProjectPath>(path), {});
  // The caller holds the branch's lock, so this unit must not try to settle the branch.
  std::ignore = unit.snapshot().connection();
  unit.refs().assume_branch(branch, head);
  std::vector<Violation> found;
  for (const auto& [name, messages] : changes) {
    try {
      StoredCheck(unit, unit.collection(runtime->collections.get(name), path), found)
          .check_changes(messages);
    } catch (const NotFound&) {
      // The push removed the project's folder from this branch.
      return;
    } catch (const NewerFormat& error) {
      found.push_back({.message = concat(name, " could not be checked in full: ", error.what())});
    }
  }
  if (found.empty()) return;
  runtime->options.listener->on_activity({Activity::Kind::violation, to_string(path), unit.age(),
                                          ConstraintViolation(std::move(found)).what()});
}

void check_pushes(const std::shared_ptr<Runtime>& runtime, const LockingConnection& locking,
                  const BranchId& branch, const Oid& head, std::span<const FeedRow> feed) {
  std::map<ProjectPath, PushedChanges> by_project;
  for (const auto& row : feed) {
    const auto* collection = runtime->collections.find(row.topic);
    if (collection == nullptr || !is_constrained(runtime->collections, *collection)) continue;
    std::ranges::move(unpack(row, {}, Values::left_out),
                      std::back_inserter(by_project[row.path][row.topic]));
  }
  for (const auto& each : by_project) {
    report_failure(runtime->options.listener.get(), Activity::Kind::recovery, "checking a push",
                   [&] { check_push(runtime, locking, branch, head, each.first, each.second); });
  }
}

}  // namespace

void check_adopted_pushes(const std::shared_ptr<Runtime>& runtime) {
  if (!runtime->options.listener) return;
  runtime->on_adoption = [weak = std::weak_ptr(runtime)](const auto&... adoption) {
    if (const auto alive = weak.lock()) check_pushes(alive, adoption...);
  };
}

}  // namespace detail

std::vector<Violation> Storage::verify(const ProjectPath& path, const UnitOptions& options) const {
  if (!runtime_) throw UsageError("this Storage has been moved from");
  detail::check_path(path);
  std::set<ProjectPath> owners;
  detail::run_unit(runtime_, options,
                   [&](const auto& unit) { owners = detail::owners_under(*unit, path); });
  std::vector<Violation> all;
  for (const auto& owner : owners) {
    std::vector<Violation> found;
    try {
      if (!owner.project.empty() && !runtime_->options.read_only) {
        const auto project = projects().get(detail::project_of(owner));
        projects().refresh(
            {owner.space, owner.project, owner.ref.empty() ? project.branch : owner.ref});
      }
      detail::run_unit(runtime_, options,
                       [&](const auto& unit) { found = detail::verify_owner(*unit, owner); });
    } catch (const NotFound& error) {
      // A project that was listed may have been removed since.
      if (owner == path || error.missing() != Missing::project) throw;
    }
    std::ranges::move(found, std::back_inserter(all));
  }
  return all;
}

}  // namespace tandem
