#pragma once

#include <future>
#include <string>
#include <vector>

namespace tandem::detail {

/// The numeric IP addresses of a host name, or the reason why it has none.
struct HostAddresses {
  std::vector<std::string> addresses{};
  std::string error{};
};

/// Starts looking up a host name on a thread of its own, because the system's lookup can be neither
/// limited nor stopped. The caller may drop the result at any time. Callers share a lookup that is
/// still running, so a silent name server costs one thread for each name.
[[nodiscard]] std::shared_future<HostAddresses> look_up_host(const std::string& name);

}  // namespace tandem::detail
