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

/// What to watch. Each part that is left empty widens it.
struct WatchOptions {
  /// A project, with its documents in the database and those on one branch: the ref, or else the
  /// default branch. With no project, all of the space; with no space, everything; both on every
  /// branch.
  ProjectPath path{};
  /// One collection. For one that is per space or global, the rest of the path is ignored.
  std::string collection{};
  /// One document, which need not exist yet. Needs a collection.
  std::string id{};
  /// How many changed documents may wait. Past that they give way to a baseline.
  std::size_t capacity = 10000;
};

struct WatchEvent {
  /// Anything may have changed, and `changes` is empty: read afresh. The first event is a baseline,
  /// and so is the next one for a watcher that fell too far behind, or one of whose projects was
  /// changed, removed, or created in a repository.
  bool baseline = false;
  /// Each changed document once, with its net change, by path, collection and id. One that was
  /// added and removed again counts as removed.
  std::vector<DocumentChange> changes{};
};

/// Tells of committed changes, made here, on another node or by a push, for as long as it lives. A
/// unit begun after an event sees all that it reports. It holds no thread and no connection, and
/// holds up nobody when it is not read.
class Watcher {
 public:
  explicit Watcher(std::shared_ptr<detail::Watch> watch) : watch_(std::move(watch)) {}
  Watcher(Watcher&&) noexcept = default;
  Watcher& operator=(Watcher&&) noexcept = default;
  ~Watcher() = default;

  /// All that has changed since the last event, as soon as anything has; nothing if the time passes
  /// or a stop is requested first. While the database is out of reach there are no events, and
  /// none is lost.
  [[nodiscard]] std::optional<WatchEvent> next(std::chrono::milliseconds timeout,
                                               const std::stop_token& stop = {});

 private:
  std::shared_ptr<detail::Watch> watch_;
};

}  // namespace tandem
