#pragma once

#include <memory>
#include <shared_mutex>
#include <string>
#include <unordered_map>

#include "backends/git/repository.hpp"

namespace tandem::detail {

/// Opens and owns the Git repositories of one Storage. The repositories share one pool of object
/// readers, so few files stay open however many repositories there are. Thread-safe.
class Repositories {
 public:
  explicit Repositories(GitSettings settings);

  /// Creates a bare repository and syncs it to the disk, if the location is a local path at which
  /// nothing exists. Otherwise does nothing.
  void create_if_absent(const std::string& location, const std::string& default_branch);
  /// Returns the repository at the location. The reference is valid for as long as this object
  /// lives. Throws UsageError if a local path is not a usable repository.
  [[nodiscard]] Repository& open(const std::string& location);

 private:
  GitSettings settings_;
  std::shared_mutex mutex_;
  std::unordered_map<std::string, std::unique_ptr<Repository>> opened_;
};

}  // namespace tandem::detail
