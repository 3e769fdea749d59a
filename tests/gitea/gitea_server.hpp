#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>

#include "tests/support/daemon.hpp"
#include "tests/support/git_account.hpp"
#include "tests/support/temp_dir.hpp"

namespace tandem::test {

/// A throwaway Gitea, from the `gitea` program on the PATH. It serves http and ssh on loopback,
/// keeps its data in SQLite, and contacts no other host.
class GiteaServer {
 public:
  /// The administrator, who owns every repository.
  static constexpr const char* owner = "owner";

  /// Makes `account` trust the server's SSH key. Throws if there is no `gitea` program.
  explicit GiteaServer(const GitAccount& account);

  /// The URLs of a repository, given its name without the owner.
  [[nodiscard]] std::string http_url(const std::string& repository) const;
  [[nodiscard]] std::string ssh_url(const std::string& repository) const;

  /// Calls the REST API as the administrator, with a path below `/api/v1/`. Returns the answer, or
  /// null if that is empty. Throws unless the call succeeds.
  nlohmann::json call(const std::string& method,  // NOLINT(modernize-use-nodiscard)
                      const std::string& path, const nlohmann::json& body = {}) const;

 private:
  [[nodiscard]] RunOptions as_service_user() const;

  TempDir folder_;
  ReservedPort http_port_;
  ReservedPort ssh_port_;
  std::string password_;
  std::optional<Daemon> daemon_;
};

}  // namespace tandem::test
