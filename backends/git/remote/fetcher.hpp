#pragma once

#include <functional>
#include <mutex>
#include <string>

#include "backends/git/objects/object_store.hpp"
#include "backends/git/remote/ref_cache.hpp"
#include "backends/git/remote/transport.hpp"

namespace tandem::detail {

/// The value of a ref on the server. Both ids are null if the server has no such ref.
struct RefValue {
  /// The object that the ref names directly. It differs from `commit` for an annotated tag.
  Oid id{};
  Oid commit{};
};

/// Owns the local clone of one remote, and supplies the clone with the objects that callers need.
///
/// The clone is only a cache, and may be deleted or damaged at any time. Fetcher hides that: it
/// rebuilds the clone, fetches again what was in use, and retries the call. Thread-safe.
class Fetcher {
 public:
  Fetcher(const std::string& url, const GitSettings& settings, const RefCache& ref_cache);

  [[nodiscard]] const Clone& clone() const { return clone_; }
  [[nodiscard]] ObjectStore& store() { return store_; }
  /// Returns a client for one operation on the remote, creating the clone if need be.
  [[nodiscard]] GitClient client(const Deadline& deadline) const {
    return {url_, settings_, &clone_, clone_.prepare(deadline), deadline};
  }

  /// Calls `work` with a GitClient, followed by `arguments`. If `work` throws CloneFailure, which
  /// means that the clone was damaged or replaced, calls `work` again on the new clone.
  template <class Work, class... Arguments>
  auto in_clone(const Deadline& deadline, const Work& work, const Arguments&... arguments) {
    constexpr int attempts = 4;
    for (int attempt = 1;; ++attempt) {
      try {
        // Packs are verified before Git runs, because Git reports a damaged pack in too many
        // different ways to recognise them all.
        if (const auto folder = clone_.prepare(deadline); store_.has_damaged_pack()) {
          clone_.rebuild(folder, deadline);
        }
        return work(client(deadline), arguments...);
      } catch (const CloneFailure&) {
        if (attempt == attempts) throw;
      }
    }
  }

  /// Calls `work(Route::push)` if pushes go to another URL than fetches. Does nothing more if this
  /// account may not read from the push URL.
  void try_push_route(const Deadline& deadline, const std::function<void(Route)>& work) const;

  /// Fetches a ref, or an object by its id, into the clone, and returns its value on the server.
  RefValue fetch(const std::string& source, const Deadline& deadline, Route route = Route::fetch);
  /// Puts a commit into the clone, and returns whether that succeeded. A commit that has not been
  /// pushed yet is written again from memory. Any other is fetched through `ref`, which may be
  /// empty, or by its id.
  bool obtain_commit(const Oid& commit, const std::string& ref, const Deadline& deadline);
  /// Fetches the recently used refs and commits one by one until `is_enough` returns true. Returns
  /// false if it never does.
  bool refetch_until(const std::function<bool()>& is_enough);

 private:
  void recover_lost_object(const LostObject& lost, const std::function<bool()>& retry);

  std::string url_;
  const GitSettings* settings_;
  const RefCache* ref_cache_;
  Clone clone_;
  ObjectStore store_;
  std::mutex recovery_mutex_;
};

}  // namespace tandem::detail
