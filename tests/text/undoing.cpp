#include <gmock/gmock.h>

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <nlohmann/json.hpp>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/strings.hpp"
#include "tests/text/json_text.hpp"

namespace tandem::detail::text {
namespace {

// Returns the repaired file, followed by the JSON pointer of each conflict. `read_as` is `before`
// with the program's defaults filled in; if it is empty, the program has no defaults.
std::string undone(const std::string& before, const std::string& written, const std::string& now,
                   const std::string& read_as = "") {
  auto [file, conflicts] =
      undo(written, now, before, [&] { return read_as.empty() ? before : read_as; });
  for (const FieldConflict& conflict : conflicts) file += concat(" kept:", conflict.pointer);
  return file;
}

TEST(Undoing, TakesOutAnInsertedElementWhereverThePersonAdded) {
  EXPECT_EQ(undone("[1]", "[1,2]", "[1,2,3]"), "[1,3]");
  EXPECT_EQ(undone("[1]", "[1,2]", "[1,3,2]"), "[1,3]");
  EXPECT_EQ(undone("[1]", "[1,2]", "[3,1,4,2,5]"), "[3,1,4,5]");
  EXPECT_EQ(undone("[]", "[1,2]", "[1,3,2]"), "[3]");
}

TEST(Undoing, TakesOutAnInsertedElementWhateverThePersonDidToOthers) {
  EXPECT_EQ(undone("[1,3]", "[1,2,3]", "[2,3]"), "[3]");
  EXPECT_EQ(undone("[1,3]", "[1,2,3]", "[7,2,8]"), "[7,8]");
  EXPECT_EQ(undone("[1,3]", "[1,2,3]", "[3,2,1]"), "[3,1]");
  EXPECT_EQ(undone("[1,3]", "[1,2,3]", "[1,3,4]"), "[1,3,4]");
}

TEST(Undoing, PutsARemovedElementBackBesideItsNeighbours) {
  EXPECT_EQ(undone("[1,2]", "[1]", "[1,3]"), "[1,2,3]");
  EXPECT_EQ(undone("[1,2]", "[2]", "[0,2]"), "[0,1,2]");
  EXPECT_EQ(undone("[1]", "[]", "[2]"), "[1,2]");
  EXPECT_EQ(undone("[1,2,3]", "[1,3]", "[3]"), "[2,3]");
  EXPECT_EQ(undone("[1,2,3]", "[1,3]", "[1,7,3]"), "[1,2,7,3]");
  EXPECT_EQ(undone("[1,2,3]", "[2,3,4]", "[2,3,4,5]"), "[1,2,3,5]");
}

TEST(Undoing, DoesNotRepeatAnElementThatThePersonPutBack) {
  EXPECT_EQ(undone("[1,2,3]", "[1,3]", "[1,2,3,4]"), "[1,2,3,4]");
  EXPECT_EQ(undone(R"([{"id":1,"n":1}])", "[]", R"([{"id":1,"n":2}])"),
            R"([{"id":1,"n":2}] kept:/0/n)");
}

TEST(Undoing, ChangesAnElementBackAfterItHasShifted) {
  EXPECT_EQ(undone("[1,2]", "[1,5]", "[0,1,5,6]"), "[0,1,2,6]");
  EXPECT_EQ(undone("[1,2]", "[1,5,6]", "[1,7,5,6]"), "[1,7,2]");
  EXPECT_EQ(undone(R"([{"id":1,"a":1,"b":1}])", R"([{"id":1,"a":2,"b":1}])",
                   R"([{"id":0},{"id":1,"a":2,"b":3}])"),
            R"([{"id":0},{"id":1,"a":1,"b":3}])");
}

TEST(Undoing, RestoresTheOrderAndKeepsThePersonsElementsAtTheEnds) {
  EXPECT_EQ(undone("[1,2,3]", "[3,2,1]", "[0,3,2,1,4]"), "[0,1,2,3,4]");
}

TEST(Undoing, GoesIntoNestedArrays) {
  EXPECT_EQ(undone("[[1],[5]]", "[[1,2],[5]]", "[[9],[1,2,3],[5]]"), "[[9],[1,3],[5]]");
  EXPECT_EQ(
      undone(R"([{"id":1,"t":[]}])", R"([{"id":1,"t":[7]}])", R"([{"id":1,"t":[7,8]},{"id":2}])"),
      R"([{"id":1,"t":[8]},{"id":2}])");
}

TEST(Undoing, CountsEqualElements) {
  EXPECT_EQ(undone("[1]", "[1,1]", "[1,1,1]"), "[1,1]");
  EXPECT_EQ(undone("[1,1]", "[1,1,1]", "[1,1,1,2]"), "[1,1,2]");
  EXPECT_EQ(undone("[1,2]", "[1,2,1]", "[2,1]"), "[2]");
  EXPECT_EQ(undone("[1,1]", "[1]", "[1,2]"), "[1,1,2]");
  EXPECT_EQ(undone("[0,0,0]", "[1,0,0]", "[1,0,1]"), "[0,0,1]");
}

TEST(Undoing, KeepsAndNamesAnElementThatThePersonChangedToo) {
  EXPECT_EQ(undone("[1]", "[2,1,3]", "[2,1,4]"), "[1,4] kept:/1");
  EXPECT_EQ(undone("[1]", "[1,2]", "[1,3,4]"), "[1,3,4] kept:/1");
  EXPECT_EQ(undone("[1,2]", "[0,1,5]", "[0,1]"), "[1] kept:");
}

TEST(Undoing, KeepsThePersonsArrayWhenItIsAmbiguous) {
  EXPECT_EQ(undone("[1]", "[1,1]", "[2,1]"), "[2,1] kept:");            // Whose 1 was changed?
  EXPECT_EQ(undone("[1,2,3]", "[2,1,3]", "[2,3,1]"), "[2,3,1] kept:");  // Both reordered.
  EXPECT_EQ(undone("[1,2]", "[2]", "[2,1]"), "[2,1] kept:");            // Moved, or another 1?
  EXPECT_EQ(undone("[1,2]", "[1,5,6]", "[1,7,6]"), "[1,7,6] kept:");    // Was 5 once the 2?
}

TEST(Undoing, TakesItsElementsOutOfAContainerThatTheChangeMade) {
  EXPECT_EQ(undone("{}", R"({"t":[1]})", R"({"t":[1,2]})"), R"({"t":[2]})");
  EXPECT_EQ(undone(R"({"t":null})", R"({"t":{"a":[1]}})", R"({"t":{"a":[1],"b":2}})"),
            R"({"t":{"b":2}})");
  EXPECT_EQ(undone(R"({"t":null})", R"({"t":{"a":[1]}})", R"({"t":{"a":[1,2]}})"),
            R"({"t":{"a":[2]}})");
  EXPECT_EQ(undone("{}", R"({"t":{"a":1,"b":1}})", R"({"t":{"a":1,"b":2}})"),
            R"({"t":{"a":1,"b":2}} kept:/t)");
}

TEST(Undoing, LeavesTheElementsOfADefaultThatTheFileHadLeftOut) {
  EXPECT_EQ(undone(R"({"s":[{}]})", R"({"s":[{"t":[0,1]}]})", R"({"s":[{"t":[0,1,2]}]})",
                   R"({"s":[{"t":[0]}]})"),
            R"({"s":[{"t":[0,2]}]})");
  const auto unknown = undo(R"({"t":[0,1]})", R"({"t":[0,1,2]})", "{}",
                            []() -> std::string { throw std::runtime_error("unreadable"); });
  EXPECT_EQ(unknown.file, R"({"t":[0,1,2]})");
  EXPECT_THAT(unknown.conflicts, ::testing::SizeIs(1));
}

TEST(Undoing, KeepsThePersonsCommentsAndBringsBackThoseOfARemovedElement) {
  EXPECT_EQ(
      undone("[\n  1, // one\n  2\n]", "[\n  2,\n  3\n]", "[\n  2, // two\n  3, // why?\n  4\n]"),
      "[\n  1, // one\n  2, // two\n  // why?\n  4\n]");
}

// Random histories, in which the unit and then a person each make a few edits.
class RandomEdits {
 public:
  using Json = nlohmann::json;

  explicit RandomEdits(unsigned seed) : random_(seed) {}

  std::size_t below(std::size_t limit) { return random_() % limit; }
  void insert(Json& array, const Json& element) {
    array.insert(array.begin() + static_cast<std::ptrdiff_t>(below(array.size() + 1)), element);
  }
  Json fresh_object() {
    return {{"id", ++serial_}, {"unit", 0}, {"person", 0}, {"tags", Json::array()}};
  }
  int fresh_number() { return ++serial_; }

 private:
  std::mt19937 random_;
  int serial_ = 0;
};

template <class Check>
void for_each_history(const Check& check) {
  const unsigned seeds = std::getenv("TANDEM_SOAK") != nullptr ? 100'000 : 1000;
  for (unsigned seed = 0; seed < seeds && !::testing::Test::HasFailure(); ++seed) {
    SCOPED_TRACE(concat("seed ", seed));
    RandomEdits edits(seed);
    check(edits);
  }
}

nlohmann::json undone_without_clash(const nlohmann::json& before, const nlohmann::json& written,
                                    const nlohmann::json& now) {
  const auto result =
      undo(written.dump(), now.dump(), before.dump(), [&] { return before.dump(); });
  EXPECT_THAT(result.conflicts, ::testing::IsEmpty()) << before << '\n' << written << '\n' << now;
  return nlohmann::json::parse(result.file);
}

bool has_in_order(const nlohmann::json& whole, const nlohmann::json& part) {
  auto next = part.begin();
  for (const auto& element : whole) {
    if (next != part.end() && *next == element) ++next;
  }
  return next == part.end();
}

TEST(AnyHistory, LosesExactlyTheUnitsInsertionsEvenAmongEqualElements) {
  for_each_history([](RandomEdits& edits) {
    auto before = nlohmann::json::array();
    for (auto n = edits.below(6); n > 0; --n) before.push_back(edits.below(3));
    auto written = before;
    for (auto n = edits.below(3) + 1; n > 0; --n) edits.insert(written, edits.below(4));
    auto now = written;
    auto expected = before;
    for (auto n = edits.below(3) + 1; n > 0; --n) {
      expected.push_back(edits.below(5));
      edits.insert(now, expected.back());
    }
    const auto result = undone_without_clash(before, written, now);
    EXPECT_TRUE(std::ranges::is_permutation(result, expected) && has_in_order(now, result))
        << before << '\n'
        << written << '\n'
        << now << '\n'
        << result;
  });
}

TEST(AnyHistory, LeavesWhatThePersonsEditsAloneWouldHaveMadeOfNamedObjects) {
  for_each_history([](RandomEdits& edits) {
    using Json = nlohmann::json;
    const auto find = [](Json& array, const Json& id) {
      return std::find_if(array.begin(), array.end(),
                          [&](const Json& each) { return each["id"] == id; });
    };
    auto before = Json::array();
    for (auto n = edits.below(6) + 1; n > 0; --n) before.push_back(edits.fresh_object());
    // The unit and the person each either add or remove objects. Doing both at one position would
    // look like renaming an object.
    auto written = before;
    const bool unit_adds = edits.below(2) == 0;
    for (auto n = edits.below(3) + 1; n > 0 && !written.empty(); --n) {
      const auto index = edits.below(written.size());
      if (edits.below(3) == 0) {
        written[index]["unit"] = edits.fresh_number();
        edits.insert(written[index]["tags"], edits.fresh_number());
      } else if (unit_adds) {
        edits.insert(written, edits.fresh_object());
      } else {
        written.erase(index);
      }
    }
    auto now = written;
    auto expected = before;
    const bool person_adds = edits.below(2) == 0;
    for (auto n = edits.below(4) + 1; n > 0; --n) {
      const Json id = before[edits.below(before.size())]["id"];
      const auto there = find(now, id);
      if (edits.below(2) == 0 && there != now.end()) {
        const int tag = edits.fresh_number();
        for (Json* object : {&*there, &*find(expected, id)}) {
          (*object)["person"] = tag;
          (*object)["tags"].push_back(tag);
        }
      } else if (person_adds) {
        expected.push_back(edits.fresh_object());
        edits.insert(now, expected.back());
      } else if (there != now.end() && (*there)["unit"] == 0) {
        now.erase(there);
        expected.erase(find(expected, id));
      }
    }
    auto result = undone_without_clash(before, written, now);
    EXPECT_TRUE(std::ranges::is_permutation(result, expected)) << before << '\n'
                                                               << written << '\n'
                                                               << now << '\n'
                                                               << result;
    // Both the old order and the person's order hold among the objects that remain.
    const auto ids = [&](const Json& array) {
      auto all = Json::array();
      for (const auto& each : array) {
        if (find(result, each["id"]) != result.end()) all.push_back(each["id"]);
      }
      return all;
    };
    EXPECT_TRUE(has_in_order(ids(result), ids(before)) && has_in_order(ids(result), ids(now)))
        << ids(before) << ids(now) << ids(result);
  });
}

TEST(AnyHistory, NeverDropsAValueThatThePersonWrote) {
  for_each_history([](RandomEdits& edits) {
    const auto edited = [&](nlohmann::json array, int first_value) {
      for (auto n = edits.below(4); n > 0; --n) {
        auto element = nlohmann::json(first_value + edits.fresh_number());
        if (!array.empty() && edits.below(3) != 0) {
          const auto index = edits.below(array.size());
          if (edits.below(2) == 0) element = array[index];
          array.erase(index);
        }
        if (edits.below(3) != 0) edits.insert(array, element);
      }
      return array;
    };
    auto before = nlohmann::json::array();
    for (auto n = edits.below(6); n > 0; --n)
      before.push_back(-1 - static_cast<int>(edits.below(4)));
    const auto written = edited(before, 0);
    const auto now = edited(written, 1000);
    const auto [file, conflicts] =
        undo(written.dump(), now.dump(), before.dump(), [&] { return before.dump(); });
    const auto result = nlohmann::json::parse(file);
    SCOPED_TRACE(concat(before.dump(), written.dump(), now.dump(), file));
    for (const auto& element : now) {
      const auto count = std::count(result.begin(), result.end(), element);
      if (element > 1000) {
        EXPECT_EQ(count, 1);
      } else if (element > 0) {
        EXPECT_TRUE(count == 0 || !conflicts.empty())
            << "the unit's value stayed, and was not listed";
      }
    }
  });
}

}  // namespace
}  // namespace tandem::detail::text
