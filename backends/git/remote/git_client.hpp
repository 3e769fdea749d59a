#pragma once

#include <string>
#include <vector>

#include "backends/git/git_command.hpp"
#include "backends/git/remote/clone.hpp"
#include "backends/git/remote/protocol_trace.hpp"
#include "backends/git/repository.hpp"

namespace tandem::detail {

/// Thrown when Git failed because the local clone was damaged or was replaced. The caller can retry
/// on the rebuilt clone.
class CloneFailure : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

/// Thrown when the server refused the connection with a message that Tandem does not recognise.
class UnexplainedFailure : public Unavailable {
 public:
  using Unavailable::Unavailable;
};

/// Selects the fetch URL or the push URL of a remote. The two differ when Git's configuration has
/// `url.<base>.pushInsteadOf`, as it does when fetches go to a mirror.
enum class Route { fetch, push };

/// Describes one run of `git fetch`, `git push` or `git ls-remote`.
struct ServerRequest {
  /// The Git subcommand and its options, which come before the URL on the command line.
  std::vector<std::string> command;
  /// The refspecs or ref patterns, which come after the URL on the command line.
  std::vector<std::string> refs{};
  Route route = Route::fetch;
  /// The commit that a push sends.
  Oid sends{};
};

struct ServerReply {
  GitOutcome git;
  ProtocolTrace trace;
};

/// Runs the `git` program against one remote with the application's credentials, and turns Git's
/// failures into exceptions. The credentials are offered only to the remote's own host. A client
/// serves one operation, so it holds that operation's deadline.
struct GitClient {
  std::string url;
  const GitSettings* settings;
  const Clone* clone;
  /// The folder of the local clone in which Git runs, as Clone::prepare() returned it.
  std::string folder;
  Deadline deadline;

  [[nodiscard]] ServerReply run(const ServerRequest& request) const;
  /// Throws the exception that fits a failed request. First rebuilds the local clone if the clone
  /// turns out to be damaged.
  [[noreturn]] void fail(const ServerRequest& request, const ServerReply& reply) const;
  /// Throws CloneFailure if the local clone is gone, or if it turns out to be damaged, in which
  /// case it is rebuilt first. Otherwise does nothing.
  void check_clone(const ServerRequest& request, const ServerReply& reply) const;
  /// Whether Git's configuration sends fetches and pushes to different URLs. Does not use the
  /// network.
  [[nodiscard]] bool has_two_routes() const;
};

}  // namespace tandem::detail
