#include "unitofwork/coordination/silent_servers.hpp"

#include <utility>

#include "backends/git/location.hpp"
#include "support/deadline.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {

void SilentServers::run(const std::string& repository, const std::function<void()>& work) {
  const auto server = server_of(repository);
  auto& timeouts = timeouts_in_a_row_[server];
  if (timeouts == 2) throw Unavailable(concat(server, " does not answer"));
  const auto earlier = std::exchange(timeouts, 0);
  const auto deadline = WaitLimit{timeout_}.deadline();
  try {
    work();
  } catch (const Unavailable&) {
    if (is_remote_location(repository) && deadline.over()) timeouts = earlier + 1;
    throw;
  }
}

}  // namespace tandem::detail
