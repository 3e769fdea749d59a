#include "backends/git/remote/fetcher.hpp"

#include <algorithm>

#include "backends/git/remote/salvage.hpp"

namespace tandem::detail {

Fetcher::Fetcher(const std::string& url, const GitSettings& settings, const RefCache& ref_cache)
    : url_(url),
      settings_(&settings),
      ref_cache_(&ref_cache),
      clone_(settings.clones, url),
      store_(
          *settings.cache, *settings.readers, settings.listener,
          {clone_.path() + "/objects", {}, Durability::cached},
          [this](const LostObject& lost, const auto& retry) { recover_lost_object(lost, retry); }) {
}

void Fetcher::try_push_route(const Deadline& deadline,
                             const std::function<void(Route)>& work) const {
  try {
    if (client(deadline).has_two_routes()) work(Route::push);
  } catch (const Rejected&) {  // NOLINT(bugprone-empty-catch): the fetch URL's answer is used.
  }
}

RefValue Fetcher::fetch(const std::string& source, const Deadline& deadline, Route route) {
  return in_clone(deadline, [&](const GitClient& git) -> RefValue {
    const auto id = fetch_source(git, source, route);
    try {
      const auto commit = store_.peel(id);
      if (commit) store_.require(commit);
      return {id, commit};
    } catch (const LostObject& lost) {
      clone_.rebuild(git.folder, deadline);
      throw CloneFailure(lost.what());
    }
  });
}

bool Fetcher::obtain_commit(const Oid& commit, const std::string& ref, const Deadline& deadline) {
  std::vector<std::shared_ptr<const StagedCommit>> children_first;
  for (std::vector<Oid> wanted{commit}; !wanted.empty();) {
    const auto id = wanted.back();
    wanted.pop_back();
    if (store_.holds(id)) continue;
    if (auto staged = store_.unpushed(id)) {
      wanted.insert(wanted.end(), staged->commit->parents.begin(), staged->commit->parents.end());
      children_first.push_back(std::move(staged));
      continue;
    }
    const auto look = [&](Route route) {
      if (!ref.empty()) fetch(ref, deadline, route);
      if (!store_.holds(id)) fetch(id.hex(), deadline, route);
    };
    look(Route::fetch);
    if (!store_.holds(id)) try_push_route(deadline, look);
    if (!store_.holds(id)) return false;
  }
  if (children_first.empty()) return true;
  const auto folder = clone_.prepare(deadline);
  try {
    std::for_each(children_first.rbegin(), children_first.rend(),
                  [this](const auto& staged) { store_.store(*staged); });
  } catch (const LostObject& lost) {
    if (!clone_.is_intact(folder)) throw CloneFailure(lost.what());
    return false;
  }
  return true;
}

bool Fetcher::refetch_until(const std::function<bool()>& is_enough) {
  return is_enough() || std::ranges::any_of(ref_cache_->sources(), [&](const std::string& source) {
           return fetch(source, settings_->wait_limit.deadline()).id && is_enough();
         });
}

void Fetcher::recover_lost_object(const LostObject& lost, const std::function<bool()>& retry) {
  const std::scoped_lock lock(recovery_mutex_);
  const auto deadline = settings_->wait_limit.deadline();
  const auto folder = clone_.prepare(deadline);
  if (retry()) return;
  if (lost.cause() == LostObject::Cause::corrupt || !passes_fsck(folder, {}, deadline)) {
    clone_.rebuild(folder, deadline);
  }
  if (refetch_until(retry)) return;
  if (lost.id()) obtain_commit(lost.id(), "", settings_->wait_limit.deadline());
  (void)retry();
}

}  // namespace tandem::detail
