#include "tests/server/fixture.hpp"
#include "tests/support/daemon.hpp"

namespace tandem::test {
namespace {

const std::string shop = "/spaces/acme/projects/shop";

class Deployments : public Server, public ::testing::WithParamInterface<Sql> {
 protected:
  Deployments() : Server(GetParam()) {}

  /// Returns the path of a new deployment of the release.
  [[nodiscard]] std::string deploy(const std::string& release) const {
    return call("POST", shop + "/releases/" + release + "/deploy").headers.at("Location");
  }
  [[nodiscard]] Json await_state(const std::string& deployment, const std::string& state) const {
    wait_for("the state " + state, [&] { return get(deployment).body.at("state") == state; });
    return get(deployment).body;
  }
  void set_region(const std::string& project, const std::string& region) const {
    ASSERT_EQ(send("PUT", project + "/variables/REGION", Json{{"text", region}}.dump()).status,
              200);
  }
};

INSTANTIATE_TEST_SUITE_P(Databases, Deployments, ::testing::Values(Sql::sqlite, Sql::postgres),
                         ::testing::PrintToStringParamName());

TEST_P(Deployments, RunTheReleasedConfigurationAndWaitForApproval) {
  const auto secret = shop + "/variables/DB_PASSWORD/secret";
  ASSERT_EQ(send("PUT", secret, R"({"value": "correct horse"})").status, 204);
  EXPECT_THAT(send("PUT", secret, "{}"), IsProblem(422, "value"));
  EXPECT_THAT(git(repository, {"log", "--patch", "main"}), ::testing::Not(HasSubstr("horse")));
  ASSERT_EQ(call("POST", shop + "/processes/web/releases").body.at("id"), "web-1");
  EXPECT_THAT(git(repository, {"show", "main:shop/processes/web.yaml"}),
              HasSubstr("next_release: 2"));
  set_region(shop, "south");
  ASSERT_EQ(send("PUT", secret, R"({"value": "new"})").status, 204);

  const auto deployment = deploy("web-1");
  const std::string environment = " DB_PASSWORD=(13 secret bytes) REGION=north ";
  EXPECT_EQ(await_state(deployment, "running").at("log").back(), "sign-off: waiting for ops");
  ASSERT_EQ(call("POST", deployment + "/approve").status, 200);
  EXPECT_EQ(await_state(deployment, "succeeded").at("log"),
            Json({"migrate:" + environment + "./migrate --to latest\n", "sign-off: waiting for ops",
                  "approved", "restart:" + environment + "./drain\n./restart\n"}));
  EXPECT_THAT(call("POST", deployment + "/approve"), IsProblem(409, "no approval"));
  EXPECT_THAT(call("POST", shop + "/releases/web-2/deploy"), IsProblem(404, "web-2"));
}

TEST_P(Deployments, ABranchCannotTakeTheNumberOfTheNextRelease) {
  ASSERT_EQ(call("PUT", shop + "/branches/draft").status, 201);
  EXPECT_THAT(call("POST", shop + "/refs/draft/processes/web/releases"),
              IsProblem(400, "default branch"));
  EXPECT_EQ(call("POST", shop + "/processes/web/releases").body.at("id"), "web-1");
}

TEST_P(Deployments, FailIfNobodyApprovesInTime) {
  start({"--patience", "1"});
  call("POST", shop + "/processes/web/releases");
  EXPECT_EQ(await_state(deploy("web-1"), "failed").at("log").back(), "not approved in time");
}

TEST_P(Deployments, ABranchIsReviewedMergedAndAudited) {
  for (const std::string branch : {"south", "west"}) {
    ASSERT_EQ(call("PUT", shop + "/branches/" + branch).status, 201);
    set_region(shop + "/refs/" + branch, branch);
  }
  EXPECT_EQ(get(shop + "/branches/south/diff").body.at("items"), Json::parse(R"([{
      "collection": "variables", "id": "REGION", "field": "/text",
      "before": "north", "after": "south"}])"));
  EXPECT_EQ(call("POST", shop + "/branches/south/merge").body.at("changed"), 1);
  EXPECT_THAT(call("POST", shop + "/branches/west/merge"), IsProblem(409, "REGION.yaml/text"));
  EXPECT_EQ(get(shop + "/variables/REGION").body.at("text"), "south");
  EXPECT_EQ(get(shop + "/branches").body.at("items").size(), 2U);

  Words changes;
  const auto audit = get(shop + "/audit?action=modified&sort=time").body;
  for (const auto& entry : audit.at("items")) changes.push_back(entry.at("document"));
  EXPECT_THAT(changes, ElementsAre("variables/REGION@south", "variables/REGION@west",
                                   "variables/REGION@main"));
  EXPECT_EQ(send("POST", shop + "/audit", "{}").status, 405);
}

}  // namespace
}  // namespace tandem::test
