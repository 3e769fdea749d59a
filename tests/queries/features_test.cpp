#include <nlohmann/json.hpp>

#include "tests/queries/fixture.hpp"

// docs/queries.md takes its examples from here.
namespace tandem::test {
namespace {

using namespace std::chrono_literals;

static_assert(std::ranges::view<Query<Runbook>> && std::ranges::input_range<Query<Runbook>>);

struct Ticket {
  std::string id;
  long priority = 0;
  std::uint64_t serial = 0;
};
TANDEM_FIELDS(Ticket, id, priority, serial)

using Querying = Runbooks;
INSTANTIATE_TEST_SUITE_P(Queries, Querying, ::testing::ValuesIn(engines),
                         ::testing::PrintToStringParamName());

TEST_P(Querying, YieldsDocumentsWhoseChangesAreSaved) {
  auto urgent = where([](const auto& r) { return r.priority > 3 && r.owner != "ops"; });
  for (const auto& runbook : runbooks.query() | urgent | order_by(&Runbook::name) | take(20)) {
    runbook->priority = 3;
  }
  commit();
  EXPECT_EQ(passing([](const auto& r) { return r.priority == 3; }), "deploy restart");
}

TEST_P(Querying, ComparesEachKindOfField) {
  const std::chrono::sys_days new_year = 2030y / 1 / 1;
  EXPECT_EQ(passing([](const auto& r) { return r.paused; }), "rotate");
  EXPECT_EQ(passing([](const auto& r) { return !r.owner; }), "deploy rotate");
  EXPECT_EQ(passing([](const auto& r) { return r.owner < "e"; }), "deploy restart rotate");
  EXPECT_EQ(passing([](const auto& r) { return r.risk >= Risk::medium; }), "deploy rotate");
  EXPECT_EQ(passing([&](const auto& r) { return new_year < r.edited; }), "deploy");
  EXPECT_EQ(passing([](const auto& r) { return r.priority > 9.5; }), "backup");
  EXPECT_EQ(passing([](const auto& r) { return r.id == r.name; }), "restart");
  EXPECT_EQ(passing([](const auto& r) { return r.check.timeout == 60 && r.cost > 1; }), "restart");
}

TEST_P(Querying, TakesTextAsTextAndNeverAsAPattern) {
  EXPECT_EQ(passing([](const auto& r) { return r.name.ends_with('%'); }), "backup");
  EXPECT_EQ(passing([](const auto& r) { return contains(r.name, "_"); }), "");
  EXPECT_EQ(passing([](const auto& r) { return r.name.starts_with("R"); }), "rotate");
  EXPECT_EQ(passing([](const auto& r) { return r.name == "' OR ''='"; }), "");
  const auto accented = [](const auto& r) { return contains_ignoring_case(r.name, "DÉP"); };
  EXPECT_EQ(passing(accented), "deploy");
  EXPECT_TRUE(accented(*runbooks.get("deploy")));
  EXPECT_FALSE(equals_ignoring_case("ß", "ss"));
}

TEST_P(Querying, LooksInsideContainers) {
  auto slow = where([](const auto& r) {
    return any_of(r.steps, [](const auto& step) { return step.timeout > 300; });
  });
  auto web = where([](const auto& r) {
    return any_of(r.labels, [](const auto& l) { return l.first == "tier" && l.second == "web"; });
  });
  EXPECT_EQ(ids(runbooks.query() | slow), "backup");
  EXPECT_EQ(ids(runbooks.query() | web), "deploy");
  EXPECT_EQ(passing([](const auto& r) { return r.steps.size() == 2; }), "backup");
  EXPECT_EQ(passing([](const auto& r) { return contains(r.labels, "tier"); }), "deploy");
  EXPECT_EQ(passing([](const auto& r) { return contains({0, 10}, r.priority); }), "backup rotate");
}

TEST_P(Querying, TestsMembershipInAListOfAnyLength) {
  std::map<std::string, int> wanted{{"rotate", 0}};
  std::vector<double> costs;
  for (int i = 1; i <= 70'000; ++i) costs.push_back(i / 4.0);
  for (int i = 0; i < 6000; ++i) wanted["id-" + std::to_string(i)] = i;
  EXPECT_EQ(passing([&](const auto& r) { return contains(wanted, r.id); }), "rotate");
  EXPECT_EQ(passing([&](const auto& r) { return !contains(costs, r.cost); }), "deploy rotate");
}

TEST_P(Querying, AppliesAdaptorsInTheOrderWritten) {
  const auto owned = where([](const auto& r) { return r.owner.has_value(); });
  EXPECT_EQ(ids(runbooks.query() | owned | take(2)), "backup restart");
  EXPECT_EQ(ids(runbooks.query() | take(2) | owned), "backup");
  EXPECT_EQ(ids(runbooks.query() | take(3) | skip(1)), "deploy restart");
  EXPECT_EQ(
      ids(runbooks.query() | order_by(&Runbook::priority) | then_by(&Runbook::cost, descending)),
      "rotate restart deploy backup");
  EXPECT_THAT([] { (void)take(-1); }, refused("cannot skip or take -1"));
}

TEST_P(Querying, ReusesAnAdaptorOnAnotherType) {
  Schema schema;
  schema.add<Ticket>("tickets").global();
  const Storage other(schema, world.options());
  const auto tickets = other.store<Ticket>();
  const auto own_unit = other.executor().begin();
  tickets.add({"t-1", 4});
  tickets.add({"t-2", 5});

  const auto priority = [](const auto& x) { return x.priority; };
  const auto top = order_by(priority, descending) | take(1);
  auto runbook = runbooks.query() | top | first();
  auto ticket = tickets.query() | top | first();

  EXPECT_EQ(runbook->id, "backup");
  EXPECT_EQ(ticket->id, "t-2");
  EXPECT_THAT([&] { (void)(tickets.query() | across_projects() | count()); },
              refused("needs a per-project collection"));
}

TEST_P(Querying, BuildsAQueryFromARequest) {
  const std::map<std::string, std::string> filters{{"priority", "9"}, {"check.timeout", "60"}};
  const std::string sort = "name";

  Predicate all;
  for (const auto& [key, text] : filters) all = std::move(all) && field(key) == parsed(text);
  Adaptor<Runbook> request = where(all);
  if (!sort.empty()) request = request | order_by(field(sort), descending);

  EXPECT_EQ(ids(runbooks.query() | request), "restart deploy");
  EXPECT_EQ(passing(field("risk") > "low" && field("paused") == parsed("false")), "deploy");
  EXPECT_EQ(passing(field("edited") == parsed("2030-01-31T05:45:00+05:45")), "deploy");
  const auto json = storage.store<nlohmann::json>("runbooks").query() | where(all) | first();
  EXPECT_EQ(json->at("name"), "Déployer");
}

TEST_P(Querying, NamesTheMistakeInAQueryBuiltAtRunTime) {
  const auto running = [&](const Predicate& test) { return [this, test] { passing(test); }; };
  EXPECT_THAT(running(field("prio") == 1), refused(R"(no field "prio"; the fields are "id")"));
  EXPECT_THAT(running(field("priority") == parsed("9x")), refused(R"(compared with "9x")"));
  EXPECT_THAT(running(field("name") == field("cost")), refused(R"("cost", which is a number)"));
  EXPECT_THAT(running(field("risk") == "dire"), refused(R"(one of "low", "medium", "high")"));
  EXPECT_THAT(running(field("steps.script") == "x"), refused("look inside it with any_of"));
  EXPECT_THAT(running(field("name") == std::string("a\0b", 3)), refused("NUL"));
  EXPECT_THAT(running(field("name").starts_with("\xC3")), refused("invalid UTF-8"));
  EXPECT_THAT([&] { ids(runbooks.query() | order_by(field("steps"))); }, refused("is an array"));
  Predicate spent = field("cost") > 1;
  const auto taken = std::move(spent);
  EXPECT_THAT(running(spent), refused("moved from"));  // NOLINT(bugprone-use-after-move)
  EXPECT_EQ(passing(taken), "restart");
}

TEST_P(Querying, RefusesValuesThatSomeBackendCannotHold) {
  Schema schema;
  schema.add<Ticket>("tickets").version_controlled();
  const Storage other(schema, world.options());
  const auto pushed = other.scope().push({"acme", "web"});
  const auto add_big = [&] { other.store<Ticket>().add({"big", 0, std::uint64_t{1} << 63U}); };
  EXPECT_THROW(other.executor().run(add_big), InvalidDocument);
  EXPECT_EQ(other.executor().run([&] { return other.store<Ticket>().query() | count(); }), 0U);

  runbooks.get("backup")->priority = 1;
  runbooks.get("rotate")->name = std::string("a\0b", 3);
  EXPECT_THROW(unit->commit(), InvalidDocument);
  unit = executor.begin();
  EXPECT_EQ(runbooks.get("backup")->priority, 10);
}

TEST_P(Querying, SummarisesAndProjects) {
  const auto all = runbooks.query();
  auto names = all | select(&Runbook::name) | to_vector();
  auto total = all | sum(&Runbook::cost);
  auto most_steps = all | max([](const auto& r) { return r.steps.size(); });
  auto loud = all | std::views::transform([](const auto& r) { return r->id + "!"; }) |
              std::views::take(2) | to_vector();

  EXPECT_THAT(names, ElementsAre("Back up 100%", "Déployer", "restart", "Rotate"));
  EXPECT_EQ(total, 2.5);
  EXPECT_EQ(most_steps, 2U);
  EXPECT_THAT(loud, ElementsAre("backup!", "deploy!"));
  EXPECT_EQ(all | min(&Runbook::owner), "dev");
  EXPECT_EQ(all | skip(4) | min(&Runbook::cost), std::nullopt);
  EXPECT_FALSE(all | skip(4) | first());
  EXPECT_EQ(*(all | select(&Runbook::id, &Runbook::priority)).begin(), std::tuple("backup", 10));
}

TEST_P(Querying, GivesUntrackedCopiesThatTheUnitDoesNotKeep) {
  const auto copy = runbooks.query() | untracked() | first();
  runbooks.get("backup")->priority = 1;
  EXPECT_EQ(copy->priority, 10);
  EXPECT_EQ((runbooks.query() | untracked() | first())->priority, 1);
  EXPECT_EQ(runbooks.query() | first(), runbooks.get("backup"));
}

TEST_P(Querying, SurvivesChangesAndOtherQueriesInsideALoopOfManyBatches) {
  for (int i = 1000; i < 2300; ++i) runbooks.add({.id = std::to_string(i), .priority = i});
  commit();
  const auto numbered = runbooks.query() | where(field("priority") >= 1000);
  int next = 1000;
  for (const auto& runbook : numbered | order_by(&Runbook::priority)) {
    ASSERT_EQ(runbook->id, std::to_string(next++));
    if (runbook->id == "1000" || runbook->id == "2100") {
      EXPECT_EQ((*numbered.begin())->id, "1000");
      runbooks.add({.id = "new-" + runbook->id, .priority = 5000});
      runbooks.remove("2299");
    }
    runbook->priority += 5000;
  }
  EXPECT_EQ(next, 2299);

  auto unfinished = numbered.begin();
  commit();
  EXPECT_EQ((*unfinished)->id, "1000");
  EXPECT_THROW(++unfinished, UsageError);
  EXPECT_EQ(runbooks.query() | where(field("priority") >= 5000) | count(), 1301U);
}

TEST_P(Querying, PagesWithoutGapsOrRepeatsWhileOthersWrite) {
  const auto next_page = [&](const std::string& cursor) {
    return runbooks.query() | order_by(&Runbook::priority, descending) | page(2, cursor);
  };
  const auto one = next_page("");
  EXPECT_EQ(ids(one.items), "backup deploy");
  EXPECT_THAT(one.next, ::testing::MatchesRegex("[-_A-Za-z0-9]+"));
  runbooks.remove("deploy");
  runbooks.add({.id = "audit", .priority = 9});
  runbooks.add({.id = "scale", .priority = 9});
  commit();

  const auto two = next_page(one.next);
  EXPECT_EQ(ids(two.items), "restart scale");
  const auto three = next_page(two.next);
  EXPECT_EQ(ids(three.items), "rotate");
  EXPECT_EQ(three.next, "");
  EXPECT_THAT([&] { next_page(one.next.substr(1)); }, refused("cursor is damaged"));
  EXPECT_THAT([&] { (void)(runbooks.query() | page(2, one.next)); }, refused("another order"));
  EXPECT_THAT([&] { (void)(runbooks.query() | page(0)); }, refused("at least one"));
}

TEST_P(Querying, RangesOverTheProjectsOfOneSpace) {
  unit.reset();
  for (const auto* space : {"acme", "rival"}) {
    storage.projects().create({space, "api"});
    const auto pushed = storage.scope().push({space, "api"});
    executor.run([&] { runbooks.add({.id = "backup", .priority = 20}); });
  }
  unit = executor.begin();
  const auto projects = [](const Query<Runbook>& query) {
    std::string all;
    for (const auto& runbook : query | take(3)) all += runbook.path().project + ' ';
    return all;
  };
  const auto everywhere = runbooks.query() | across_projects();
  EXPECT_EQ(everywhere | count(), 5U);
  EXPECT_EQ(projects(everywhere), "api web web ");
  EXPECT_EQ(projects(everywhere | order_by(&Runbook::id) | then_by(&Runbook::priority)),
            "web api web ");
}

TEST_P(Querying, RunsRawSqlInADatabaseAndRefusesItInGit) {
  if (world.in_git()) {
    EXPECT_THAT([&] { (void)runbooks.query_sql("SELECT id FROM documents"); },
                refused("is in Git, where there is no SQL"));
    return;
  }
  const std::string owner = "dev";
  auto found = runbooks.query_sql(
      "SELECT id FROM documents WHERE doc ->> 'owner' = $1 OR length(id) < $2 ORDER BY id DESC",
      owner, 7);
  EXPECT_EQ(ids(found), "rotate restart deploy backup");
  EXPECT_EQ(ids(runbooks.query_sql("SELECT id FROM documents WHERE id = $1;", "' OR ''='")), "");
  EXPECT_THROW((void)runbooks.query_sql("DELETE FROM tandem_doc_runbooks"), UsageError);
  EXPECT_THAT([&] { (void)runbooks.query_sql("SELECT 'nobody'"); }, refused("select the id first"));
  found.front()->priority = 77;
  commit();
  EXPECT_EQ(passing(field("priority") == 77), "rotate");
}

}  // namespace
}  // namespace tandem::test
