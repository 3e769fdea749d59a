#pragma once

#include <optional>
#include <string>

#include "backends/git/remote/fetcher.hpp"

namespace tandem::detail {

/// Reads and moves the refs of a remote repository. A ref moves by `git push --force-with-lease`,
/// which is a compare-and-swap on the server.
///
/// A server's first answer cannot always be believed. Fetches may be served by a mirror that lags
/// behind, so an answer that may be stale is checked against the push side, which is the server
/// that accepts pushes. A push that is reported as failed may still have moved the ref, so the ref
/// is read again before the outcome is decided. The public methods have the contracts of their
/// counterparts in Repository. Thread-safe.
class RemoteRefs {
 public:
  RemoteRefs(std::string url, Fetcher& fetcher, RefCache& ref_cache)
      : url_(std::move(url)),
        fetcher_(&fetcher),
        store_(&fetcher.store()),
        ref_cache_(&ref_cache) {}

  /// Returns the commit that the ref names. `known` is the commit that the caller last saw there.
  [[nodiscard]] Oid read(const std::string& ref, const Oid& known, const WaitLimit& wait_limit);
  [[nodiscard]] std::string target_of(const std::string& ref, const WaitLimit& wait_limit);
  /// Lists at least the refs that start with `prefix`. The push URL is asked first, because a
  /// mirror may lag and shows a symbolic ref as a plain one.
  Listing list(const std::string& prefix, const Deadline& deadline);
  [[nodiscard]] bool move(const std::string& ref, const Oid& from, const Oid& to,
                          const WaitLimit& wait_limit);

 private:
  /// The state of one call of move(), across its attempts to push.
  struct Move {
    std::string ref;
    Oid from;
    Oid to;
    /// The id that the server must find in the ref: `from`, or the annotated tag that names `from`.
    Oid lease;
    /// The number of pushes that the server ended without reporting a result.
    int unanswered = 0;
  };

  /// Whether a ref that moved from `known` to `commit` no longer has `known` in its history.
  /// `commit` must be null or in the clone.
  bool loses_history(const Oid& commit, const Oid& known);
  /// Whether a fetched value that loses no history may still be behind the push side. A mirror can
  /// lag unseen behind a single URL. Such a mirror may lack a new ref, or may show a newer commit
  /// that a deletion, a force-push or a repair has since removed.
  bool may_be_stale(const std::string& ref, const RefValue& tip, const Oid& known);
  /// Fetches the ref. If the fetched value may be stale, asks the push side, whose value prevails.
  RefValue read_tip(const std::string& ref, const Oid& known, const Deadline& deadline);
  /// Fetches the object `id`, which the push side reports for the ref but a fetch did not show.
  RefValue fetch_pushed_value(const std::string& ref, const Oid& id, const Deadline& deadline);
  /// Whether `tip` is the target of the move, or a descendant that only the move can explain.
  bool shows_effect(const Move& move, const Oid& tip);
  /// Pushes once and returns whether the ref moved. Returns std::nullopt if the ref is still at its
  /// old value and another attempt may move it.
  std::optional<bool> try_move(Move& move, const Deadline& deadline);
  /// Reads the ref again after a push that the server did not accept, to decide try_move()'s
  /// result.
  std::optional<bool> after_failed_push(Move& move, const PushReply& reply,
                                        const Deadline& deadline);

  std::string url_;
  Fetcher* fetcher_;
  ObjectStore* store_;
  RefCache* ref_cache_;
};

}  // namespace tandem::detail
