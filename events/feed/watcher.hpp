#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "events/feed/feed_reader.hpp"
#include "events/feed/listening.hpp"

namespace tandem::detail {

/// Reads the feed once for all the watchers of a Storage. Thread-safe.
class Follower : public std::enable_shared_from_this<Follower> {
 public:
  explicit Follower(std::shared_ptr<Listening> listening);

  /// Throws UsageError or NotFound.
  [[nodiscard]] Watcher watch(WatchOptions options);
  void forget(Watch& watch);

 private:
  void follow(const std::stop_token& stop);
  void catch_up(LockingConnection& locking);
  /// Whether there may be more.
  bool read_batch(Connection& connection);
  void read_projects(Connection& connection);

  std::shared_ptr<Listening> listening_;

  /// For the next three. Taken with a connection in hand, never while waiting for one.
  std::mutex reading_;
  std::optional<FeedMark> mark_;
  std::optional<std::int64_t> catalogue_version_;
  std::map<ProjectId, Project> projects_;

  std::mutex mutex_;
  std::vector<Watch*> watches_;
  std::jthread thread_;
};

}  // namespace tandem::detail
