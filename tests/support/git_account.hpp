#pragma once

#include <filesystem>
#include <string>

#include "tests/support/temp_dir.hpp"

namespace tandem::test {

/// The Git set-up of the account that the library runs under: a global configuration, an SSH key,
/// and the servers that it trusts. The library's `git` children use it in place of the developer's.
/// It changes the environment, so make it before any thread starts, and have one at a time.
class GitAccount {
 public:
  GitAccount();
  ~GitAccount();
  GitAccount(const GitAccount&) = delete;
  GitAccount& operator=(const GitAccount&) = delete;

  /// Sets a key in the account's configuration, as `git config --global` does.
  void configure(const std::string& key, const std::string& value) const;
  /// Makes `git` send what is meant for one URL to another, as `url.*.insteadOf` does.
  void rewrite(const std::string& from, const std::string& to) const;

  /// Replaces the account's SSH key, and returns the public half.
  std::string make_ssh_key() const;  // NOLINT(modernize-use-nodiscard)
  /// Replaces `known_hosts`, so that every SSH server must show this public key.
  void trust_ssh_host(const std::string& public_key) const;

 private:
  TempDir folder_;
};

/// Writes a new private SSH key to the file, and returns the public half.
std::string generate_ssh_key(const std::filesystem::path& file);

}  // namespace tandem::test
