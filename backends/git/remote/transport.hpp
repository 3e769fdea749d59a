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

// The functions below are the fetches, pushes and listings that Tandem makes against a remote. Each
// builds a Git command line and interprets the reply; retries and caching are left to the caller.
// They throw Rejected, Unavailable, Cancelled or CloneFailure.

/// Fetches a ref, or an object by its id, and returns the fetched id. Returns the null id if the
/// server has no such ref or object.
[[nodiscard]] Oid fetch_source(const GitClient& client, const std::string& source, Route route);
/// Fetches every branch and tag, and returns the commits in their history whose ids start with
/// `digits`.
[[nodiscard]] std::vector<Oid> search_commits(const GitClient& client, std::string_view digits,
                                              Route route);
[[nodiscard]] PushReply push_ref(const GitClient& client, const std::string& ref, const Oid& from,
                                 const Oid& to);
/// Asks the server that accepts pushes for the id in a ref, without changing anything there and
/// without following an annotated tag. Returns the null id if there is no such ref. Returns
/// std::nullopt if this account may not push and fetches use the same URL as pushes.
[[nodiscard]] std::optional<Oid> read_push_side(const GitClient& client, const std::string& ref);
/// Lists the server's refs. The result includes at least those that start with `prefix`.
[[nodiscard]] Listing list_refs(const GitClient& client, std::string_view prefix, Route route);
[[nodiscard]] std::string read_default_branch(const GitClient& client);

}  // namespace tandem::detail
