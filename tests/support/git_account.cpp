#include "tests/support/git_account.hpp"

#include <cstdlib>

#include "tests/support/daemon.hpp"
#include "tests/support/git_cli.hpp"

namespace tandem::test {

// NOLINTBEGIN(concurrency-mt-unsafe): no other thread runs; see the class comment.
GitAccount::GitAccount() {
  // The default key exchange takes more time than all the rest of a short session.
  write_file(folder_ / "ssh_config",
             "HostKeyAlias server\nStrictHostKeyChecking yes\nGlobalKnownHostsFile /dev/null\n"
             "IdentitiesOnly yes\nIdentityAgent none\nKexAlgorithms ecdh-sha2-nistp256\n"
             "UserKnownHostsFile \"" +
                 (folder_ / "known_hosts").string() + "\"\nIdentityFile \"" +
                 (folder_ / "key").string() + "\"\n");
  configure("core.sshCommand", "ssh -F '" + (folder_ / "ssh_config").string() + "'");
  // This folder has no certificates. Loading the system's would slow down every connection.
  configure("http.sslCAPath", folder_.path());
  ::setenv("GIT_CONFIG_GLOBAL", (folder_ / "gitconfig").c_str(), 1);
  ::setenv("GIT_CONFIG_NOSYSTEM", "1", 1);
  ::setenv("no_proxy", "127.0.0.1", 1);
  // These environment variables would override the configuration above.
  for (const char* name :
       {"GIT_SSH", "GIT_SSH_COMMAND", "GIT_SSH_VARIANT", "GIT_SSL_CAINFO", "GIT_SSL_CAPATH",
        "GIT_SSL_NO_VERIFY", "GIT_PROXY_COMMAND", "GIT_CONFIG_COUNT"})
    ::unsetenv(name);
}

GitAccount::~GitAccount() { ::setenv("GIT_CONFIG_GLOBAL", "/dev/null", 1); }
// NOLINTEND(concurrency-mt-unsafe)

void GitAccount::configure(const std::string& key, const std::string& value) const {
  git(folder_.path(), {"config", "--file", "gitconfig", key, value});
}

void GitAccount::rewrite(const std::string& from, const std::string& to) const {
  configure("url." + to + ".insteadOf", from);
}

std::string GitAccount::make_ssh_key() const { return generate_ssh_key(folder_ / "key"); }

void GitAccount::trust_ssh_host(const std::string& public_key) const {
  write_file(folder_ / "known_hosts", "server " + public_key);
}

std::string generate_ssh_key(const std::filesystem::path& file) {
  std::filesystem::remove(file);
  run_checked({"ssh-keygen", "-q", "-t", "ecdsa", "-N", "", "-C", "test", "-f", file});
  return read_file(file.string() + ".pub");
}

}  // namespace tandem::test
