#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/objects/objects.hpp"
#include "support/cache.hpp"
#include "support/deadline.hpp"
#include "tandem/listener.hpp"

namespace tandem::detail {

struct Ref {
  /// Without the prefix that was listed.
  std::string name;
  /// Peeled to a commit.
  Oid commit;
};

/// The refs of a local repository or of a remote. Thread-safe. Names are full: `refs/heads/main`.
/// For a remote every call asks the server, unless it says otherwise, and throws Unavailable,
/// Cancelled, or Rejected (no later attempt can succeed).
class Repository {
 public:
  virtual ~Repository() = default;

  [[nodiscard]] virtual const std::string& location() const = 0;
  [[nodiscard]] virtual bool is_remote() const = 0;
  [[nodiscard]] virtual Objects& objects() = 0;

  /// The commit that the ref names now, with all its objects at hand; null if there is no such ref.
  [[nodiscard]] virtual Oid read(const std::string& ref, const WaitLimit& wait_limit) = 0;
  /// As read(), for a caller that last knew the ref at `known`. An answer that takes `known` away
  /// (the ref is gone, or no longer contains it) is returned only if the place that takes pushes
  /// gives it too.
  [[nodiscard]] virtual Oid read_since(const std::string& ref, const Oid& known,
                                       const WaitLimit& wait_limit) = 0;
  /// As read(), but a remote's answer is reused for GitSettings::longest_reuse, and for as long as
  /// the remote is Unavailable. That a tag is absent is never reused.
  [[nodiscard]] virtual Oid read_recent(const std::string& ref, const WaitLimit& wait_limit) = 0;
  /// Makes the next read_recent() of each ref ask the remote.
  virtual void expire_recent() = 0;
  /// The ref that a change to this one would change: itself, unless it is symbolic. A server that
  /// lacks version 2 of Git's protocol does not tell.
  [[nodiscard]] virtual std::string target_of(const std::string& ref,
                                              const WaitLimit& wait_limit) = 0;
  /// As target_of(), with no network: for a remote, what target_of() or list() last saw.
  [[nodiscard]] virtual std::string peek_target(const std::string& ref) = 0;
  /// As read(), with no network: for a remote, what read() or move() last saw.
  [[nodiscard]] virtual Oid peek(const std::string& ref) = 0;
  /// Whether the commit and its objects are at hand. No network.
  [[nodiscard]] virtual bool holds(const Oid& commit) = 0;
  /// Whether the commit and its objects are at hand, or could be fetched by way of `ref` (which may
  /// be empty) or by id. No network when they are at hand, and then quick enough for every read.
  [[nodiscard]] virtual bool obtain(const Oid& commit, const std::string& ref,
                                    const WaitLimit& wait_limit) = 0;
  /// The one commit whose id starts with these 7 to 39 digits, or null. For a remote, one that
  /// a branch or a tag on the server reaches.
  [[nodiscard]] virtual Oid expand(std::string_view digits, const WaitLimit& wait_limit) = 0;
  /// Sorted by name. Fetches no object.
  [[nodiscard]] virtual std::vector<Ref> list(const std::string& prefix,
                                              const WaitLimit& wait_limit) = 0;
  /// The branch that HEAD names, born or not, without `refs/heads/`; empty if that is unknown.
  [[nodiscard]] virtual std::string default_branch(const WaitLimit& wait_limit) = 0;

  /// Throws UsageError if moving the ref would leave a work tree behind. No network.
  virtual void check_movable(const std::string& ref) = 0;
  /// Compare-and-swap, durable on return; null stands for "absent" on either side. False means
  /// that the ref was found elsewhere than at `from`. A local ref has not moved after false or
  /// Rejected. After any other failure, and after every failure of a remote, the ref may have
  /// moved or may yet, whatever the server said. Throws Rejected for a ref that is known to be
  /// symbolic.
  [[nodiscard]] virtual bool move(const std::string& ref, const Oid& from, const Oid& to,
                                  const WaitLimit& wait_limit) = 0;
  /// Makes durable a ref that a process may have moved and died before syncing. No network.
  virtual void sync(const std::string& ref) = 0;

  /// Packs loose objects and merges packs, if there are enough to matter, and clears a clone of
  /// the leftovers of killed fetches. Never prunes.
  virtual void repack(const WaitLimit& wait_limit) = 0;
};

struct GitSettings {
  Cache* cache = nullptr;
  /// Where remotes are cloned; may be shared by processes. If empty, a remote is a UsageError.
  std::filesystem::path clones{};
  CredentialsCallback credentials{};
  /// For the waits that no caller governs, such as rebuilding a clone.
  WaitLimit wait_limit{};
  Listener* listener = nullptr;
  /// For how long Repository::read_recent() reuses an answer.
  std::chrono::milliseconds longest_reuse{30000};
};

}  // namespace tandem::detail
