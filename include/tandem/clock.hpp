#pragma once

#include <chrono>
#include <stop_token>

namespace tandem {

/// A moment in UTC, to the nanosecond.
using TimePoint = std::chrono::sys_time<std::chrono::nanoseconds>;

/// Supplies the time for commits and for scheduled work. Timeouts, and the back-off between a
/// unit's attempts, use real time instead, so that a stopped test clock cannot hang a unit of work.
/// An implementation must be safe to call from many threads.
class Clock {
 public:
  virtual ~Clock() = default;
  /// Returns the current time.
  [[nodiscard]] virtual TimePoint now() const = 0;
  /// Blocks until now() has reached `time`, or a stop is requested.
  virtual void sleep_until(TimePoint time, std::stop_token stop) = 0;
};

}  // namespace tandem
