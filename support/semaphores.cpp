#include "support/semaphores.hpp"

namespace tandem::detail {

Semaphores::Permit Semaphores::acquire(Key key, std::size_t capacity, const Deadline& deadline) {
  std::unique_lock lock(mutex_);
  auto& semaphore = in_use_[key];
  if (semaphore.taken < capacity) {
    ++semaphore.taken;
    return {this, {key}};
  }
  Waiter waiter;
  const auto place = semaphore.waiters.insert(semaphore.waiters.end(), &waiter);
  if (waiter.wake.wait_until(lock, deadline.stop, deadline.time, [&] { return waiter.granted; })) {
    return {this, {key}};
  }
  semaphore.waiters.erase(place);
  return nullptr;
}

void Semaphores::release(Key key) {
  const std::scoped_lock lock(mutex_);
  const auto found = in_use_.find(key);
  auto& [taken, waiters] = found->second;
  if (!waiters.empty()) {
    // The permit passes directly to the first waiter, so that a later arrival cannot take it first.
    waiters.front()->granted = true;
    waiters.front()->wake.notify_one();
    waiters.pop_front();
  } else if (--taken == 0) {
    in_use_.erase(found);
  }
}

}  // namespace tandem::detail
