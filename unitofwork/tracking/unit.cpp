#include "unitofwork/tracking/unit.hpp"

#include <algorithm>

#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "unitofwork/commit/commit.hpp"
#include "unitofwork/commit/fairness_keys.hpp"
#include "unitofwork/coordination/conflicts.hpp"

namespace tandem::detail {
namespace {

/// Whether the unit's own commit brings the table's project to its branch.
bool gains_project(const Runtime& runtime, const TrackedRef& view, const TrackedCollection& table) {
  return std::ranges::count(view.edits, path_in(table.folder(), manifest_name), &FileEdit::path) !=
             0 ||
         (view.merged && table.project_folder(view.merged).holds_project(runtime.collections));
}

}  // namespace

Unit::Unit(std::shared_ptr<Runtime> runtime, const UnitOptions& options,
           std::shared_ptr<LockingConnection> locking, PathPtr scope, Fairness fairness)
    : runtime_(std::move(runtime)),
      options_(options),
      fairness_(fairness),
      locking_(std::move(locking)),
      snapshot_(*locking_),
      first_scope_(std::move(scope)) {}

const std::shared_ptr<ScopeStack>& Unit::scope() {
  if (!scope_) scope_ = std::make_shared<ScopeStack>(first_scope_);
  return scope_;
}

void Unit::check_open() const {
  if (state_ != State::open) {
    throw UsageError(concat("this unit of work ",
                            state_ == State::ended ? "has ended" : "is committing",
                            "; its stores and queries work only inside it"));
  }
  if (doom_) std::rethrow_exception(doom_);
  if (options_.stop.stop_requested()) throw Cancelled("the unit of work was cancelled");
}

void Unit::doom(std::exception_ptr cause) {
  if (!doom_) doom_ = std::move(cause);
}

TrackedCollection& Unit::table_at(const Collection& collection, ProjectPath owner, TrackedRef* view,
                                  const std::string& folder) {
  auto& table = places_[{&collection, view, owner, folder}];
  if (table == nullptr) {
    if (view != nullptr) owner.ref = view->id.name;
    table = &tables_.emplace_back(snapshot_, collection, std::move(owner), view, folder);
  }
  return *table;
}

TrackedCollection& Unit::table(const Collection& collection, const ProjectPath& scope,
                               std::string_view next_id) try {
  auto owner = within_reach(scope, collection.declared());
  snapshot_.begin(scope, {&collection, next_id});
  if (owner.project.empty()) return table_at(collection, std::move(owner), nullptr, {});
  const auto& project = snapshot_.project(project_of(owner));
  const bool in_git = !project.settings.repository.empty();
  const bool checks_ref = !scope.ref.empty() && (scope != extra_work_.recorded_path ||
                                                 collection.declared().version_controlled);
  if (!in_git && checks_ref && scope.ref != project.branch) {
    throw NotFound(Missing::ref,
                   concat(to_string(project.id), " is in the database, so it has no ref ",
                          quote(scope.ref), "; leave the ref out"));
  }
  if (!in_git || !collection.declared().version_controlled) {
    // A mistyped ref is an error for every collection.
    if (in_git && checks_ref) std::ignore = snapshot_.resolve(project, scope.ref);
    return table_at(collection, std::move(owner), nullptr, {});
  }
  auto& view = snapshot_.resolve(project, scope.ref);
  auto& found =
      table_at(collection, std::move(owner), &view, view.folder.value_or(project.settings.folder));
  if (found.holds_project() || gains_project(*runtime_, view, found)) return found;
  throw NotFound(
      Missing::project_on_ref,
      concat(quote(view.id.name), " lacks the project ", to_string(project.id), ": it has no ",
             path_in(found.folder(), manifest_name), "; merge a branch that has the project"));
} catch (const Restart&) {
  doom(std::current_exception());
  throw;
}

TrackedCollection& Unit::table(const Collection& collection, const PathPtr& scope,
                               std::string_view next_id) {
  if (scope != recent_scope_) {
    recent_scope_ = scope;
    recent_tables_.clear();
  }
  for (auto* recent : recent_tables_) {
    if (&recent->collection() == &collection) return *recent;
  }
  return *recent_tables_.emplace_back(&table(collection, *scope, next_id));
}

void Unit::after_commit(std::function<void(const Receipt&)> action) {
  check_open();
  if (!action) throw UsageError("after_commit was given an empty function");
  after_commit_.push_back(std::move(action));
}

void Unit::close_readers() noexcept {
  for (auto* reader : std::exchange(readers_, {})) reader->close();
}

Receipt Unit::commit() {
  if (state_ != State::open) check_open();
  try {
    check_open();
    state_ = State::committing;
    close_readers();
    auto receipt = commit_unit(*this);
    end();
    return receipt;
  } catch (const Conflict&) {
    if (fairness_.reads != nullptr) fairness_.reads->merge(keys_of_reads(*this));
    end();
    throw;
  } catch (...) {
    end();
    throw;
  }
}

void Unit::run_after_commit(const Receipt& receipt) {
  for (const auto& action : std::exchange(after_commit_, {})) {
    report_failure(runtime_->listener(), Activity::Kind::job, "after_commit",
                   [&] { action(receipt); });
  }
}

void Unit::end() noexcept {
  if (state_ == State::ended) return;
  close_readers();
  snapshot_.end();
  locking_.reset();
  recent_tables_.clear();
  tables_.clear();
  extra_work_ = {};
  state_ = State::ended;
}

}  // namespace tandem::detail
