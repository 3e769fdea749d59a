#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "backends/sql/connection.hpp"
#include "tandem/commit_step.hpp"

namespace tandem::detail {

using testing::Step;

/// The actions of the `testing::Hook`s of a Storage. The commit and settling code calls reach() at
/// each named step, so that tests can stage a fault or a race there. Thread-safe.
class TestHooks {
 public:
  using Action = std::function<void(Step, Connection&)>;

  [[nodiscard]] std::uint64_t add(Action action) {
    const std::scoped_lock lock(mutex_);
    actions_[++added_] = std::make_shared<const Action>(std::move(action));
    return added_;
  }
  void remove(std::uint64_t number) {
    const std::scoped_lock lock(mutex_);
    actions_.erase(number);
  }
  /// Whether no action has ever been added.
  [[nodiscard]] bool empty() const { return added_ == 0; }
  void reach(Step step, Connection& connection) {
    if (empty()) return;
    std::unique_lock lock(mutex_);
    const auto actions = actions_;
    lock.unlock();
    for (const auto& [number, action] : actions) (*action)(step, connection);
  }

 private:
  std::mutex mutex_;
  std::map<std::uint64_t, std::shared_ptr<const Action>> actions_;
  std::atomic<std::uint64_t> added_ = 0;
};

}  // namespace tandem::detail
