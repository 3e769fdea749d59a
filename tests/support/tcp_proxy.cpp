#include "tests/support/tcp_proxy.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <deque>
#include <system_error>
#include <utility>
#include <vector>

namespace tandem::test {
namespace {

int new_tcp_socket() { return ::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0); }

sockaddr_in loopback_port(int port) {
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_port = htons(static_cast<std::uint16_t>(port));
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  return address;
}

/// Appends what has arrived; false once the peer has hung up.
bool receive_piece(const Descriptor& socket, std::string& bytes) {
  std::array<char, 65536> buffer;
  const auto size = ::recv(socket.get(), buffer.data(), buffer.size(), MSG_DONTWAIT);
  if (size > 0) bytes.append(buffer.data(), static_cast<std::size_t>(size));
  return size > 0 || (size < 0 && (errno == EAGAIN || errno == EINTR));
}

/// Sends, and removes, as much as fits; false once the peer has hung up.
bool send_piece(const Descriptor& socket, std::string& bytes) {
  if (bytes.empty()) return true;
  const auto size = ::send(socket.get(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  if (size > 0) bytes.erase(0, static_cast<std::size_t>(size));
  return size >= 0 || errno == EAGAIN || errno == EINTR;
}

}  // namespace

struct TcpProxy::Link {
  explicit Link(int accepted) : client(accepted), server(new_tcp_socket()) {}
  void drop_client() {
    ::shutdown(client.get(), SHUT_RDWR);
    dropped = true;
  }

  Descriptor client;
  Descriptor server;
  /// What the client has sent, with the time at which it is due in `to_server`.
  std::deque<std::pair<std::chrono::steady_clock::time_point, std::string>> delayed;
  std::string to_server;
  std::string to_client;
  /// The last bytes that the client sent. They are kept because the text that triggers a fault can
  /// span two reads.
  std::string recent;
  bool drop_on_reply = false;
  bool dropped = false;
};

TcpProxy::TcpProxy(int target_port) : listener_(new_tcp_socket()), target_port_(target_port) {
  auto address = loopback_port(0);
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  if (::bind(listener_.get(), generic, size) != 0 || ::listen(listener_.get(), SOMAXCONN) != 0 ||
      ::getsockname(listener_.get(), generic, &size) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot listen on loopback");
  port_ = ntohs(address.sin_port);
  thread_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
}

TcpProxy::~TcpProxy() = default;

void TcpProxy::drop_reply_to(std::string text) {
  const std::lock_guard lock(mutex_);
  trigger_ = std::move(text);
  deliver_trigger_ = true;
}

void TcpProxy::drop_request(std::string text) {
  const std::lock_guard lock(mutex_);
  trigger_ = std::move(text);
  deliver_trigger_ = false;
}

void TcpProxy::go_silent() {
  const std::lock_guard lock(mutex_);
  silent_ = true;
}

void TcpProxy::resume() {
  const std::lock_guard lock(mutex_);
  silent_ = false;
}

void TcpProxy::delay_requests(std::chrono::microseconds delay) {
  const std::lock_guard lock(mutex_);
  delay_ = delay;
}

void TcpProxy::redirect(int target_port) {
  const std::lock_guard lock(mutex_);
  target_port_ = target_port;
}

int TcpProxy::requests() const {
  const std::lock_guard lock(mutex_);
  return requests_;
}

void TcpProxy::serve(const std::stop_token& stop) {
  constexpr std::chrono::nanoseconds between_looks = std::chrono::milliseconds(5);
  auto wait = between_looks;
  std::vector<pollfd> watched{{listener_.get(), POLLIN, 0}};
  while (!stop.stop_requested()) {
    const timespec limit{0, std::max<long>(0, std::exchange(wait, between_looks).count())};
    ::ppoll(watched.data(), watched.size(), &limit, nullptr);
    const std::lock_guard lock(mutex_);
    if (watched.front().revents != 0) accept_client();
    watched.resize(1);
    if (silent_) continue;
    links_.remove_if([&](Link& link) { return !relay_reply(link) || !relay_request(link); });
    const auto watch = [&](const Descriptor& socket, const std::string& unsent) {
      watched.push_back(
          {socket.get(), static_cast<short>(unsent.empty() ? POLLIN : POLLIN | POLLOUT), 0});
    };
    for (const auto& link : links_) {
      if (!link.delayed.empty())
        wait = std::min(wait, link.delayed.front().first - std::chrono::steady_clock::now());
      watch(link.server, link.to_server);
      if (!link.dropped) watch(link.client, link.to_client);
    }
  }
}

void TcpProxy::accept_client() {
  const int accepted = ::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC);
  if (accepted < 0) return;
  const auto& link = links_.emplace_back(accepted);
  const int on = 1;
  for (const int socket : {link.client.get(), link.server.get()})
    ::setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  const auto address = loopback_port(target_port_);
  if (::connect(link.server.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) !=
      0)
    links_.pop_back();
}

bool TcpProxy::relay_request(Link& link) {
  std::string piece;
  if (!link.dropped && !receive_piece(link.client, piece) && link.to_server.empty()) return false;
  if (!piece.empty()) ++requests_;
  if (!trigger_.empty()) {
    link.recent += piece;
    if (link.recent.find(trigger_) != std::string::npos) {
      trigger_.clear();
      link.drop_on_reply = deliver_trigger_;
      if (!deliver_trigger_) link.drop_client();
    }
    link.recent.erase(0, link.recent.size() - std::min(link.recent.size(), trigger_.size()));
  }
  const auto now = std::chrono::steady_clock::now();
  if (!link.dropped && !piece.empty()) link.delayed.emplace_back(now + delay_, std::move(piece));
  for (; !link.delayed.empty() && link.delayed.front().first <= now; link.delayed.pop_front())
    link.to_server += link.delayed.front().second;
  return send_piece(link.server, link.to_server);
}

bool TcpProxy::relay_reply(Link& link) {
  if (!receive_piece(link.server, link.to_client) && link.to_client.empty()) return false;
  if (link.drop_on_reply && !link.to_client.empty()) link.drop_client();
  if (link.dropped) link.to_client.clear();
  return send_piece(link.client, link.to_client);
}

}  // namespace tandem::test
