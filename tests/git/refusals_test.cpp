// Whether a failure is Unavailable or Rejected, and where credentials go.

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "backends/git/git_command.hpp"
#include "backends/git/remote/diagnosis.hpp"
#include "tests/git/remote_fixture.hpp"

namespace tandem::detail {
namespace {

using RemoteRefusals = RemoteGit;

TEST_F(RemoteRefusals, AnAbortedRefTransactionIsRejected) {
  const auto first = start();
  write_script(origin / "hooks/reference-transaction", R"([ "$1" != prepared ])");
  for (auto* via : {&remote, &by_file_url(), &by_ssh("")}) {
    ASSERT_TRUE(via->obtain(first, main_ref, patient));
    EXPECT_THAT(message_of<Rejected>([&] { advance(*via, first, {{"a", "2"}}); }),
                HasSubstr("hook"));
  }
}

TEST_F(RemoteRefusals, ASha256RemoteIsRejectedEmptyOrNot) {
  const auto path = server.path("long.git");
  test::git(dir.path(), {"init", "--quiet", "--bare", "--object-format=sha256", path});
  for (const bool empty : {true, false}) {
    if (!empty) {
      const auto tree = test::git_line(path, {"mktree"});
      test::git(path, {"branch", "main", test::git_line(path, {"commit-tree", "-m", "A", tree})});
    }
    for (const auto& location : {server.url("long.git"), "file://" + path.string()}) {
      auto& other = node.repositories.open(location);
      EXPECT_THAT(message_of<Rejected>([&] { (void)other.read(main_ref, patient); }),
                  HasSubstr("SHA-256"));
      EXPECT_THROW((void)other.default_branch(patient), Rejected);
      EXPECT_THROW(advance(other, {}, {{"a", "1"}}), Rejected);
    }
  }
}

TEST_F(RemoteRefusals, ARepositoryThatIsNotThereIsRejectedUnlessItsDiskMayBeAway) {
  for (const auto& location : {server.url("absent.git"), "file://" + (dir / "absent").string()}) {
    EXPECT_THROW((void)node.repositories.open(location).read(main_ref, patient), Rejected);
  }
  advance(by_file_url(), {}, {{"a", "1"}});
  fs::rename(origin, server.path("away"));
  EXPECT_THROW((void)by_file_url().read(main_ref, patient), Unavailable);
}

TEST_F(RemoteRefusals, TheWordsOfABannerOrAHookDoNotDecide) {
  const auto first = start();
  const std::string banner = "echo 'Unauthorized access denied. Maintenance on Sundays.' >&2; ";
  const auto read_after = [&](const std::string& last_words) {
    (void)by_ssh(concat(banner, "echo '", last_words, "' >&2; exit 255")).read(main_ref, patient);
  };
  EXPECT_THROW(read_after("Connection closed by 127.0.0.1 port 22"), Unavailable);
  EXPECT_THROW(read_after("git@localhost: Permission denied (publickey)."), Rejected);
  install_hook("echo 'Internal Server Error, try again later' >&2; exit 1");
  auto& via = by_ssh(banner);
  ASSERT_TRUE(via.obtain(first, main_ref, patient));
  EXPECT_THROW(advance(via, first, {{"a", "2"}}), Rejected);
}

TEST_F(RemoteRefusals, CredentialsAreWithheldFromTheHostThatAUrlIsRewrittenTo) {
  GitServer other;
  const auto elsewhere = other.create("config.git");
  config.add(concat("url.", elsewhere, ".insteadOf"), url);
  EXPECT_THAT(message_of<Rejected>([&] { (void)remote.read(main_ref, patient); }),
              HasSubstr("withheld from " + elsewhere.substr(0, elsewhere.rfind('/'))));
  config.add("credential.helper", concat("!echo username=", GitServer::username,
                                         "; echo password=", GitServer::password, "; :"));
  EXPECT_EQ(remote.read(main_ref, patient), Oid{});
}

TEST(GitDiagnosis, TellsAnOutageFromARefusal) {
  using enum Diagnosis::Kind;
  const std::string access = "fatal: unable to access 'https://example.com/rate-limit.git/': ";
  const std::string status = access + "The requested URL returned error: ";
  const std::vector<std::pair<std::string, Diagnosis::Kind>> samples{
      {status + "502", temporary},
      {status + "429", temporary},
      {status + "403", permanent},
      {status + "301", permanent},
      {"remote: This repository was archived so it is read-only.\n" + status + "403", permanent},
      {"remote: You have exceeded a secondary rate limit.\n" + status + "403", temporary},
      {access + "Could not resolve host: example.com", temporary},
      {access + "gnutls_handshake() failed: The TLS connection was non-properly terminated.",
       temporary},
      {access + "SSL certificate problem: self-signed certificate", permanent},
      {access + "server certificate verification failed. CAfile: none CRLfile: none", permanent},
      {"error: RPC failed; HTTP 413 curl 22 The requested URL returned error: 413\n"
       "fatal: the remote end hung up unexpectedly",
       permanent},
      {"fatal: repository 'https://example.com/a.git/' not found", permanent},
      {"ERROR: Repository not found.\nfatal: Could not read from remote repository.", permanent},
      {"ERROR: This repository was archived so it is read-only.", permanent},
      {"Host key verification failed.\r\nfatal: Could not read from remote repository.", permanent},
      {"ssh: connect to host example.com port 22: Connection refused\r", temporary},
      {"fatal: remote error: service rejected: /a.git", permanent},
      {"Gitea: Internal Server Error", temporary},
      {"fatal: remote error: access denied or repository not exported: /a.git", permanent}};
  for (const auto& [errors, kind] : samples) EXPECT_EQ(diagnose(errors, {}).kind, kind) << errors;
}

TEST(GitDiagnosis, TellsWhyARefWasRejected) {
  using enum PushFailure;
  const std::vector<std::pair<std::string_view, PushFailure>> samples{
      {"[rejected] (stale info)", stale},
      {"[remote rejected] (failed to update ref)", contended},
      {"[remote rejected] (failure)", temporary},
      {"[remote rejected] (Internal Server Error)", temporary},
      {"[remote rejected] (unpacker error)", temporary},
      {"[remote rejected] (protected branch hook declined)", permanent},
      {"[remote rejected] (deletion prohibited)", permanent}};
  for (const auto& [status, kind] : samples) EXPECT_EQ(diagnose_push(status, ""), kind) << status;
}

TEST(GitVersion, OneThatIsTooOldIsNamed) {
  EXPECT_THAT(message_of<UsageError>([] { check_git_version("git version 2.31.8\n"); }),
              ::testing::AllOf(HasSubstr("2.32"), HasSubstr("2.31.8")));
  for (const char* version : {"git version 2.32.0", "git version 2.100.1.vfs", "git version 3.0"}) {
    EXPECT_NO_THROW(check_git_version(version));
  }
}

}  // namespace
}  // namespace tandem::detail
