#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>

#include "tests/git/fixture.hpp"
#include "tests/support/git_server.hpp"

namespace tandem::detail {

using test::GitServer;

/// An empty repository on an HTTP server, and a node that has opened it.
struct RemoteGit : ::testing::Test {
  [[nodiscard]] fs::path clone() const {
    for (const auto& entry : fs::directory_iterator(cache))
      if (entry.is_symlink()) return fs::canonical(entry);
    throw std::runtime_error("there is no clone");
  }
  void install_hook(const std::string& script) const {
    write_script(origin / "hooks/pre-receive", script);
  }
  Oid write(const Oid& parent, const std::string& content) {
    return remote.objects().write(draft_on(parent, {{"a", content}}));
  }
  /// Makes a commit on the server, fetches it, and returns its id.
  Oid start() {
    const auto first = commit_outside(origin, {}, "docs/a", "1");
    EXPECT_EQ(remote.read(main_ref, patient), first);
    return first;
  }
  /// Opens the server's repository by a file:// URL, for which Git runs the server side itself.
  Repository& by_file_url() { return node.repositories.open("file://" + origin.string()); }
  /// Opens the server's repository through a fake ssh. The fake runs `script`, in which $2 is the
  /// command meant for the server, and then runs that command.
  Repository& by_ssh(const std::string& script) {
    write_script(dir / "ssh", script + "\nexec sh -c \"$2\"");
    config.add("core.sshCommand", dir / "ssh");
    config.add("ssh.variant", "simple");
    return node.repositories.open("localhost:" + origin.string());
  }

  UserGitConfig config;
  GitServer server;
  std::string url = server.create("config.git");
  fs::path origin = server.path("config.git");
  test::TempDir dir;
  fs::path cache = dir / "cache";
  GitNode node{cache, GitServer::credentials()};
  Repository& remote = node.repositories.open(url);
};

}  // namespace tandem::detail
