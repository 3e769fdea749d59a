#pragma once

#include "support/deadline.hpp"
#include "support/os/files.hpp"

// Waits with a deadline on sockets that a library such as libpq has opened.
namespace tandem::detail {

enum class SocketReady { to_read, to_write, to_read_or_write };

/// Waits until the socket is ready in the given way, or has failed. Returns false if the deadline
/// passes or a stop is requested first.
[[nodiscard]] bool await_socket(int socket, SocketReady ready, const Deadline& deadline);
/// Whether the socket is valid and the other end has not closed it. Never waits.
[[nodiscard]] bool socket_is_connected(int socket);
/// Returns a second descriptor for the socket, which keeps the connection open after the first
/// descriptor is closed. The result is false on failure.
[[nodiscard]] Descriptor duplicate_socket(int socket);
/// Reads and discards data until the other end closes. Returns false if the deadline comes first.
[[nodiscard]] bool drain_socket(int socket, const Deadline& deadline);

}  // namespace tandem::detail
