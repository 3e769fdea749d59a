#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "tests/support/daemon.hpp"
#include "tests/support/git_account.hpp"
#include "tests/support/temp_dir.hpp"

// The servers of ssh:// and git:// URLs, on loopback. GitServer is that of http:// and https://.
namespace tandem::test {

/// A server for the repositories in a folder. Before each request it runs a script, the "gate",
/// with which a test can delay or refuse the request.
class GatedGitServer {
 public:
  [[nodiscard]] std::string url(const std::string& name) const { return url_prefix_ + name; }
  [[nodiscard]] std::filesystem::path path(const std::string& name) const { return root_ / name; }

  /// The `sh` commands to run before each request. Unless they exit, the request is served.
  void set_gate(const std::string& commands) const;
  void start() { daemon_->start(); }
  void stop() { daemon_->stop(); }

 protected:
  /// `after_gate` is the shell code that follows the test's commands in the gate script.
  explicit GatedGitServer(std::string after_gate);

  TempDir root_;
  ReservedPort port_;
  std::string url_prefix_;
  std::optional<Daemon> daemon_;

 private:
  std::string after_gate_;
};

/// `git daemon`, with pushes enabled. The gate is its access hook: if that fails, the client is
/// refused with the first line of its output.
class GitDaemon : public GatedGitServer {
 public:
  GitDaemon();
};

/// OpenSSH's `sshd`, with a configuration and a host key of its own. It lets in the current user,
/// with a new key of `account`. The gate is its forced command, whose output goes to the client.
class SshServer : public GatedGitServer {
 public:
  explicit SshServer(const GitAccount& account);

  /// What the server shows before each login.
  void set_banner(const std::string& text) const { write_file(root_ / "banner", text); }
};

}  // namespace tandem::test
