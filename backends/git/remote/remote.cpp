#include "backends/git/remote/remote.hpp"

#include <algorithm>
#include <chrono>
#include <mutex>
#include <optional>

#include "backends/git/local/ref_files.hpp"
#include "backends/git/local/repack.hpp"
#include "backends/git/location.hpp"
#include "backends/git/remote/salvage.hpp"
#include "backends/git/remote/sightings.hpp"
#include "backends/git/remote/transport.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

Deadline halfway_to(const Deadline& deadline) {
  return {deadline.time - deadline.left() / 2, deadline.stop};
}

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
  // The server guards its own work trees, and answers for its own disk.
  void check_movable(const std::string& ref) override { check_full_ref(ref); }
  void sync(const std::string& /*ref*/) override {}

  Oid peek(const std::string& ref) override { return seen_.of(ref).commit; }
  std::string peek_target(const std::string& ref) override { return seen_.target_of(ref); }
  bool holds(const Oid& commit) override {
    return store_.remembers(commit) || store_.holds(commit);
  }
  void expire_recent() override { seen_.expire(); }

  Oid read(const std::string& ref, const WaitLimit& wait_limit) override {
    return read_since(ref, peek(ref), wait_limit);
  }

  Oid read_since(const std::string& ref, const Oid& known, const WaitLimit& wait_limit) override {
    check_full_ref(ref);
    return read_tip(ref, known, wait_limit.deadline()).commit;
  }

  Oid read_recent(const std::string& ref, const WaitLimit& wait_limit) override {
    const auto last = seen_.of(ref);
    const bool reusable = last.commit ? holds(last.commit) : ref.starts_with("refs/heads/");
    if (!reusable) return read(ref, wait_limit);
    const auto age = std::chrono::steady_clock::now() - last.asked.value_or(Instant{});
    if (last.asked &&
        std::chrono::floor<std::chrono::milliseconds>(age) < settings_->longest_reuse) {
      return last.commit;
    }
    // Noted afresh before and after, or every reader would wait for a server that never answers.
    if (last.asked) seen_.note(ref, last.commit, last.pushed);
    try {
      return read(ref, wait_limit);
    } catch (const Unavailable&) {
      seen_.note(ref, last.commit, last.pushed);
      return last.commit;
    }
  }

  std::string target_of(const std::string& ref, const WaitLimit& wait_limit) override {
    check_full_ref(ref);
    (void)listing(ref.starts_with("refs/heads/") ? "refs/heads/" : ref, wait_limit.deadline());
    return peek_target(ref);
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
      found = in_clone(deadline, [&](const auto& folder) {
        return transport_.search(folder, start, route, deadline);
      });
    };
    search(Route::fetch);
    if (found.empty()) try_push_route(deadline, search);
    if (found.size() != 1) return {};
    seen_.note_source(found.front().hex());
    return found.front();
  }

  bool obtain(const Oid& commit, const std::string& ref, const WaitLimit& wait_limit) override {
    if (!commit) return false;
    if (store_.remembers(commit)) return true;
    if (!ref.empty()) check_full_ref(ref);
    if (!store_.holds(commit) && !bring(commit, ref, wait_limit.deadline())) return false;
    seen_.note_source(commit.hex());
    if (!ref.empty()) seen_.note_source(ref);
    return true;
  }

  std::vector<Ref> list(const std::string& prefix, const WaitLimit& wait_limit) override {
    std::vector<Ref> refs;
    std::string damaged;
    for (const auto& [name, commit] : listing(prefix, wait_limit.deadline()).commits) {
      if (!name.starts_with(prefix)) continue;
      if (commit) refs.push_back({name.substr(prefix.size()), commit});
      if (!commit) damaged = name;
    }
    // One damaged ref must not hide the others, nor make the repository look empty.
    if (refs.empty() && !damaged.empty())
      throw Unavailable(concat(damaged, " is damaged at ", url_));
    return refs;
  }

  std::string default_branch(const WaitLimit& wait_limit) override {
    const auto deadline = wait_limit.deadline();
    return in_clone(
        deadline, [&](const auto& folder) { return transport_.default_branch(folder, deadline); });
  }

  bool move(const std::string& ref, const Oid& from, const Oid& to,
            const WaitLimit& wait_limit) override {
    check_full_ref(ref);
    if (peek_target(ref) != ref) check_not_symbolic(ref, target_of(ref, wait_limit), url_);
    if (!from && !to) return !read(ref, wait_limit);
    const auto deadline = wait_limit.deadline();
    Move move{ref, from, to, from};
    // The lease must name an annotated tag itself, whereas the caller knows only its commit.
    if (from && !ref.starts_with("refs/heads/")) {
      const auto tip = read_tip(ref, from, deadline);
      if (tip.commit != from) return false;
      move.lease = tip.id;
    }
    for (std::chrono::milliseconds wait(5);; wait = std::min(wait * 2, decltype(wait)(500))) {
      if (const auto moved = try_move(move, deadline)) return *moved;
      pause(std::min<std::chrono::nanoseconds>(wait, deadline.left()), deadline.stop);
      if (deadline.over()) deadline.give_up(concat("the lock on ", ref, " at ", url_));
    }
  }

  void repack(const WaitLimit& wait_limit) override {
    const auto folder = clone_.prepare(wait_limit.deadline());
    clone_.remove_leftovers();
    try {
      const PackWriting writing(folder);
      repack_folder(folder, wait_limit, settings_->listener);
    } catch (const Unavailable&) {
      const auto deadline = wait_limit.deadline();
      if (clone_.is_intact(folder) && passes_check(folder, {}, deadline)) throw;
      clone_.rebuild(folder, deadline);
    }
  }

 private:
  using Instant = std::chrono::steady_clock::time_point;

  /// What a ref names on the server. Both are null if there is no such ref.
  struct Tip {
    /// Differs from `commit` for an annotated tag.
    Oid id{};
    Oid commit{};
  };

  struct Move {
    std::string ref;
    Oid from;
    Oid to;
    Oid lease;
    int unanswered = 0;
  };

  /// Runs `work` on the clone, and again if the clone was at fault and has been replaced.
  template <class Work>
  auto in_clone(const Deadline& deadline, const Work& work) -> decltype(work(std::string())) {
    constexpr int attempts = 4;
    for (int attempt = 1;; ++attempt) {
      try {
        // Git has too many ways to complain of a damaged pack for all of them to be recognised.
        if (const auto folder = clone_.prepare(deadline); store_.has_damaged_pack()) {
          clone_.rebuild(folder, deadline);
        }
        return work(clone_.prepare(deadline));
      } catch (const CloneFailure&) {
        if (attempt == attempts) throw;
      }
    }
  }

  [[nodiscard]] bool has_two_routes(const Deadline& deadline) const {
    return transport_.has_two_routes(clone_.prepare(deadline), deadline);
  }

  /// Runs `work` on the push URL, if that is another URL and this account may read it.
  template <class Work>
  void try_push_route(const Deadline& deadline, const Work& work) {
    try {
      if (has_two_routes(deadline)) work(Route::push);
    } catch (const Rejected&) {  // NOLINT(bugprone-empty-catch): the mirror's answer stands.
    }
  }

  /// A mirror may lag, and shows a symbolic ref as a plain one, so it is asked last.
  Listing listing(const std::string& prefix, const Deadline& deadline) {
    const auto ask = [&](Route route, const Deadline& limit) {
      return in_clone(
          limit, [&](const auto& folder) { return transport_.list(folder, prefix, route, limit); });
    };
    const bool mirrored = has_two_routes(deadline);
    try {
      auto found = mirrored ? ask(Route::push, halfway_to(deadline)) : ask(Route::fetch, deadline);
      seen_.note_targets(prefix, found.targets);
      return found;
    } catch (const Rejected&) {
      if (!mirrored) throw;
    } catch (const Unavailable&) {
      if (!mirrored) throw;
    }
    return ask(Route::fetch, deadline);
  }

  /// What a ref or an id stands for on the server, now at hand.
  Tip fetch(const std::string& source, const Deadline& deadline, Route route = Route::fetch) {
    return in_clone(deadline, [&](const std::string& folder) -> Tip {
      const auto id = transport_.fetch(folder, source, route, deadline);
      try {
        const auto commit = store_.peel(id);
        if (commit) store_.require(commit);
        return {id, commit};
      } catch (const LostObject& lost) {
        clone_.rebuild(folder, deadline);
        throw CloneFailure(lost.what());
      }
    });
  }

  /// Whether a ref that was at `known` has lost it by being at `commit`, which is at hand.
  bool drops(const Oid& commit, const Oid& known) {
    return known && commit != known &&
           (!commit || !store_.holds(known) || store_.merge_base(commit, known) != known);
  }

  /// Whether an answer that takes nothing away may still be behind the place that takes pushes. A
  /// mirror can lag unseen behind the one URL. It may lack a new ref, and what looks like a step
  /// forward on it may be what a deletion, a force-push or a repair has since removed.
  bool is_doubtful(const std::string& ref, const Tip& tip, const Oid& known) {
    const auto last = seen_.of(ref);
    if (last.pushed) return tip.id != *last.pushed;
    return !tip.id || drops(tip.commit, last.commit) ||
           (tip.commit != known && ref.starts_with("refs/heads/"));
  }

  /// Fetches the ref. If the answer is in doubt, that of the place that takes pushes prevails.
  Tip read_tip(const std::string& ref, const Oid& known, const Deadline& deadline) {
    auto tip = fetch(ref, deadline);
    const auto ask = [&](const Deadline& limit) {
      return in_clone(
          limit, [&](const auto& folder) { return transport_.ask_push_side(folder, ref, limit); });
    };
    std::optional<Oid> pushed;
    if (drops(tip.commit, known)) {
      pushed = ask(deadline);
    } else if (is_doubtful(ref, tip, known)) {
      try {
        pushed = ask(halfway_to(deadline));
      } catch (const DamagedRef&) {
        throw;
      } catch (const Unavailable&) {
        // Reads go on while pushes are down. The doubt remains for the next read.
        seen_.note(ref, tip.commit, seen_.of(ref).pushed);
        return tip;
      }
    }
    if (pushed == tip.id) pushed.reset();
    if (pushed) tip = catch_up(ref, *pushed, deadline);
    seen_.note(ref, tip.commit, pushed);
    return tip;
  }

  /// Gets the value that the place that takes pushes has for the ref, and a fetch did not show.
  Tip catch_up(const std::string& ref, const Oid& id, const Deadline& deadline) {
    if (id && !store_.holds(id)) {
      try_push_route(deadline, [&](Route route) { (void)fetch(ref, deadline, route); });
    }
    if (!id || store_.holds(id)) return {id, id};
    if (const auto tip = fetch(id.hex(), deadline); tip.id) return tip;
    throw Unavailable(concat(url_, " has ", ref, " at ", id.hex(),
                             " for pushes, but does not serve that commit; a mirror may be "
                             "lagging, or the repository is damaged"));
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
      const auto look = [&](Route route) {
        if (!ref.empty()) (void)fetch(ref, deadline, route);
        if (!store_.holds(id)) (void)fetch(id.hex(), deadline, route);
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

  /// Whether the ref is at the move's target, or has gone on from there.
  bool shows_effect(const Move& move, const Oid& tip) {
    const auto reaches_target = [&](const Oid& id) {
      return move.to && store_.merge_base(id, move.to) == move.to;
    };
    return tip == move.to || (reaches_target(tip) && !reaches_target(move.from));
  }

  /// Nothing if the ref is still where it was, and another attempt may move it.
  std::optional<bool> try_move(Move& move, const Deadline& deadline) {
    using enum PushReply::Kind;
    int pushes = 0;
    const auto reply = in_clone(deadline, [&](const std::string& folder) {
      // A rebuilt clone may hold the commit, and lack some of what the commit builds on.
      if (pushes != 0) refill([&] { return passes_check(folder, move.to, deadline); });
      if (move.to && !bring(move.to, move.ref, deadline)) {
        throw MissingObject(concat("cannot push ", move.to.hex(), " to ", url_,
                                   ": the clone does not hold that commit"));
      }
      ++pushes;
      seen_.note_push(move.ref, move.to);
      return transport_.push(folder, move.ref, move.lease, move.to, deadline);
    });
    if (reply.kind == moved || (reply.kind == already_there && move.from == move.to)) {
      if (move.to) clone_.note_tip(move.ref, move.to);
      store_.forget_unpushed(move.to);
      // A mirror that still shows a deleted ref would seem to take nothing away.
      seen_.note(move.ref, move.to, move.to ? std::nullopt : std::optional(Oid{}));
      return true;
    }
    const bool nothing_sent = reply.kind == stale || reply.kind == already_there;
    if (nothing_sent && pushes == 1 && move.unanswered == 0) {
      seen_.note_push(move.ref, reply.advertised);
      return false;
    }
    return after_failed_push(move, reply, deadline);
  }

  std::optional<bool> after_failed_push(Move& move, const PushReply& reply,
                                        const Deadline& deadline) {
    using enum PushReply::Kind;
    const auto refusal = concat(url_, " refused the push to ", move.ref, ": ", reply.words);
    Oid tip;
    try {
      tip = read_tip(move.ref, move.from, deadline).commit;
    } catch (const Unavailable&) {
      if (reply.kind == refused) throw Rejected(refusal);
      throw;
    }
    // A request that is sent twice, as curl does when a connection drops, loses to itself.
    if (tip != move.from && shows_effect(move, tip)) {
      throw Unavailable(concat(url_, " did not accept a push to ", move.ref,
                               " and yet shows its effect; read the ref again"));
    }
    if (reply.kind == refused) throw Rejected(refusal);
    if (reply.kind != unanswered) return tip == move.from ? std::nullopt : std::optional(false);
    // Such a push may yet land, or may have landed and been overwritten.
    if (tip != move.from) throw Unavailable(concat("cannot push to ", url_, ": ", reply.words));
    // A crash looks like a hook's veto, but does not come every time.
    constexpr int most_unanswered = 3;
    if (++move.unanswered < most_unanswered) return std::nullopt;
    throw Rejected(concat(url_, " ends every push to ", move.ref,
                          " without a report, as Git does when a reference-transaction hook aborts "
                          "it; the server's log has the reason"));
  }

  /// Fetches the refs and commits in use until `is_enough` says so; false if it never does.
  bool refill(const std::function<bool()>& is_enough) {
    return is_enough() || std::ranges::any_of(seen_.sources(), [&](const std::string& source) {
             return fetch(source, settings_->wait_limit.deadline()).id && is_enough();
           });
  }

  void mend(const LostObject& lost, const std::function<bool()>& retry) {
    const std::scoped_lock turn(mending_);
    const auto deadline = settings_->wait_limit.deadline();
    const auto folder = clone_.prepare(deadline);
    if (retry()) return;
    if (lost.cause() == LostObject::Cause::corrupt || !passes_check(folder, {}, deadline)) {
      clone_.rebuild(folder, deadline);
    }
    if (refill(retry)) return;
    if (lost.id()) (void)bring(lost.id(), "", settings_->wait_limit.deadline());
    (void)retry();
  }

  const GitSettings* settings_;
  std::string url_;
  Clone clone_;
  Transport transport_;
  ObjectStore store_;
  std::mutex mending_;
  Sightings seen_;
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
