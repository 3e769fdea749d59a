#include "backends/git/location.hpp"

#include <filesystem>
#include <map>

#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::string_view scheme_end = "://";

// No error message in this file repeats the repository's location, because any part of a mistyped
// URL may be a secret.
[[noreturn]] void refuse_location(std::string_view why) {
  throw UsageError(concat("the repository's location ", why));
}

[[noreturn]] void refuse_secret() {
  refuse_location(
      "holds what may be a password or a token; take it out, and supply it through the credentials "
      "callback or a Git credential helper");
}

std::string_view without_final_slashes(std::string_view path) {
  while (path.size() > 1 && path.ends_with('/')) path.remove_suffix(1);
  return path;
}

/// Validates the `[user@]host[:port]` part of a URL and converts the host to lower case. A leading
/// dash is refused, because ssh would take the text for an option.
std::string tidy_authority(std::string_view authority) {
  const auto user = authority.substr(0, authority.rfind('@') + 1);
  if (user.find(':') != std::string_view::npos ||
      in_lower_case(user).find("%3a") != std::string::npos) {
    refuse_secret();
  }
  const auto host = in_lower_case(authority.substr(user.size()));
  if (host.empty() || host.starts_with('-') || host.starts_with(':') || user.starts_with('-') ||
      host.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_:[]") != std::string::npos) {
    refuse_location("has no valid host name");
  }
  const auto colon = host.rfind(':');
  if (colon != std::string::npos && !host.ends_with(']') &&
      host.find_first_not_of("0123456789", colon + 1) != std::string::npos) {
    refuse_location("has a port that is not a number");
  }
  return concat(user, host);
}

std::string tidy_url(const std::string& scheme, std::string_view rest) {
  if (scheme == "file") {
    if (!rest.starts_with('/')) refuse_location("must have an absolute path after file://");
    return concat("file://", without_final_slashes(rest));
  }
  const std::map<std::string_view, std::string_view> usual_ports{
      {"http", ":80"}, {"https", ":443"}, {"ssh", ""}, {"git", ":9418"}};
  const auto port = usual_ports.find(scheme);
  if (port == usual_ports.end()) {
    refuse_location("names a transport other than https, http, ssh, git or file");
  }
  const auto given = rest.substr(0, rest.find('/'));
  // Git hosts accept an access token in place of the user name or in the query, so refuse both.
  if (scheme != "ssh" && (given.find('@') != std::string_view::npos ||
                          rest.find_first_of("?#") != std::string_view::npos)) {
    refuse_secret();
  }
  auto authority = tidy_authority(given);
  if (authority.ends_with(port->second)) authority.resize(authority.size() - port->second.size());
  return concat(scheme, scheme_end, authority, without_final_slashes(rest.substr(given.size())));
}

std::string tidy_scp_address(std::string_view address) {
  const auto first = address.find(':');
  const bool bracketed = address.find('[') < first;
  const auto colon = bracketed ? address.find(':', address.find(']')) : first;
  if (colon == std::string_view::npos) refuse_location("has no path after its host");
  const auto path = address.substr(colon + 1);
  if (path.starts_with(':')) {
    refuse_location("names a transport other than https, http, ssh, git or file");
  }
  // A URL whose scheme is mistyped or missing parses as an scp-like address, with the URL's
  // password in what seems to be the path.
  if (const auto at = path.find('@');
      at != std::string::npos && (at < path.find('/') || path.find(':') != std::string::npos)) {
    refuse_secret();
  }
  if (path.empty() || path.starts_with('-')) refuse_location("has no valid path after its host");
  return concat(tidy_authority(address.substr(0, colon)), ':', without_final_slashes(path));
}

}  // namespace

std::string in_lower_case(std::string_view text) {
  std::string out(text);
  for (char& c : out) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return out;
}

bool is_remote_location(std::string_view location) {
  return location.find(':') < location.find('/');
}

std::string server_of(std::string_view location) {
  if (!is_remote_location(location) || location.starts_with("file:")) return std::string(location);
  const auto scheme = location.find("://");
  const auto end =
      scheme == std::string_view::npos ? location.rfind(':') : location.find('/', scheme + 3);
  return std::string(location.substr(0, end));
}

std::string http_origin(std::string_view location) {
  if (!location.starts_with("http://") && !location.starts_with("https://")) return {};
  const auto start = location.find(scheme_end) + scheme_end.size();
  auto host = location.substr(start, location.find_first_of("/?#", start) - start);
  host.remove_prefix(host.rfind('@') + 1);
  const std::string_view usual_port = location.starts_with("https") ? ":443" : ":80";
  if (host.ends_with(usual_port)) host.remove_suffix(usual_port.size());
  return concat(location.substr(0, start), in_lower_case(host));
}

std::string normalise_location(std::string_view location) {
  constexpr std::size_t longest = 2000;
  if (location.empty()) refuse_location("is empty");
  if (location.size() > longest) refuse_location(concat("is over ", longest, " bytes long"));
  if (has_control_character(location) || !is_utf8(location)) {
    refuse_location("must be UTF-8 with no control character");
  }
  if (is_remote_location(location)) {
    const auto colon = location.find(':');
    if (!location.substr(colon).starts_with(scheme_end)) return tidy_scp_address(location);
    return tidy_url(in_lower_case(location.substr(0, colon)),
                    location.substr(colon + scheme_end.size()));
  }
  std::error_code error;
  auto path = std::filesystem::absolute(location, error);
  if (!error) path = std::filesystem::weakly_canonical(path, error);
  if (error) refuse_location(concat("cannot be resolved: ", error.message()));
  // A work tree and its .git folder are the same repository, so both must have the same name in the
  // project catalogue.
  if (path.filename() == ".git") path = path.parent_path();
  return std::string(without_final_slashes(path.native()));
}

}  // namespace tandem::detail
