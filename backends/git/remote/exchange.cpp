#include "backends/git/remote/exchange.hpp"

#include <charconv>

#include "backends/git/location.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// The trace writes each byte above 127 in octal, sign-extended where `char` is signed.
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

void take_packet(Exchange& exchange, std::string_view packet) {
  exchange.spoke_git = true;
  if (packet == "0000" && exchange.advertised) exchange.advertised_all = true;
  if (packet == "version 2") exchange.version_2 = true;
  if (packet == "object-format=sha256") exchange.sha256 = true;

  // A ref is "<id> <name>", then attributes after a space or capabilities after a NUL.
  const auto nul = packet.find("\\0");
  auto words = split(packet.substr(0, nul), ' ');
  const auto id = Oid::parse(words.front());
  if (nul != std::string_view::npos) {
    for (const auto word : split(packet.substr(nul + 2), ' ')) words.push_back(word);
  }
  if (words.size() < 2) return;
  const auto name = words[1];
  if (name != "HEAD" && name != "capabilities^{}" && !name.starts_with("refs/")) return;
  if (id) exchange.advertised = true;
  if (id && name.starts_with("refs/")) exchange.refs.emplace(unescape_traced(name), *id);
  for (const auto word : words) {
    if (word == "object-format=sha256") exchange.sha256 = true;
    if (name == "HEAD" &&
        (word.starts_with("symref-target:") || word.starts_with("symref=HEAD:"))) {
      exchange.head = unescape_traced(word.substr(word.find(':') + 1));
    }
  }
}

void take_header(Exchange& exchange, std::string_view header) {
  constexpr std::string_view location = "location: ";
  const auto text = in_lower_case(header);
  if (text.starts_with("http/")) {
    exchange.rate_limited = exchange.is_web_page = exchange.from_receive_pack = false;
  }
  if (text.starts_with("content-type: text/html")) exchange.is_web_page = true;
  if (text.starts_with(location)) exchange.redirect = text.substr(location.size());
  if (text.starts_with("retry-after:") || text.ends_with("ratelimit-remaining: 0")) {
    exchange.rate_limited = true;
  }
  if (text.starts_with("content-type: application/x-git-receive-pack-result")) {
    exchange.from_receive_pack = true;
  }
}

}  // namespace

Exchange Exchange::parse(std::string_view packets, std::string_view http) {
  Exchange exchange;
  for (const auto line : split(packets, '\n')) {
    // "packet: <program>< <content>" was received, and the same with '>' was sent.
    const auto start = line.find("packet: ");
    const auto arrow = line.find_first_of("<>", start);
    if (arrow != std::string_view::npos && line.substr(arrow).starts_with("< ")) {
      take_packet(exchange, line.substr(arrow + 2));
    }
  }
  constexpr std::string_view received = "<= Recv header: ";
  for (const auto line : split(http, '\n')) {
    if (const auto start = line.find(received); start != std::string_view::npos) {
      take_header(exchange, line.substr(start + received.size()));
    }
  }
  return exchange;
}

}  // namespace tandem::detail
