#include "support/deadline.hpp"

#include <condition_variable>
#include <mutex>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

void Deadline::give_up(std::string_view what) const {
  if (stop.stop_requested()) throw Cancelled(concat("cancelled while waiting for ", what));
  throw Unavailable(concat("timed out waiting for ", what, "; try again, or raise the timeout"));
}

void pause(std::chrono::nanoseconds duration, const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait_for(lock, stop, duration, [] { return false; });
}

}  // namespace tandem::detail
