#pragma once

#include <map>
#include <string>
#include <string_view>

#include "backends/git/objects/oid.hpp"

namespace tandem::detail {

/// What a server sent during one run of `git`, parsed from Git's traces of the protocol.
///
/// Git's normal output hides too much: Git treats any web page as a repository with no refs, and
/// does not print the refs that a server advertises to a push. The traces are also free of login
/// banners and the output of hooks, which Git's standard error is not.
struct ProtocolTrace {
  /// Parses the traces that Git writes for GIT_TRACE_PACKET and GIT_TRACE_CURL.
  [[nodiscard]] static ProtocolTrace parse(std::string_view packets, std::string_view http);

  /// Whether the server sent any packet of Git's smart protocol.
  bool spoke_git = false;
  bool version_2 = false;
  bool sha256 = false;
  /// Whether the server listed a ref, or said that it has no refs.
  bool advertised = false;
  /// Whether the server's list of refs was complete, and not cut short.
  bool advertised_all = false;
  /// The refs that the server listed, without following annotated tags. A ref whose file on the
  /// server is damaged has the null id.
  std::map<std::string, Oid> refs{};
  /// The ref that the server's HEAD names, which may have no commit yet. Empty if the server did
  /// not say.
  std::string head_target{};

  /// The URL to which the last HTTP redirect pointed, or empty if there was no redirect.
  std::string redirect{};
  /// Whether the headers of the last HTTP reply tell the client to slow down.
  bool rate_limited = false;
  /// Whether the last HTTP reply was HTML. A working Git host never sends HTML to the `git`
  /// program.
  bool is_web_page = false;
  /// Whether the last HTTP reply came from `git receive-pack`, and not from a proxy before it.
  bool from_receive_pack = false;
};

}  // namespace tandem::detail
