#include "tests/files/fixture.hpp"

// The child program may grow by 128 MiB, which is less than the inputs that it is given.
namespace tandem::test::files {
namespace {

class Limits : public ::testing::TestWithParam<Backend> {
 protected:
  Limits() {
    app.projects().create(web, world.settings("web"));
    app.run([&] { app.runbooks().add({.id = "restart", .priority = 1}); });
  }

  World world{GetParam()};
  App app{world.options()};
};

nlohmann::json nested_arrays(std::size_t levels) {
  return nlohmann::json::parse(std::string(levels, '[') + std::string(levels, ']'));
}

TEST_P(Limits, TheLastIdAndNestingAllowedAreStoredAndTheNextRefused) {
  const auto put = [&](const Runbook& runbook) { app.run([&] { app.runbooks().put(runbook); }); };
  const Runbook utmost{.id = std::string(limits::id_bytes, 'x'),
                       .extra = nested_arrays(limits::nesting - 1)};
  put(utmost);
  EXPECT_EQ(app.get(utmost.id), utmost);
  EXPECT_THROW(put({.id = utmost.id + 'x'}), InvalidDocument);
  EXPECT_THROW(put({.id = "deep", .extra = nested_arrays(limits::nesting)}), InvalidDocument);
}

TEST_P(Limits, ADocumentNearTheSizeLimitIsStored) {
  const Runbook large{.id = "large", .name = std::string(limits::document_bytes - 1000, 'x')};
  app.run([&] { app.runbooks().put(large); });
  EXPECT_TRUE(app.get("large") == large);
}

TEST_P(Limits, TheApiRefusesWhatIsPastThemUnderAMemoryCap) {
  const auto size = std::to_string(limits::document_bytes) + " bytes";
  const std::map<std::string, std::string> causes{{"id", "the limit is 200 bytes"},
                                                  {"text", size},
                                                  {"escapes", size},
                                                  {"list", size},
                                                  {"nesting", "100 levels"}};
  // Untyped documents are refused before any backend sees them, so one backend is enough.
  std::vector<std::string> forms{"typed"};
  if (world.in_git()) forms.emplace_back("untyped");
  for (const auto& [limit, cause] : causes) {
    for (const auto& form : forms) {
      SCOPED_TRACE(::testing::Message() << limit << ' ' << form);
      const auto child = run_tool(world, {"put", limit, form});
      EXPECT_EQ(child.status, 1);
      EXPECT_THAT(child.err, AllOf(HasSubstr("runbooks \""), HasSubstr(cause)));
      EXPECT_LT(child.err.size(), 500U);
    }
  }
  EXPECT_EQ(app.dump().size(), 1U);
  EXPECT_EQ(app.get("restart").priority, 1);
}

INSTANTIATE_TEST_SUITE_P(Backends, Limits,
                         ::testing::Values(Backend{Sql::postgres, Place::database},
                                           Backend{Sql::sqlite, Place::repository}),
                         ::testing::PrintToStringParamName());

using PushedLimits = Limits;

TEST_P(PushedLimits, FilesPastThemAreNamedAndCanBeRemovedUnderAMemoryCap) {
  const auto repository = world.repository("web");
  const Checkout checkout(repository);
  const std::string long_id(limits::id_bytes + 1, 'x');
  checkout.write("runbooks/" + long_id + ".json", "{}");
  checkout.write("runbooks/deep.json", "{\"extra\":" + std::string().append(15000000, '['));
  checkout.write("runbooks/huge.json", "{}");
  std::filesystem::resize_file(checkout.path() / "runbooks/huge.json", std::size_t{160} << 20U);
  // Have Git write the huge file straight into a pack, and the receiving repository keep that pack.
  checkout.git({"config", "core.bigFileThreshold", "1m"});
  git(repository, {"config", "receive.unpackLimit", "1"});
  checkout.push();
  app.projects().refresh({web.space, web.project});

  const auto listed = run_tool(world, {"list"});
  EXPECT_EQ(listed.status, 0) << listed.err;
  EXPECT_THAT(listed.out, AllOf(::testing::ContainsRegex("deep.json:1:109 [^\n]*100 levels"),
                                ::testing::ContainsRegex("huge.json [^\n]*limit of 16777216 bytes"),
                                ::testing::ContainsRegex("xx.json [^\n]*the limit is 200 bytes"),
                                HasSubstr(R"("id":"restart")")));
  for (const auto& id : {long_id, std::string("deep"), std::string("huge")}) {
    const auto child = run_tool(world, {"remove", id});
    EXPECT_EQ(child.status, 0) << child.err;
  }
  EXPECT_EQ(files_in(repository), ".tandem.json\nrunbooks/restart.json\n");
}

INSTANTIATE_TEST_SUITE_P(Backends, PushedLimits,
                         ::testing::Values(Backend{Sql::sqlite, Place::repository},
                                           Backend{Sql::postgres, Place::remote}),
                         ::testing::PrintToStringParamName());

}  // namespace
}  // namespace tandem::test::files
