#include "backends/git/remote/remote_refs.hpp"

#include <algorithm>
#include <chrono>

#include "backends/git/ref_names.hpp"
#include "backends/git/remote/salvage.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

Deadline halfway_to(const Deadline& deadline) {
  return {deadline.time - deadline.left() / 2, deadline.stop};
}

}  // namespace

Oid RemoteRefs::read(const std::string& ref, const Oid& known, const WaitLimit& wait_limit) {
  check_full_ref(ref);
  return read_tip(ref, known, wait_limit.deadline()).commit;
}

std::string RemoteRefs::target_of(const std::string& ref, const WaitLimit& wait_limit) {
  check_full_ref(ref);
  list(ref.starts_with("refs/heads/") ? "refs/heads/" : ref, wait_limit.deadline());
  return ref_cache_->target_of(ref);
}

Listing RemoteRefs::list(const std::string& prefix, const Deadline& deadline) {
  const bool mirrored = fetcher_->client(deadline).has_two_routes();
  try {
    auto found = mirrored ? fetcher_->in_clone(halfway_to(deadline), list_refs, prefix, Route::push)
                          : fetcher_->in_clone(deadline, list_refs, prefix, Route::fetch);
    ref_cache_->record_targets(prefix, found.targets);
    return found;
  } catch (const Rejected&) {
    if (!mirrored) throw;
  } catch (const Unavailable&) {
    if (!mirrored) throw;
  }
  return fetcher_->in_clone(deadline, list_refs, prefix, Route::fetch);
}

bool RemoteRefs::loses_history(const Oid& commit, const Oid& known) {
  return known && commit != known &&
         (!commit || !store_->holds(known) || store_->merge_base(commit, known) != known);
}

bool RemoteRefs::may_be_stale(const std::string& ref, const RefValue& tip, const Oid& known) {
  const auto last = ref_cache_->of(ref);
  if (last.pushed) return tip.id != *last.pushed;
  return !tip.id || loses_history(tip.commit, last.commit) ||
         (tip.commit != known && ref.starts_with("refs/heads/"));
}

RefValue RemoteRefs::read_tip(const std::string& ref, const Oid& known, const Deadline& deadline) {
  auto tip = fetcher_->fetch(ref, deadline);
  std::optional<Oid> pushed;
  if (loses_history(tip.commit, known)) {
    pushed = fetcher_->in_clone(deadline, read_push_side, ref);
  } else if (may_be_stale(ref, tip, known)) {
    try {
      pushed = fetcher_->in_clone(halfway_to(deadline), read_push_side, ref);
    } catch (const DamagedRef&) {
      throw;
    } catch (const Unavailable&) {
      // The server that accepts pushes is down. Use the fetched value so that reads keep working,
      // and keep the record of any unconfirmed push so that the next read checks again.
      ref_cache_->record(ref, tip.commit, ref_cache_->of(ref).pushed);
      return tip;
    }
  }
  if (pushed == tip.id) pushed.reset();
  if (pushed) tip = fetch_pushed_value(ref, *pushed, deadline);
  ref_cache_->record(ref, tip.commit, pushed);
  return tip;
}

RefValue RemoteRefs::fetch_pushed_value(const std::string& ref, const Oid& id,
                                        const Deadline& deadline) {
  if (id && !store_->holds(id)) {
    fetcher_->try_push_route(deadline, [&](Route route) { fetcher_->fetch(ref, deadline, route); });
  }
  if (!id || store_->holds(id)) return {id, id};
  if (const auto tip = fetcher_->fetch(id.hex(), deadline); tip.id) return tip;
  throw Unavailable(concat(url_, " has ", ref, " at ", id.hex(),
                           " for pushes, but does not serve that commit; a mirror may be "
                           "lagging, or the repository is damaged"));
}

bool RemoteRefs::move(const std::string& ref, const Oid& from, const Oid& to,
                      const WaitLimit& wait_limit) {
  check_full_ref(ref);
  if (ref_cache_->target_of(ref) != ref) check_not_symbolic(ref, target_of(ref, wait_limit), url_);
  if (!from && !to) return !read(ref, ref_cache_->of(ref).commit, wait_limit);
  const auto deadline = wait_limit.deadline();
  Move move{ref, from, to, from};
  // For an annotated tag, --force-with-lease needs the id of the tag object, but the caller knows
  // only the id of the tagged commit.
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

bool RemoteRefs::shows_effect(const Move& move, const Oid& tip) {
  const auto reaches_target = [&](const Oid& id) {
    return move.to && store_->merge_base(id, move.to) == move.to;
  };
  return tip == move.to || (reaches_target(tip) && !reaches_target(move.from));
}

std::optional<bool> RemoteRefs::try_move(Move& move, const Deadline& deadline) {
  using enum PushReply::Kind;
  int pushes = 0;
  const auto reply = fetcher_->in_clone(deadline, [&](const GitClient& client) {
    // A second push means that the clone was rebuilt. The new clone may hold the commit but lack
    // objects that the commit refers to, so fetch until the commit's history is complete.
    if (pushes != 0)
      fetcher_->refetch_until([&] { return passes_fsck(client.folder, move.to, deadline); });
    if (move.to && !fetcher_->obtain_commit(move.to, move.ref, deadline)) {
      throw MissingObject(concat("cannot push ", move.to.hex(), " to ", url_,
                                 ": the clone does not hold that commit"));
    }
    ++pushes;
    ref_cache_->record_push(move.ref, move.to);
    return push_ref(client, move.ref, move.lease, move.to);
  });
  if (reply.kind == moved || (reply.kind == already_there && move.from == move.to)) {
    if (move.to) fetcher_->clone().record_tip(move.ref, move.to);
    store_->forget_unpushed(move.to);
    // A deletion is recorded as a pushed null id. Otherwise a lagging mirror that still shows the
    // deleted ref would be believed, because its answer loses no history.
    ref_cache_->record(move.ref, move.to, move.to ? std::nullopt : std::optional(Oid{}));
    return true;
  }
  const bool nothing_sent = reply.kind == stale || reply.kind == already_there;
  if (nothing_sent && pushes == 1 && move.unanswered == 0) {
    ref_cache_->record_push(move.ref, reply.advertised);
    return false;
  }
  return after_failed_push(move, reply, deadline);
}

std::optional<bool> RemoteRefs::after_failed_push(Move& move, const PushReply& reply,
                                                  const Deadline& deadline) {
  using enum PushReply::Kind;
  const auto refusal = concat(url_, " refused the push to ", move.ref, ": ", reply.message);
  Oid tip;
  try {
    tip = read_tip(move.ref, move.from, deadline).commit;
  } catch (const Unavailable&) {
    if (reply.kind == refused) throw Rejected(refusal);
    throw;
  }
  // A push can be rejected and still have taken effect. When a connection drops, curl sends the
  // request again, and the repeat is rejected because the first request moved the ref.
  if (tip != move.from && shows_effect(move, tip)) {
    throw Unavailable(concat(url_, " did not accept a push to ", move.ref,
                             " and yet shows its effect; read the ref again"));
  }
  if (reply.kind == refused) throw Rejected(refusal);
  if (reply.kind != unanswered) return tip == move.from ? std::nullopt : std::optional(false);
  // A push that got no answer may still take effect, or may have taken effect and been overwritten.
  // The outcome is unknown, so the method must not return false.
  if (tip != move.from) throw Unavailable(concat("cannot push to ", url_, ": ", reply.message));
  // A crash of the server's Git looks the same as a veto by a hook. A crash does not happen every
  // time, so the push is retried before it is reported as rejected.
  constexpr int most_unanswered = 3;
  if (++move.unanswered < most_unanswered) return std::nullopt;
  throw Rejected(concat(url_, " ends every push to ", move.ref,
                        " without a report, as Git does when a reference-transaction hook aborts "
                        "it; the server's log has the reason"));
}

}  // namespace tandem::detail
