#pragma once

#include <httplib.h>

#include <thread>

#include "service.hpp"

namespace example {

/// Listens on a loopback port and passes each request to a Service. The destructor waits for the
/// requests in progress.
class HttpListener {
 public:
  /// Port 0 takes any that is free. Each open connection occupies one of the threads.
  HttpListener(Service& service, int port, std::size_t threads);
  ~HttpListener();

  [[nodiscard]] int port() const { return port_; }

 private:
  httplib::Server server_;
  int port_;
  std::thread thread_;
};

}  // namespace example
