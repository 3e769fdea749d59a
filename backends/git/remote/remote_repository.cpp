#include <chrono>

#include "backends/git/local/repack.hpp"
#include "backends/git/location.hpp"
#include "backends/git/ref_names.hpp"
#include "backends/git/remote/remote_refs.hpp"
#include "backends/git/remote/salvage.hpp"
#include "backends/git/repository.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

class RemoteRepository final : public Repository {
 public:
  RemoteRepository(const GitSettings& settings, std::string url)
      : settings_(&settings),
        url_(std::move(url)),
        fetcher_(url_, settings, ref_cache_),
        refs_(url_, fetcher_, ref_cache_),
        disk_cache_(settings.disk_cache()) {}

  [[nodiscard]] const std::string& location() const override { return url_; }
  [[nodiscard]] bool is_remote() const override { return true; }
  Objects& objects() override { return fetcher_.store(); }
  [[nodiscard]] const DiskCache& disk_cache() const override { return disk_cache_; }
  // For a remote, protecting work trees and syncing to the disk are the server's jobs.
  void check_movable(const std::string& ref) override { check_full_ref(ref); }
  void sync(const std::string& /*ref*/) override {}
  void sync_objects(const Oid& /*commit*/, const Oid& /*known*/) override {}

  Oid peek(const std::string& ref) override { return ref_cache_.of(ref).commit; }
  std::string peek_target(const std::string& ref) override { return ref_cache_.target_of(ref); }
  bool holds(const Oid& commit) override {
    if (fetcher_.store().is_known_present(commit)) return true;
    if (!fetcher_.store().holds(commit)) return false;
    // The caller will now read it, so it must be fetched again if the clone turns out to be
    // damaged.
    ref_cache_.record_source(commit.hex());
    return true;
  }
  void expire_recent() override { ref_cache_.expire(); }

  Oid read(const std::string& ref, const WaitLimit& wait_limit) override {
    return read_since(ref, peek(ref), wait_limit);
  }

  Oid read_since(const std::string& ref, const Oid& known, const WaitLimit& wait_limit) override {
    return refs_.read(ref, known, wait_limit);
  }

  Oid read_recent(const std::string& ref, const WaitLimit& wait_limit) override {
    const auto last = ref_cache_.of(ref);
    const bool reusable = last.commit ? holds(last.commit) : ref.starts_with("refs/heads/");
    if (!reusable) return read(ref, wait_limit);
    if (last.asked) {
      const auto age = std::chrono::floor<std::chrono::milliseconds>(
          std::chrono::steady_clock::now() - *last.asked);
      if (age < settings_->longest_reuse) return last.commit;
      // The cached answer is marked as fresh before the server is asked, and again after a failure.
      // Otherwise every reader would wait for a server that never answers.
      ref_cache_.record(ref, last.commit, last.pushed);
    }
    try {
      return read(ref, wait_limit);
    } catch (const Unavailable&) {
      ref_cache_.record(ref, last.commit, last.pushed);
      return last.commit;
    }
  }

  std::string target_of(const std::string& ref, const WaitLimit& wait_limit) override {
    return refs_.target_of(ref, wait_limit);
  }

  Oid expand(std::string_view digits, const WaitLimit& wait_limit) override {
    const auto start = in_lower_case(digits);
    if (start.size() < 7 || start.size() >= 2 * sizeof(Oid) ||
        start.find_first_not_of("0123456789abcdef") != std::string::npos) {
      return {};
    }
    const auto deadline = wait_limit.deadline();
    std::vector<Oid> found;
    const auto search = [&](Route route) {
      found = fetcher_.in_clone(deadline, search_commits, start, route);
    };
    search(Route::fetch);
    if (found.empty()) fetcher_.try_push_route(deadline, search);
    if (found.size() != 1) return {};
    ref_cache_.record_source(found.front().hex());
    return found.front();
  }

  bool obtain(const Oid& commit, const std::string& ref, const WaitLimit& wait_limit) override {
    if (!commit) return false;
    if (fetcher_.store().is_known_present(commit)) return true;
    if (!ref.empty()) check_full_ref(ref);
    if (!holds(commit) && !fetcher_.obtain_commit(commit, ref, wait_limit.deadline())) return false;
    ref_cache_.record_source(commit.hex());
    if (!ref.empty()) ref_cache_.record_source(ref);
    return true;
  }

  std::vector<Ref> list(const std::string& prefix, const WaitLimit& wait_limit) override {
    std::vector<Ref> refs;
    std::string damaged;
    for (const auto& [name, commit] : refs_.list(prefix, wait_limit.deadline()).commits) {
      if (!name.starts_with(prefix)) continue;
      if (commit) refs.push_back({name.substr(prefix.size()), commit});
      if (!commit) damaged = name;
    }
    // A damaged ref is skipped so that the other refs can be listed. If no other ref is left, the
    // call fails, because an empty list would wrongly say that the repository has no such refs.
    if (refs.empty() && !damaged.empty())
      throw Unavailable(concat(damaged, " is damaged at ", url_));
    return refs;
  }

  std::string default_branch(const WaitLimit& wait_limit) override {
    return fetcher_.in_clone(wait_limit.deadline(), read_default_branch);
  }

  bool move(const std::string& ref, const Oid& from, const Oid& to,
            const WaitLimit& wait_limit) override {
    return refs_.move(ref, from, to, wait_limit);
  }

  void repack(const WaitLimit& wait_limit) override {
    const auto folder = fetcher_.clone().prepare(wait_limit.deadline());
    fetcher_.clone().remove_leftovers();
    try {
      const PackWriteGuard writing(folder);
      repack_folder(folder, wait_limit, settings_->listener);
    } catch (const Unavailable&) {
      const auto deadline = wait_limit.deadline();
      if (fetcher_.clone().is_intact(folder) && passes_fsck(folder, {}, deadline)) throw;
      fetcher_.clone().rebuild(folder, deadline);
    }
  }

 private:
  const GitSettings* settings_;
  std::string url_;
  RefCache ref_cache_;
  Fetcher fetcher_;
  RemoteRefs refs_;
  DiskCache disk_cache_;
};

}  // namespace

std::unique_ptr<Repository> open_remote(const GitSettings& settings, const std::string& url) {
  if (settings.clones.empty()) {
    throw UsageError(concat("the remote repository ", url,
                            " needs a folder for its clone; set the storage's `cache` option"));
  }
  return std::make_unique<RemoteRepository>(settings, url);
}

}  // namespace tandem::detail
