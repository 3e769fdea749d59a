#pragma once

#include <chrono>
#include <deque>
#include <map>
#include <optional>
#include <shared_mutex>
#include <string>
#include <string_view>
#include <unordered_map>

#include "backends/git/objects/oid.hpp"

namespace tandem::detail {

/// What this process last learned about one ref of a remote repository.
struct CachedRef {
  /// The commit that the ref named. The id is null if the ref did not exist or has not been read.
  Oid commit{};
  /// When the server was last asked for the ref, or std::nullopt if its answer must not be reused.
  std::optional<std::chrono::steady_clock::time_point> asked{};
  /// The value that the ref has, or may have, on the server that accepts pushes. Set only while no
  /// fetch has shown that value, as when fetches go to a mirror that lags.
  std::optional<Oid> pushed{};
};

/// Caches what this process last learned about the refs of one remote repository, so that reads can
/// avoid the network and can notice an answer from a lagging mirror. Thread-safe.
class RefCache {
 public:
  [[nodiscard]] CachedRef of(const std::string& ref) const;
  /// Records the value that the server has just reported for a ref.
  void record(const std::string& ref, const Oid& commit, const std::optional<Oid>& pushed);
  /// Records the value that a ref has, or may have, on the server that accepts pushes.
  void record_push(const std::string& ref, const Oid& pushed);
  /// Marks the cached value of every ref as too old to reuse.
  void expire();

  /// Returns the target of a ref that was seen to be symbolic, or else `ref` itself.
  [[nodiscard]] std::string target_of(const std::string& ref) const;
  /// Replaces the cached targets of all the symbolic refs whose names start with `prefix`.
  void record_targets(std::string_view prefix, const std::map<std::string, std::string>& targets);

  /// Returns the recently used refs and commit ids, latest first. After a clone is rebuilt, these
  /// are fetched again to recover lost objects.
  [[nodiscard]] std::deque<std::string> sources() const;
  void record_source(const std::string& source);

 private:
  mutable std::shared_mutex mutex_;
  std::unordered_map<std::string, CachedRef> refs_;
  std::unordered_map<std::string, std::string> targets_;
  std::deque<std::string> sources_;
};

}  // namespace tandem::detail
