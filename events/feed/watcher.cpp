#include "events/feed/watcher.hpp"

#include <condition_variable>
#include <tuple>

#include "scoping/paths.hpp"
#include "support/observe.hpp"
#include "unitofwork/api/thread_context.hpp"

namespace tandem {
namespace detail {

/// A row of the feed, as watchers need it.
struct News {
  ProjectPath path;
  bool on_default_branch = false;
  /// Empty if the branch was created or deleted.
  std::string collection{};
  std::vector<Message> changes{};
  /// A new branch is news only to those who have been waiting for it by name.
  bool is_creation = false;
};

/// What has changed for one Watcher since its last event. Thread-safe.
class Watch {
 public:
  Watch(std::shared_ptr<Follower> follower, WatchOptions options)
      : follower_(std::move(follower)), options_(std::move(options)) {}
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch() { follower_->forget(*this); }

  [[nodiscard]] bool covers(const ProjectId& project) const {
    const auto& own = options_.path;
    return (own.space.empty() || own.space == project.space) &&
           (own.project.empty() || own.project == project.project);
  }

  void note(const std::vector<News>& batch) {
    const std::scoped_lock lock(mutex_);
    for (const auto& news : batch) {
      if (!concerns(news)) continue;
      if (news.collection.empty()) forget_changes();
      for (const auto& change : news.changes) {
        if (!lost_track_ && (options_.id.empty() || options_.id == change.id)) add(news, change);
      }
    }
    if (lost_track_ || !pending_.empty()) changed_.notify_all();
  }

  void lose_track() {
    const std::scoped_lock lock(mutex_);
    forget_changes();
    changed_.notify_all();
  }

  std::optional<WatchEvent> next(const Deadline& deadline) {
    std::unique_lock lock(mutex_);
    if (!changed_.wait_until(lock, deadline.stop, deadline.time,
                             [&] { return first_ || lost_track_ || !pending_.empty(); })) {
      return std::nullopt;
    }
    if (first_ || lost_track_) {
      first_ = lost_track_ = false;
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
  struct Span {
    ChangeKind first;
    ChangeKind last;

    [[nodiscard]] ChangeKind net() const {
      if (last == ChangeKind::removed) return last;
      return first == ChangeKind::added ? first : ChangeKind::modified;
    }
  };

  [[nodiscard]] bool concerns(const News& news) const {
    const auto& own = options_.path;
    if (!covers(project_of(news.path))) return false;
    const auto& collection = options_.collection;
    if (!collection.empty() && !news.collection.empty() && collection != news.collection) {
      return false;
    }
    if (news.is_creation) return own.ref == news.path.ref;
    if (own.project.empty() || news.path.ref.empty()) return true;
    return own.ref.empty() ? news.on_default_branch : own.ref == news.path.ref;
  }

  void add(const News& news, const Message& change) {
    const Span span{change.kind, change.kind};
    pending_.try_emplace({news.path, news.collection, change.id}, span).first->second.last =
        change.kind;
    if (pending_.size() > options_.capacity) forget_changes();
  }

  void forget_changes() {
    lost_track_ = true;
    pending_.clear();
  }

  std::shared_ptr<Follower> follower_;
  WatchOptions options_;
  std::mutex mutex_;
  std::condition_variable_any changed_;
  bool first_ = true;
  bool lost_track_ = false;
  std::map<std::tuple<ProjectPath, std::string, std::string>, Span> pending_;
};

namespace {

/// Upkeep polls only the branches that have a row.
void put_branch_in_use(const std::shared_ptr<Runtime>& runtime, const ProjectPath& path) {
  const Projects projects(runtime);
  const BranchId branch{projects.get(project_of(path)).settings.repository, path.ref};
  if (branch.repository.empty() || !is_branch_name(branch.name)) return;
  {
    auto locking = borrow_connection(runtime);
    auto& connection = locking.connection();
    if (const ReadTransaction snapshot(connection); read_branch(connection, branch).head) return;
    WriteTransaction transaction(connection, branch.row_key());
    if (auto row = read_branch(connection, branch); row.version == 0) {
      write_branch(connection, branch, row);
    }
    transaction.commit();
  }
  projects.refresh(path);
}

}  // namespace

Follower::Follower(std::shared_ptr<Listening> listening)
    : listening_(std::move(listening)),
      thread_([this](const std::stop_token& stop) { follow(stop); }) {}

Watcher Follower::watch(WatchOptions options) {
  const auto& runtime = listening_->runtime();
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

  // So that the watcher hears nothing of what came before it.
  auto locking = borrow_connection(runtime);
  catch_up(locking);
  auto watch = std::make_shared<Watch>(shared_from_this(), std::move(options));
  const std::scoped_lock lock(mutex_);
  watches_.push_back(watch.get());
  return Watcher(std::move(watch));
}

void Follower::forget(Watch& watch) {
  const std::scoped_lock lock(mutex_);
  std::erase(watches_, &watch);
}

void Follower::follow(const std::stop_token& stop) {
  constexpr std::chrono::milliseconds after_failure(250);
  auto& runtime = *listening_->runtime();
  while (!stop.stop_requested()) {
    const auto seen = runtime.feed_grew.count();
    const bool read = report_failure(runtime.listener(), Activity::Kind::job, "watchers", [&] {
      try {
        LockingConnection locking(runtime, {runtime.options.timeout, stop}, 0);
        catch_up(locking);
      } catch (const Cancelled&) {
        return;
      }
    });
    if (read) {
      listening_->wait(seen, stop);
    } else {
      pause(after_failure, stop);
    }
  }
}

void Follower::catch_up(LockingConnection& locking) {
  sequence_feed(locking);
  auto& connection = locking.connection();
  const std::scoped_lock lock(reading_);
  const ReadTransaction snapshot(connection);
  read_projects(connection);
  if (!mark_) mark_ = feed_head(connection);
  while (read_batch(connection) && !locking.wait_limit().stop.stop_requested()) {
  }
}

void Follower::read_projects(Connection& connection) {
  const auto catalogue_version = read_catalogue_version(connection);
  if (catalogue_version == catalogue_version_) return;
  std::map<ProjectId, Project> fresh;
  std::vector<ProjectId> upset;
  for (const auto& project : list_projects(connection, {})) {
    // A repository may hold the new project's documents already.
    if (!projects_.contains(project.id) && !project.settings.repository.empty()) {
      upset.push_back(project.id);
    }
    fresh.emplace(project.id, project);
  }
  for (const auto& [id, was] : projects_) {
    if (const auto is = fresh.find(id); is == fresh.end() || is->second != was) upset.push_back(id);
  }
  projects_ = std::move(fresh);
  catalogue_version_ = catalogue_version;
  const std::scoped_lock lock(mutex_);
  for (auto* watch : watches_) {
    if (std::ranges::any_of(upset, [&](const ProjectId& id) { return watch->covers(id); })) {
      watch->lose_track();
    }
  }
}

bool Follower::read_batch(Connection& connection) {
  constexpr std::int64_t batch_rows = 256;
  // From the row that was read last, to see that this is still the same feed.
  const auto items = read_feed(connection, mark_->position, batch_rows);
  auto mark = *mark_;
  bool unbroken = !items.empty() || mark.position == 0;
  std::vector<News> batch;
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
                     row.topic, unpack(row, time)});
  }
  mark_ = unbroken ? mark : feed_head(connection);
  const std::scoped_lock lock(mutex_);
  for (auto* watch : watches_) {
    if (!unbroken) {
      watch->lose_track();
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
