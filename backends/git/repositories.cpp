#include "backends/git/repositories.hpp"

#include <mutex>

#include "backends/git/location.hpp"
#include "backends/git/objects/object_reader.hpp"

namespace tandem::detail {

Repositories::Repositories(GitSettings settings) : settings_(std::move(settings)) {
  settings_.readers = std::make_shared<ReaderPool>();
  // The path is made absolute here because the process may change its working folder later.
  if (!settings_.clones.empty()) settings_.clones = std::filesystem::absolute(settings_.clones);
}

void Repositories::create_if_absent(const std::string& location,
                                    const std::string& default_branch) {
  if (!is_remote_location(location)) create_local(normalise_location(location), default_branch);
}

Repository& Repositories::open(const std::string& location) {
  {
    const std::shared_lock lock(mutex_);
    const auto found = opened_.find(location);
    if (found != opened_.end()) return *found->second;
  }
  auto repository = is_remote_location(location)
                        ? open_remote(settings_, normalise_location(location))
                        : open_local(settings_, location);
  const std::scoped_lock lock(mutex_);
  return *opened_.try_emplace(location, std::move(repository)).first->second;
}

}  // namespace tandem::detail
