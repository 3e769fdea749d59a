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

/// What this process last learned of one ref of a remote.
struct CachedRef {
  /// Null if the ref was absent, or has not been read.
  Oid commit{};
  /// When the remote was last asked; nothing once that answer must not be reused.
  std::optional<std::chrono::steady_clock::time_point> asked{};
  /// Where the place that takes pushes has the ref, or may have it, while no fetch has shown that.
  std::optional<Oid> pushed{};
};

/// What this process last learned of a remote's refs. Thread-safe.
class RefCache {
 public:
  [[nodiscard]] CachedRef of(const std::string& ref) const;
  /// Records an answer that has just come.
  void record(const std::string& ref, const Oid& commit, const std::optional<Oid>& pushed);
  void record_push(const std::string& ref, const Oid& pushed);
  void expire();

  /// The ref itself, unless it was seen to be symbolic.
  [[nodiscard]] std::string target_of(const std::string& ref) const;
  /// Replaces what is known of the symbolic refs that start with `prefix`.
  void record_targets(std::string_view prefix, const std::map<std::string, std::string>& targets);

  /// The refs and commits in use, latest first: what a rebuilt clone fetches to find an object.
  [[nodiscard]] std::deque<std::string> sources() const;
  void record_source(const std::string& source);

 private:
  mutable std::shared_mutex mutex_;
  std::unordered_map<std::string, CachedRef> refs_;
  std::unordered_map<std::string, std::string> targets_;
  std::deque<std::string> sources_;
};

}  // namespace tandem::detail
