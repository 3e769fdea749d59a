#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "tandem/git.hpp"

namespace tandem::test {

class Certificate;

/// `git http-backend` on a loopback port, behind Basic authentication. Thread-safe.
class GitServer {
 public:
  static constexpr const char* username = "deploy";
  static constexpr const char* password = "s3cret-t0ken";

  enum class Mode {
    up,
    /// Answers every request with status 503.
    down,
    /// Takes requests and answers none; they fail once the mode changes.
    silent,
  };

  struct Request {
    /// The path and the query.
    std::string target;
    /// Whether it is the request that carries a push's commands and objects.
    bool is_push = false;
    bool has_credentials = false;
  };

  /// What a proxy or the host's front end answers in Git's place.
  struct Reply {
    int status = 200;
    std::string body{};
    std::string content_type = "text/plain";
    /// The Location header, for a redirect.
    std::string location{};
  };

  using Interceptor = std::function<std::optional<Reply>(const Request&)>;

  /// Speaks https if there is a certificate, and otherwise http.
  explicit GitServer(const Certificate* certificate = nullptr);
  ~GitServer();

  /// Makes an empty bare repository, and returns its URL.
  std::string create(const std::string& name, const std::string& default_branch = "main");
  [[nodiscard]] std::string url(const std::string& name) const;
  /// The repository's URL with the user name and password in it, for a test's own `git` commands.
  [[nodiscard]] std::string url_with_credentials(const std::string& name) const;
  /// The repository's folder, in which a test can do what the server's owner could.
  [[nodiscard]] std::filesystem::path path(const std::string& name) const;
  /// A callback that gives the user name and password that the server accepts.
  [[nodiscard]] static CredentialsCallback credentials();

  void set_mode(Mode mode);
  /// Shows each request to the function, one at a time and before authentication. If it returns a
  /// reply, Git never gets the request. It must not call this server. Null ends the interception.
  void intercept(Interceptor interceptor);
  /// How many requests have arrived, answered or not.
  [[nodiscard]] std::size_t requests() const;
  /// Waits until requests() is greater than `count`. Throws after a minute, as do the other waits.
  void wait_for_request_after(std::size_t count) const;

  /// Applies the next push, then closes the connection instead of reporting.
  void drop_next_push_reply();
  /// Applies the next push, then sends this in place of Git's report.
  void replace_next_push_reply(Reply reply);
  /// Applies the next push twice and reports the second, as when a client or a proxy resends it.
  void repeat_next_push();
  /// Receives the next push whole, but does not apply it until release_push().
  void hold_next_push();
  void wait_until_push_is_held() const;
  /// Returns once the held push has been applied or refused, even if its sender is gone.
  void release_push();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace tandem::test
