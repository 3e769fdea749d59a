#include "listener.hpp"

#include <sys/socket.h>

#include "problems.hpp"

namespace example {
namespace {

using Handled = httplib::Server::HandlerResponse;

/// Reads the request's whole body even if the request is refused. Otherwise the rest of the body
/// would be parsed as the next request on the connection.
void serve_with_body(Service& service, const httplib::Request& request, httplib::Response& response,
                     const httplib::ContentReader& read) {
  std::string body;
  const auto keep = [&](const char* bytes, std::size_t size) {
    if (body.size() <= Request::largest_body) body.append(bytes, size);
    return true;
  };
  const bool whole =
      request.is_multipart_form_data() ? read([](const auto&) { return true; }, keep) : read(keep);
  if (!whole) {
    send_problem(request, response, 400, "the body is cut short or badly encoded");
  } else if (body.size() > Request::largest_body) {
    send_problem(request, response, 413, "a body may have at most 1 MiB");
  } else {
    service.serve(request, std::move(body), response);
  }
}

void add_routes(httplib::Server& server, Service& service) {
  server.set_pre_routing_handler([&](const httplib::Request& request, httplib::Response& response) {
    auto& amended = const_cast<httplib::Request&>(request);
    // cpp-httplib would cut the response to a Range whatever its status.
    amended.ranges.clear();
    const bool reads = request.method == "GET" || request.method == "HEAD";
    const bool has_body =
        request.has_header("Content-Length") || request.has_header("Transfer-Encoding");
    if (has_body && !reads && request.method != "OPTIONS") return Handled::Unhandled;
    // If a POST announces no body, cpp-httplib would read all that follows on the connection as its
    // body: version 0.11 before it calls a route, and version 0.43 after it has sent the response.
    if (!has_body) amended.set_header("Content-Length", "0");
    service.serve(request, {}, response);
    return Handled::Handled;
  });
  const httplib::Server::HandlerWithContentReader with_body =
      std::bind_front(serve_with_body, std::ref(service));
  const std::string any = R"([\s\S]*)";
  server.Post(any, with_body).Put(any, with_body).Patch(any, with_body).Delete(any, with_body);
  server.set_error_handler(
      httplib::Server::HandlerWithResponse([](const auto& request, auto& response) {
        if (!response.body.empty()) return Handled::Unhandled;
        send_problem(request, response, response.status, "the request cannot be read");
        return Handled::Handled;
      }));
}

}  // namespace

HttpListener::HttpListener(Service& service, int port, std::size_t threads) : port_(port) {
  add_routes(server_, service);
  server_.new_task_queue = [threads] { return new httplib::ThreadPool(threads); };
  server_.set_tcp_nodelay(true).set_keep_alive_max_count(1000);
  // The default options would let a second server share the port.
  auto listening = std::make_shared<int>();
  server_.set_socket_options([listening](int socket) {
    const int on = 1;
    ::setsockopt(*listening = socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  });
  constexpr auto loopback = "127.0.0.1";
  if (port == 0) port_ = server_.bind_to_any_port(loopback);
  if (port == 0 ? port_ < 0 : !server_.bind_to_port(loopback, port)) {
    throw std::runtime_error("cannot listen on port " + std::to_string(port) + "; try --port 0");
  }
  // cpp-httplib's backlog of 5 drops connections that arrive together.
  ::listen(*listening, SOMAXCONN);
  thread_ = std::thread([this] { server_.listen_after_bind(); });
  // Wait until the server is running, because stop() does nothing before then.
  while (!server_.is_running()) std::this_thread::yield();
}

HttpListener::~HttpListener() {
  server_.stop();
  thread_.join();
}

}  // namespace example
