#pragma once

#include <algorithm>
#include <chrono>
#include <stop_token>
#include <string_view>

namespace tandem::detail {

/// The end of one wait: a point in time, or a request on the stop token if that comes first.
struct Deadline {
  std::chrono::steady_clock::time_point time;
  std::stop_token stop{};

  [[nodiscard]] bool over() const {
    return stop.stop_requested() || std::chrono::steady_clock::now() >= time;
  }
  [[nodiscard]] std::chrono::nanoseconds left() const {
    return std::max<std::chrono::nanoseconds>(time - std::chrono::steady_clock::now(), {});
  }
  /// Reports that a wait has failed. Throws Cancelled if a stop was requested, and otherwise
  /// Unavailable, with the message "timed out waiting for <what>".
  [[noreturn]] void give_up(std::string_view what) const;
};

/// A timeout and a stop token that apply to each of a caller's waits separately. deadline() starts
/// the clock for one wait.
struct WaitLimit {
  std::chrono::milliseconds timeout{30000};
  std::stop_token stop{};

  [[nodiscard]] Deadline deadline() const {
    // The timeout is capped at 20 days, so that milliseconds::max() cannot overflow the clock.
    constexpr std::chrono::milliseconds longest = std::chrono::hours(24 * 20);
    return {std::chrono::steady_clock::now() + std::min(timeout, longest), stop};
  }
  [[nodiscard]] WaitLimit at_most(std::chrono::milliseconds limit) const {
    return {std::min(timeout, limit), stop};
  }
};

/// Sleeps for `duration` in real time, not on the injected Clock. A stop request ends the sleep
/// early.
void pause(std::chrono::nanoseconds duration, const std::stop_token& stop);

}  // namespace tandem::detail
