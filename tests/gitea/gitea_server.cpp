#include "tests/gitea/gitea_server.hpp"

#include <unistd.h>

#include <stdexcept>
#include <vector>

#include "support/os/random.hpp"
#include "support/strings.hpp"

namespace tandem::test {
namespace {

using detail::concat;

// Gitea refuses to run as root.
constexpr const char* gitea_user_under_root = "nobody";

constexpr const char* gitea_settings = R"(
PROTOCOL = http
DOMAIN = 127.0.0.1
HTTP_ADDR = 127.0.0.1
OFFLINE_MODE = true
START_SSH_SERVER = true
BUILTIN_SSH_SERVER_USER = git
SSH_LISTEN_HOST = 127.0.0.1
[database]
DB_TYPE = sqlite3
SQLITE_JOURNAL_MODE = WAL
SQLITE_TIMEOUT = 60000
[security]
INSTALL_LOCK = true
[service]
DISABLE_REGISTRATION = true
[picture]
DISABLE_GRAVATAR = true
ENABLE_FEDERATED_AVATAR = false
[cron.update_checker]
ENABLED = false
[actions]
ENABLED = false
[mirror]
ENABLED = false
[oauth2]
ENABLED = false
[indexer]
ISSUE_INDEXER_TYPE = db
[log]
LEVEL = Warn
)";

}  // namespace

GiteaServer::GiteaServer(const GitAccount& account)
    : password_(detail::token_text(detail::random_token())) {
  if (run({"sh", "-c", "command -v gitea"}).status != 0)
    throw std::runtime_error("there is no gitea program on the PATH; run ./dev test-latest");
  account.trust_ssh_host(generate_ssh_key(folder_ / "host_key"));
  write_file(
      folder_ / "custom/conf/app.ini",
      concat("[server]\nHTTP_PORT = ", http_port_.number(), "\nSSH_PORT = ", ssh_port_.number(),
             "\nSSH_SERVER_HOST_KEYS = ", (folder_ / "host_key").string(), gitea_settings));
  if (::geteuid() == 0) run_checked({"chown", "-R", gitea_user_under_root, folder_.path()});

  run_checked({"gitea", "migrate"}, as_service_user());
  run_checked({"gitea", "admin", "user", "create", "--admin", "--username", owner, "--password",
               password_, "--email", "owner@example.com", "--must-change-password=false"},
              as_service_user());
  daemon_.emplace(std::vector<std::string>{"gitea", "web"}, as_service_user(), http_port_);
  wait_for("Gitea's SSH server", [this] { return ssh_port_.accepts_connections(); });
}

std::string GiteaServer::http_url(const std::string& repository) const {
  return concat("http://127.0.0.1:", http_port_.number(), '/', owner, '/', repository, ".git");
}

std::string GiteaServer::ssh_url(const std::string& repository) const {
  return concat("ssh://git@127.0.0.1:", ssh_port_.number(), '/', owner, '/', repository, ".git");
}

nlohmann::json GiteaServer::call(const std::string& method, const std::string& path,
                                 const nlohmann::json& body) const {
  std::vector<std::string> argv{"curl",
                                "--disable",
                                "--silent",
                                "--show-error",
                                "--fail-with-body",
                                "--request",
                                method,
                                "--user",
                                concat(owner, ':', password_),
                                concat("http://127.0.0.1:", http_port_.number(), "/api/v1/", path)};
  if (!body.is_null()) argv.insert(argv.end(), {"--json", body.dump()});
  const auto answer = run_checked(argv);
  return answer.empty() ? nlohmann::json() : nlohmann::json::parse(answer);
}

RunOptions GiteaServer::as_service_user() const {
  RunOptions options{.cwd = folder_.path(),
                     .env = {{"GITEA_WORK_DIR", folder_.path().string()},
                             {"GITEA_CUSTOM", (folder_ / "custom").string()},
                             {"HOME", folder_.path().string()},
                             {"GIT_CONFIG_GLOBAL", std::nullopt}}};
  if (::geteuid() == 0) options.env["USER"] = options.user = gitea_user_under_root;
  return options;
}

}  // namespace tandem::test
