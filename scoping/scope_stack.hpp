#pragma once

#include <algorithm>
#include <iterator>
#include <memory>
#include <mutex>
#include <vector>

#include "scoping/per_thread.hpp"
#include "tandem/project_path.hpp"

namespace tandem::detail {

using PathPtr = std::shared_ptr<const ProjectPath>;

/// The paths that ProjectScope has pushed, for one thread or one unit. It is thread-safe, since a
/// ScopeGuard may be destroyed on another thread, and guards may be destroyed in any order.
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
  /// The innermost path. It is never null; an empty path means that nothing is in scope.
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

/// The calling thread's stack for one Storage.
[[nodiscard]] inline const std::shared_ptr<ScopeStack>& thread_scope(
    const std::shared_ptr<Runtime>& runtime) {
  auto& stack = per_thread<std::shared_ptr<ScopeStack>>(runtime);
  if (!stack) stack = std::make_shared<ScopeStack>();
  return stack;
}

}  // namespace tandem::detail
