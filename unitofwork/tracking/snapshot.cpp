#include "unitofwork/tracking/snapshot.hpp"

#include "backends/sql/document_table.hpp"
#include "scoping/paths.hpp"
#include "unitofwork/coordination/conflicts.hpp"
#include "unitofwork/recovery/settle.hpp"

namespace tandem::detail {
namespace {

using namespace std::chrono_literals;

/// The branch that a scope's ref would be; nothing if it can only be something else.
std::optional<BranchId> branch_meant(const Project& project, std::string_view ref) {
  ref = without_branch_prefix(ref);
  if (!ref.empty() && !is_branch_name(ref)) return std::nullopt;
  return BranchId{project.settings.repository, ref.empty() ? project.branch : std::string(ref)};
}

enum class Lag { none, readable, unreadable };

/// A name that is known as a tag is not worth a call to the remote at every read.
bool may_exist_on_remote(LockingConnection& locking, Repository& repository,
                         const BranchId& branch) {
  if (!repository.peek(concat(tag_prefix, branch.name))) return true;
  return static_cast<bool>(repository.read_recent(branch.ref(), locking.wait_limit()));
}

/// Whether lag_of() would have to ask a Git server.
bool needs_server(Repository& repository, const BranchId& branch, const BranchRow& row) {
  if (!repository.is_remote()) return false;
  return row.head ? !repository.holds(row.head) : !repository.peek(concat(tag_prefix, branch.name));
}

/// Whether a row needs settling, and if so whether its head can be read meanwhile.
Lag lag_of(LockingConnection& locking, const BranchId& branch, const BranchRow& row) {
  auto& repository = locking.runtime().repositories.open(branch.repository);
  const auto ref = branch.ref();
  if (!row.head) {
    const bool may_exist = repository.is_remote()
                               ? may_exist_on_remote(locking, repository, branch)
                               : repository.peek(ref) && !alias_target(repository, branch);
    return may_exist ? Lag::unreadable : Lag::none;
  }
  if (!repository.is_remote() && !row.claim && repository.peek(ref) == row.head) return Lag::none;
  if (!repository.obtain(row.head, ref, locking.wait_limit())) return Lag::unreadable;
  return repository.is_remote() ? Lag::none : Lag::readable;
}

/// The longest that a reader waits for any one lock, when it has a head that it could read.
constexpr auto grace = 200ms;

/// The head after settling; as it was if that would mean waiting for a unit that is committing.
/// `wait` is for when there is no claim.
Oid catch_up(LockingConnection& locking, const BranchId& branch, const BranchRow& row, Lag lag,
             std::chrono::milliseconds wait) {
  if (locking.runtime().options.read_only) return row.head;
  if (lag == Lag::unreadable && !row.claim) return wait_and_settle(locking, branch).row.head;
  const auto wait_limit = locking.wait_limit();
  if (lag == Lag::readable) locking.set_wait_limit(wait_limit.at_most(grace));
  std::optional<Settled> settled;
  std::exception_ptr error;
  try {
    settled = settle_if_free(locking, branch, row.claim ? 0ms : wait);
  } catch (...) {
    error = std::current_exception();
  }
  locking.set_wait_limit(wait_limit);
  if (error && lag == Lag::unreadable) std::rethrow_exception(error);
  return settled ? settled->row.head : row.head;
}

/// Guesses what will be read after the stamp, so that it can share the stamp's round trip.
void prefetch(Connection& connection, Catalogue& catalogue, const ProjectPath& scope,
              const NextDocument& next) {
  if (connection.engine() == Engine::sqlite) return;
  const auto project = catalogue.last_found(project_of(scope));
  const bool in_git = project && !project->settings.repository.empty();
  if (const auto branch = in_git ? branch_meant(*project, scope.ref) : std::nullopt) {
    prefetch_branch(connection, *branch);
  }
  if (next.id.empty()) return;
  const auto& declared = next.collection->declared();
  if (declared.version_controlled && (!project || in_git)) return;
  prefetch_row(connection, *next.collection, owner_of(within_reach(scope, declared)), next.id);
}

}  // namespace

void Snapshot::start(const ProjectPath* scope, const NextDocument& next) {
  auto& connection = locking_->connection();
  projects_.clear();
  connection.begin_snapshot();
  try {
    if (scope != nullptr) prefetch(connection, runtime().catalogue, *scope, next);
    catalogue_version_ = read_catalogue_version(connection);
  } catch (...) {
    connection.rollback();
    throw;
  }
  connection_ = &connection;
}

void Snapshot::end() noexcept {
  if (connection_ != nullptr) std::exchange(connection_, nullptr)->rollback();
}

void Snapshot::end_before_writing() noexcept {
  if (connection_ != nullptr) std::exchange(connection_, nullptr)->leave_snapshot();
}

Connection& Snapshot::connection() {
  if (connection_ == nullptr) start();
  return *connection_;
}

void Snapshot::begin(const ProjectPath& scope, const NextDocument& next) {
  if (connection_ != nullptr) return;
  const auto& connection = locking_->connection();
  try {
    start(&scope, next);
  } catch (const Unavailable&) {
    throw;
  } catch (const Error&) {
    if (!connection.usable()) throw;
    // A newer format may have other tables, and then the stamp's own error is the one to give.
    start();
  }
  const auto* project = scope.project.empty() ? nullptr : find_project(project_of(scope));
  if (project == nullptr || project->settings.repository.empty()) return;
  first_ = branch_meant(*project, scope.ref);
  if (!first_) return;
  auto row = read_branch(*connection_, *first_);
  try {
    if (needs_server(runtime().repositories.open(first_->repository), *first_, row)) {
      const bool reads_git =
          next.collection != nullptr && next.collection->declared().version_controlled;
      if (row.head && scope.ref.empty() && !reads_git) {
        // The unit may never use the branch.
        first_.reset();
        return;
      }
      end();
      locking_->give_back_connection();
    }
    const auto lag = lag_of(*locking_, *first_, row);
    if (lag == Lag::none && has_begun()) {
      first_row_ = std::move(row);
      return;
    }
    end();
    // Whoever has the lock without a claim is most likely adopting the same push, and soon done.
    if (lag != Lag::none) catch_up(*locking_, *first_, row, lag, grace);
  } catch (const Error&) {
    // It matters only if the unit goes on to use the branch.
    first_error_ = std::current_exception();
  }
  if (connection_ != nullptr) return;
  if (!locking_->connection().usable()) locking_->reconnect();
  start();
}

void Snapshot::check_version(const Collection& collection) {
  auto& open = connection();
  runtime().catalogue.check_version(open, catalogue_version_, runtime().collections, collection);
}

const Project* Snapshot::find_project(const ProjectId& id) {
  auto& open = connection();
  auto known = projects_.find(id);
  if (known == projects_.end()) {
    known = projects_.emplace(id, runtime().catalogue.find(open, catalogue_version_, id)).first;
  }
  return known->second.get();
}

const Project& Snapshot::project(const ProjectId& id) {
  if (const auto* found = find_project(id)) return *found;
  throw NotFound(Missing::project,
                 concat("there is no project ", to_string(id), "; check its name, or create it"));
}

const std::vector<Project>& Snapshot::projects(const std::string& space) {
  const auto known = listings_.find(space);
  if (known != listings_.end()) return known->second;
  return listings_.emplace(space, list_projects(connection(), space)).first->second;
}

TrackedRef* Snapshot::find_branch(const BranchId& branch) {
  if (const auto known = branches_.find(branch); known != branches_.end()) {
    return known->second.intent == TrackedRef::Intent::remove ? nullptr : &known->second;
  }
  const bool first = branch == first_;
  if (first && first_error_) std::rethrow_exception(first_error_);
  auto row = first && first_row_ ? *first_row_ : read_branch(connection(), branch);
  auto& repository = runtime().repositories.open(branch.repository);
  const bool asks_server = (row.head || !first) && needs_server(repository, branch, row);
  const auto permit = asks_server ? admit(repository) : nullptr;
  const auto lag = first ? Lag::none : lag_of(*locking_, branch, row);
  if (lag != Lag::none) {
    // For the units to come: this one stays at its moment.
    auto present = aside();
    if (catch_up(present, branch, row, lag, 0ms) != row.head && lag == Lag::unreadable) {
      throw Restart(branch.title() + " is newer than the unit's snapshot; run the unit again");
    }
  }
  if (!row.head && runtime().options.read_only) row.head = unrecorded_head(branch, row);
  if (!row.head) {
    absent_.insert(branch);
    return nullptr;
  }
  if ((first ? !first_row_ : lag == Lag::unreadable) &&
      !repository.obtain(row.head, branch.ref(), locking_->wait_limit())) {
    throw Unavailable(concat(branch.title(), " is at ", row.head.hex(), ", which cannot be read"));
  }
  return &branches_.emplace(branch, TrackedRef{branch, &repository, row.head}).first->second;
}

/// A read-only Storage cannot record a branch that it meets, so it reads the ref. That is a
/// finished commit only if no unit has claimed the branch up to a moment after the read.
Oid Snapshot::unrecorded_head(const BranchId& branch, const BranchRow& row) const {
  if (row.claim || !row.abandoned.empty()) return {};
  auto& repository = runtime().repositories.open(branch.repository);
  const auto tip = repository.read(branch.ref(), locking_->wait_limit());
  if (!tip || repository.target_of(branch.ref(), locking_->wait_limit()) != branch.ref()) return {};
  auto present = aside();
  const ReadTransaction now(present.connection());
  if (read_branch(present.connection(), branch).version == row.version) return tip;
  throw Restart(branch.title() + " is newer than the unit's snapshot; run the unit again");
}

TrackedRef* Snapshot::find_fixed(const BranchId& name) {
  if (const auto known = fixed_.find(name); known != fixed_.end()) return &known->second;
  auto& repository = runtime().repositories.open(name.repository);
  const auto& wait_limit = locking_->wait_limit();
  const auto& ref = name.name;
  TrackedRef view{name, &repository, {}, false};
  if (const auto pin = Pin::parse(ref)) {
    view.commit = pin->commit;
    view.folder = pin->folder;
  } else if (const auto commit = Oid::parse(ref)) {
    const auto permit = repository.holds(*commit) ? nullptr : admit(repository);
    if (*commit && repository.obtain(*commit, {}, wait_limit)) view.commit = *commit;
  } else if (!ref.starts_with(branch_prefix)) {
    const auto tag = ref.starts_with(tag_prefix) ? ref : concat(tag_prefix, ref);
    const auto permit = repository.peek(tag) ? nullptr : admit(repository);
    view.commit = repository.read_recent(tag, wait_limit);
    if (view.commit && !repository.obtain(view.commit, tag, wait_limit)) {
      view.commit = repository.read(tag, wait_limit);
    }
    if (!view.commit) view.commit = repository.expand(ref, wait_limit);
  }
  return view.commit ? &fixed_.emplace(name, std::move(view)).first->second : nullptr;
}

/// A ref may come from a client, who must not reach another project by naming its folder.
void Snapshot::fetch_pin(const Project& project, const Pin& pin) const {
  auto& repository = runtime().repositories.open(project.settings.repository);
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

TrackedRef& Snapshot::resolve(const Project& project, const std::string& ref) {
  const BranchId name{project.settings.repository, ref};
  if (const auto pin = Pin::parse(ref)) fetch_pin(project, *pin);
  const auto branch = branch_meant(project, ref);
  auto* view = branch && !fixed_.contains(name) ? find_branch(*branch) : nullptr;
  if (view != nullptr) return *view;
  if (ref.empty()) {
    const auto permit = admit(runtime().repositories.open(name.repository));
    auto present = aside();
    if (follow_head(present, project)) {
      throw Restart(concat("the default branch of ", to_string(project.id),
                           " has another name now; run the unit again"));
    }
  }
  if (branch && absent_.contains(*branch)) {
    const auto target = alias_target(runtime().repositories.open(name.repository), *branch);
    if (target) view = find_branch(*target);
  }
  if (view == nullptr && !ref.empty()) view = find_fixed(name);
  if (view != nullptr) return *view;
  throw NotFound(Missing::ref, concat(to_string(project.id), " has no ",
                                      ref.empty() ? "default branch " + quote(project.branch)
                                                  : "branch, tag or commit " + quote(ref),
                                      "; check its name, or create it"));
}

TrackedRef& Snapshot::create_branch(const BranchId& branch, const Oid& at) {
  if (!is_branch_name(branch.name)) throw UsageError(quote(branch.name) + " cannot name a branch");
  if (auto* existing = find_branch(branch)) {
    const auto permit = admit(*existing->repository);
    // A person may have deleted it since it was last settled.
    if (auto present = aside(); existing->intent == TrackedRef::Intent::keep &&
                                !runtime().options.read_only &&
                                !wait_and_settle(present, branch).row.head) {
      throw Restart(branch.title() + " is gone since the unit's snapshot; run the unit again");
    }
    existing->must_not_move = true;
    throw AlreadyExists(branch.title() + " exists already");
  }
  if (const auto target = alias_target(runtime().repositories.open(branch.repository), branch)) {
    throw AlreadyExists(
        concat(branch.title(), " exists already, as a symbolic ref to ", target->name));
  }
  absent_.erase(branch);
  const auto [view, added] = branches_.emplace(
      branch, TrackedRef{.id = branch,
                         .repository = &runtime().repositories.open(branch.repository),
                         .commit = at,
                         .intent = TrackedRef::Intent::create});
  if (!added) throw UsageError("one unit of work cannot delete and create " + branch.title());
  return view->second;
}

const Snapshot::BranchList& Snapshot::list_branches(const std::string& repository) {
  const auto known = lists_.find(repository);
  if (known != lists_.end()) return known->second;
  return lists_.emplace(repository, branches_of(connection(), repository)).first->second;
}

void Snapshot::add_locks(std::vector<TransactionLock>& locks) const {
  for (const auto& [id, project] : projects_) locks.push_back({project_key(id)});
  if (!listings_.empty()) locks.push_back({project_list_key});
}

void Snapshot::validate(Connection& connection, std::int64_t catalogue_version,
                        const std::vector<const Collection*>& used) const {
  if (catalogue_version == catalogue_version_) return;
  for (const auto* collection : used) {
    runtime().catalogue.check_version(connection, catalogue_version, runtime().collections,
                                      *collection);
  }
  for (const auto& [id, project] : projects_) {
    const auto now = read_project(connection, id);
    if (project ? now != *project : now.has_value()) {
      throw Lost(project_fairness_key(id), "the project " + to_string(id));
    }
  }
  for (const auto& [space, projects] : listings_) {
    if (list_projects(connection, space) != projects) {
      throw Conflict("the list of projects changed while the unit of work ran; run it again");
    }
  }
}

}  // namespace tandem::detail
