#pragma once

#include <condition_variable>
#include <cstdint>
#include <mutex>

#include "support/deadline.hpp"

namespace tandem::detail {

/// Counts that something happened, for any number of threads to wait on.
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
  /// Returns once the count is past `seen`, or the deadline is over.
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
