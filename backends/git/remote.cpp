#include "backends/git/remote.hpp"

#include <algorithm>
#include <deque>
#include <mutex>
#include <shared_mutex>
#include <unordered_map>

#include "backends/git/ref_files.hpp"
#include "backends/git/repack.hpp"
#include "backends/git/transport.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

class RemoteRepository final : public Repository {
 public:
  RemoteRepository(GitContext& context, std::string url)
      : settings_(&context.settings),
        url_(std::move(url)),
        clone_(settings_->clones, url_),
        transport_(url_, *settings_, clone_),
        store_(context, {clone_.path() + "/objects", {}, Durability::cached},
               [this](const LostObject& lost, const auto& retry) { mend(lost, retry); }) {}

  [[nodiscard]] const std::string& location() const override { return url_; }
  [[nodiscard]] bool is_remote() const override { return true; }
  Objects& objects() override { return store_; }
  Oid expand(std::string_view digits, const Patience& /*patience*/) override {
    return store_.expand(digits);
  }
  // The server guards its own work trees, and answers for its own disk.
  void check_movable(const std::string& ref) override { check_full_ref(ref); }
  void sync(const std::string& /*ref*/) override {}

  Oid read(const std::string& ref, const Patience& patience) override {
    check_full_ref(ref);
    const auto commit = fetch(ref, patience.deadline());
    note_seen(ref, commit);
    return commit;
  }

  Oid peek(const std::string& ref) override {
    const std::shared_lock lock(mutex_);
    const auto found = seen_.find(ref);
    return found == seen_.end() ? Oid{} : found->second;
  }

  bool obtain(const Oid& commit, const std::string& ref, const Patience& patience) override {
    if (!commit) return false;
    if (store_.remembers(commit)) return true;
    if (!ref.empty()) check_full_ref(ref);
    if (!store_.holds(commit) && !bring(commit, ref, patience.deadline())) return false;
    note_source(commit.hex());
    if (!ref.empty()) note_source(ref);
    return true;
  }

  std::vector<Ref> list(const std::string& prefix, const Patience& patience) override {
    const auto deadline = patience.deadline();
    return in_clone(deadline,
                    [&](const auto& folder) { return transport_.list(folder, prefix, deadline); });
  }

  std::string default_branch(const Patience& patience) override {
    const auto deadline = patience.deadline();
    return in_clone(
        deadline, [&](const auto& folder) { return transport_.default_branch(folder, deadline); });
  }

  bool move(const std::string& ref, const Oid& from, const Oid& to,
            const Patience& patience) override {
    check_full_ref(ref);
    if (!from && !to) return !read(ref, patience);
    const auto deadline = patience.deadline();
    auto lease = from;
    // The lease must name an annotated tag itself, whereas the caller knows only its commit.
    if (from && !ref.starts_with("refs/heads/")) {
      lease = in_clone(deadline,
                       [&](const auto& folder) { return transport_.fetch(folder, ref, deadline); });
      if (store_.peel(lease) != from) return false;
    }
    for (std::chrono::milliseconds wait(5);; wait = std::min(wait * 2, decltype(wait)(500))) {
      if (const auto moved = try_move({ref, from, to, lease}, deadline)) return *moved;
      pause(std::min<std::chrono::nanoseconds>(wait, deadline.left()), deadline.stop);
      if (deadline.over()) deadline.give_up(concat("the lock on ", ref, " at ", url_));
    }
  }

  void repack(const Patience& patience) override {
    const auto folder = clone_.prepare(patience.deadline());
    try {
      repack_folder(folder, patience, settings_->listener);
    } catch (const Unavailable&) {
      const auto deadline = patience.deadline();
      if (clone_.is_intact(folder) && passes_fsck(folder, "--full", deadline)) throw;
      clone_.discard(folder, deadline);
    }
  }

 private:
  struct Move {
    std::string ref;
    Oid from;
    Oid to;
    Oid lease;
  };

  /// Runs `work` on the clone, and again if the clone was at fault and has been replaced.
  template <class Work>
  auto in_clone(const Deadline& deadline, const Work& work) -> decltype(work(std::string())) {
    constexpr int attempts = 4;
    for (int attempt = 1;; ++attempt) {
      try {
        // Git has too many ways to complain of a damaged pack for all of them to be recognised.
        if (const auto folder = clone_.prepare(deadline); store_.has_damaged_pack()) {
          clone_.discard(folder, deadline);
        }
        return work(clone_.prepare(deadline));
      } catch (const CloneFailure&) {
        if (attempt == attempts) throw;
      }
    }
  }

  /// The commit that a ref or an id stands for on the server, now at hand; or null.
  Oid fetch(const std::string& source, const Deadline& deadline) {
    return in_clone(deadline, [&](const std::string& folder) {
      const auto id = transport_.fetch(folder, source, deadline);
      try {
        const auto commit = store_.peel(id);
        if (commit) store_.require(commit);
        return commit;
      } catch (const LostObject& lost) {
        clone_.discard(folder, deadline);
        throw CloneFailure(lost.what());
      }
    });
  }

  /// Gets a commit into the clone: from memory if it has not been pushed, else from the server.
  bool bring(const Oid& commit, const std::string& ref, const Deadline& deadline) {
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
      if (!ref.empty()) (void)fetch(ref, deadline);
      if (!store_.holds(id) && fetch(id.hex(), deadline) != id) return false;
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

  /// Whether the ref is at the move's target, or has gone on from there.
  bool shows_effect(const Move& move, const Oid& tip) {
    const auto reaches_target = [&](const Oid& id) {
      return move.to && store_.merge_base(id, move.to) == move.to;
    };
    return tip == move.to || (reaches_target(tip) && !reaches_target(move.from));
  }

  /// Nothing if the server could not lock the ref, which is still where it was.
  std::optional<bool> try_move(const Move& move, const Deadline& deadline) {
    using enum PushReply::Kind;
    int pushes = 0;
    const auto reply = in_clone(deadline, [&](const std::string& folder) {
      if (move.to && !bring(move.to, move.ref, deadline)) {
        throw MissingObject(concat("cannot push ", move.to.hex(), " to ", url_,
                                   ": the clone does not hold that commit"));
      }
      ++pushes;
      return transport_.push(folder, move.ref, move.lease, move.to, deadline);
    });
    if (reply.kind == moved || (reply.kind == already_there && move.from == move.to)) {
      if (move.to) clone_.note_tip(move.ref, move.to);
      store_.forget_unpushed(move.to);
      note_seen(move.ref, move.to);
      return true;
    }
    if (pushes == 1 && (reply.kind == stale || reply.kind == already_there)) return false;
    const auto tip = fetch(move.ref, deadline);
    note_seen(move.ref, tip);
    // A request that is sent twice, as curl does when a connection drops, loses to itself.
    if (tip != move.from && shows_effect(move, tip)) {
      throw Unavailable(concat(url_, " refused a push to ", move.ref,
                               " and yet shows its effect; read the ref again"));
    }
    if (reply.kind == refused) {
      throw Rejected(concat(url_, " refused the push to ", move.ref, ": ", reply.words));
    }
    return tip == move.from ? std::nullopt : std::optional(false);
  }

  static bool passes_fsck(const std::string& folder, const char* depth, const Deadline& deadline) {
    const GitCommand check{.arguments = {"--git-dir", folder, "fsck", "--no-dangling", depth},
                           .purpose = "the check of " + folder};
    return run_git(check, deadline).succeeded;
  }

  void mend(const LostObject& lost, const std::function<bool()>& retry) {
    const std::scoped_lock turn(mending_);
    const auto deadline = settings_->patience.deadline();
    const auto folder = clone_.prepare(deadline);
    if (retry()) return;
    // A sound clone is kept, as it may hold commits that the server no longer has.
    if (lost.cause() == LostObject::Cause::corrupt ||
        !passes_fsck(folder, "--connectivity-only", deadline)) {
      clone_.discard(folder, deadline);
      if (retry()) return;
    }
    for (const auto& source : recent_sources()) {
      if (fetch(source, settings_->patience.deadline()) && retry()) return;
    }
    if (lost.id()) (void)bring(lost.id(), "", settings_->patience.deadline());
    (void)retry();
  }

  void note_seen(const std::string& ref, const Oid& commit) {
    if (commit) note_source(ref);
    const std::scoped_lock lock(mutex_);
    if (commit) {
      seen_[ref] = commit;
    } else {
      seen_.erase(ref);
    }
  }

  void note_source(const std::string& source) {
    constexpr std::size_t most_sources = 16;
    const std::scoped_lock lock(mutex_);
    std::erase(sources_, source);
    sources_.push_front(source);
    if (sources_.size() > most_sources) sources_.pop_back();
  }

  std::deque<std::string> recent_sources() {
    const std::shared_lock lock(mutex_);
    return sources_;
  }

  const GitSettings* settings_;
  std::string url_;
  Clone clone_;
  Transport transport_;
  ObjectStore store_;
  std::mutex mending_;
  std::shared_mutex mutex_;
  std::unordered_map<std::string, Oid> seen_;
  /// The refs and commits in use, latest first: what a rebuilt clone fetches to find an object.
  std::deque<std::string> sources_;
};

}  // namespace

std::unique_ptr<Repository> open_remote(GitContext& context, const std::string& url) {
  if (context.settings.clones.empty()) {
    throw UsageError(concat("the remote repository ", url,
                            " needs a folder for its clone; set the storage's `cache` option"));
  }
  return std::make_unique<RemoteRepository>(context, url);
}

}  // namespace tandem::detail
