#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "backends/git/remote/git_client.hpp"

namespace tandem::detail {

/// The server lists a ref, but cannot read what it names.
class DamagedRef : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

struct PushReply {
  enum class Kind {
    moved,
    /// Nothing was sent, as the ref was at the target.
    already_there,
    /// Nothing was sent, as the ref was not where the lease said.
    stale,
    /// The server failed to lock or to swap the ref.
    contended,
    /// The server's Git took the push, and ended with no report.
    unanswered,
    refused,
  };

  Kind kind;
  /// Where the server had the ref before the push.
  Oid advertised{};
  std::string words{};
};

struct Listing {
  /// By full name, peeled. A ref whose file is damaged has the null id.
  std::map<std::string, Oid> commits{};
  /// The target of each symbolic ref. A server that lacks protocol version 2 names none.
  std::map<std::string, std::string> targets{};
};

/// The conversations with one remote. `folder` is a generation of its clone. Calls throw Rejected,
/// Unavailable, Cancelled or CloneFailure. Thread-safe.
class Transport {
 public:
  Transport(const std::string& url, const GitSettings& settings, const Clone& clone);

  /// Fetches a ref, or an object by its id, and returns the id; null if the server has no such.
  [[nodiscard]] Oid fetch(const std::string& folder, const std::string& source, Route route,
                          const Deadline& deadline) const;
  /// Fetches every branch and tag, and returns those of their commits whose ids start so.
  [[nodiscard]] std::vector<Oid> search(const std::string& folder, std::string_view digits,
                                        Route route, const Deadline& deadline) const;
  [[nodiscard]] PushReply push(const std::string& folder, const std::string& ref, const Oid& from,
                               const Oid& to, const Deadline& deadline) const;
  /// Where the place that takes pushes has the ref, not peeled; null if it has no such. Nothing if
  /// this account may not push, and fetches go to the same URL. Changes nothing on the server.
  [[nodiscard]] std::optional<Oid> read_push_side(const std::string& folder, const std::string& ref,
                                                  const Deadline& deadline) const;
  /// Holds at least the refs that start with `prefix`.
  [[nodiscard]] Listing list(const std::string& folder, std::string_view prefix, Route route,
                             const Deadline& deadline) const;
  [[nodiscard]] std::string default_branch(const std::string& folder,
                                           const Deadline& deadline) const;
  /// Whether Git's configuration sends fetches and pushes to different URLs. No network.
  [[nodiscard]] bool has_two_routes(const std::string& folder, const Deadline& deadline) const;

 private:
  /// Runs a command that only asks about refs, and must succeed.
  [[nodiscard]] ServerReply ask(const ServerRequest& request, const Deadline& deadline) const;
  /// Throws DamagedRef if the ref is advertised as damaged.
  [[nodiscard]] Oid advertised(const ServerReply& reply, const std::string& ref) const;

  std::string url_;
  Listener* listener_;
  const Clone* clone_;
  GitClient client_;
};

}  // namespace tandem::detail
