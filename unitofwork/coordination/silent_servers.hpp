#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <string>

namespace tandem::detail {

/// For one pass over many repositories or branches: keeps it from waiting for a silent Git server
/// once for each of them.
class SilentServers {
 public:
  explicit SilentServers(std::chrono::milliseconds timeout) : timeout_(timeout) {}

  /// Calls `work`, which uses this repository. Throws Unavailable instead if the last two calls for
  /// its server both timed out. One is not enough, since a single repository may be at fault.
  void run(const std::string& repository, const std::function<void()>& work);

 private:
  std::chrono::milliseconds timeout_;
  std::map<std::string, int> timeouts_in_a_row_;
};

}  // namespace tandem::detail
