#pragma once

#include <string>
#include <string_view>

namespace tandem::detail {

/// Changes ASCII letters only.
[[nodiscard]] std::string in_lower_case(std::string_view text);
/// The one spelling of a location that the catalogue keeps: a URL tidied, or a path made absolute
/// with its links resolved. Throws UsageError, without repeating the secret, for a URL that holds
/// a password or token, and for a transport other than http(s), ssh, git or file.
[[nodiscard]] std::string normalise_location(std::string_view location);

/// Whether Git would take this for a URL or an scp-like address, rather than for a path.
[[nodiscard]] bool is_remote_location(std::string_view location);
/// The host of a remote, with its user and port. A path or a `file://` URL is a server of its own.
[[nodiscard]] std::string server_of(std::string_view location);
/// The scheme, host and any unusual port of an http or https URL; empty for any other location.
[[nodiscard]] std::string http_origin(std::string_view location);

}  // namespace tandem::detail
