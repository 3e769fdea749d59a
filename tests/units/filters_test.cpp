#include "tests/units/fixture.hpp"

namespace tandem::test {
namespace {

class Filters : public Units {
 protected:
  Filters() {
    release_schema.keep_history();
    open();
    put({{"ours", "web", 1}, {"big", "web", 9}, {"theirs", "api"}});
  }
  [[nodiscard]] DocumentStore<Release> web() const { return releases().filtered(of_team("web")); }
};
INSTANTIATE_TEST_SUITE_P(On, Filters, ::testing::ValuesIn(rows_and_files),
                         ::testing::PrintToStringParamName());

TEST_P(Filters, TheOtherDocumentsDoNotExist) {
  run([&] {
    const auto theirs = releases().get("theirs");
    EXPECT_THAT([&] { std::ignore = web().get("theirs"); },
                ThrowsMessage<NotFound>(HasSubstr("does not exist")));
    EXPECT_THAT(web().get_many({"theirs", "ours"}),
                ElementsAre(Tracked<Release>(), web().get("ours")));
    EXPECT_FALSE(web().remove("theirs"));
    EXPECT_FALSE(web().remove(theirs));
    EXPECT_THAT(web().history("theirs"), IsEmpty());
    EXPECT_THROW(std::ignore = web().get_version("theirs", theirs.version()), NotFound);
    EXPECT_THROW(web().put({"theirs", "web"}), AlreadyExists);
    EXPECT_THROW(std::ignore = web().query_sql("SELECT id FROM documents"), UsageError);
    EXPECT_EQ(web().query() | remove_all(), 2);
  });
  EXPECT_THAT(ids_in(releases()), ElementsAre("theirs"));
}

TEST_P(Filters, StackServeJsonAndTakeOnlyTests) {
  EXPECT_THAT(ids_in(web().filtered(where(field("size") < 5))), ElementsAre("ours"));
  const auto untyped = storage->store<json>("releases").filtered(where(field("team") == "web"));
  EXPECT_EQ(violations_of([&] { (*untyped.get("ours"))["team"] = "api"; }).size(), 1);
  EXPECT_EQ(violations_of([&] { untyped.put({{"id", "ours"}}); }).size(), 1);
  EXPECT_THROW(std::ignore = web().filtered(take(1)), UsageError);
  EXPECT_THROW(std::ignore = web().filtered(across_projects()), UsageError);
  EXPECT_THROW(std::ignore = web().filtered(where(field("typo") == 1)), UsageError);
}

TEST_P(Filters, ARefusedAddOrPutLeavesTheUnitAsItWas) {
  run([&](UnitOfWork& unit) {
    EXPECT_THROW(web().add({"new", "api"}), ConstraintViolation);
    EXPECT_THROW(web().put({"ours", "api"}), ConstraintViolation);
    EXPECT_THAT(unit.pending_changes(), IsEmpty());
  });
}

TEST_P(Filters, AnEditOutOfTheFilterCountsAgainstTheHandleThatItWasMadeThrough) {
  const auto small = web().filtered(where(field("size") < 5));
  const auto refused = violations_of([&] {
    const auto restricted = small.get("ours");
    const auto whole = releases().get("ours");
    restricted->team = "api";
    whole->size = 2;
    undone([&] { whole->team = "web"; });
  });
  ASSERT_EQ(refused.size(), 1);
  EXPECT_EQ(refused[0].kind, Violation::Kind::filter);
  EXPECT_THAT(refused[0].fields, ElementsAre("team"));
  EXPECT_EQ(violations_of([&] { (web().query() | first())->team = "api"; }).size(), 1);
  EXPECT_EQ(violations_of([&] { web().add({"new", "web"})->team = "api"; }).size(), 1);

  const auto kept = run([&] {
    const auto whole = releases().get("ours");
    auto restricted = small.get("ours");
    undone([&] { restricted->team = "other"; });
    whole->team = "api";
    EXPECT_EQ(restricted->team, "api");
    EXPECT_FALSE(small.find("ours"));
    return restricted;
  });
  EXPECT_EQ(stored("ours"), *kept);
}

TEST_P(Filters, AHookCannotCarryAFilteredEditOutOfTheFilter) {
  release_schema.before_save([](Release& release) { release.team = release.code.value_or("web"); });
  open();
  EXPECT_EQ(violations_of([&] { web().get("ours")->code = "api"; }).size(), 1);
  EXPECT_THAT(violations_of([&] { releases().get("ours")->code = "api"; }), IsEmpty());
}

TEST_P(Filters, HistoryShowsOnlyVersionsThatPassOfDocumentsThatDo) {
  put({{"theirs", "web"}, {"big", "api"}});
  run([&] {
    EXPECT_THAT(web().history("big"), IsEmpty());
    EXPECT_THROW(std::ignore = web().get_version("big", releases().history("big")[1].version),
                 NotFound);
    releases().query() | remove_all();
  });
  run([&] {
    const auto all = releases().history("theirs");
    ASSERT_EQ(all.size(), 3);
    EXPECT_EQ(web().history("theirs").size(), 2);
    EXPECT_EQ(web().history("theirs", 1).at(0).version, "");
    EXPECT_EQ(web().get_version("theirs", all[1].version)->team, "web");
    EXPECT_THROW(std::ignore = web().get_version("theirs", all[2].version), NotFound);
    EXPECT_THAT(web().history("big"), IsEmpty());
  });
}

}  // namespace
}  // namespace tandem::test
