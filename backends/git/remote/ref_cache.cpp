#include "backends/git/remote/ref_cache.hpp"

#include <mutex>

namespace tandem::detail {

CachedRef RefCache::of(const std::string& ref) const {
  const std::shared_lock lock(mutex_);
  const auto found = refs_.find(ref);
  return found == refs_.end() ? CachedRef{} : found->second;
}

void RefCache::record(const std::string& ref, const Oid& commit, const std::optional<Oid>& pushed) {
  if (commit) record_source(ref);
  const std::scoped_lock lock(mutex_);
  // Callers can ask for any number of refs that do not exist, so such refs are not cached. The
  // exception is a branch with the name of a cached tag, as the branch is looked up before the tag.
  constexpr std::string_view branches = "refs/heads/";
  if (commit || pushed ||
      (ref.starts_with(branches) && refs_.contains("refs/tags/" + ref.substr(branches.size())))) {
    refs_[ref] = {commit, std::chrono::steady_clock::now(), pushed};
  } else {
    refs_.erase(ref);
  }
}

void RefCache::record_push(const std::string& ref, const Oid& pushed) {
  const std::scoped_lock lock(mutex_);
  auto& cached = refs_[ref];
  cached.pushed = pushed;
  cached.asked.reset();
}

void RefCache::expire() {
  const std::scoped_lock lock(mutex_);
  for (auto& [ref, cached] : refs_) cached.asked.reset();
}

std::string RefCache::target_of(const std::string& ref) const {
  const std::shared_lock lock(mutex_);
  const auto found = targets_.find(ref);
  return found == targets_.end() ? ref : found->second;
}

void RefCache::record_targets(std::string_view prefix,
                              const std::map<std::string, std::string>& targets) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(targets_, [prefix](const auto& each) { return each.first.starts_with(prefix); });
  for (const auto& [ref, target] : targets) targets_[ref] = target;
}

std::deque<std::string> RefCache::sources() const {
  const std::shared_lock lock(mutex_);
  return sources_;
}

void RefCache::record_source(const std::string& source) {
  constexpr std::size_t most_sources = 16;
  const std::scoped_lock lock(mutex_);
  std::erase(sources_, source);
  sources_.push_front(source);
  if (sources_.size() > most_sources) sources_.pop_back();
}

}  // namespace tandem::detail
