#pragma once

#include <httplib.h>

#include <atomic>
#include <map>
#include <stop_token>
#include <string>

#include "handlers.hpp"

namespace example {

/// The routes, and the middleware between HTTP and the handlers. Safe to share between threads.
class Service {
 public:
  /// Serves `limit` requests and `limit` event streams at once, and answers 503 to more.
  Service(const tandem::Storage& storage, int limit, std::stop_token stop);

  /// Never throws: a failure becomes the response.
  void serve(const httplib::Request& http, std::string body, httplib::Response& response);

 private:
  void dispatch(const httplib::Request& http, std::string body, httplib::Response& response);
  [[nodiscard]] Reply in_unit(const Handler& handler, const Request& request) const;
  void stream_events(const Target& target, httplib::Response& response);

  const tandem::Storage* storage_;
  std::stop_token stop_;
  /// The handlers, by route and then by HTTP method.
  std::map<std::string, std::map<std::string, Handler>> routes_;
  std::atomic<int> free_requests_;
  std::atomic<int> free_streams_;
};

}  // namespace example
