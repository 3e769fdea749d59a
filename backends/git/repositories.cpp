#include "backends/git/repositories.hpp"

#include <mutex>
#include <shared_mutex>
#include <unordered_map>

#include "backends/git/local/local.hpp"
#include "backends/git/location.hpp"
#include "backends/git/remote/remote.hpp"

namespace tandem::detail {

struct Repositories::State {
  explicit State(GitSettings settings) : context{std::move(settings)} {}

  GitContext context;
  std::shared_mutex mutex;
  std::unordered_map<std::string, std::unique_ptr<Repository>> opened;
};

Repositories::Repositories(GitSettings settings) {
  // The process may change its working folder later.
  if (!settings.clones.empty()) settings.clones = std::filesystem::absolute(settings.clones);
  state_ = std::make_unique<State>(std::move(settings));
}

Repositories::~Repositories() = default;

void Repositories::create_if_absent(const std::string& location,
                                    const std::string& default_branch) {
  if (!is_remote_location(location)) create_local(normalise_location(location), default_branch);
}

Repository& Repositories::open(const std::string& location) {
  {
    const std::shared_lock lock(state_->mutex);
    const auto found = state_->opened.find(location);
    if (found != state_->opened.end()) return *found->second;
  }
  auto repository = is_remote_location(location)
                        ? open_remote(state_->context, normalise_location(location))
                        : open_local(state_->context, location);
  const std::scoped_lock lock(state_->mutex);
  return *state_->opened.try_emplace(location, std::move(repository)).first->second;
}

}  // namespace tandem::detail
