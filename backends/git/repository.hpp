#pragma once

#include <chrono>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/objects/objects.hpp"
#include "support/cache.hpp"
#include "support/deadline.hpp"
#include "support/disk_cache.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail {

class ReaderPool;

struct Ref {
  /// The ref's name, without the prefix that was passed to Repository::list().
  std::string name;
  /// The commit that the ref names, after following any annotated tag.
  Oid commit;
};

/// A Git repository, either on this machine (local/) or on a server (remote/). This interface is
/// all that the rest of Tandem knows of Git's storage. Thread-safe.
///
/// Ref names are full, as in `refs/heads/main`. A commit is "available" if it and its objects can
/// be read without the network. For a remote repository, every method contacts the server unless
/// its comment says otherwise, and may throw Unavailable, Cancelled or Rejected. Rejected means
/// that no retry can succeed.
class Repository {
 public:
  virtual ~Repository() = default;

  [[nodiscard]] virtual const std::string& location() const = 0;
  [[nodiscard]] virtual bool is_remote() const = 0;
  [[nodiscard]] virtual Objects& objects() = 0;
  /// The place for files that are derived from the repository's objects. Does not use the network.
  [[nodiscard]] virtual const DiskCache& disk_cache() const = 0;

  /// Returns the commit that the ref currently names, and makes that commit available. Returns the
  /// null id if there is no such ref.
  [[nodiscard]] virtual Oid read(const std::string& ref, const WaitLimit& wait_limit) = 0;
  /// Like read(), for a caller that last saw the ref at the commit `known`. If the ref seems to be
  /// deleted or no longer contains `known`, the answer may come from a lagging mirror, so it is
  /// returned only if the server that accepts pushes confirms it.
  [[nodiscard]] virtual Oid read_since(const std::string& ref, const Oid& known,
                                       const WaitLimit& wait_limit) = 0;
  /// Like read(), but a remote's last answer is reused for GitSettings::longest_reuse, and for as
  /// long as the server is unavailable. The answer that a tag does not exist is never reused.
  [[nodiscard]] virtual Oid read_recent(const std::string& ref, const WaitLimit& wait_limit) = 0;
  /// Makes the next read_recent() of every ref contact the server instead of reusing an answer.
  virtual void expire_recent() = 0;
  /// Returns the ref that a symbolic ref points to, or `ref` itself if it is not symbolic. A server
  /// that lacks version 2 of Git's protocol does not reveal which refs are symbolic.
  [[nodiscard]] virtual std::string target_of(const std::string& ref,
                                              const WaitLimit& wait_limit) = 0;
  /// Like target_of(), but without the network. For a remote, returns the target that target_of()
  /// or list() last saw.
  [[nodiscard]] virtual std::string peek_target(const std::string& ref) = 0;
  /// Like read(), but without the network. For a remote, returns the commit that read() or move()
  /// last saw.
  [[nodiscard]] virtual Oid peek(const std::string& ref) = 0;
  /// Whether the commit and its objects are on this machine. Does not use the network.
  [[nodiscard]] virtual bool holds(const Oid& commit) = 0;
  /// Makes the commit available, and returns whether that succeeded. A missing commit is fetched
  /// through `ref`, which may be empty, or by its id. If the commit is already available, the call
  /// does not use the network and is quick enough to make on every read.
  [[nodiscard]] virtual bool obtain(const Oid& commit, const std::string& ref,
                                    const WaitLimit& wait_limit) = 0;
  /// Expands an abbreviated commit id of 7 to 39 digits. Returns the null id unless exactly one
  /// commit matches. For a remote, only commits that a branch or a tag on the server reaches count.
  [[nodiscard]] virtual Oid expand(std::string_view digits, const WaitLimit& wait_limit) = 0;
  /// Lists the refs that start with `prefix`, sorted by name. Fetches no objects.
  [[nodiscard]] virtual std::vector<Ref> list(const std::string& prefix,
                                              const WaitLimit& wait_limit) = 0;
  /// Returns the branch that HEAD names, without `refs/heads/`, even if the branch has no commit
  /// yet. Returns an empty string if the branch is unknown.
  [[nodiscard]] virtual std::string default_branch(const WaitLimit& wait_limit) = 0;

  /// Throws UsageError if the ref is checked out in a work tree, whose files would be out of date
  /// once the ref moved. Does not use the network.
  virtual void check_movable(const std::string& ref) = 0;
  /// Moves the ref from `from` to `to` by compare-and-swap, durably. A null id on either side means
  /// that the ref does not exist. Returns false if the ref was not at `from`. Throws Rejected for a
  /// ref that is known to be symbolic.
  ///
  /// A local ref has not moved if the call returns false or throws Rejected. After any other
  /// failure, and after every failure of a remote, the ref may have moved or may still move,
  /// whatever the server said.
  [[nodiscard]] virtual bool move(const std::string& ref, const Oid& from, const Oid& to,
                                  const WaitLimit& wait_limit) = 0;
  /// Flushes a ref to the disk, in case Git moved it, or a process that died before syncing it.
  /// Does not use the network.
  virtual void sync(const std::string& ref) = 0;
  /// Flushes a commit that Git may have written, with all that it reaches and that the durable
  /// commit `known` does not. `known` may be null. Does not use the network.
  virtual void sync_objects(const Oid& commit, const Oid& known) = 0;

  /// Packs loose objects and merges packs, if there are enough of either to matter. For a remote,
  /// also removes the files that killed fetches left in the clone. Never prunes an object.
  virtual void repack(const WaitLimit& wait_limit) = 0;
};

struct GitSettings {
  Cache* cache = nullptr;
  /// The folder that holds the clones of remote repositories. Several processes may share it. If
  /// the path is empty, opening a remote throws UsageError.
  std::filesystem::path clones{};
  CredentialsCallback credentials{};
  /// Limits the waits for which no caller passes a limit, such as the rebuilding of a clone.
  WaitLimit wait_limit{};
  Listener* listener = nullptr;
  /// How long Repository::read_recent() may reuse a server's answer.
  std::chrono::milliseconds longest_reuse{30000};
  /// The budget of each DiskCache.
  std::size_t disk_budget = 0;
  /// Whether a local repository may hold its own DiskCache, if there is no folder for clones.
  bool may_cache_in_repository = false;
  /// The pool of object readers that the repositories share. Repositories creates it.
  std::shared_ptr<ReaderPool> readers{};

  /// `git_folder` is that of a local repository.
  [[nodiscard]] DiskCache disk_cache(const std::string& git_folder = {}) const {
    if (!clones.empty()) return {clones / "indexes", disk_budget};
    return {may_cache_in_repository ? git_folder + "/tandem-indexes" : "", disk_budget};
  }
};

/// Opens a repository on this machine. Throws UsageError if the path is not a usable repository.
[[nodiscard]] std::unique_ptr<Repository> open_local(const GitSettings& settings,
                                                     const std::string& path);
/// Creates a bare repository atomically. Does nothing if something already exists at the path.
void create_local(const std::string& path, const std::string& default_branch);
/// Opens a repository on a server, given its normalised URL. The call uses neither the network nor
/// the disk: the local clone is created when it is first needed.
[[nodiscard]] std::unique_ptr<Repository> open_remote(const GitSettings& settings,
                                                      const std::string& url);

}  // namespace tandem::detail
