#pragma once

#include <chrono>
#include <cstddef>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include "tandem/unit_of_work.hpp"

namespace tandem {
namespace detail {
class Watch;
}

/// Selects the documents that a Watcher reports on. Leaving a member empty selects more documents.
struct WatchOptions {
  /// The project to watch: its documents in the database, and those on the path's ref or, if there
  /// is no ref, on the default branch. An empty project means the whole space, and an empty space
  /// means everything; in those two cases every branch is watched.
  ProjectPath path{};
  /// The collection to watch. For a per-space or global collection, the parts of `path` that do not
  /// apply to it are ignored.
  std::string collection{};
  /// The id of the document to watch, which need not exist yet. It requires `collection`.
  std::string id{};
  /// The most changed documents to remember between calls to Watcher::next(). If more change, the
  /// list is dropped, and the next event is a baseline.
  std::size_t capacity = 10000;
};

/// What Watcher::next() returns: either a baseline, or some changes.
struct WatchEvent {
  /// True if anything may have changed, so that the caller must read everything again; `changes` is
  /// then empty. The first event is a baseline. So is the next event after the watcher falls too
  /// far behind, or after a watched project is changed, removed, or created in a repository.
  bool baseline = false;
  /// Lists each changed document once, with its net change, sorted by path, collection and id. A
  /// document that was added and then removed is listed as removed.
  std::vector<DocumentChange> changes{};
};

/// Reports the changes that are committed while it exists, whether by this process, by another node
/// or by a Git push. A unit of work that begins after an event sees all the changes in that event.
/// A Watcher holds no thread and no connection, and delays nothing if it is not read.
class Watcher {
 public:
  /// For Tandem's own use; get one from Storage::watch().
  explicit Watcher(std::shared_ptr<detail::Watch> watch) : watch_(std::move(watch)) {}
  /// Takes over the other object, which must not be used afterwards.
  Watcher(Watcher&&) noexcept = default;
  /// Takes over the other object, which must not be used afterwards.
  Watcher& operator=(Watcher&&) noexcept = default;
  ~Watcher() = default;

  /// Waits until something has changed, and returns all the changes since the previous event.
  /// Returns `std::nullopt` if the timeout passes or a stop is requested first. While the database
  /// is unreachable, events are delayed but not lost.
  [[nodiscard]] std::optional<WatchEvent> next(std::chrono::milliseconds timeout,
                                               const std::stop_token& stop = {});

 private:
  std::shared_ptr<detail::Watch> watch_;
};

}  // namespace tandem
