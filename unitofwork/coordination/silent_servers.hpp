#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <string>

namespace tandem::detail {

/// Stops a loop over many repositories or branches from waiting out the whole timeout for each one
/// when their Git server does not answer.
class SilentServers {
 public:
  explicit SilentServers(std::chrono::milliseconds timeout) : timeout_(timeout) {}

  /// Calls `work`, which uses this repository, or throws Unavailable at once if the last two calls
  /// for its server both timed out. One timeout is not enough, since a single repository may be at
  /// fault.
  void run(const std::string& repository, const std::function<void()>& work);

 private:
  std::chrono::milliseconds timeout_;
  std::map<std::string, int> timeouts_in_a_row_;
};

}  // namespace tandem::detail
