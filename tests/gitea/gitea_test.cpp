// Tests units of work against a real hosting service, and the ways in which it refuses them.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <memory>
#include <nlohmann/json.hpp>
#include <stdexcept>
#include <string>

#include "tests/gitea/gitea_server.hpp"
#include "tests/support/pair_node.hpp"
#include "tests/support/world.hpp"

namespace tandem::test {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;

/// One server for all the tests, with the user `deploy`, whose SSH key the account has.
struct GiteaSite {
  GiteaSite() : server(account) {
    server.call("POST", "admin/users",
                {{"username", "deploy"},
                 {"email", "deploy@example.com"},
                 {"password", "only tokens are used"},
                 {"must_change_password", false}});
    server.call("POST", "admin/users/deploy/keys",
                {{"title", "node"}, {"key", account.make_ssh_key()}});
  }

  GitAccount account;
  GiteaServer server;
  int names = 0;
};

/// A node that has written 1 to a new private repository, as `deploy`. The parameter is the scheme.
class Gitea : public ::testing::TestWithParam<std::string> {
 protected:
  static void TearDownTestSuite() { site.reset(); }

  // The server starts here and not in SetUpTestSuite, where a failure would make GoogleTest report
  // the tests as skipped.
  void SetUp() override {
    if (!site) site = std::make_unique<GiteaSite>();
    const auto name = "web-" + std::to_string(++site->names);
    repository = std::string("repos/") + GiteaServer::owner + "/" + name;
    site->server.call("POST", "user/repos",
                      {{"name", name}, {"private", true}, {"default_branch", "main"}});
    grant("write");
    issue_token();
    const auto url = GetParam() == "ssh" ? site->server.ssh_url(name) : site->server.http_url(name);
    node.storage.projects().create(PairNode::project, {.repository = url});
    node.write(1);
    wait_for("Gitea to notice the first push",
             [this] { return !site->server.call("GET", repository).at("empty").get<bool>(); });
  }

  [[nodiscard]] StorageOptions node_options() {
    auto options = world.options();
    options.credentials = [this](auto) { return Credentials{"deploy", token}; };
    return options;
  }

  void issue_token() {
    token_name = "token-" + std::to_string(++site->names);
    token = site->server
                .call("POST", "users/deploy/tokens",
                      {{"name", token_name}, {"scopes", {"write:repository"}}})
                .at("sha1")
                .get<std::string>();
  }

  void grant(const std::string& permission) const {
    site->server.call("PUT", repository + "/collaborators/deploy", {{"permission", permission}});
  }

  [[nodiscard]] std::string try_write(int value) const {
    return outcome_of([&] { node.write(value); });
  }

  /// Expects that the node reads this number, and that Gitea shows it.
  void expect_everywhere(int value) const {
    EXPECT_EQ(node.read(), both(value));
    const auto file = site->server.call("GET", repository + "/raw/files/n.json?ref=main");
    EXPECT_EQ(file.at("value").get<int>(), value);
  }

  static inline std::unique_ptr<GiteaSite> site;
  /// The repository's path in the API.
  std::string repository;
  std::string token_name;
  std::string token;
  World world;
  PairNode node{node_options()};
};

class GiteaToken : public Gitea {};

std::string scheme_name(const ::testing::TestParamInfo<std::string>& info) { return info.param; }
INSTANTIATE_TEST_SUITE_P(Over, Gitea, ::testing::Values("http", "ssh"), scheme_name);
INSTANTIATE_TEST_SUITE_P(Over, GiteaToken, ::testing::Values("http"), scheme_name);

TEST_P(Gitea, ABranchIsWrittenPinnedMergedAndRemoved) {
  node.create_branch("draft");
  node.write(2, "draft");
  const auto pushed = node.on();
  const auto branches = node.storage.branches();
  const auto pin = branches.pin();
  node.storage.executor().run([&] {
    EXPECT_TRUE(branches.merge("draft"));
    branches.remove("draft");
  });

  expect_everywhere(2);
  EXPECT_THAT(branches.list(), ::testing::SizeIs(1));
  const PairNode other(node_options());
  EXPECT_EQ(other.read(), both(2));
  EXPECT_EQ(other.read(pin).git, 1);
}

TEST_P(Gitea, AProtectedBranchRejectsAUnitAndTakesAPullRequest) {
  site->server.call("POST", repository + "/branch_protections", {{"rule_name", "main"}});
  EXPECT_THAT(try_write(2), is_rejected("protected branch"));
  expect_everywhere(1);

  node.create_branch("draft");
  node.write(3, "draft");
  site->server.call("POST", repository + "/pulls",
                    {{"title", "Raise the number"}, {"base", "main"}, {"head", "draft"}});
  // Gitea refuses a merge while it checks the pull request, and may start another check at any
  // time, so `mergeable` does not tell that a merge will be accepted.
  wait_for("Gitea to merge the pull request", [&] {
    try {
      site->server.call("POST", repository + "/pulls/1/merge",
                        {{"Do", "merge"}, {"delete_branch_after_merge", true}});
      return true;
    } catch (const std::runtime_error& error) {
      if (std::string(error.what()).find("try again later") == std::string::npos) throw;
      return false;
    }
  });
  node.refresh();
  expect_everywhere(3);
  EXPECT_THAT(outcome_of([&] { (void)node.read("draft"); }), ::testing::StartsWith("NotFound"));
}

TEST_P(Gitea, AnArchivedRepositoryRejectsUnitsAndIsStillRead) {
  site->server.call("PATCH", repository, {{"archived", true}});
  EXPECT_THAT(try_write(2), is_rejected());
  EXPECT_EQ(PairNode(node_options()).read(), both(1));

  site->server.call("PATCH", repository, {{"archived", false}});
  node.write(3);
  expect_everywhere(3);
}

TEST_P(Gitea, LostAccessIsRejectedAndTakesNothingAway) {
  grant("read");
  EXPECT_THAT(try_write(2), is_rejected());
  site->server.call("DELETE", repository + "/collaborators/deploy");
  EXPECT_THAT(try_write(3), is_rejected());
  EXPECT_THAT(outcome_of([&] { node.refresh(); }), is_rejected());
  expect_everywhere(1);

  grant("write");
  node.write(4);
  expect_everywhere(4);
}

TEST_P(GiteaToken, ARevokedTokenIsRejectedAndANewOneNeedsNoRestart) {
  site->server.call("DELETE", "users/deploy/tokens/" + token_name);
  const auto outcome = try_write(2);
  EXPECT_THAT(outcome, is_rejected("credentials"));
  EXPECT_THAT(outcome, Not(HasSubstr(token)));
  expect_everywhere(1);

  issue_token();
  node.write(3);
  expect_everywhere(3);
}

}  // namespace
}  // namespace tandem::test
