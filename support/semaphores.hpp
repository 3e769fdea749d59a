#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <list>
#include <map>
#include <memory>
#include <mutex>

#include "support/deadline.hpp"

namespace tandem::detail {

/// Counting semaphores that exist only while they are in use, each named by a key. Waiters are
/// served in order of arrival. Thread-safe.
class Semaphores {
 public:
  using Key = std::int64_t;

  struct Release {
    Key key;
    void operator()(Semaphores* owner) const { owner->release(key); }
  };
  /// A permit from one semaphore, which is released on destruction. A null Permit holds nothing.
  using Permit = std::unique_ptr<Semaphores, Release>;

  /// Waits for one of the `capacity` permits of the semaphore named `key`. Returns null if the
  /// deadline ends the wait first. All callers must pass the same capacity for the same key.
  [[nodiscard]] Permit acquire(Key key, std::size_t capacity, const Deadline& deadline);

 private:
  struct Waiter {
    std::condition_variable_any wake{};
    bool granted = false;
  };
  struct Semaphore {
    std::size_t taken = 0;
    std::list<Waiter*> waiters{};
  };

  void release(Key key);

  std::mutex mutex_;
  std::map<Key, Semaphore> in_use_;
};

}  // namespace tandem::detail
