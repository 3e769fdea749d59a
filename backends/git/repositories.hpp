#pragma once

#include <memory>
#include <shared_mutex>
#include <string>
#include <unordered_map>

#include "backends/git/repository.hpp"

namespace tandem::detail {

class ReaderPool;

/// The repositories of one Storage. However many there are, few files stay open. Thread-safe.
class Repositories {
 public:
  explicit Repositories(GitSettings settings);
  ~Repositories();

  /// Makes a bare repository, durably, if the location is a local path where nothing exists.
  void create_if_absent(const std::string& location, const std::string& default_branch);
  /// Lives as long as this object. Throws UsageError if a local path is not a usable repository.
  [[nodiscard]] Repository& open(const std::string& location);

 private:
  GitSettings settings_;
  std::unique_ptr<ReaderPool> readers_;
  std::shared_mutex mutex_;
  std::unordered_map<std::string, std::unique_ptr<Repository>> opened_;
};

}  // namespace tandem::detail
