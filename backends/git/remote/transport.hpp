#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/remote/git_client.hpp"

namespace tandem::detail {

/// Thrown when the server lists a ref but cannot read the id that the ref holds.
class DamagedRef : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

struct PushReply {
  enum class Kind {
    moved,
    /// Git sent nothing, because the ref already had the new value.
    already_there,
    /// Git sent nothing, because the ref did not have the expected old value.
    stale,
    /// The server failed to lock or to update the ref, as happens when two pushes race.
    contended,
    /// The server's Git received the push, but exited without reporting a result.
    unanswered,
    refused,
  };

  Kind kind;
  /// The value of the ref that the server advertised before the push.
  Oid advertised{};
  /// A summary of Git's messages, for the text of an exception.
  std::string message{};
};

struct Listing {
  /// The commit of each ref, keyed by the ref's full name, after following annotated tags. A ref
  /// whose file on the server is damaged has the null id.
  std::map<std::string, Oid> commits{};
  /// The target of each symbolic ref. The map is empty if the server lacks protocol version 2.
  std::map<std::string, std::string> targets{};
};

/// The fetches, pushes and listings that Tandem makes against one remote. Each method builds a Git
/// command line and interprets the reply; retries and caching are left to the caller. `folder` is
/// the local clone's folder, from Clone::prepare(). Methods throw Rejected, Unavailable, Cancelled
/// or CloneFailure. Thread-safe.
class Transport {
 public:
  Transport(const std::string& url, const GitSettings& settings, const Clone& clone);

  /// Fetches a ref, or an object by its id, and returns the fetched id. Returns the null id if the
  /// server has no such ref or object.
  [[nodiscard]] Oid fetch(const std::string& folder, const std::string& source, Route route,
                          const Deadline& deadline) const;
  /// Fetches every branch and tag, and returns the commits in their history whose ids start with
  /// `digits`.
  [[nodiscard]] std::vector<Oid> search(const std::string& folder, std::string_view digits,
                                        Route route, const Deadline& deadline) const;
  [[nodiscard]] PushReply push(const std::string& folder, const std::string& ref, const Oid& from,
                               const Oid& to, const Deadline& deadline) const;
  /// Asks the server that accepts pushes for the id in a ref, without changing anything there and
  /// without following an annotated tag. Returns the null id if there is no such ref. Returns
  /// std::nullopt if this account may not push and fetches use the same URL as pushes.
  [[nodiscard]] std::optional<Oid> read_push_side(const std::string& folder, const std::string& ref,
                                                  const Deadline& deadline) const;
  /// Lists the server's refs. The result includes at least those that start with `prefix`.
  [[nodiscard]] Listing list(const std::string& folder, std::string_view prefix, Route route,
                             const Deadline& deadline) const;
  [[nodiscard]] std::string default_branch(const std::string& folder,
                                           const Deadline& deadline) const;
  /// Whether Git's configuration sends fetches and pushes to different URLs. Does not use the
  /// network.
  [[nodiscard]] bool has_two_routes(const std::string& folder, const Deadline& deadline) const;

 private:
  /// Runs a Git command that only lists refs, and throws if the server gives no usable list.
  [[nodiscard]] ServerReply ask(const ServerRequest& request, const Deadline& deadline) const;
  /// Returns the id that the server listed for the ref, or the null id if the ref was not listed.
  /// Throws DamagedRef if the server listed the ref as damaged.
  [[nodiscard]] Oid advertised(const ServerReply& reply, const std::string& ref) const;

  std::string url_;
  Listener* listener_;
  const Clone* clone_;
  GitClient client_;
};

}  // namespace tandem::detail
