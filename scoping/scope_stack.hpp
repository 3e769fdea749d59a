#pragma once

#include <algorithm>
#include <iterator>
#include <memory>
#include <mutex>
#include <vector>

#include "tandem/project_path.hpp"

namespace tandem::detail {

using PathPtr = std::shared_ptr<const ProjectPath>;

/// Thread-safe, since a guard may end on another thread, and in any order.
class ScopeStack {
 public:
  explicit ScopeStack(PathPtr bottom = std::make_shared<const ProjectPath>())
      : paths_{std::move(bottom)} {}

  void push(PathPtr path) {
    const std::scoped_lock lock(mutex_);
    paths_.push_back(std::move(path));
  }
  void remove(const PathPtr& path) {
    const std::scoped_lock lock(mutex_);
    paths_.erase(std::prev(std::find(paths_.rbegin(), paths_.rend(), path).base()));
  }
  /// Never null; the empty path means that nothing is in scope.
  [[nodiscard]] PathPtr top() const {
    const std::scoped_lock lock(mutex_);
    return paths_.back();
  }
  [[nodiscard]] bool has_pushes() const {
    const std::scoped_lock lock(mutex_);
    return paths_.size() > 1;
  }

 private:
  mutable std::mutex mutex_;
  std::vector<PathPtr> paths_;
};

}  // namespace tandem::detail
