#include "unitofwork/tracking/tracked_refs.hpp"

#include "unitofwork/recovery/catch_up.hpp"

namespace tandem::detail {

void TrackedRefs::begin_snapshot(const ProjectPath& scope, const NextDocument& next) {
  if (snapshot_->has_begun()) return;
  snapshot_->begin(scope, next);
  const auto* project =
      scope.project.empty() ? nullptr : snapshot_->find_project(project_of(scope));
  if (project == nullptr || !project->in_git()) return;
  first_ = branch_meant(*project, scope.ref);
  if (!first_) return;
  auto row = read_branch(snapshot_->connection(), *first_);
  try {
    auto& repository = repositories_->open(first_->repository);
    if (needs_server(repository, *first_, row)) {
      const bool reads_git =
          next.collection != nullptr && next.collection->declared().version_controlled;
      if (row.head && scope.ref.empty() && !reads_git) {
        // The unit may never use the branch, so do not make it wait for the Git server.
        first_.reset();
        return;
      }
      snapshot_->end();
      locking_->give_back_connection();
    }
    const auto lag = lag_of(repository, *first_, row, locking_->wait_limit());
    if (lag == Lag::none && snapshot_->has_begun()) {
      first_row_ = std::move(row);
      return;
    }
    snapshot_->end();
    // A holder of the queue lock that has no claim is most likely adopting the same push, and will
    // soon be done, so a short wait is worth it.
    if (lag != Lag::none) catch_up(*settler_, *locking_, *first_, row, lag, reader_lock_wait);
  } catch (const Error&) {
    // The error is thrown later, and only if the unit goes on to use the branch.
    first_error_ = std::current_exception();
  }
  if (snapshot_->has_begun()) return;
  if (!locking_->connection().usable()) locking_->reconnect();
  std::ignore = snapshot_->connection();
}

TrackedRef* TrackedRefs::find_branch(const BranchId& branch) {
  if (const auto known = branches_.find(branch); known != branches_.end()) {
    return known->second.intent == TrackedRef::Intent::remove ? nullptr : &known->second;
  }
  const bool first = branch == first_;
  if (first && first_error_) std::rethrow_exception(first_error_);
  auto row = first && first_row_ ? *first_row_ : read_branch(snapshot_->connection(), branch);
  auto& repository = repositories_->open(branch.repository);
  const bool asks_server = (row.head || !first) && needs_server(repository, branch, row);
  const auto permit = asks_server ? admit(repository) : nullptr;
  const auto lag = first ? Lag::none : lag_of(repository, branch, row, locking_->wait_limit());
  if (lag != Lag::none) {
    // Settle the branch for later units. This unit keeps the head that its snapshot has.
    auto present = locking_->second_connection();
    if (catch_up(*settler_, present, branch, row, lag, {}) != row.head && lag == Lag::unreadable) {
      throw Restart(branch.title() + " is newer than the unit's snapshot; run the unit again");
    }
  }
  if (!row.head && settler_->is_read_only()) row.head = unrecorded_head(branch, row);
  if (!row.head) {
    absent_.insert(branch);
    return nullptr;
  }
  if ((first ? !first_row_ : lag == Lag::unreadable) &&
      !repository.obtain(row.head, branch.full_name(), locking_->wait_limit())) {
    throw Unavailable(concat(branch.title(), " is at ", row.head.hex(), ", which cannot be read"));
  }
  return &branches_.emplace(branch, TrackedRef{branch, &repository, row.head}).first->second;
}

/// A read-only Storage cannot write a row for a branch that is new to it, so it reads the Git ref.
/// The ref's commit is a finished one only if no unit has claimed the branch by the time of the
/// read, so the row is checked again afterwards.
Oid TrackedRefs::unrecorded_head(const BranchId& branch, const BranchRow& row) const {
  if (row.claim || !row.abandoned.empty()) return {};
  auto& repository = repositories_->open(branch.repository);
  const auto tip = repository.read(branch.full_name(), locking_->wait_limit());
  if (!tip ||
      repository.target_of(branch.full_name(), locking_->wait_limit()) != branch.full_name())
    return {};
  auto present = locking_->second_connection();
  if (read_now(present.connection(), read_branch, branch).version == row.version) return tip;
  throw Restart(branch.title() + " is newer than the unit's snapshot; run the unit again");
}

TrackedRef* TrackedRefs::find_fixed(const BranchId& id) {
  if (const auto known = fixed_.find(id); known != fixed_.end()) return &known->second;
  auto& repository = repositories_->open(id.repository);
  const auto& wait_limit = locking_->wait_limit();
  const auto& name = id.name;
  TrackedRef ref{id, &repository, {}, false};
  if (const auto pin = Pin::parse(name)) {
    ref.commit = pin->commit;
    ref.folder = pin->folder;
  } else if (const auto commit = Oid::parse(name)) {
    const auto permit = repository.holds(*commit) ? nullptr : admit(repository);
    if (*commit && repository.obtain(*commit, {}, wait_limit)) ref.commit = *commit;
  } else if (!name.starts_with(branch_prefix)) {
    const auto tag = name.starts_with(tag_prefix) ? name : concat(tag_prefix, name);
    const auto permit = repository.peek(tag) ? nullptr : admit(repository);
    ref.commit = repository.read_recent(tag, wait_limit);
    if (ref.commit && !repository.obtain(ref.commit, tag, wait_limit)) {
      ref.commit = repository.read(tag, wait_limit);
    }
    if (!ref.commit) ref.commit = repository.expand(name, wait_limit);
  }
  return ref.commit ? &fixed_.emplace(id, std::move(ref)).first->second : nullptr;
}

/// Makes sure that a pin's commit is at hand, and that this project made the pin. A pin may come
/// from a client, who must not be able to read another project by naming that project's folder.
void TrackedRefs::fetch_pin(const Project& project, const Pin& pin) const {
  auto& repository = repositories_->open(project.settings.repository);
  const auto anchor = pin.anchor(project.id);
  const bool is_own =
      pin.folder == project.settings.folder || repository.peek(anchor) == pin.commit;
  if (is_own && repository.holds(pin.commit)) return;
  const auto permit = admit(repository);
  if (is_own) {
    if (repository.obtain(pin.commit, anchor, locking_->wait_limit())) return;
  } else if (repository.read(anchor, locking_->wait_limit()) == pin.commit) {
    return;
  }
  throw NotFound(Missing::ref, concat(to_string(project.id), " has no pin ",
                                      quote(concat(pin.commit.hex(), ':', pin.folder))));
}

TrackedRef& TrackedRefs::resolve(const Project& project, const std::string& name) {
  const BranchId id{project.settings.repository, name};
  if (const auto pin = Pin::parse(name)) fetch_pin(project, *pin);
  const auto branch = branch_meant(project, name);
  auto* ref = branch && !fixed_.contains(id) ? find_branch(*branch) : nullptr;
  if (ref != nullptr) return *ref;
  if (name.empty()) {
    const auto permit = admit(repositories_->open(id.repository));
    auto present = locking_->second_connection();
    if (settler_->follow_default_branch(present, project)) {
      throw Restart(concat("the default branch of ", to_string(project.id),
                           " has another name now; run the unit again"));
    }
  }
  if (branch && absent_.contains(*branch)) {
    const auto target = symbolic_ref_target(repositories_->open(id.repository), *branch);
    if (target) ref = find_branch(*target);
  }
  if (ref == nullptr && !name.empty()) ref = find_fixed(id);
  if (ref != nullptr) return *ref;
  throw NotFound(Missing::ref, concat(to_string(project.id), " has no ",
                                      name.empty() ? "default branch " + quote(project.branch)
                                                   : "branch, tag or commit " + quote(name),
                                      "; check its name, or create it"));
}

TrackedRef& TrackedRefs::create_branch(const BranchId& branch, const Oid& at) {
  if (!is_branch_name(branch.name)) throw UsageError(quote(branch.name) + " cannot name a branch");
  if (auto* existing = find_branch(branch)) {
    const auto permit = admit(*existing->repository);
    // A person may have deleted the branch since it was last settled, which frees its name.
    if (auto present = locking_->second_connection();
        existing->intent == TrackedRef::Intent::keep && !settler_->is_read_only() &&
        !settler_->wait_and_settle(present, branch).row.head) {
      throw Restart(branch.title() + " is gone since the unit's snapshot; run the unit again");
    }
    existing->must_not_move = true;
    throw AlreadyExists(branch.title() + " exists already");
  }
  if (const auto target = symbolic_ref_target(repositories_->open(branch.repository), branch)) {
    throw AlreadyExists(
        concat(branch.title(), " exists already, as a symbolic ref to ", target->name));
  }
  absent_.erase(branch);
  const auto [ref, added] =
      branches_.emplace(branch, TrackedRef{.id = branch,
                                           .repository = &repositories_->open(branch.repository),
                                           .commit = at,
                                           .intent = TrackedRef::Intent::create});
  if (!added) throw UsageError("one unit of work cannot delete and create " + branch.title());
  return ref->second;
}

void TrackedRefs::assume_branch(const BranchId& branch, const Oid& head) {
  branches_.emplace(branch, TrackedRef{branch, &repositories_->open(branch.repository), head});
}

std::vector<const TrackedRef*> TrackedRefs::restore(const std::map<BranchId, TrackedRef>& earlier) {
  std::vector<const TrackedRef*> undone;
  for (auto next = branches_.begin(); next != branches_.end();) {
    const auto entry = next++;
    auto& ref = entry->second;
    const auto then = earlier.find(ref.id);
    if (then == earlier.end() && ref.intent == TrackedRef::Intent::create) {
      absent_.insert(ref.id);
      undone.push_back(&ref);
      never_created_.push_back(branches_.extract(entry));
      continue;
    }
    const bool was_read_whole = ref.must_not_move;
    ref = then == earlier.end() ? TrackedRef{ref.id, ref.repository, ref.commit} : then->second;
    ref.must_not_move = was_read_whole;
  }
  return undone;
}

}  // namespace tandem::detail
