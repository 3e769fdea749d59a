#include <array>
#include <bit>
#include <cmath>
#include <deque>
#include <list>
#include <random>
#include <tuple>
#include <unordered_map>
#include <unordered_set>

#include "tests/models/model.hpp"

template <>
struct nlohmann::adl_serializer<std::chrono::hours> {
  static void to_json(json& out, std::chrono::hours in) { out = std::to_string(in.count()) + "h"; }
  static void from_json(const json& in, std::chrono::hours& out) {
    out = std::chrono::hours(std::stol(in.get<std::string>()));
  }
};

namespace models {
namespace {

enum class Tier { test, live = 5 };
TANDEM_ENUM(Tier, test, live)

struct Both {
  int number = 0;
};
TANDEM_FIELDS(Both, number)
void to_json(json& out, const Both& in) { out = in.number; }
void from_json(const json& in, Both& out) { out.number = in; }

/// Members that release 0.1 took, and left to nlohmann::json.
struct Released {
  std::array<float, 2> floats{0.1F, 2};
  std::deque<Tier> tiers{Tier::live};
  std::map<Tier, std::vector<Tier>> by_tier{{Tier::live, {Tier::test}}};
  std::map<int, std::map<std::string, bool>> by_number{{-1, {{"a", true}}}};
  std::pair<std::string, std::vector<std::byte>> pair{"k", {std::byte{7}}};
  std::tuple<char, double> tuple{'a', 0.5};
  std::unordered_set<long> hashed{3};
  std::list<Both> both{{4}};
  std::chrono::hours own{3};
};
TANDEM_FIELDS(Released, floats, tiers, by_tier, by_number, pair, tuple, hashed, both, own)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Released, floats, tiers, by_tier, by_number, pair, tuple, hashed,
                                   both, own)

TEST(StandardTypes, ThatTheFirstReleaseTookKeepTheirForm) {
  const json form = Released();
  EXPECT_EQ(encode(Released()).dump(), form.dump());
  auto other = form;
  other["by_tier"][0][0] = 0;
  other["floats"][0] = double{0.3F};
  EXPECT_EQ(json(decode<Released>(other)), other);
}

struct Fresh {
  std::string id;
  float ratio = 0.1F;
  std::chrono::milliseconds pause{1500};
  std::chrono::duration<double> lapse{0.25};
  std::chrono::year_month_day due{};
  std::vector<std::byte> blob{std::byte{0xFB}, std::byte{0xFF}};
  std::map<Tier, RunScript> by_tier{{Tier::live, {}}};
  std::unordered_map<short, Slug> by_number{{10, {"x"}}, {9, {"y"}}};
  std::tuple<Slug, Tier> tuple{{"t"}, Tier::live};
};
TANDEM_FIELDS(Fresh, id, ratio, pause, lapse, due, blob, by_tier, by_number, tuple)

TEST(StandardTypes, ThatAreNewHaveReadableForms) {
  EXPECT_EQ(encode(Fresh()), json::parse(R"({"id": "", "ratio": 0.1, "pause": 1500, "lapse": 0.25,
      "due": "0000-00-00", "blob": "+/8=", "by_tier": {"live": {"body": "", "timeout": 60}},
      "by_number": {"9": "y", "10": "x"}, "tuple": ["t", "live"]})"));
}

TEST(StandardTypes, RefuseWhatTheyCannotHoldWithOrWithoutTheProgram) {
  Schema schema;
  schema.add<Fresh>("fresh");
  const auto described =
      CollectionDescription::from_json_schema(describe(schema)[0].json_schema(), "");
  const std::vector<std::pair<std::string, std::string>> cases{
      {R"("ratio": 16777217)", "a float holds exactly"},
      {R"("pause": 1.5)", "expected a whole number"},
      {R"("due": "2030-02-30")", "expected an ISO 8601 date"},
      {R"("due": "2030-01-01T00:00:00Z")", "expected an ISO 8601 date"},
      {R"("blob": "-_8=")", "expected base64"},
      {R"("blob": "+/9=")", "expected base64"},
      {R"("by_tier": {"dev": {}})", R"("by_tier.dev" is not one of "test", "live")"},
      {R"("by_number": {"40000": ""})", "from -32768 to 32767"},
      {R"("by_number": {"07": ""})", R"(another spelling of "7")"},
      {R"("tuple": ["t"])", "expected an array of 2"},
  };
  for (const auto& each : cases) {
    const auto text = '{' + each.first + '}';
    EXPECT_THAT([&] { std::ignore = decode<Fresh>(json::parse(text)); }, throws(each.second));
    EXPECT_THAT(described.check(text, {}).at(0).message, HasSubstr(each.second));
  }
  EXPECT_THAT([] { std::ignore = encode(Fresh{.due = 2030y / 2 / 30}); },
              throws("a date that exists"));
  EXPECT_EQ(decode<Fresh>({{"blob", "+/\r\n8"}}).blob, Fresh().blob);
}

class Floats : public ::testing::TestWithParam<test::Backend> {};
INSTANTIATE_TEST_SUITE_P(On, Floats, three_backends(), ::testing::PrintToStringParamName());

struct Reading {
  std::string id;
  float single = 0;
  double widened = 0;
};
TANDEM_FIELDS(Reading, id, single, widened)

TEST_P(Floats, HaveTheirExactValuesInQueries) {
  Schema schema;
  schema.add<Reading>("readings").version_controlled().index(&Reading::single);
  test::World world(GetParam());
  const Storage storage(schema, world.options());
  storage.projects().create({"acme", "web"}, world.settings("web"));
  const auto pushed = storage.scope().push({"acme", "web"});
  const auto readings = storage.store<Reading>();
  std::vector<float> values{0.1F,           7.038531e-26F,   1e-45F,
                            1.1754942e-38F, 1.17549435e-38F, 3.4028235e38F};
  for (std::mt19937 random(1); values.size() < 3000;) {
    const auto bits = static_cast<std::uint32_t>(random());
    const auto value = std::bit_cast<float>(values.size() % 10 == 0 ? bits >> 9U : bits);
    if (std::isfinite(value)) values.push_back(value);
  }
  storage.executor().run([&] {
    for (const float value : values) readings.add({"", value, value});
  });
  storage.executor().run([&] {
    EXPECT_EQ(
        readings.query() | where([](const auto& r) { return r.single == r.widened; }) | count(),
        values.size());
    for (const auto& reading : readings.query()) ASSERT_EQ(reading->single, reading->widened);
    EXPECT_EQ(readings.query() | where(field("single") == parsed("0.1")) | count(), 1U);
    EXPECT_EQ(readings.query() | where(field("single") == 0.1) | count(), 0U);
  });
}

}  // namespace
}  // namespace models
