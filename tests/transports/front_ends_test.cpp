// Tests the layers between the client and Git that belong to one URL scheme: proxies, passwords,
// TLS and sshd.

#include <atomic>
#include <cstddef>
#include <optional>
#include <string>

#include "tests/support/git_cli.hpp"
#include "tests/transports/fixture.hpp"

namespace tandem::test {
namespace {

using Reply = GitServer::Reply;

class Web : public AnyScheme {
 protected:
  /// A second server of the same scheme, with a copy of the repository. It takes the same password.
  Host& start_other_host() {
    auto& other = other_.emplace(GetParam(), account);
    git(other.path(""), {"clone", "--quiet", "--mirror", origin, "web.git"});
    other.web().intercept([this](const GitServer::Request& request) {
      if (request.has_credentials) other_got_credentials = true;
      return std::nullopt;
    });
    return other;
  }

  /// Redirects every request for `web.git` to the repository at `target`.
  void redirect_to(const std::string& target) {
    host.web().intercept([target](const GitServer::Request& request) -> std::optional<Reply> {
      const std::string old_path = "/web.git";
      if (!request.target.starts_with(old_path)) return std::nullopt;
      return Reply{.status = 301, .location = target + request.target.substr(old_path.size())};
    });
  }

  std::atomic<bool> other_got_credentials = false;

 private:
  std::optional<Host> other_;
};

class Tls : public AnyScheme {};
class Ssh : public AnyScheme {};

INSTANTIATE_TEST_SUITE_P(Over, Web, ::testing::Values(Scheme::http, Scheme::https),
                         ::testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(Over, Tls, ::testing::Values(Scheme::https),
                         ::testing::PrintToStringParamName());
INSTANTIATE_TEST_SUITE_P(Over, Ssh, ::testing::Values(Scheme::ssh),
                         ::testing::PrintToStringParamName());

TEST_P(Web, APushThatLandsIsRevertedWhateverAProxyAnswers) {
  std::size_t repairs = 0;
  for (const int status : {200, 401, 403, 404, 413, 502}) {
    SCOPED_TRACE(status);
    host.web().replace_next_push_reply({status, "<p>Sorry</p>", "text/html"});
    EXPECT_NE(try_write(status), "ok");
    expect_settled_at(1);
    EXPECT_EQ(node.storage.repairs().size(), ++repairs);
  }
}

class HiddenMirror : public AnyScheme {
 protected:
  /// From now on the server answers fetches from a copy of the repository as it is now.
  void start_lagging() {
    git(host.path(""), {"clone", "--quiet", "--mirror", "web.git", "mirror.git"});
    host.web().intercept([this](const GitServer::Request& request) -> std::optional<Reply> {
      if (request.target.ends_with("git-receive-pack")) {
        if (pushes_are_down) return Reply{403, "<p>Back soon</p>", "text/html"};
      } else if (request.target.starts_with("/web.git/info/refs")) {
        return Reply{.status = 302,
                     .location = host.url("mirror.git") + "/info/refs?service=git-upload-pack"};
      }
      return std::nullopt;
    });
  }

  std::atomic<bool> pushes_are_down = false;
};

INSTANTIATE_TEST_SUITE_P(Over, HiddenMirror, ::testing::Values(Scheme::http),
                         ::testing::PrintToStringParamName());

TEST_P(HiddenMirror, BringsBackNothingThatWasRemoved) {
  node.create_branch("draft");
  node.write(2, "draft");
  start_lagging();
  node.remove_branch("draft");
  node.create_branch("draft");

  const PairNode restarted(options);
  restarted.storage.recover();
  EXPECT_EQ(restarted.read("draft").git, 1);
}

TEST_P(HiddenMirror, HidesNoNewBranch) {
  start_lagging();
  on_server({"branch", "draft", "main"});
  EXPECT_EQ(node.read("draft"), both(1));
}

TEST_P(HiddenMirror, IsNotConfirmedByAWebPageThatRefusesPushes) {
  start_lagging();
  node.write(2);
  pushes_are_down = true;
  EXPECT_THAT(try_refresh(), is_unavailable());
  EXPECT_EQ(node.read(), both(2));
}

TEST_P(Web, TheStatusOfARefusedPushSaysWhetherToTryAgain) {
  const auto try_against = [&](const Reply& reply) {
    host.web().intercept([reply](const GitServer::Request& request) {
      return request.is_push ? std::optional(reply) : std::nullopt;
    });
    return try_write(2);
  };
  for (const int status : {403, 404, 413}) EXPECT_THAT(try_against({status}), is_rejected());
  for (const int status : {408, 429, 500, 502}) {
    EXPECT_THAT(try_against({status}), is_unavailable());
  }
  expect_settled_at(1);
}

// This runs only over HTTP. Over the other schemes, Git's error message is lost whenever the server
// closes the connection with data unread.
TEST_P(Web, APushOverGitsOwnSizeLimitIsRejected) {
  on_server({"config", "receive.maxInputSize", "10"});
  EXPECT_THAT(try_write(2), is_rejected("size"));
  expect_settled_at(1);
}

TEST_P(Web, NoPageIsTakenForAnEmptyRepository) {
  for (const auto& page : {Reply{204}, Reply{200, "OK\n"}, Reply{200, "{}", "application/json"},
                           Reply{200, "<html>\n<h1>Sign in</h1>\n</html>\n", "text/html"},
                           Reply{200, "", "application/x-git-upload-pack-advertisement"}}) {
    SCOPED_TRACE(page.content_type + ": " + page.body);
    host.web().intercept([page](const auto&) { return page; });
    EXPECT_THAT(try_refresh(), is_unavailable());
    EXPECT_EQ(node.read(), both(1));
  }
}

TEST_P(Web, AWrongPasswordIsRejectedAndNotShown) {
  options.credentials = [](auto) { return Credentials{GitServer::username, "expired-t0ken"}; };
  const auto outcome = outcome_of([&] { PairNode(options).write(2); });
  EXPECT_THAT(outcome, is_rejected("credentials"));
  EXPECT_THAT(outcome, ::testing::Not(::testing::HasSubstr("expired-t0ken")));
  expect_settled_at(1);
}

TEST_P(Web, CredentialsFollowARedirectWithinTheServer) {
  rename(origin, host.path("renamed.git"));
  origin = host.path("renamed.git");
  redirect_to(host.url("renamed.git"));
  node.write(2);
  expect_settled_at(2);
}

TEST_P(Web, CredentialsAreWithheldFromAnotherServerThatARedirectNames) {
  auto& other = start_other_host();
  // Git reads per-URL settings only for the first URL, so that URL's file of authorities must cover
  // the other server too.
  if (GetParam() == Scheme::https) {
    write_file(host.certificate().authority(), read_file(host.certificate().authority()) +
                                                   read_file(other.certificate().authority()));
  }
  redirect_to(other.url("web.git"));

  EXPECT_THAT(try_write(2), is_rejected("withheld"));
  EXPECT_GT(other.web().requests(), 0U);
  EXPECT_FALSE(other_got_credentials);
  EXPECT_EQ(node.read(), both(1));
}

TEST_P(Web, CredentialsAreWithheldFromAnotherServerThatARewriteNames) {
  auto& other = start_other_host();
  account.rewrite(url, other.url("web.git"));

  EXPECT_THAT(try_write(2), is_rejected("withheld"));
  EXPECT_GT(other.web().requests(), 0U);
  EXPECT_FALSE(other_got_credentials);

  // Git still asks the account's own credential helper for the other server.
  account.configure("credential." + other.url("") + ".helper",
                    std::string("!printf 'username=") + GitServer::username +
                        "\\npassword=" + GitServer::password + "\\n' #");
  origin = other.path("web.git");
  node.write(3);
  expect_settled_at(3);
}

TEST_P(Tls, ACertificateFromAnUnknownAuthorityIsRejected) {
  const Certificate unrelated;
  account.configure("http." + host.url("") + ".sslCAInfo", unrelated.authority());
  const auto requests = host.web().requests();

  EXPECT_THAT(try_write(2), is_rejected("certificate"));
  EXPECT_THAT(try_refresh(), is_rejected("certificate"));
  EXPECT_EQ(host.web().requests(), requests);
  EXPECT_EQ(node.read(), both(1));
}

TEST_P(Tls, ACertificateForAnotherAddressIsRejected) {
  const Certificate misnamed("127.0.0.2");
  GitServer server(&misnamed);
  account.configure("http.sslCAInfo", misnamed.authority());
  const ProjectSettings settings{.repository = server.create("new.git")};

  EXPECT_THAT(outcome_of([&] { node.storage.projects().create({"acme", "new"}, settings); }),
              is_rejected("certificate"));
  EXPECT_EQ(server.requests(), 0U);
}

TEST_P(Ssh, AnUnknownKeyOnEitherSideIsRejected) {
  account.make_ssh_key();
  EXPECT_THAT(try_write(2), is_rejected("Permission denied"));
  account.trust_ssh_host(generate_ssh_key(world.folder() / "unrelated"));
  EXPECT_THAT(try_write(2), is_rejected("Host key"));
  EXPECT_EQ(node.read(), both(1));
}

TEST_P(Ssh, ABannerIsNotTakenForGitsOwnWords) {
  host.ssh().set_banner(
      "fatal: loose object 1234 is corrupt\nfatal: couldn't find remote ref refs/heads/main\n"
      "Unauthorized use is forbidden: access denied to all but staff.\n");
  node.write(2);
  expect_settled_at(2);

  host.set(Condition::empty_reply);
  EXPECT_THAT(try_refresh(), is_unavailable());
  EXPECT_THAT(try_write(3), is_unavailable());
  EXPECT_EQ(PairNode(options).read(), both(2));
}

TEST_P(Ssh, ABannerAboutMaintenanceDoesNotHideLostAccess) {
  host.ssh().set_banner("Maintenance is on Sundays; the service is then unavailable.\n");
  host.set(Condition::no_access);
  EXPECT_THAT(try_write(2), is_rejected());
}

TEST_P(Ssh, TheServersOwnComplaintOfCorruptionLeavesTheCacheAlone) {
  host.ssh().set_gate(
      "echo 'error: object file ./objects/12/34 is empty' >&2\n"
      "echo 'fatal: loose object 1234 (stored in ./objects/12/34) is corrupt' >&2; exit 128");
  EXPECT_THAT(try_refresh(), is_unavailable());
  EXPECT_THAT(try_write(2), is_unavailable());
  EXPECT_EQ(PairNode(options).read(), both(1));
}

}  // namespace
}  // namespace tandem::test
