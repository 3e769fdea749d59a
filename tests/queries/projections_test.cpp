#include <cmath>
#include <limits>

#include "tests/queries/fixture.hpp"

// select() and sum() give what the loaded documents would, whether or not a database sends those.
namespace tandem::test {
namespace {

struct Reading {
  std::string id;
  double real = 1.5;
  float narrow = 0;
  std::optional<std::int64_t> whole{};
  std::optional<std::string> text = "unset";
  std::chrono::sys_time<std::chrono::microseconds> time{};
  std::chrono::seconds span{};
  Risk risk = Risk::medium;
  bool flag = false;
  std::vector<int> list{};
  int unlisted = 7;
};
TANDEM_FIELDS(Reading, id, real, narrow, whole, text, time, span, risk, flag, list)

/// One collection as two versions of a program declare it.
template <class V>
struct Holder {
  std::string id;
  V value{};
};
using LooseHolder = Holder<nlohmann::json>;
TANDEM_FIELDS(LooseHolder, id, value)
using ByteHolder = Holder<std::int8_t>;
TANDEM_FIELDS(ByteHolder, id, value)
using WholeHolder = Holder<std::optional<std::int64_t>>;
TANDEM_FIELDS(WholeHolder, id, value)
using FloatHolder = Holder<float>;
TANDEM_FIELDS(FloatHolder, id, value)
using FlagHolder = Holder<bool>;
TANDEM_FIELDS(FlagHolder, id, value)
using TextHolder = Holder<std::string>;
TANDEM_FIELDS(TextHolder, id, value)
using RiskHolder = Holder<Risk>;
TANDEM_FIELDS(RiskHolder, id, value)

struct LastStatement final : Listener {
  void on_activity(const Activity& activity) noexcept override {
    if (activity.name.find("tandem_doc_") != std::string_view::npos) sql = activity.name;
  }
  std::string sql;
};

class Projections : public ::testing::TestWithParam<Backend> {
 protected:
  Projections() {
    using Limits = std::numeric_limits<double>;
    using Whole = std::numeric_limits<std::int64_t>;
    storage.projects().create({"acme", "web"}, world.settings("web"));
    const decltype(Reading::time) moment(std::chrono::microseconds(-1'234'567));
    storage.executor().run([&] {
      readings.add({"a"});
      readings.add({"b",
                    -0.0,
                    0.1F,
                    Whole::max(),
                    "é\"\\\n",
                    moment,
                    std::chrono::seconds(5),
                    Risk::high,
                    true,
                    {1}});
      readings.add({"c", 1e19, -0.0F, Whole::min(), std::nullopt});
      readings.add({"d", Limits::denorm_min(), 3.4e38F, 9'007'199'254'740'993, ""});
      readings.add({"e", Limits::max(), 1e-45F, {}, "null", {}, std::chrono::seconds(-2)});
    });
  }

  Storage open() {
    Schema schema;
    schema.add<Reading>("readings").version_controlled();
    auto options = world.options();
    options.listener = statements;
    return {schema, options};
  }
  static void expect_as_loaded(const Query<Reading>& query, auto... members) {
    std::vector<std::tuple<std::string, std::remove_cvref_t<decltype(Reading().*members)>...>>
        loaded;
    for (const auto& each : query) loaded.emplace_back(each->id, (*each).*members...);
    EXPECT_EQ(query | select(&Reading::id, members...) | to_vector(), loaded);
  }
  static void expect_scalars_as_loaded(const Query<Reading>& query) {
    expect_as_loaded(query, &Reading::real, &Reading::narrow, &Reading::whole, &Reading::text,
                     &Reading::time, &Reading::span, &Reading::risk, &Reading::flag);
  }

  template <class T>
  Storage open_holders() {
    Schema schema;
    schema.add<T>("holders").version_controlled();
    return {schema, world.options()};
  }
  /// Stores each value in two documents, and reads them as the member of a `T`.
  template <class T>
  void expect_as_decoded(const nlohmann::json& values) {
    const auto loose = open_holders<LooseHolder>();
    const auto strict = open_holders<T>();
    const auto loose_scope = loose.scope().push({"acme", "web"});
    const auto strict_scope = strict.scope().push({"acme", "web"});
    const auto outcome = [&](const auto& terminal) -> std::string {
      try {
        return strict.executor().run(
            [&] { return ::testing::PrintToString(terminal(strict.template store<T>().query())); });
      } catch (const InvalidDocument& error) {
        const std::string text = error.what();
        EXPECT_THAT(text, HasSubstr("\"value\" is "));
        return text.substr(text.find("expected"));
      }
    };
    const auto loaded = [](const T& each) { return each.value; };
    for (const auto& value : values) {
      loose.executor().run([&] {
        for (const auto* id : {"a", "b"}) loose.template store<LooseHolder>().put({id, value});
      });
      EXPECT_EQ(outcome([](const auto& all) { return all | select(&T::value) | to_vector(); }),
                outcome([&](const auto& all) { return all | select(loaded) | to_vector(); }))
          << value;
      if constexpr (std::same_as<T, ByteHolder> || std::same_as<T, WholeHolder>) {
        EXPECT_EQ(outcome([](const auto& all) { return all | sum(&T::value); }),
                  outcome([&](const auto& all) { return all | sum(loaded); }))
            << value;
      }
    }
  }

  World world{GetParam()};
  std::shared_ptr<LastStatement> statements = std::make_shared<LastStatement>();
  Storage storage = open();
  DocumentStore<Reading> readings = storage.store<Reading>();
  ScopeGuard in_web = storage.scope().push({"acme", "web"});
};
INSTANTIATE_TEST_SUITE_P(, Projections, ::testing::ValuesIn(engines),
                         ::testing::PrintToStringParamName());

TEST_P(Projections, EveryScalarComesBackExactly) {
  const auto unit = storage.executor().begin();
  const auto all = readings.query();
  expect_scalars_as_loaded(all);
  EXPECT_THAT(statements->sql, Not(HasSubstr("version, doc")));
  expect_scalars_as_loaded(all | order_by(&Reading::whole, descending) | skip(1) | take(3));
  expect_scalars_as_loaded(all | take(3) | order_by(&Reading::real));
  expect_as_loaded(all, &Reading::list, &Reading::unlisted);
  const auto [real, narrow] = (all | select(&Reading::real, &Reading::narrow) | to_vector()).at(1);
  EXPECT_TRUE(std::signbit(real) && !std::signbit(narrow));
  EXPECT_TRUE(std::signbit((all | select(&Reading::narrow) | to_vector()).at(2)));
}

TEST_P(Projections, SumsAreExact) {
  const auto unit = storage.executor().begin();
  const auto all = readings.query();
  EXPECT_EQ(all | sum(&Reading::whole), 9'007'199'254'740'992);
  EXPECT_THAT(statements->sql, HasSubstr(world.in_git() ? "" : "sum("));
  EXPECT_EQ(all | sum(&Reading::span), std::chrono::seconds(3));
  EXPECT_EQ(all | sum(&Reading::unlisted), 35);
  EXPECT_EQ(all | take(3) | sum(&Reading::real), 1.5 + 1e19);
  EXPECT_EQ(all | where(field("id") == "none") | sum(&Reading::whole), 0);
  readings.remove("c");
  EXPECT_THAT([&] { return all | sum(&Reading::whole); }, refused("overflows"));
}

TEST_P(Projections, AStoredValueThatDoesNotFitItsMemberIsRefusedAsInAWholeDocument) {
  const auto values = nlohmann::json::parse(R"([null, 2, -128, 300, 2.5, 3.0, 16777217, 1e11, 0.1,
      0.123456789012, 9007199254740993, "12abc", "12", "high", true, [1], {"a": 1}])");
  expect_as_decoded<ByteHolder>(values);
  expect_as_decoded<WholeHolder>(values);
  expect_as_decoded<FloatHolder>(values);
  expect_as_decoded<FlagHolder>(values);
  expect_as_decoded<TextHolder>(values);
  expect_as_decoded<RiskHolder>(values);
}

TEST_P(Projections, TheUnitsOwnChangesShow) {
  const auto unit = storage.executor().begin();
  std::string seen;
  for (const auto& id : readings.query() | select(&Reading::id)) {
    seen += id;
    if (id == "a") readings.remove("c");
  }
  EXPECT_EQ(seen, "abde");
  readings.get("a")->whole = 3;
  readings.add({"f"});
  expect_scalars_as_loaded(readings.query());
}

TEST_P(Projections, AChangeToAValueThatWasReadIsAConflict) {
  const auto other = open();
  auto unit = storage.executor().begin();
  std::ignore = readings.query() | select(&Reading::flag) | to_vector();
  readings.add({"z"});
  const auto pushed = other.scope().push({"acme", "web"});
  other.executor().run([&] { other.store<Reading>().get("d")->flag = true; });
  EXPECT_THROW(unit.commit(), Conflict);
}

}  // namespace
}  // namespace tandem::test
