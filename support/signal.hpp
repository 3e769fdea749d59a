#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>

#include "support/deadline.hpp"

namespace tandem::detail {

/// An event counter that any number of threads can wait on. A thread reads count(), checks its own
/// condition, and passes the count to wait(), so it cannot miss an event raised in between.
class Signal {
 public:
  void raise() {
    {
      const std::scoped_lock lock(mutex_);
      ++count_;
    }
    raised_.notify_all();
  }
  [[nodiscard]] std::uint64_t count() const {
    const std::scoped_lock lock(mutex_);
    return count_;
  }
  /// Blocks until the count exceeds `seen`, the deadline passes, or a stop is requested.
  void wait(std::uint64_t seen, const Deadline& deadline) {
    std::unique_lock lock(mutex_);
    raised_.wait_until(lock, deadline.stop, deadline.time, [&] { return count_ > seen; });
  }

 private:
  mutable std::mutex mutex_;
  std::condition_variable_any raised_;
  std::uint64_t count_ = 0;
};

}  // namespace tandem::detail
