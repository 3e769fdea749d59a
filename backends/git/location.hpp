#pragma once

#include <string>
#include <string_view>

namespace tandem::detail {

/// Converts the ASCII letters in the text to lower case, and leaves all other bytes unchanged.
[[nodiscard]] std::string in_lower_case(std::string_view text);
/// Returns the canonical form of a repository's location, which is the form that the project
/// catalogue stores: a tidied URL, or an absolute path with its symbolic links resolved. Throws
/// UsageError for a transport other than http(s), ssh, git or file, and for a URL that holds a
/// password or a token. The message does not repeat the secret.
[[nodiscard]] std::string normalise_location(std::string_view location);

/// Whether Git would treat the location as a URL or an scp-like address, rather than as a path.
[[nodiscard]] bool is_remote_location(std::string_view location);
/// Identifies the server of a repository by the part of its URL before the path: user, host and
/// port. A local path or a `file://` URL counts as a server of its own, and is returned whole.
[[nodiscard]] std::string server_of(std::string_view location);
/// Returns the scheme, the host and any non-default port of an http or https URL. Returns an empty
/// string for any other location.
[[nodiscard]] std::string http_origin(std::string_view location);

}  // namespace tandem::detail
