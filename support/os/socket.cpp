#include "support/os/socket.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

namespace tandem::detail {

bool await_socket(int socket, SocketReady ready, const Deadline& deadline) {
  // A stop request does not interrupt poll(), so a wait that can be stopped wakes often to check.
  const std::chrono::milliseconds slice(deadline.stop.stop_possible() ? 20 : 60000);
  pollfd watched{.fd = socket, .events = POLLIN | POLLOUT, .revents = 0};
  if (ready == SocketReady::to_read) watched.events = POLLIN;
  if (ready == SocketReady::to_write) watched.events = POLLOUT;
  while (!deadline.stop.stop_requested()) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline.left());
    if (::poll(&watched, 1, static_cast<int>(std::min(left, slice).count())) > 0) return true;
    if (left.count() == 0) break;
  }
  return false;
}

bool socket_is_connected(int socket) {
  pollfd watched{.fd = socket, .events = POLLRDHUP, .revents = 0};
  return socket >= 0 && ::poll(&watched, 1, 0) <= 0;
}

Descriptor duplicate_socket(int socket) { return Descriptor(::fcntl(socket, F_DUPFD_CLOEXEC, 0)); }

bool drain_socket(int socket, const Deadline& deadline) {
  std::array<char, 16384> discarded;
  while (await_socket(socket, SocketReady::to_read, deadline)) {
    const auto size = ::recv(socket, discarded.data(), discarded.size(), MSG_DONTWAIT);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) return true;
    if (deadline.over()) break;
  }
  return false;
}

}  // namespace tandem::detail
