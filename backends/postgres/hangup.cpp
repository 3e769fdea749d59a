#include "backends/postgres/hangup.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <exception>
#include <memory>
#include <thread>
#include <utility>

#include "backends/postgres/address.hpp"

namespace tandem::detail::postgres {

Hangup::Hangup(PGconn* connection) noexcept
    : connection_(connection), socket_(::fcntl(PQsocket(connection), F_DUPFD_CLOEXEC, 0)) {}

Hangup::~Hangup() {
  if (socket_ >= 0) ::close(socket_);
}

// PQcancel() has no deadline, so it gets a thread that can be left behind if the host is silent.
void Hangup::cancel_statement() noexcept try {
  const std::shared_ptr<PGcancel> request(PQgetCancel(connection_), PQfreeCancel);
  std::packaged_task<void()> send([request] {
    std::array<char, 256> error{};
    PQcancel(request.get(), error.data(), static_cast<int>(error.size()));
  });
  cancelled_ = send.get_future();
  std::thread(std::move(send)).detach();
} catch (const std::exception&) {
  // The server then ends the statement when it notices that the connection has gone.
  cancelled_ = {};
}

bool Hangup::await_server(const Deadline& deadline) const noexcept {
  if (socket_ < 0) return true;
  if (cancelled_.valid()) cancelled_.wait_until(deadline.time);
  std::array<char, 16384> discarded;
  while (await_socket(socket_, POLLIN, deadline)) {
    const auto size = ::recv(socket_, discarded.data(), discarded.size(), MSG_DONTWAIT);
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) return true;
    if (deadline.over()) break;
  }
  return false;
}

}  // namespace tandem::detail::postgres
