#pragma once

#include <map>
#include <string>
#include <string_view>

#include "backends/git/objects/oid.hpp"

namespace tandem::detail {

/// What a server sent to one run of `git`, read from Git's traces of the protocol.
///
/// Git's own output hides too much: it takes any web page for a repository with no refs, and prints
/// nothing of what the receiving side of a push advertises. The traces also hold no banner and no
/// hook's text, which Git's standard error does.
struct ProtocolTrace {
  /// From the output of GIT_TRACE_PACKET and GIT_TRACE_CURL.
  [[nodiscard]] static ProtocolTrace parse(std::string_view packets, std::string_view http);

  /// Whether the other end spoke Git's smart protocol at all.
  bool spoke_git = false;
  bool version_2 = false;
  bool sha256 = false;
  /// Whether it listed a ref, or said that it has none.
  bool advertised = false;
  /// Whether that list came to its proper end.
  bool advertised_all = false;
  /// Not peeled. A ref whose file is damaged has the null id.
  std::map<std::string, Oid> refs{};
  /// The ref that HEAD names, born or not; empty if the server did not say.
  std::string head_target{};

  /// The last HTTP redirect's target.
  std::string redirect{};
  /// Whether the headers of the last HTTP reply tell the client to slow down.
  bool rate_limited = false;
  /// Whether the last HTTP reply was HTML, which Git's hosts do not send to Git.
  bool is_web_page = false;
  /// Whether the last HTTP reply came from `git receive-pack`, and not from a proxy before it.
  bool from_receive_pack = false;
};

}  // namespace tandem::detail
