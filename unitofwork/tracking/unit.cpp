#include "unitofwork/tracking/unit.hpp"

#include <algorithm>

#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "unitofwork/tracking/row_backend.hpp"

namespace tandem::detail {
namespace {

/// Whether the project is on the ref, or the unit's own commit is about to bring it there.
bool has_project(const FileBackend& files, const Collections& collections) {
  const auto& ref = *files.ref();
  return files.project().holds_project(collections) ||
         std::ranges::count(ref.edits, path_in(files.folder(), manifest_name), &FileEdit::path) !=
             0 ||
         (ref.merged && files.project_at(ref.merged).holds_project(collections));
}

}  // namespace

Unit::Unit(std::shared_ptr<Runtime> runtime, const UnitOptions& options, std::size_t depth,
           PathPtr scope, AttemptContext context)
    : runtime_(std::move(runtime)),
      options_(options),
      context_(context),
      locking_(std::in_place, runtime_->pool, runtime_->options.wait_limit(options), depth),
      snapshot_(*locking_, runtime_->catalogue, runtime_->collections),
      refs_(*locking_, snapshot_, runtime_->repositories, runtime_->settler, context.admission),
      first_scope_(std::move(scope)) {}

Authorship Unit::authorship() const {
  const std::string_view message = options_.message;
  return {options_.author == Author{} ? runtime_->options.committer : options_.author,
          time_ ? *time_ : runtime_->options.now(),
          message.substr(0, message.find_last_not_of(" \t\r\n") + 1)};
}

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

std::shared_ptr<const CollectionLocation> Unit::location_of(const Collection& collection,
                                                            ProjectPath path) {
  auto secrets = collection.envelope().has_secrets ? secrets_of(path) : nullptr;
  return std::make_shared<const CollectionLocation>(CollectionLocation{
      &collection, std::move(path), runtime_->shared_collections, std::move(secrets)});
}

void Unit::drop_collections_on(const TrackedRef* ref) {
  recent_collections_.clear();
  std::erase_if(places_, [&](const auto& place) { return std::get<1>(place.first) == ref; });
  for (auto next = collections_.begin(); next != collections_.end();) {
    const auto each = next++;
    if (each->ref() == ref)
      dropped_collections_.splice(dropped_collections_.end(), collections_, each);
  }
}

TrackedCollection& Unit::collection_at(const Collection& collection, Placement place) {
  auto& [path, ref, folder] = place;
  auto& tracked = places_[{&collection, ref, path, folder}];
  if (tracked != nullptr) return *tracked;
  snapshot_.check_version(collection);
  if (ref != nullptr) path.ref = ref->id.name;
  auto location = location_of(collection, std::move(path));
  auto backend =
      ref == nullptr
          ? open_row_backend(snapshot_.connection(), collection, location->path, snapshot_.format())
          : std::make_unique<FileBackend>(*location, *ref, std::move(folder), runtime_->cache);
  tracked = &collections_.emplace_back(std::move(location), std::move(backend));
  return *tracked;
}

TrackedCollection& Unit::collection(const Collection& collection, const ProjectPath& scope,
                                    std::string_view next_id) try {
  const auto check =
      scope == extra_work_.delivery_path ? RefCheck::only_for_files : RefCheck::always;
  auto& found =
      collection_at(collection, route(snapshot_, refs_, scope, {&collection, next_id}, check));
  if (!found.in_git() || has_project(found.files(), runtime_->collections)) return found;
  throw NotFound(Missing::project_on_ref, concat(quote(found.path().ref), " lacks the project ",
                                                 to_string(project_of(scope)), ": it has no ",
                                                 path_in(found.files().folder(), manifest_name),
                                                 "; merge a branch that has the project"));
} catch (const Restart&) {
  doom(std::current_exception());
  throw;
}

TrackedCollection& Unit::collection(const Collection& collection, const PathPtr& scope,
                                    std::string_view next_id) {
  if (scope != recent_scope_) {
    recent_scope_ = scope;
    recent_collections_.clear();
  }
  for (auto* recent : recent_collections_) {
    if (&recent->collection() == &collection) return *recent;
  }
  return *recent_collections_.emplace_back(&this->collection(collection, *scope, next_id));
}

ProjectFolder Unit::folder_on(const Project& project, const TrackedRef& ref) const {
  const ProjectPath path{project.id.space, project.id.project, ref.id.name};
  return {*ref.repository,
          runtime_->cache,
          ref.commit,
          {ref.folder.value_or(project.settings.folder), " on " + to_string(path)}};
}

const std::shared_ptr<TrackedSecrets>& Unit::secrets_of(const ProjectPath& owner) {
  const auto [found, is_new] = secrets_.try_emplace(owner_of(owner));
  if (is_new)
    found->second = std::make_shared<TrackedSecrets>(runtime_, found->first, locking(), options_);
  return found->second;
}

void Unit::after_commit(std::function<void(const Receipt&)> action) {
  check_open();
  if (!action) throw UsageError("after_commit was given an empty function");
  after_commit_.push_back(std::move(action));
}

void Unit::close_queries() noexcept {
  for (auto* query : std::exchange(queries_, {})) query->close();
}

void Unit::start_committing() {
  check_open();
  state_ = State::committing;
  close_queries();
}

void Unit::run_after_commit(const Receipt& receipt) {
  for (const auto& action : std::exchange(after_commit_, {})) {
    report_failure(runtime_->options.listener.get(), Activity::Kind::job, "after_commit",
                   [&] { action(receipt); });
  }
}

void Unit::end() noexcept {
  if (state_ == State::ended) return;
  close_queries();
  snapshot_.end();
  for (const auto& each : secrets()) each->end();
  secrets_.clear();
  locking_.reset();
  recent_collections_.clear();
  collections_.clear();
  dropped_collections_.clear();
  extra_work_ = {};
  state_ = State::ended;
}

}  // namespace tandem::detail
