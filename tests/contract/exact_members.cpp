#include <array>
#include <cstdint>
#include <deque>
#include <filesystem>
#include <forward_list>
#include <functional>
#include <future>
#include <limits>
#include <list>
#include <map>
#include <optional>
#include <set>
#include <stdexcept>
#include <tuple>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <valarray>
#include <vector>

#include "tests/contract/own_json.hpp"

// Tests that a value either reads back exactly as it was written, or is refused.
namespace own_json {

enum class Mode { safe, fast, unlisted };
// NOLINTNEXTLINE(readability-identifier-naming)
NLOHMANN_JSON_SERIALIZE_ENUM(Mode,
                             {{Mode::safe, "safe"}, {Mode::fast, "fast"}, {Mode::fast, "quick"}})

enum class Side { left, right };
inline void to_json(json& out, Side side) { out = side == Side::left ? "left" : "right"; }
inline void from_json(const json& in, Side& side) {
  if (in != "left" && in != "L" && in != "right") throw std::invalid_argument("no such side");
  side = in == "right" ? Side::right : Side::left;
}

enum class Grade : std::uint8_t { low, high };
TANDEM_ENUM(Grade, low, high)

struct Percent {
  int value = 0;

  friend void to_json(json& out, const Percent& in) {
    if (in.value == -1) throw std::range_error("negative");
    out = in.value;
  }
  friend void from_json(const json& in, Percent& out) {
    out.value = in;
    if (out.value == 999) throw Percent();
    if (out.value > 100) throw std::range_error("over 100");
  }
};

// Containers that the program converts itself, in each of the three ways. All drop elements.
using FirstOnly = std::list<Percent>;
inline void from_json(const json& in, FirstOnly& out) { out.assign(in.empty() ? 0 : 1, {}); }
using SidePair = std::pair<Side, Side>;
template <class Json>
void from_json(const Json& in, SidePair& out) {
  out.first = out.second = in.at(0).template get<Side>();
}
using Span = std::pair<long, long>;

}  // namespace own_json

template <>
struct nlohmann::adl_serializer<own_json::Span> {
  static void to_json(json& out, const own_json::Span& in) { out = {in.first, in.second}; }
  static void from_json(const json& in, own_json::Span& out) { out = {in.front(), in.back()}; }
};

namespace own_json {

struct Mixed {
  std::string id;
  std::array<std::uint8_t, 2> bytes{};
  std::pair<short, std::string> pair{};
  std::tuple<bool, unsigned, double> tuple{};
  std::deque<std::int8_t> deque{};
  std::list<std::vector<std::uint16_t>> list{};
  std::forward_list<float> floats{};
  std::valarray<int> valarray{};
  std::unordered_set<int> hashed{};
  std::multiset<char> multiset{};
  std::set<int, std::greater<>> descending{};
  std::map<std::uint8_t, std::array<int, 1>> by_number{};
  std::unordered_map<int, int> by_hash{};
  std::map<std::string, short, std::greater<>> by_name{};
  std::multimap<std::string, int> multimap{};
  std::vector<std::pair<int, json>> nested{};
  std::deque<long double> wide{};
  std::deque<Grade> grades{};
  std::filesystem::path path{};
  Mode mode = Mode::safe;
  std::map<Mode, int> by_mode{};
  std::set<Side> sides{};
  std::vector<Percent> shares{};
  FirstOnly first_only{};
  SidePair side_pair{};
  std::deque<Span> spans{};
};
TANDEM_FIELDS(Mixed, id, bytes, pair, tuple, deque, list, floats, valarray, hashed, multiset,
              descending, by_number, by_hash, by_name, multimap, nested, wide, grades, path, mode,
              by_mode, sides, shares, first_only, side_pair, spans)

OWN_JSON_SUITE(ExactMembers, Mixed);

TEST_P(ExactMembers, AreWrittenAsNlohmannWritesThemAndReadBack) {
  const Mixed given{"a",
                    {0, 255},
                    {-32768, "x"},
                    {true, 4294967295U, 0.1},
                    {-128},
                    {{65535}},
                    {0.1F, 3.4028235e38F, 1e-45F},
                    {1, 2},
                    {7},
                    {'a', 'a'},
                    {1, 2},
                    {{9, {1}}},
                    {{1, 2}},
                    {{"k", 1}},
                    {{"k", 1}},
                    {{1, "free"}},
                    {0.5L},
                    {Grade::high},
                    "a/b",
                    Mode::fast,
                    {{Mode::fast, 1}},
                    {Side::right}};
  auto expected = json::parse(R"({"id": "a", "bytes": [0, 255], "pair": [-32768, "x"],
      "tuple": [true, 4294967295, 0.1], "deque": [-128], "list": [[65535]], "valarray": [1, 2],
      "hashed": [7], "multiset": [97, 97], "descending": [2, 1], "by_number": [[9, [1]]],
      "by_hash": [[1, 2]], "by_name": {"k": 1}, "multimap": {"k": 1}, "nested": [[1, "free"]],
      "wide": [0.5], "grades": [1], "path": "a/b", "mode": "fast", "by_mode": [["fast", 1]],
      "sides": ["right"], "shares": [], "first_only": [], "side_pair": ["left", "left"],
      "spans": []})");
  expected["floats"] = given.floats;
  run([&] { things.add(given); });
  EXPECT_EQ(saved(), expected);
  EXPECT_FALSE(rewrites([&] { things.put(given); }));
}

TEST_P(ExactMembers, ReadBackNumbersAtTheEdgesOfTheirTypes) {
  const Mixed given{.id = "a",
                    .tuple = {false, 0, 0x1p63},
                    .floats = {16777218.0F, 1e19F, -1e20F, 1.17549435e-38F},
                    .multiset = {std::numeric_limits<char>::min()},
                    .wide = {0x1p53L + 2, -0x1p70L}};
  run([&] { things.add(given); });
  const auto read = run([&] { return *things.get("a"); });
  EXPECT_EQ(read.tuple, given.tuple);
  EXPECT_EQ(read.floats, given.floats);
  EXPECT_EQ(read.multiset, given.multiset);
  EXPECT_EQ(read.wide, given.wide);
}

TEST_P(ExactMembers, RefuseWhatWouldBeNarrowedRoundedOrDropped) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {R"("bytes": [1, 256])", R"("bytes.1" is 256; expected a whole number from 0 to 255)"},
      {R"("bytes": [1, 2, 3])", R"("bytes" is an array of 3; expected an array of 2)"},
      {R"("bytes": [1])", "expected an array of 2"},
      {R"("pair": [1.5, ""])", R"("pair.0" is 1.5)"},
      {R"("pair": [1, "", 2])", "expected an array of 2"},
      {R"("tuple": [true, -1, 0])", R"("tuple.1" is -1)"},
      {R"("tuple": [true, 1, 9007199254740993])", "a double holds exactly"},
      {R"("deque": [true])", R"("deque.0" is true)"},
      {R"("list": [[], [0, 65536]])", R"("list.1.1")"},
      {R"("floats": [16777217])", "a float holds exactly"},
      {R"("floats": [1e39])", "a float holds exactly"},
      {R"("floats": [1e-60])", "a float holds exactly"},
      {R"("floats": [0.123456789012])", "a float holds exactly"},
      {R"("valarray": [2147483648])", R"("valarray.0")"},
      {R"("hashed": [1, 1.0])", R"("hashed" repeats)"},
      {R"("multiset": [300])", R"("multiset.0")"},
      {R"("descending": [1, 1])", R"("descending" repeats)"},
      {R"("by_number": [[256, [1]]])", R"("by_number.0.0")"},
      {R"("by_number": [[1, [1, 2]]])", R"("by_number.0.1")"},
      {R"("by_hash": [[1, 2, 3]])", R"("by_hash.0")"},
      {R"("by_hash": [[1, 2], [1, 3]])", R"("by_hash" repeats)"},
      {R"("by_name": {"k": 40000})", R"("by_name.k")"},
      {R"("nested": [[1e10, null]])", R"("nested.0.0")"},
      {R"("grades": [256])", R"("grades.0")"},
      {R"("mode": "fsat")", R"("mode" is the text "fsat")"},
      {R"("mode": 1)", R"("mode" is 1)"},
      {R"("by_mode": [["fsat", 1]])", R"("by_mode.0.0")"},
      {R"("sides": ["up"])", "no such side"},
  };
  abandon([&] {
    for (const auto& each : cases) {
      EXPECT_THAT([&] { untyped.put(json::parse('{' + each.first + '}')); },
                  ThrowsMessage<InvalidDocument>(HasSubstr(each.second)))
          << each.first;
    }
  });
}

TEST_P(ExactMembers, AcceptOtherSpellingsAndWhatTheProgramConvertsItself) {
  run([&] {
    untyped.put(json::parse(R"({"id": "a", "bytes": [1.0, 2], "floats": [0.1, 3, 3.4028235e38],
        "mode": "quick", "sides": ["L"], "first_only": [1, "x"], "side_pair": ["right"],
        "spans": [[1, 2, 3]]})"));
  });
  const auto read = run([&] { return *things.get("a"); });
  EXPECT_EQ(read.floats.front(), 0.1F);
  EXPECT_EQ(read.mode, Mode::fast);
  EXPECT_EQ(read.sides, std::set{Side::left});
  EXPECT_EQ(read.first_only.size(), 1U);
  EXPECT_EQ(read.side_pair.second, Side::right);
  EXPECT_EQ(read.spans.at(0), Span(1, 3));
}

TEST_P(ExactMembers, AreNotCommittedUnlessTheyReadBack) {
  run([&] { things.add({.id = "a"}); });
  const auto before = saved();
  const std::vector<std::pair<std::function<void(Mixed&)>, std::string>> cases{
      {[](Mixed& m) { m.shares = {{1}, {101}}; }, R"("shares.1" could not be read back)"},
      {[](Mixed& m) { m.shares = {{999}}; }, R"("shares.0" could not be read back)"},
      {[](Mixed& m) { m.shares = {{-1}}; }, R"("shares.0" was refused by its type's to_json)"},
      {[](Mixed& m) { m.mode = Mode::unlisted; }, R"("mode" is an enum value)"},
      {[](Mixed& m) { m.by_mode[Mode::unlisted] = 1; }, R"("by_mode.0.0" is an enum value)"},
      {[](Mixed& m) { m.multimap = {{"k", 1}, {"k", 2}}; }, R"("multimap.k" has several values)"},
  };
  for (const auto& each : cases) {
    const auto refused = ThrowsMessage<InvalidDocument>(HasSubstr(each.second));
    EXPECT_THAT([&] { run([&] { each.first(*things.get("a")); }); }, refused);
    EXPECT_THAT([&] { run([&] { each.first(*things.add({.id = "b"})); }); }, refused);
  }
  EXPECT_EQ(saved(), before);
  run([&] { things.put({.id = "a", .shares = {{101}}})->shares[0].value = 100; });
  EXPECT_EQ(saved()["shares"][0], 100);
}

TEST_P(ExactMembers, CannotBeQueried) {
  abandon([&] {
    EXPECT_THAT(
        [&] {
          std::ignore =
              things.query() | where([](const auto& m) { return m.mode == Mode::fast; }) | count();
        },
        ThrowsMessage<UsageError>(HasSubstr("mode")));
  });
}

struct Numbered {
  int number = 0;
};
struct Measured : virtual Numbered {
  static constexpr std::string_view event_name = "measured";
  Percent share{};
};
TANDEM_FIELDS(Measured, number, share)
struct MeasuredAtLength : Measured {
  std::array<int, 8> more{};
};

TEST_P(ExactMembers, ArePublishedOnlyIfTheyReadBack) {
  std::promise<Measured> delivered;
  const auto worker = storage.subscribe<Measured>(
      "measurements", [&](const Measured& event) { delivered.set_value(event); });
  MeasuredAtLength event;
  event.number = 7;
  const auto publish = [&] { run([&](UnitOfWork& unit) { unit.publish<Measured>(event); }); };
  event.share.value = 101;
  EXPECT_THAT(publish,
              ThrowsMessage<InvalidDocument>(AllOf(HasSubstr("\"share\""), HasSubstr("over 100"))));
  event.share.value = 50;
  publish();
  auto received = delivered.get_future();
  ASSERT_EQ(received.wait_for(std::chrono::seconds(60)), std::future_status::ready);
  const auto first = received.get();
  EXPECT_EQ(first.share.value, 50);
  EXPECT_EQ(first.number, 7);
}

TEST(ExactMembersInFiles, AreRefusedAtTheirLineAndColumn) {
  Schema schema;
  schema.add<Mixed>("things").version_controlled();
  test::World world({test::Sql::sqlite, test::Place::repository});
  const Storage storage(schema, world.options());
  storage.projects().create({"acme", "web"}, world.settings("web"));
  const test::Checkout clone(world.repository("web"));
  clone.write(world.file("web", "things/a.json"), "{\n  \"bytes\": [1, 300]\n}\n");
  clone.push();
  storage.recover();
  const auto pushed = storage.scope().push({"acme", "web"});
  EXPECT_THAT(
      [&] { storage.executor().run([&] { std::ignore = storage.store<Mixed>().get("a"); }); },
      ThrowsMessage<InvalidDocument>(HasSubstr("a.json:2:16")));
}

}  // namespace own_json
