#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <map>
#include "backends/git/git_command.hpp"
#include "backends/git/remote/clone.hpp"
#include "backends/git/remote/protocol_trace.hpp"
#include "backends/git/repository.hpp"

namespace tandem::detail {

/// Git gave up because of the state of the clone. The call can be repeated on a checked one.
class CloneFailure : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

/// The server turned the session away for a reason that Tandem does not know.
class UnexplainedFailure : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

/// Which of a remote's two URLs to contact. They differ where Git's configuration has
/// `url.<base>.pushInsteadOf`, as it does when fetches go to a mirror.
enum class Route { fetch, push };

/// One `git fetch`, `git push` or `git ls-remote`.
struct ServerRequest {
  /// A generation of the clone.
  std::string folder;
  /// The command and its options, which come before the URL.
  std::vector<std::string> command;
  /// The refspecs or patterns, which come after it.
  std::vector<std::string> refs{};
  Route route = Route::fetch;
  /// The commit that a push sends.
  Oid sends{};
};

struct ServerReply {
  GitOutcome git;
  ProtocolTrace trace;
};

/// Runs `git` against one remote with its credentials, and turns failures into errors. Thread-safe.
class GitClient {
 public:
  GitClient(std::string url, const GitSettings& settings, const Clone& clone);

  [[nodiscard]] ServerReply run(const ServerRequest& request, const Deadline& deadline) const;
  /// Throws the error that the reply calls for. Rebuilds the clone if a check finds it damaged.
  [[noreturn]] void fail(const ServerRequest& request, const ServerReply& reply,
                         const Deadline& deadline) const;
  /// Throws CloneFailure if the clone is gone, or proves damaged and has been rebuilt.
  void check_clone(const ServerRequest& request, const ServerReply& reply,
                   const Deadline& deadline) const;
  /// Returns the remote's URL for each route, as Git's configuration rewrites it. Either URL may
  /// hold a secret. Does not use the network.
  [[nodiscard]] std::map<Route, std::string> urls(const std::string& folder,
                                                  const Deadline& deadline) const;

 private:
  [[nodiscard]] std::string describe(const ServerRequest& request, std::string_view cause) const;
  /// Says where the callback's credentials were not sent; empty if that is not the trouble.
  [[nodiscard]] std::string withheld_credentials(const ServerRequest& request,
                                                 const ServerReply& reply,
                                                 const Deadline& deadline) const;

  std::string url_;
  const GitSettings* settings_;
  const Clone* clone_;
};

}  // namespace tandem::detail
