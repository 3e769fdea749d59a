#include "events/feed/watcher.hpp"

#include <condition_variable>
#include <tuple>

#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "unitofwork/api/current_unit.hpp"

namespace tandem {
namespace detail {

/// A row of the feed, as watchers need it.
struct WatchedRow {
  ProjectPath path;
  bool on_default_branch = false;
  /// Empty if the row reports that a branch was created or deleted.
  std::string collection{};
  std::vector<Message> changes{};
  /// The creation of a branch is reported only to watchers that named that branch.
  bool is_creation = false;
};

/// What has changed for one Watcher since its last event. Thread-safe.
class Watch {
 public:
  Watch(std::shared_ptr<WatchDispatcher> dispatcher, WatchOptions options)
      : dispatcher_(std::move(dispatcher)), options_(std::move(options)) {}
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch() { dispatcher_->forget(*this); }

  [[nodiscard]] bool covers(const ProjectId& project) const {
    const auto& own = options_.path;
    return (own.space.empty() || own.space == project.space) &&
           (own.project.empty() || own.project == project.project);
  }

  void note(const std::vector<WatchedRow>& batch) {
    const std::scoped_lock lock(mutex_);
    for (const auto& row : batch) {
      if (!concerns(row)) continue;
      if (row.collection.empty()) forget_changes();
      for (const auto& change : row.changes) {
        if (!must_reload_ && (options_.id.empty() || options_.id == change.id)) add(row, change);
      }
    }
    if (must_reload_ || !pending_.empty()) changed_.notify_all();
  }

  void require_reload() {
    const std::scoped_lock lock(mutex_);
    forget_changes();
    changed_.notify_all();
  }

  std::optional<WatchEvent> next(const Deadline& deadline) {
    std::unique_lock lock(mutex_);
    if (!changed_.wait_until(lock, deadline.stop, deadline.time,
                             [&] { return first_ || must_reload_ || !pending_.empty(); })) {
      return std::nullopt;
    }
    if (first_ || must_reload_) {
      first_ = must_reload_ = false;
      return WatchEvent{.baseline = true};
    }
    const auto taken = std::exchange(pending_, {});
    lock.unlock();
    WatchEvent event;
    event.changes.reserve(taken.size());
    for (const auto& [key, span] : taken) {
      const auto& [path, collection, id] = key;
      event.changes.push_back({collection, id, span.net(), path});
    }
    return event;
  }

 private:
  /// The first and the last change to one document since the watcher's last event.
  struct KindRange {
    ChangeKind first;
    ChangeKind last;

    [[nodiscard]] ChangeKind net() const {
      if (last == ChangeKind::removed) return last;
      return first == ChangeKind::added ? first : ChangeKind::modified;
    }
  };

  [[nodiscard]] bool concerns(const WatchedRow& row) const {
    const auto& own = options_.path;
    if (!covers(project_of(row.path))) return false;
    const auto& collection = options_.collection;
    if (!collection.empty() && !row.collection.empty() && collection != row.collection) {
      return false;
    }
    if (row.is_creation) return own.ref == row.path.ref;
    if (own.project.empty() || row.path.ref.empty()) return true;
    return own.ref.empty() ? row.on_default_branch : own.ref == row.path.ref;
  }

  void add(const WatchedRow& row, const Message& change) {
    const KindRange span{change.kind, change.kind};
    pending_.try_emplace({row.path, row.collection, change.id}, span).first->second.last =
        change.kind;
    if (pending_.size() > options_.capacity) forget_changes();
  }

  void forget_changes() {
    must_reload_ = true;
    pending_.clear();
  }

  std::shared_ptr<WatchDispatcher> dispatcher_;
  WatchOptions options_;
  std::mutex mutex_;
  std::condition_variable_any changed_;
  bool first_ = true;
  bool must_reload_ = false;
  std::map<std::tuple<ProjectPath, std::string, std::string>, KindRange> pending_;
};

namespace {

/// Makes sure that a watched branch has a row, since upkeep polls only the branches that have one.
void put_branch_in_use(const std::shared_ptr<Runtime>& runtime, const ProjectPath& path) {
  const Projects projects(runtime);
  const BranchId branch{projects.get(project_of(path)).settings.repository, path.ref};
  if (branch.repository.empty() || !is_branch_name(branch.name)) return;
  {
    auto locking = borrow_connection(runtime);
    auto& connection = locking.connection();
    if (read_now(connection, read_branch, branch).head) return;
    WriteTransaction transaction(connection, branch.row_key());
    if (auto row = read_branch(connection, branch); row.version == 0) {
      write_branch(connection, branch, row);
    }
    transaction.commit();
  }
  projects.refresh(path);
}

}  // namespace

WatchDispatcher::WatchDispatcher(std::shared_ptr<FeedListener> feed_listener)
    : feed_listener_(std::move(feed_listener)),
      thread_([this](const std::stop_token& stop) { follow(stop); }) {}

Watcher WatchDispatcher::watch(WatchOptions options) {
  const auto& runtime = feed_listener_->runtime();
  auto& path = options.path;
  check_path(path);
  if (!options.collection.empty()) {
    const auto reach = runtime->collections.get(options.collection).declared().reach;
    if (reach == Reach::global) path = {};
    if (reach == Reach::space) path = {path.space};
  } else if (!options.id.empty()) {
    throw UsageError(concat("to watch the document ", quote(options.id), ", name its collection"));
  }
  path.ref = std::string(without_branch_prefix(path.ref));
  if (!path.project.empty()) put_branch_in_use(runtime, path);

  // Read the feed to its end first, so that the new watcher is not told of earlier changes.
  auto locking = borrow_connection(runtime);
  read_new_rows(locking);
  auto watch = std::make_shared<Watch>(shared_from_this(), std::move(options));
  const std::scoped_lock lock(mutex_);
  watches_.push_back(watch.get());
  return Watcher(std::move(watch));
}

void WatchDispatcher::forget(Watch& watch) {
  const std::scoped_lock lock(mutex_);
  std::erase(watches_, &watch);
}

void WatchDispatcher::follow(const std::stop_token& stop) {
  constexpr std::chrono::milliseconds after_failure(250);
  auto& runtime = *feed_listener_->runtime();
  while (!stop.stop_requested()) {
    const auto seen = runtime.feed_grew.count();
    const bool read =
        report_failure(runtime.options.listener.get(), Activity::Kind::job, "watchers", [&] {
          try {
            LockingConnection locking(runtime.pool, {runtime.options.timeout, stop}, 0);
            read_new_rows(locking);
          } catch (const Cancelled&) {
            return;
          }
        });
    if (read) {
      feed_listener_->wait(seen, stop);
    } else {
      pause(after_failure, stop);
    }
  }
}

void WatchDispatcher::read_new_rows(LockingConnection& locking) {
  sequence_feed(locking.connection());
  auto& connection = locking.connection();
  const std::scoped_lock lock(reading_);
  const ReadTransaction snapshot(connection);
  read_projects(connection);
  if (!mark_) mark_ = feed_end(connection);
  while (read_batch(connection) && !locking.wait_limit().stop.stop_requested()) {
  }
}

void WatchDispatcher::read_projects(Connection& connection) {
  const auto catalogue_version = read_catalogue_version(connection);
  if (catalogue_version == catalogue_version_) return;
  std::map<ProjectId, Project> fresh;
  std::vector<ProjectId> changed;
  for (const auto& project : list_projects(connection, {})) {
    // A new Git project may have documents already, and the feed has no rows for those.
    if (!projects_.contains(project.id) && project.in_git()) {
      changed.push_back(project.id);
    }
    fresh.emplace(project.id, project);
  }
  for (const auto& [id, was] : projects_) {
    if (const auto is = fresh.find(id); is == fresh.end() || is->second != was)
      changed.push_back(id);
  }
  projects_ = std::move(fresh);
  catalogue_version_ = catalogue_version;
  const std::scoped_lock lock(mutex_);
  for (auto* watch : watches_) {
    if (std::ranges::any_of(changed, [&](const ProjectId& id) { return watch->covers(id); })) {
      watch->require_reload();
    }
  }
}

bool WatchDispatcher::read_batch(Connection& connection) {
  constexpr std::int64_t batch_rows = 256;
  // Read the last row again. If it has changed or gone, the feed was restored or pruned, and every
  // watcher must reload.
  const auto items = read_feed(connection, mark_->position, batch_rows);
  auto mark = *mark_;
  bool unbroken = !items.empty() || mark.position == 0;
  std::vector<WatchedRow> batch;
  for (const auto& [at, time, row] : items) {
    if (at == mark) continue;
    unbroken = unbroken && at.position == mark.position + 1;
    mark = at;
    if (row.topic.empty() || row.topic.starts_with(event_prefix)) continue;
    if (row.topic == created_branch_topic || row.topic == deleted_branch_topic) {
      for (const auto& [id, project] : projects_) {
        if (project.settings.repository != row.payload) continue;
        batch.push_back({.path = {id.space, id.project, row.path.ref},
                         .on_default_branch = project.branch == row.path.ref,
                         .is_creation = row.topic == created_branch_topic});
      }
      continue;
    }
    const auto project = projects_.find(project_of(row.path));
    batch.push_back({row.path, project != projects_.end() && project->second.branch == row.path.ref,
                     row.topic, unpack(row, time, Values::left_out)});
  }
  mark_ = unbroken ? mark : feed_end(connection);
  const std::scoped_lock lock(mutex_);
  for (auto* watch : watches_) {
    if (!unbroken) {
      watch->require_reload();
    } else if (!batch.empty()) {
      watch->note(batch);
    }
  }
  return std::ssize(items) == batch_rows;
}

}  // namespace detail

std::optional<WatchEvent> Watcher::next(std::chrono::milliseconds timeout,
                                        const std::stop_token& stop) {
  if (!watch_) throw UsageError("this Watcher has been moved from");
  return watch_->next(detail::WaitLimit{std::max(timeout, {}), stop}.deadline());
}

}  // namespace tandem
