#include "tests/secrets/fixture.hpp"

namespace tandem::test::secrets {
namespace {

class SecretsInGit : public SecretTest {
 protected:
  void push(const std::string& project, const std::string& path, const std::string& bytes) {
    const Checkout person(world.repository(project));
    person.write(world.file(project, path), bytes);
    person.push();
    node.projects().refresh({"acme", project});
  }
};
INSTANTIATE_TEST_SUITE_P(, SecretsInGit,
                         ::testing::Values(Backend{Sql::sqlite, Place::monorepository,
                                                   FileFormat::yaml},
                                           Backend{Sql::postgres, Place::remote, FileFormat::yaml}),
                         ::testing::PrintToStringParamName());

TEST_P(SecretsInGit, BranchesTagsPinsMergesAndRevertsEachRevealTheirOwnValue) {
  const auto branches = node.branches();
  const auto one = node.set("a", "one");
  EXPECT_EQ(git(world.repository("web"), {"show", "main:" + world.file("web", "variables/a.yaml")}),
            "value: " + one + "\nnote: \"\"\n");
  git(world.repository("web"), {"tag", "v1", "main"});
  const auto pin = node.run([&] { return branches.pin(); });
  node.run([&] { branches.create("topic"); });
  const auto two = node.set("a", "two", "web", "topic");
  EXPECT_EQ(node.get("a").reveal(), "one");
  const auto field = node.run([&] { return branches.diff("main", "topic"); }).at(0).fields.at(0);
  EXPECT_EQ(field.before, one);
  EXPECT_EQ(field.after, two);

  const Node keyless(world.options(), {});
  EXPECT_TRUE(keyless.run([&] { return keyless.branches().merge("topic"); }));
  EXPECT_EQ(node.get("a").reveal(), "two");
  for (const auto& ref : {std::string("v1"), pin})
    EXPECT_EQ(node.get("a", "web", ref).reveal(), "one");
  const auto merge = git_line(world.repository("web"), {"rev-parse", "main"});
  EXPECT_TRUE(node.run([&] { return branches.revert(merge); }));
  EXPECT_EQ(node.get("a").reveal(), "one");
  EXPECT_THAT(node.secrets().list(), SizeIs(2));
}

TEST_P(SecretsInGit, SecretsFollowAProjectThroughConversionsThatNeedNoKey) {
  const auto reference = node.set("a", "one");
  const Node keyless(world.options(), {});
  for (const auto& settings :
       {ProjectSettings{}, ProjectSettings{.repository = world.folder() / "other.git"}}) {
    keyless.projects().convert({"acme", "web"}, settings);
    EXPECT_EQ(node.get("a").reference(), reference);
    EXPECT_EQ(node.get("a").reveal(), "one");
  }
}

TEST_P(SecretsInGit, AReferencePastedIntoAnotherProjectOpensNothing) {
  push("api", "variables/a.yaml", "value: " + node.set("a", "one") + '\n');
  EXPECT_THROW(node.revealing("a", "api")(), NotFound);
  EXPECT_THROW(node.run([&] { node.variables.put({"b", node.get("a", "api")}); }), NotFound);
  node.run([&] { node.variables.get("a")->note = "other fields can be saved"; }, "api");
  EXPECT_THAT(node.secrets().list(), SizeIs(1));
}

TEST_P(SecretsInGit, AValueTypedIntoAFileIsRefusedAndNeverRepeated) {
  const std::vector<std::pair<std::string, std::string>> files{
      {"variables/a.yaml", "value: hunter2"},
      {"variables/b.yaml", "value: 4711"},
      {"variables/c.yaml", "value: !hunter2"},
      {"variables/d.yaml", "value: *hunter2"},
      {"variables/e.yaml", "value: [hunter2]"},
      {"variables/f.yaml", "value:hunter2"},
      {"variables/g.yaml", "value: secret:hunter2"},
      {"variables/h.json", R"({"value": hunter2})"},
      {"variables/i.json", R"({"value": "a"hunter2"})"},
      {"variables/j.json", R"({"value": 04711})"},
      {"variables/o.yaml", "value: &hunter2"},
      {"variables/p.yaml", "value: #hunter2"},
      {"services/k.yaml", "list: hunter2"},
      {"services/l.yaml", "env: {KEY: hunter2}"},
      {"services/m.yaml", "logins: [{password: hunter2}]"},
      {"services/n.yaml", "pair: 4711"}};
  const Checkout person(world.repository("web"));
  for (const auto& [path, bytes] : files) person.write(world.file("web", path), bytes);
  person.push();
  node.projects().refresh({"acme", "web"});
  const auto discreet =
      AllOf(HasSubstr("as leaked"), Not(HasSubstr("hunter2")), Not(HasSubstr("4711")));
  std::vector<std::string> causes;
  node.run([&] {
    for (const auto* name : {"variables", "services"}) {
      std::ignore =
          node.store<nlohmann::json>(name).query() |
          on_invalid([&](const InvalidDocument& error) { causes.push_back(error.cause()); }) |
          count();
    }
  });
  for (const auto& finding : check_checkout(person.path(), describe(node)).findings) {
    EXPECT_EQ(finding.severity, Finding::Severity::error);
    causes.push_back(finding.message);
  }
  EXPECT_THAT(causes, AllOf(SizeIs(2 * files.size()), ::testing::Each(discreet)));
  node.set("a", "a new value");
  EXPECT_THAT(
      git(world.repository("web"), {"show", "main:" + world.file("web", "variables/a.yaml")}),
      Not(HasSubstr("hunter2")));
}

TEST_P(SecretsInGit, AFileMayLeaveASecretUnsetInAnyWay) {
  for (const auto* bytes : {"{}", "value:", "value: null", "value: ''"}) {
    push("web", "variables/a.yaml", bytes);
    EXPECT_FALSE(node.get("a").has_value()) << bytes;
  }
  push("web", "variables/a.yaml", "value: secret:unsaved");
  EXPECT_THROW(std::ignore = node.get("a"), InvalidDocument);
}

}  // namespace
}  // namespace tandem::test::secrets
