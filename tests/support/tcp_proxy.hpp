#pragma once

#include <chrono>
#include <list>
#include <mutex>
#include <string>
#include <thread>

#include "tests/support/process.hpp"

namespace tandem::test {

/// Relays connections from a loopback port of its own to another, and breaks them on request.
/// Thread-safe.
class TcpProxy {
 public:
  explicit TcpProxy(int target_port);
  ~TcpProxy();

  [[nodiscard]] int port() const { return port_; }

  /// Delivers the next request that contains `text`, and closes the client's connection when the
  /// server replies. The server is not told, so its session lives on. This happens only once.
  void drop_reply_to(std::string text);
  /// Closes the client's connection instead of delivering the next request that contains `text`.
  /// The server is not told. This happens only once.
  void drop_request(std::string text);
  /// Accepts connections, but relays nothing until resume().
  void go_silent();
  void resume();
  /// Holds back each later request for this long, which adds as much to every round trip.
  void delay_requests(std::chrono::microseconds delay);
  /// Relays new connections to another port, as a load balancer does in a failover.
  void redirect(int target_port);

  /// How many reads of client data the proxy has made. A small message sent at once is one read.
  [[nodiscard]] int requests() const;

 private:
  struct Link;

  void serve(const std::stop_token& stop);
  void accept_client();
  /// Each relays what has arrived in one direction, and returns false once the connection has
  /// ended.
  bool relay_request(Link& link);
  bool relay_reply(Link& link);

  Descriptor listener_;
  int target_port_;
  int port_ = 0;
  mutable std::mutex mutex_;
  std::list<Link> links_;
  std::string trigger_;
  bool deliver_trigger_ = false;
  std::chrono::microseconds delay_{};
  bool silent_ = false;
  int requests_ = 0;
  std::jthread thread_;
};

}  // namespace tandem::test
