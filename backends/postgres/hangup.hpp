#pragma once

#include <libpq-fe.h>

#include <future>

#include "support/deadline.hpp"

namespace tandem::detail::postgres {

/// Keeps a connection's socket open after PQfinish(), until the server has ended the session.
///
/// PQfinish() says goodbye and closes at once. If replies are still on their way, or a statement is
/// running, the server meets a closed socket before it reads the goodbye, and logs "could not
/// receive data" or a FATAL "connection to client lost". Make this before PQfinish(), and call
/// await_server() after it.
class Hangup {
 public:
  explicit Hangup(PGconn* connection) noexcept;
  ~Hangup();
  Hangup(const Hangup&) = delete;
  Hangup& operator=(const Hangup&) = delete;

  /// Before PQfinish(): asks the server to cancel the running statement. Never waits.
  void cancel_statement() noexcept;
  /// Discards what the server still sends. False if it has not closed its end by the deadline.
  [[nodiscard]] bool await_server(const Deadline& deadline) const noexcept;

 private:
  PGconn* connection_;
  int socket_;
  std::future<void> cancelled_;
};

}  // namespace tandem::detail::postgres
