#include "tests/support/git_daemons.hpp"

#include <unistd.h>

#include <utility>
#include <vector>

#include "support/strings.hpp"
#include "tests/support/git_cli.hpp"

namespace tandem::test {
namespace {

/// sshd must be started by its full path, and its folder is often not on a user's PATH.
std::string find_sshd() {
  const auto found = run_checked(
      {"sh", "-c", "PATH=$PATH:/usr/sbin; command -v sshd || ! echo sshd is not installed"});
  return found.substr(0, found.find('\n'));
}

}  // namespace

GatedGitServer::GatedGitServer(std::string after_gate) : after_gate_(std::move(after_gate)) {
  set_gate("");
}

void GatedGitServer::set_gate(const std::string& commands) const {
  write_script(root_ / "gate", commands + "\n" + after_gate_);
}

GitDaemon::GitDaemon() : GatedGitServer("exit 0") {
  url_prefix_ = detail::concat("git://127.0.0.1:", port_.number(), '/');
  // Start git-daemon directly. `git daemon` would run it as a child, which would survive a kill of
  // its parent.
  daemon_.emplace(
      std::vector<std::string>{git_exec_path() + "/git-daemon", "--listen=127.0.0.1",
                               detail::concat("--port=", port_.number()), "--reuseaddr",
                               "--export-all", "--enable=receive-pack", "--informative-errors",
                               "--base-path=" + root_.path().string(),
                               "--access-hook=" + path("gate").string()},
      RunOptions{.cwd = root_.path(), .env = {{"GIT_CONFIG_GLOBAL", path("gitconfig").string()}}},
      port_);
}

SshServer::SshServer(const GitAccount& account)
    : GatedGitServer(R"(exec git shell -c "$SSH_ORIGINAL_COMMAND")") {
  const auto root = root_.path().string();
  url_prefix_ = detail::concat("ssh://127.0.0.1:", port_.number(), root, '/');
  account.trust_ssh_host(generate_ssh_key(root_ / "host_key"));
  write_file(root_ / "authorized_keys", "restrict " + account.make_ssh_key());
  set_banner("");
  // StrictModes would refuse keys that are below /tmp. Another HOME keeps the login shell from
  // reading the user's start-up files.
  write_file(root_ / "sshd_config",
             detail::concat("ListenAddress 127.0.0.1:", port_.number(),                 //
                            "\nHostKey \"", root, "/host_key\"",                        //
                            "\nAuthorizedKeysFile \"", root, "/authorized_keys\"",      //
                            "\nBanner \"", root, "/banner\"",                           //
                            "\nForceCommand exec '", root, "/gate'",                    //
                            "\nSetEnv \"HOME=", root, "\" \"GIT_CONFIG_GLOBAL=", root,  //
                            "/gitconfig\" GIT_CONFIG_NOSYSTEM=1 \"PATH=", git_exec_path(),
                            ":/usr/bin:/bin\"\n"
                            "AcceptEnv GIT_PROTOCOL\nAuthenticationMethods publickey\n"
                            "PasswordAuthentication no\nPidFile none\nStrictModes no\n"));
  // Under root, sshd confines its network process to this empty folder. Only the system's service
  // makes it, and sshd has no setting for another.
  if (::geteuid() == 0) run_checked({"mkdir", "-p", "-m", "755", "/run/sshd"});
  daemon_.emplace(std::vector<std::string>{find_sshd(), "-D", "-e", "-f", path("sshd_config")},
                  RunOptions{.cwd = root_.path()}, port_);
}

}  // namespace tandem::test
