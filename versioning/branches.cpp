#include "tandem/branches.hpp"

#include <algorithm>
#include <initializer_list>
#include <map>

#include "scoping/paths.hpp"
#include "unitofwork/api/retry.hpp"
#include "unitofwork/commit/changes.hpp"
#include "unitofwork/commit/protection.hpp"
#include "unitofwork/coordination/conflicts.hpp"
#include "unitofwork/recovery/catch_up.hpp"
#include "versioning/document_at_commit.hpp"
#include "versioning/merge.hpp"

namespace tandem {
namespace detail {
namespace {

using RefNames = std::initializer_list<std::string_view>;

/// Carries out one call of the class Branches on the repository of the project in scope.
class BranchCall {
 public:
  /// If the unit's snapshot has not begun, pushes to `refs` are adopted first, so the call sees
  /// them.
  BranchCall(const CurrentUnit& call, RefNames refs) : unit_(call.unit.get()), scope_(*call.scope) {
    if (scope_.project.empty()) {
      throw UsageError(
          "branches need a project in scope; call ProjectScope::push, and keep the guard it "
          "returns");
    }
    for (const auto ref_name : refs)
      check_path({scope_.space, scope_.project, std::string(ref_name)});
    if (refs.size() != 0 && !unit_->snapshot().has_begun()) adopt_pushes(refs);
    unit_->refs().begin_snapshot(scope_);
    project_ = &unit_->snapshot().project(project_of(scope_));
    if (location().empty()) {
      throw UsageError(concat(to_string(project_->id),
                              " is in the database, so it has no branches; convert it to Git"));
    }
  }

  [[nodiscard]] std::vector<NamedCommit> list() const {
    const auto& then = unit_->snapshot().list_branches(location());
    std::map<std::string, Oid> heads;
    const auto listed = refs(branch_prefix);
    for (const auto& [name, commit] : listed) heads[name] = commit;
    for (const auto& [name, row] : then) {
      if (row.head && !heads.contains(name))
        heads[name] = confirmed_tip({location(), name}, row.head);
    }
    // If a unit has been moving a branch, its ref may show a commit that will be reverted, so use
    // the head in its row.
    auto present = unit_->locking().second_connection();
    for (const auto& [name, row] : read_now(present.connection(), branches_of, location())) {
      const auto was = then.find(name);
      if (row.claim || !row.abandoned.empty() || was == then.end() ||
          was->second.version != row.version) {
        heads[name] = row.head;
      }
    }
    for (const auto& [id, ref] : unit_->refs().branches()) {
      if (id.repository != location() || ref.intent == TrackedRef::Intent::keep) continue;
      heads[id.name] = ref.intent == TrackedRef::Intent::create ? ref.commit : Oid{};
    }
    for (const auto& [name, commit] : listed) {
      const auto target = repository().peek_target(concat(branch_prefix, name));
      if (!target.starts_with(branch_prefix)) continue;
      heads[name] = heads[std::string(without_branch_prefix(target))];
    }
    std::vector<NamedCommit> branches;
    for (const auto& [name, commit] : heads) {
      if (commit) branches.push_back({name, commit.hex()});
    }
    return branches;
  }

  [[nodiscard]] std::vector<NamedCommit> tags() const {
    std::vector<NamedCommit> tags;
    for (const auto& [name, commit] : refs(tag_prefix)) tags.push_back({name, commit.hex()});
    return tags;
  }

  void create(std::string_view name, std::string_view from) const {
    const auto& start = depend_on(from);
    unit_->refs().create_branch(branch_named(name), start.commit);
    make_durable(start);
  }

  void remove(std::string_view name) const {
    const auto branch = branch_named(name);
    auto* ref = unit_->refs().find_branch(branch);
    if (ref == nullptr) {
      if (const auto target = symbolic_ref_target(repository(), branch)) {
        throw Rejected(concat(branch.title(), " cannot be deleted: it is a symbolic ref to ",
                              target->name,
                              "; delete that branch by its own name, or the symbolic "
                              "ref in the repository"));
      }
      throw NotFound(Missing::ref, branch.title() + " does not exist");
    }
    for (const auto& project : projects_in(unit_->snapshot().connection(), location())) {
      std::ignore = unit_->snapshot().find_project(project.id);
      check_may_delete(project, branch);
    }
    if (ref->intent == TrackedRef::Intent::create) {
      throw UsageError("one unit of work cannot create and delete " + branch.title());
    }
    require_unchanged(*ref, "deleting it");
    ref->intent = TrackedRef::Intent::remove;
  }

  [[nodiscard]] std::vector<DocumentDiff> diff(std::string_view from, std::string_view to) const {
    const auto& collections = unit_->runtime()->collections;
    const auto before = unit_->folder_on(*project_, depend_on(from));
    const auto after = unit_->folder_on(*project_, depend_on(to));
    if (!before.holds_project(collections)) require_project(resolve(to));
    std::vector<DocumentDiff> diffs;
    for (const auto& collection : collections) {
      if (!collection.declared().version_controlled) continue;
      auto olds = before.documents(collection);
      auto news = after.documents(collection);
      for (const auto& [id, blobs] :
           changed_documents(objects(), olds.contents(), news.contents())) {
        auto diff =
            diff_documents(collection, read_document_at(olds, id), read_document_at(news, id));
        if (!diff) continue;
        diff->collection = collection.name();
        diff->id = id;
        diffs.push_back(std::move(*diff));
      }
    }
    std::ranges::sort(diffs, {},
                      [](const DocumentDiff& diff) { return std::tie(diff.collection, diff.id); });
    return diffs;
  }

  [[nodiscard]] std::string merge_base(std::string_view one, std::string_view other) const {
    const auto bases = merge_bases(objects(), depend_on(one).commit, depend_on(other).commit);
    return bases.empty() ? "" : bases.front().hex();
  }

  [[nodiscard]] MergeResult merge(std::string_view ref_name, const MergeOptions& options) const {
    auto& target = unchanged_branch_in_scope("merging into it");
    const auto& source = depend_on(ref_name);
    require_unchanged(source, "merging it");
    const auto bases = merge_bases(objects(), target.commit, source.commit);
    if (bases.empty()) {
      throw UsageError(concat(quote(source.id.name), " and ", target.id.title(),
                              " have no commit in common, so there is nothing to merge from"));
    }
    if (bases.front() == source.commit) return {MergeOutcome::nothing_to_do};
    auto result = merge_into(*unit_, target, combine_bases(objects(), bases), source.commit,
                             options, Protection::waived);
    if (!result) return result;
    // Commit the merge even if no file changes, so that the next merge starts from here.
    result.outcome = MergeOutcome::applied;
    make_durable(source, target.commit);
    target.merged = source.commit;
    target.message = concat("Merge ", source.id.name, " into ", target.id.name);
    return result;
  }

  [[nodiscard]] MergeResult revert(std::string_view ref_name, const MergeOptions& options) const {
    if (ref_name.empty()) throw UsageError("revert needs the commit to undo");
    auto& target = unchanged_branch_in_scope("reverting a commit on it");
    if (is_protected(*project_, target.id.name)) {
      throw Rejected(
          concat(target.id.title(), " is protected; revert on another branch, and merge it"));
    }
    const auto commit = objects().commit(depend_on(ref_name).commit);
    if (merge_bases(objects(), target.commit, commit->id) != std::vector{commit->id}) {
      throw NotFound(Missing::ref,
                     concat(target.id.title(), " does not have the commit ", commit->id.hex()));
    }
    auto result = merge_into(*unit_, target, {commit->id},
                             commit->parents.empty() ? Oid{} : commit->parents.front(), options,
                             Protection::applies);
    if (result.outcome != MergeOutcome::applied) return result;
    const auto subject =
        commit->message.substr(0, commit->message.find_first_of(std::string_view("\n\0", 2)));
    target.message =
        concat("Revert \"", subject, "\"\n\nThis reverts commit ", commit->id.hex(), '.');
    return result;
  }

  [[nodiscard]] std::string pin() const {
    unit_->runtime()->options.require_writable("make a pin");
    const auto& ref = depend_on(scope_.ref);
    require_unchanged(ref, "pinning it");
    require_project(ref);
    const Pin pin{ref.commit, ref.folder.value_or(project_->settings.folder)};
    if (ref.repository->peek(pin.anchor(project_->id)) != pin.commit) {
      make_durable(ref);
      const auto permit = unit_->refs().admit(*ref.repository);
      // The swap fails only if someone else has pinned the same commit, which is just as good.
      std::ignore = ref.repository->move(pin.anchor(project_->id), {}, pin.commit,
                                         unit_->locking().wait_limit());
    }
    return concat(pin.commit.hex(), ':', pin.folder);
  }

 private:
  [[nodiscard]] const std::string& location() const { return project_->settings.repository; }
  [[nodiscard]] Repository& repository() const {
    return unit_->runtime()->repositories.open(location());
  }
  [[nodiscard]] Objects& objects() const { return repository().objects(); }
  [[nodiscard]] std::vector<Ref> refs(std::string_view prefix) const {
    const auto permit = unit_->refs().admit(repository());
    return repository().list(std::string(prefix), unit_->locking().wait_limit());
  }

  /// Asks again about a branch that a listing lacks, since the listing may have come from a mirror
  /// that lags.
  [[nodiscard]] Oid confirmed_tip(const BranchId& branch, const Oid& head) const {
    const auto permit = unit_->refs().admit(repository());
    try {
      return repository().read_since(branch.full_name(), head, unit_->locking().wait_limit());
    } catch (const Unavailable&) {
      return head;
    }
  }

  void adopt_pushes(RefNames refs) const try {
    auto& locking = unit_->locking();
    const auto& settler = unit_->runtime()->settler;
    const auto project = read_now(locking.connection(), read_project, project_of(scope_));
    if (!project || !project->in_git()) return;
    for (const auto ref_name : refs) {
      const std::string name(ref_name.empty() ? project->branch : without_branch_prefix(ref_name));
      if (!is_branch_name(name)) continue;
      const BranchId branch{project->settings.repository, name};
      std::ignore = settler.settle_if_free(locking, branch, reader_lock_wait);
      auto& repository = unit_->runtime()->repositories.open(branch.repository);
      if (const auto target = symbolic_ref_target(repository, branch)) {
        std::ignore = settler.settle_if_free(locking, *target, reader_lock_wait);
      }
    }
  } catch (const ReadOnlyDatabase&) {
    // A standby database cannot adopt pushes, so the call reads the heads as they are.
    return;
  }

  [[nodiscard]] BranchId branch_named(std::string_view name) const {
    name = without_branch_prefix(name);
    if (!is_branch_name(name)) throw UsageError(quote(name) + " cannot name a branch");
    return {location(), std::string(name)};
  }

  [[nodiscard]] TrackedRef& resolve(std::string_view ref_name) const {
    return unit_->refs().resolve(*project_, std::string(ref_name));
  }

  /// Resolves a ref whose whole contents the caller uses, so that the unit conflicts if it moves.
  [[nodiscard]] TrackedRef& depend_on(std::string_view ref_name) const {
    auto& ref = resolve(ref_name);
    if (unit_->options().isolation == Isolation::serializable) ref.must_not_move = true;
    return ref;
  }

  /// A branch's head and a pin are durable already. A tag or a commit may be a person's, whose
  /// objects nobody has synced.
  static void make_durable(const TrackedRef& ref, const Oid& known = {}) {
    if (!ref.is_branch && !ref.folder) ref.repository->sync_objects(ref.commit, known);
  }

  void require_project(const TrackedRef& ref) const {
    if (unit_->folder_on(*project_, ref).holds_project(unit_->runtime()->collections)) return;
    throw NotFound(Missing::project_on_ref,
                   concat(quote(ref.id.name), " lacks the project ", to_string(project_->id),
                          "; merge a branch that has it"));
  }

  void require_unchanged(const TrackedRef& ref, std::string_view purpose) const {
    const auto on_ref = [&](const CollectionChanges& changes) {
      return changes.tracked->ref() == &ref;
    };
    if (!ref.merged && ref.edits.empty() && std::ranges::none_of(find_changes(*unit_), on_ref))
      return;
    throw UsageError(
        concat("this unit of work has changed ", ref.id.title(), "; commit that before ", purpose));
  }

  [[nodiscard]] TrackedRef& unchanged_branch_in_scope(std::string_view purpose) const {
    auto& ref = resolve(scope_.ref);
    if (!ref.is_branch) {
      throw UsageError(concat(to_string(scope_),
                              " is a tag or a commit, so it is read-only; put a branch in scope"));
    }
    require_unchanged(ref, purpose);
    ref.must_not_move = true;
    return ref;
  }

  Unit* unit_;
  ProjectPath scope_;
  const Project* project_ = nullptr;
};

std::string ref_in_scope(const Binding& binding) {
  return ProjectScope(binding).current().value_or(ProjectPath{}).ref;
}

/// Calls `work` in the unit that the binding or the thread has, or in a new unit if there is none.
void with_branches(const Binding& binding, RefNames refs,
                   const std::function<void(const BranchCall&)>& work) {
  const auto join = [&] {
    const CurrentUnit call(binding);
    try {
      work(BranchCall(call, refs));
    } catch (const Restart&) {
      call.unit->doom(std::current_exception());
      throw;
    }
  };
  if (binding.unit || UnitStack::of(binding.runtime).innermost()) {
    join();
  } else {
    run_unit(binding.runtime, {}, [&](const std::shared_ptr<Unit>&) { join(); });
  }
}

template <std::invocable<const BranchCall&> Work>
auto ask_branches(const Binding& binding, RefNames refs, const Work& work) {
  std::invoke_result_t<Work, const BranchCall&> result;
  with_branches(binding, refs, [&](const BranchCall& call) { result = work(call); });
  return result;
}

}  // namespace
}  // namespace detail

std::vector<NamedCommit> Branches::list() const {
  return detail::ask_branches(binding_, {}, [](const auto& call) { return call.list(); });
}

std::vector<NamedCommit> Branches::tags() const {
  return detail::ask_branches(binding_, {}, [](const auto& call) { return call.tags(); });
}

void Branches::create(std::string_view name, std::string_view from) const {
  const auto start = from.empty() ? detail::ref_in_scope(binding_) : std::string(from);
  detail::with_branches(binding_, {start}, [&](const auto& call) { call.create(name, start); });
}

void Branches::remove(std::string_view name) const {
  detail::with_branches(binding_, {name}, [&](const auto& call) { call.remove(name); });
}

std::vector<DocumentDiff> Branches::diff(std::string_view from, std::string_view to) const {
  return detail::ask_branches(binding_, {from, to},
                              [&](const auto& call) { return call.diff(from, to); });
}

std::string Branches::merge_base(std::string_view one, std::string_view other) const {
  return detail::ask_branches(binding_, {one, other},
                              [&](const auto& call) { return call.merge_base(one, other); });
}

MergeResult Branches::merge(std::string_view source, const MergeOptions& options) const {
  return detail::ask_branches(binding_, {source, detail::ref_in_scope(binding_)},
                              [&](const auto& call) { return call.merge(source, options); });
}

MergeResult Branches::revert(std::string_view commit, const MergeOptions& options) const {
  return detail::ask_branches(binding_, {commit, detail::ref_in_scope(binding_)},
                              [&](const auto& call) { return call.revert(commit, options); });
}

std::string Branches::pin() const {
  return detail::ask_branches(binding_, {detail::ref_in_scope(binding_)},
                              [](const auto& call) { return call.pin(); });
}

}  // namespace tandem
