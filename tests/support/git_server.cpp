#include "tests/support/git_server.hpp"

#include <httplib.h>

#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <stdexcept>
#include <thread>
#include <utility>

#include "support/strings.hpp"
#include "tests/support/certificate.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/temp_dir.hpp"

namespace tandem::test {
namespace {

constexpr const char* git_server_host = "127.0.0.1";

// The library's `git` children inherit these, and must not meet the developer's proxy or credential
// helpers. They are set before main(), while there is one thread.
// NOLINTBEGIN(concurrency-mt-unsafe)
[[maybe_unused]] const bool git_is_isolated = ::setenv("no_proxy", git_server_host, 1) == 0 &&
                                              ::setenv("GIT_CONFIG_GLOBAL", "/dev/null", 1) == 0 &&
                                              ::setenv("GIT_CONFIG_NOSYSTEM", "1", 1) == 0;
// NOLINTEND(concurrency-mt-unsafe)

void run_http_backend(const std::filesystem::path& root, const httplib::Request& request,
                      httplib::Response& response) {
  const auto query = request.target.find('?');
  const auto result = run(
      {git_exec_path() + "/git-http-backend"},
      {.env = {{"GIT_PROJECT_ROOT", root.string()},
               {"GIT_CONFIG_GLOBAL", (root / "gitconfig").string()},
               {"GIT_HTTP_EXPORT_ALL", "1"},
               {"GIT_PROTOCOL", request.get_header_value("Git-Protocol")},
               {"REMOTE_USER", GitServer::username},
               {"REQUEST_METHOD", request.method},
               {"PATH_INFO", request.path},
               {"QUERY_STRING", query == std::string::npos ? "" : request.target.substr(query + 1)},
               {"CONTENT_TYPE", request.get_header_value("Content-Type")},
               {"CONTENT_LENGTH", std::to_string(request.body.size())}},
       .input = request.body});
  const auto end = result.out.find("\r\n\r\n");
  response.status = end == std::string::npos ? 500 : 200;
  if (end == std::string::npos) return;
  const auto header = [head = result.out.substr(0, end + 2)](const std::string& name) {
    const auto start = head.find(name + ": ");
    if (start == std::string::npos) return std::string();
    const auto value = start + name.size() + 2;
    return head.substr(value, head.find('\r', value) - value);
  };
  if (const auto status = header("Status"); !status.empty()) response.status = std::stoi(status);
  response.set_content(result.out.substr(end + 4), header("Content-Type"));
}

void send_instead(const GitServer::Reply& reply, httplib::Response& response) {
  response.status = reply.status;
  response.set_content(reply.body, reply.content_type);
  if (!reply.location.empty()) response.set_header("Location", reply.location);
}

std::unique_ptr<httplib::Server> make_http_server(const Certificate* certificate) {
  if (certificate == nullptr) return std::make_unique<httplib::Server>();
#ifdef CPPHTTPLIB_OPENSSL_SUPPORT
  return std::make_unique<httplib::SSLServer>(certificate->file().c_str(),
                                              certificate->key().c_str());
#else
  throw std::runtime_error("the tests of https need a cpp-httplib that is built with OpenSSL");
#endif
}

}  // namespace

struct GitServer::State {
  enum class Fault { none, drop_reply, replace_reply, repeat, hold };
  enum class Hold { none, waiting, released };

  void change(const std::function<void()>& edit) {
    const std::scoped_lock lock(mutex);
    edit();
    changed.notify_all();
  }

  void wait(const std::string& what, const std::function<bool()>& done) {
    std::unique_lock lock(mutex);
    if (!changed.wait_for(lock, std::chrono::minutes(1), done))
      throw std::runtime_error("the Git server waited in vain for " + what);
  }

  /// Decides how to treat a request. Returns the fault to inject, or std::nullopt if the response
  /// is complete already.
  std::optional<Fault> admit(const httplib::Request& request, httplib::Response& response) {
    std::unique_lock lock(mutex);
    ++requests;
    changed.notify_all();
    if (mode != Mode::up) {
      changed.wait(lock, [this] { return mode != Mode::silent || closing; });
      response.status = 503;
      return std::nullopt;
    }
    // Before a large push, Git probes with an empty one.
    const bool is_push = request.path.ends_with("/git-receive-pack") && request.body != "0000";
    if (interceptor) {
      if (const auto reply =
              interceptor({request.target, is_push, request.has_header("Authorization")})) {
        send_instead(*reply, response);
        return std::nullopt;
      }
    }
    if (request.get_header_value("Authorization") !=
        httplib::make_basic_authentication_header(username, password).second) {
      response.status = 401;
      response.set_header("WWW-Authenticate", "Basic realm=\"git\"");
      return std::nullopt;
    }
    if (!is_push) return Fault::none;
    const auto fault = std::exchange(next_push, Fault::none);
    if (fault == Fault::hold) {
      hold = Hold::waiting;
      changed.notify_all();
      changed.wait(lock, [this] { return hold == Hold::released || closing; });
    }
    return fault;
  }

  void serve(const httplib::Request& request, httplib::Response& response) {
    const auto fault = admit(request, response);
    if (!fault) return;
    httplib::Response unsent;
    if (fault != Fault::none && fault != Fault::hold)
      run_http_backend(root.path(), request, unsent);
    if (fault == Fault::replace_reply) {
      const std::scoped_lock lock(mutex);
      send_instead(replacement, response);
      return;
    }
    if (fault == Fault::drop_reply) {
      response.set_header("Connection", "close");
      response.set_content_provider(unsent.body.size(), unsent.get_header_value("Content-Type"),
                                    [](auto, auto, auto&) { return false; });
      return;
    }
    run_http_backend(root.path(), request, response);
    if (fault == Fault::hold) change([this] { hold = Hold::none; });
  }

  TempDir root;
  std::unique_ptr<httplib::Server> server;
  std::string scheme;
  int port = 0;
  std::thread listener;

  std::mutex mutex;
  std::condition_variable changed;
  Mode mode = Mode::up;
  Interceptor interceptor;
  Fault next_push = Fault::none;
  Reply replacement;
  Hold hold = Hold::none;
  std::size_t requests = 0;
  bool closing = false;
};

GitServer::GitServer(const Certificate* certificate) : state_(std::make_unique<State>()) {
  state_->server = make_http_server(certificate);
  state_->scheme = certificate == nullptr ? "http://" : "https://";
  auto& server = *state_->server;
  const auto serve = [this](const auto& request, auto& response) {
    state_->serve(request, response);
  };
  server.Get(".*", serve).Post(".*", serve).set_tcp_nodelay(true);
  // The default options would let two servers share a port.
  server.set_socket_options([](auto) {});
  // Each open connection occupies a thread.
  server.new_task_queue = [] { return new httplib::ThreadPool(16); };
  state_->port = server.bind_to_any_port(git_server_host);
  if (state_->port < 0) throw std::runtime_error("the Git server found no port");
  state_->listener = std::thread([&server] { server.listen_after_bind(); });
  // Wait until the server is running, because stop() does nothing before then.
  while (!server.is_running()) std::this_thread::yield();
}

GitServer::~GitServer() {
  state_->change([this] { state_->closing = true; });
  state_->server->stop();
  state_->listener.join();
}

std::string GitServer::create(const std::string& name, const std::string& default_branch) {
  git(state_->root.path(),
      {"init", "--quiet", "--bare", "--template=", "--initial-branch=" + default_branch, name});
  return url(name);
}

std::string GitServer::url(const std::string& name) const {
  return detail::concat(state_->scheme, git_server_host, ':', state_->port, '/', name);
}

std::string GitServer::url_with_credentials(const std::string& name) const {
  return url(name).insert(state_->scheme.size(), detail::concat(username, ':', password, '@'));
}

std::filesystem::path GitServer::path(const std::string& name) const { return state_->root / name; }

CredentialsCallback GitServer::credentials() {
  return [](std::string_view) { return Credentials{username, password}; };
}

void GitServer::set_mode(Mode mode) {
  state_->change([&] { state_->mode = mode; });
}

void GitServer::intercept(Interceptor interceptor) {
  state_->change([&] { state_->interceptor = std::move(interceptor); });
}

std::size_t GitServer::requests() const {
  const std::scoped_lock lock(state_->mutex);
  return state_->requests;
}

void GitServer::wait_for_request_after(std::size_t count) const {
  state_->wait("a request", [&] { return state_->requests > count; });
}

void GitServer::drop_next_push_reply() {
  state_->change([this] { state_->next_push = State::Fault::drop_reply; });
}

void GitServer::replace_next_push_reply(Reply reply) {
  state_->change([&] {
    state_->next_push = State::Fault::replace_reply;
    state_->replacement = std::move(reply);
  });
}

void GitServer::repeat_next_push() {
  state_->change([this] { state_->next_push = State::Fault::repeat; });
}

void GitServer::hold_next_push() {
  state_->change([this] { state_->next_push = State::Fault::hold; });
}

void GitServer::wait_until_push_is_held() const {
  state_->wait("a push", [this] { return state_->hold == State::Hold::waiting; });
}

void GitServer::release_push() {
  wait_until_push_is_held();
  state_->change([this] { state_->hold = State::Hold::released; });
  state_->wait("the held push to end", [this] { return state_->hold == State::Hold::none; });
}

}  // namespace tandem::test
