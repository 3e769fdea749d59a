#include <atomic>
#include <nlohmann/json.hpp>
#include <random>

#include "backends/git_documents/sorted_documents.hpp"
#include "tests/queries/fixture.hpp"
#include "unitofwork/runtime/runtime.hpp"

namespace tandem::test {
namespace {

using ::testing::AllOf;
using ::testing::ContainsRegex;

Schema indexed_schema() {
  Schema schema;
  schema.add<Runbook>("runbooks")
      .version_controlled()
      .index(&Runbook::name)
      .index(&Runbook::owner, &Runbook::priority)
      .index([](const auto& r) { return r.check.timeout; })
      .index(&Runbook::edited)
      .index(&Runbook::cost)
      .index(&Runbook::risk);
  return schema;
}

/// The indexes are declared only once the collection has data.
class Plans : public Runbooks {
 protected:
  void SetUp() override {
    for (int i = 0; i < (world.in_git() ? 20 : 3000); ++i) {
      runbooks.add({.id = "r-" + std::to_string(i),
                    .name = "Job " + std::to_string(i),
                    .priority = i,
                    .owner = "team-" + std::to_string(i % 10),
                    .cost = i / 8.0,
                    .edited = std::chrono::sys_seconds(std::chrono::hours(i)),
                    .check = {.script = "ping", .timeout = i}});
    }
    unit->commit();
    indexed.emplace(indexed_schema(), world.options());
    in_web = indexed->scope().push({"acme", "web"});
    runbooks = indexed->store<Runbook>();
    unit = indexed->executor().begin();
  }

  [[nodiscard]] std::string plan(const Adaptor<Runbook>& adaptor) const {
    return runbooks.query() | adaptor | explain();
  }
  template <class T>
  [[nodiscard]] T by_engine(T sqlite, T postgres, T git) const {
    return world.in_git() ? git : GetParam().sql == Sql::sqlite ? sqlite : postgres;
  }

  // The matchers below look for each database's own wording in a query plan.

  /// Matches a plan that searches an index by a declared key, and not just by the project.
  [[nodiscard]] ::testing::Matcher<std::string> seeks() const {
    return ContainsRegex(
        by_engine(R"(SEARCH d USING INDEX tandem_index_\w+ \(project=\? AND <expr>)",
                  "Index Cond: [^\n]*parsed ->", "search in memory"));
  }
  /// Matches a plan that sorts all the results. It does not match a database that walks an index
  /// backwards and sorts only each run of ties.
  [[nodiscard]] ::testing::Matcher<std::string> sorts() const {
    return ContainsRegex(by_engine("TEMP B-TREE FOR ORDER BY", "(\n|->  )Sort  ", "then sort"));
  }
  [[nodiscard]] ::testing::Matcher<std::string> searches(const std::string& keys) const {
    return AllOf(seeks(), HasSubstr("index: runbooks(" + keys + ")"));
  }
  [[nodiscard]] ::testing::Matcher<std::string> walks(const std::string& keys) const {
    return AllOf(Not(sorts()), HasSubstr("index: runbooks(" + keys + ")"));
  }

  std::optional<Storage> indexed;
};
INSTANTIATE_TEST_SUITE_P(Queries, Plans, ::testing::ValuesIn(engines),
                         ::testing::PrintToStringParamName());

TEST_P(Plans, UseAnIndexForEqualityRangePrefixAndOrder) {
  const auto name = field("name");
  const auto cost = field("cost");
  const auto owner = field("owner");
  EXPECT_THAT(plan(where(name == "Job 7")), searches("name"));
  EXPECT_THAT(plan(where(field("check.timeout") == 7)), searches("check.timeout"));
  EXPECT_THAT(plan(where(field("risk") == Risk::high)), searches("risk"));
  EXPECT_THAT(plan(where(owner == "ops")), searches("owner, priority"));
  EXPECT_THAT(plan(where(!owner)), searches("owner, priority"));
  EXPECT_THAT(plan(where(contains({"Job 7", "Job 8"}, name))), searches("name"));

  EXPECT_THAT(plan(where(cost >= 1 && cost < 2.5)), searches("cost"));
  EXPECT_THAT(plan(where(field("edited") > parsed("2029-01-01"))), searches("edited"));
  EXPECT_THAT(plan(where(owner < "e")), searches("owner, priority"));
  EXPECT_THAT(plan(where(owner == "team-1" && field("priority") < 50)),
              searches("owner, priority"));
  EXPECT_THAT(plan(where(name.starts_with("Job 123"))), searches("name"));
  EXPECT_THAT(plan(where(name.starts_with("Job 123")) | order_by(field("paused"))),
              searches("name"));

  EXPECT_THAT(plan(order_by(name) | take(10)), walks("name"));
  EXPECT_THAT(plan(order_by(cost, descending) | take(10)), walks("cost"));
  EXPECT_THAT(plan(order_by(owner) | then_by(field("priority")) | take(10)),
              walks("owner, priority"));
  EXPECT_THAT(plan(where(owner == "team-1") | order_by(field("priority")) | take(10)),
              AllOf(searches("owner, priority"), walks("owner, priority")));

  EXPECT_THAT(plan(where(field("paused"))), Not(seeks()));
  EXPECT_THAT(plan(order_by(field("paused")) | take(10)), sorts());
  EXPECT_THAT(plan(order_by(field("paused"))), Not(HasSubstr("tandem_index_")));
  EXPECT_THAT(plan(where(name == "Job 7") | take(1)),
              ContainsRegex(by_engine("^SELECT .* LIMIT", "^SELECT .* LIMIT", "^Git folder")));
  EXPECT_EQ(passing(owner == "team-1" && field("priority") < 20), "r-1 r-11");
}

/// Counts the times that a document is read from its file.
struct Counted {
  static inline std::atomic<int> reads = 0;

  friend void to_json(nlohmann::json& json, const Counted& /*value*/) { json = 0; }
  friend void from_json(const nlohmann::json& /*json*/, Counted& /*value*/) { ++reads; }
};
struct Note {
  std::string id;
  int rank = 0;
  std::string text = std::string(2000, 'x');
  Counted counted{};
};
TANDEM_FIELDS(Note, id, rank, text, counted)

/// 400 notes in Git, under a budget that holds their index and about half of them.
class GitIndexes : public ::testing::Test {
 protected:
  static constexpr std::size_t budget = 600'000;

  Storage open(std::size_t memory) {
    Schema schema;
    schema.add<Note>("notes").version_controlled().index(&Note::rank);
    auto options = world.options();
    options.memory_budget = memory;
    return {schema, options};
  }
  void SetUp() override {
    storage.projects().create({"acme", "web"}, world.settings("web"));
    const auto pushed = storage.scope().push({"acme", "web"});
    storage.executor().run([&] {
      for (int i = 0; i < 400; ++i) storage.store<Note>().add({"n" + std::to_string(i), i});
    });
  }
  static std::string found(const Storage& in, const Adaptor<Note>& adaptor) {
    const auto pushed = in.scope().push({"acme", "web"});
    return in.executor().run([&] { return ids(in.store<Note>().query() | adaptor); });
  }

  World world{{Sql::sqlite, Place::repository}};
  Storage storage = open(budget);
};

TEST_F(GitIndexes, FollowAPushByReadingOnlyTheFilesThatChanged) {
  EXPECT_EQ(found(storage, where(field("rank") == 7)), "n7");
  const Checkout person(world.repository("web"));
  person.write("notes/n100.json", R"({"rank": 7, "counted": 0})");
  person.git({"rm", "--quiet", "notes/n7.json"});
  person.push();

  Counted::reads = 0;
  EXPECT_EQ(found(storage, where(field("rank") == 7)), "n100");
  EXPECT_EQ(found(storage, order_by(&Note::rank, descending) | take(2)), "n399 n398");
  EXPECT_THAT(Counted::reads.load(), AllOf(::testing::Ge(1), ::testing::Le(4)));
  EXPECT_LE(detail::PrivateAccess::runtime(storage)->cache.bytes(), budget);
}

TEST_F(GitIndexes, GiveTheSameResultsWithNoMemoryToKeepThem) {
  const auto poor = open(0);
  EXPECT_EQ(found(poor, where(field("rank") > 397)), "n398 n399");
  EXPECT_EQ(detail::PrivateAccess::runtime(poor)->cache.bytes(), 0U);
}

TEST_F(GitIndexes, NameAnUnreadableFileOrLeaveItOutOnRequest) {
  const Checkout person(world.repository("web"));
  person.write("notes/n0.json", R"({"rank": "high"})");
  person.push();
  EXPECT_THAT([&] { found(storage, take(1)); },
              ::testing::ThrowsMessage<InvalidDocument>(HasSubstr("notes/n0.json")));
  std::vector<std::string> reports;
  const auto lenient =
      on_invalid([&](const InvalidDocument& e) { reports.emplace_back(e.what()); });
  EXPECT_EQ(found(storage, lenient | take(1)), "n1");
  EXPECT_THAT(reports, ElementsAre(HasSubstr("notes/n0.json")));
}

TEST(SortedDocuments, MatchesASortedMapThroughRandomChangesOfManyChunks) {
  std::mt19937 random(4);
  detail::SortedDocuments ranking(0);
  std::map<std::pair<std::string, std::string>, detail::IndexedPtr> model;
  for (unsigned round = 0, next_id = 0; round < 24; ++round) {
    std::vector<detail::IndexedPtr> removed;
    std::vector<detail::IndexedPtr> added;
    const auto one_in = round == 12 ? 1U : round % 3 == 0 ? 2U : 400U;
    std::erase_if(model, [&](const auto& entry) {
      return random() % one_in == 0 && removed.emplace_back(entry.second);
    });
    for (auto count = random() % (round % 2 == 0 ? 1500 : 4); count > 0; --count) {
      const auto key = std::to_string(10 + (random() % 90));
      added.push_back(std::make_shared<const detail::IndexedDocument>(
          detail::IndexedDocument{.id = std::to_string(next_id++), .keys = {key}}));
      model[{key, added.back()->id}] = added.back();
    }
    std::size_t bytes = 0;
    ranking = ranking.changed(removed, added, bytes);

    ASSERT_EQ(ranking.size(), model.size());
    std::size_t rank = 0;
    for (const auto& entry : model) ASSERT_EQ(ranking.at(rank++), entry.second);
    EXPECT_EQ(ranking.first_from("50"),
              std::distance(model.begin(), model.lower_bound({"50", ""})));
    EXPECT_EQ(ranking.first_past("5"), std::distance(model.begin(), model.lower_bound({"6", ""})));
  }
}

}  // namespace
}  // namespace tandem::test
