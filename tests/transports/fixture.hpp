#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "tests/support/certificate.hpp"
#include "tests/support/git_account.hpp"
#include "tests/support/git_daemons.hpp"
#include "tests/support/pair_node.hpp"
#include "tests/support/world.hpp"

namespace tandem::test {

enum class Scheme { http, https, ssh, git };
std::ostream& operator<<(std::ostream& out, Scheme scheme);

/// How a host treats every request.
enum class Condition {
  up,
  /// ssh and git:// refuse the connection, and the web server answers 503.
  down,
  /// A notice for people takes the place of Git's answer; over http it has status 200.
  maintenance_page,
  /// The request is accepted, and the answer has no bytes.
  empty_reply,
  /// The host says that the repository is not there, as hosts do to an account without access.
  no_access,
};

/// The real server of one URL scheme, which `account` is set up to trust.
class Host {
 public:
  Host(Scheme scheme, const GitAccount& account);

  [[nodiscard]] std::string url(const std::string& name) const;
  /// A file or repository in the server's folder. Its Git configuration is the file `gitconfig`.
  [[nodiscard]] std::filesystem::path path(const std::string& name) const;
  /// Makes an empty bare repository with these options of `git init`, and returns its URL.
  std::string create(const std::string& name,  // NOLINT(modernize-use-nodiscard)
                     std::vector<std::string> options = {}) const;
  void set(Condition condition);

  /// Each accessor throws unless the host serves that URL scheme.
  [[nodiscard]] GitServer& web() { return web_.value(); }
  [[nodiscard]] SshServer& ssh() { return ssh_.value(); }
  [[nodiscard]] const Certificate& certificate() const { return certificate_.value(); }

 private:
  std::optional<Certificate> certificate_;
  std::optional<GitServer> web_;
  std::optional<SshServer> ssh_;
  std::optional<GitDaemon> daemon_;
  GatedGitServer* gated_ = nullptr;
};

/// A fixture with a node whose project is in a host's repository `web.git`. The number starts at 1,
/// both in Git and in the database.
class AnyScheme : public ::testing::TestWithParam<Scheme> {
 protected:
  AnyScheme();

  /// Runs git in the server's repository, and returns the first line of the output.
  std::string on_server(const std::vector<std::string>& arguments) const;  // NOLINT(*-nodiscard)
  [[nodiscard]] std::string tip(const std::string& branch = "main") const;
  /// The number that plain Git finds on the server.
  [[nodiscard]] int value_on_server(const std::string& branch = "main") const;
  /// Commits another number on the server as a person would, without the node knowing. Returns the
  /// commit.
  std::string push_by_hand(int value,  // NOLINT(modernize-use-nodiscard)
                           const std::string& branch = "main") const;
  void install_hook(const std::string& name, const std::string& commands) const;
  /// Runs `sh` commands in the update hook of the next push to a branch, and of no later push.
  /// They get the ref in $1, its old commit in $2 and its new commit in $3.
  void on_next_branch_update(const std::string& commands) const;

  [[nodiscard]] std::string try_write(int value, const std::string& ref = {}) const;
  [[nodiscard]] std::string try_read(const std::string& ref = {}) const;
  [[nodiscard]] std::string try_refresh() const;
  /// Expects that, after recovery, the node and plain Git both have this number and nothing else.
  void expect_settled_at(int value, const std::string& branch = "main") const;

  GitAccount account;
  Host host;
  std::string url;
  std::filesystem::path origin;
  World world;
  StorageOptions options;
  PairNode node;
};

}  // namespace tandem::test
