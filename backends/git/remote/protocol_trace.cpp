#include "backends/git/remote/protocol_trace.hpp"

#include <charconv>

#include "backends/git/location.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Decodes the escapes in Git's packet trace. The trace writes each byte above 127 in octal,
/// sign-extended on platforms where `char` is signed.
std::string unescape_traced(std::string_view text) {
  constexpr std::string_view sign_extension = "37777777";
  constexpr std::size_t digits = 3;
  std::string bytes;
  for (auto escape = text.find('\\'); escape != std::string_view::npos; escape = text.find('\\')) {
    bytes += text.substr(0, escape);
    text.remove_prefix(escape + 1);
    if (text.starts_with(sign_extension)) text.remove_prefix(sign_extension.size());
    const auto number = text.substr(0, digits);
    unsigned value = 0;
    std::from_chars(number.data(), number.data() + number.size(), value, 8);
    bytes += static_cast<char>(value);
    text.remove_prefix(number.size());
  }
  return bytes.append(text);
}

void parse_packet(ProtocolTrace& trace, std::string_view packet) {
  trace.spoke_git = true;
  if (packet == "0000" && trace.advertised) trace.advertised_all = true;
  if (packet == "version 2") trace.version_2 = true;
  if (packet == "object-format=sha256") trace.sha256 = true;

  // A packet that lists a ref is "<id> <name>", followed either by a space and attributes or by a
  // NUL and the server's capabilities.
  const auto nul = packet.find("\\0");
  auto words = split(packet.substr(0, nul), ' ');
  const auto id = Oid::parse(words.front());
  if (nul != std::string_view::npos) {
    for (const auto word : split(packet.substr(nul + 2), ' ')) words.push_back(word);
  }
  if (words.size() < 2) return;
  const auto name = words[1];
  if (name != "HEAD" && name != "capabilities^{}" && !name.starts_with("refs/")) return;
  if (id) trace.advertised = true;
  if (id && name.starts_with("refs/")) trace.refs.emplace(unescape_traced(name), *id);
  for (const auto word : words) {
    if (word == "object-format=sha256") trace.sha256 = true;
    if (name == "HEAD" &&
        (word.starts_with("symref-target:") || word.starts_with("symref=HEAD:"))) {
      trace.head_target = unescape_traced(word.substr(word.find(':') + 1));
    }
  }
}

void parse_http_header(ProtocolTrace& trace, std::string_view header) {
  constexpr std::string_view location = "location: ";
  const auto text = in_lower_case(header);
  if (text.starts_with("http/")) {
    trace.rate_limited = trace.is_web_page = trace.from_receive_pack = false;
  }
  if (text.starts_with("content-type: text/html")) trace.is_web_page = true;
  if (text.starts_with(location)) trace.redirect = text.substr(location.size());
  if (text.starts_with("retry-after:") || text.ends_with("ratelimit-remaining: 0")) {
    trace.rate_limited = true;
  }
  if (text.starts_with("content-type: application/x-git-receive-pack-result")) {
    trace.from_receive_pack = true;
  }
}

}  // namespace

ProtocolTrace ProtocolTrace::parse(std::string_view packets, std::string_view http) {
  ProtocolTrace trace;
  for (const auto line : split(packets, '\n')) {
    // The trace shows a received packet as "packet: <program>< <content>". A sent packet has '>' in
    // place of the '<' after the program's name.
    const auto start = line.find("packet: ");
    const auto arrow = line.find_first_of("<>", start);
    if (arrow != std::string_view::npos && line.substr(arrow).starts_with("< ")) {
      parse_packet(trace, line.substr(arrow + 2));
    }
  }
  constexpr std::string_view received = "<= Recv header: ";
  for (const auto line : split(http, '\n')) {
    if (const auto start = line.find(received); start != std::string_view::npos) {
      parse_http_header(trace, line.substr(start + received.size()));
    }
  }
  return trace;
}

}  // namespace tandem::detail
