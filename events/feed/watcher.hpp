#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "events/feed/feed_listener.hpp"
#include "events/feed/feed_reader.hpp"

namespace tandem::detail {

/// Reads the feed on one thread, and passes each change to the watchers of a Storage that it
/// concerns. Watchers keep no position in the database. A watcher that may have missed a change,
/// because it fell behind or the feed was pruned, gets a baseline event that tells it to reload.
/// Thread-safe.
class WatchDispatcher : public std::enable_shared_from_this<WatchDispatcher> {
 public:
  explicit WatchDispatcher(std::shared_ptr<FeedListener> feed_listener);

  /// Starts a watcher. Throws UsageError or NotFound.
  [[nodiscard]] Watcher watch(WatchOptions options);
  void forget(Watch& watch);

 private:
  void follow(const std::stop_token& stop);
  void read_new_rows(LockingConnection& locking);
  /// Reads and dispatches some rows, and returns whether there may be more.
  bool read_batch(Connection& connection);
  void read_projects(Connection& connection);

  std::shared_ptr<FeedListener> feed_listener_;

  /// Guards the next three members. Take a connection before this mutex, never while holding it.
  std::mutex reading_;
  std::optional<FeedMark> mark_;
  std::optional<std::int64_t> catalogue_version_;
  std::map<ProjectId, Project> projects_;

  std::mutex mutex_;
  std::vector<Watch*> watches_;
  std::jthread thread_;
};

}  // namespace tandem::detail
