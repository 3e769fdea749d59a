#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <set>

#include "support/strings.hpp"
#include "tests/support/process.hpp"
#include "tests/support/temp_dir.hpp"
#include "tests/text/random_yaml.hpp"
#include "tests/text/yaml_text.hpp"

namespace yaml_text {
namespace {

using random_yaml::Generator;
using Pointer = Json::json_pointer;

unsigned cases(unsigned usual) {
  return std::getenv("TANDEM_SOAK") != nullptr ? 100 * usual : usual;
}

nlohmann::json unordered(const Json& value) { return nlohmann::json::parse(value.dump()); }

std::set<std::string> comments_of(std::string_view file) {
  std::set<std::string> found;
  for (auto at = file.find(" c"); at != std::string_view::npos; at = file.find(" c", at + 1))
    found.emplace(file.substr(at, file.find(';', at) - at));
  return found;
}

Pointer some_place(Generator& random, const Json& value) {
  std::vector<Pointer> places;
  const std::function<void(const Json&, Pointer)> visit = [&](const Json& outer,
                                                              const Pointer& at) {
    if (!outer.is_structured()) return;
    for (const auto& item : outer.items()) {
      places.push_back(at / item.key());
      visit(item.value(), at / item.key());
    }
  };
  visit(value, Pointer());
  return places.empty() ? Pointer("/first") : places[random.below(places.size())];
}

enum class Kind { replace, retype, remove, insert, reorder };

Kind edit_at(Generator& random, Json& value, const Pointer& place, bool may_reorder) {
  auto kind = static_cast<Kind>(random.below(may_reorder ? 5 : 4));
  auto& parent = value[place.parent_pointer()];
  const auto index = parent.is_array() ? std::stol(place.back()) : 0;
  if (kind == Kind::retype && value[place].is_string()) {
    auto& words = value[place].get_ref<std::string&>();
    words.insert(std::min(words.find(' ', random.below(words.size() + 1)), words.size()), " more");
  } else if (kind == Kind::remove) {
    parent.is_array() ? parent.erase(static_cast<std::size_t>(index))
                      : void(parent.erase(place.back()));
  } else if (kind == Kind::insert && parent.is_array()) {
    parent.insert(parent.begin() + index + static_cast<long>(random.below(2)), random.new_value());
  } else if (kind == Kind::insert) {
    parent[random.awkward_text() + random.words(1)] = random.new_value();
  } else if (kind == Kind::reorder && parent.is_array()) {
    std::rotate(parent.begin(), parent.begin() + index, parent.end());
  } else {
    kind = Kind::replace;
    value[place] = random.new_value();
  }
  return kind;
}

bool has_twins(const Json& list) {
  return std::set<nlohmann::json>(list.begin(), list.end()).size() != list.size();
}

std::string with_crlf(const std::string& file) {
  std::string out;
  for (const char c : file) out += c == '\n' ? "\r\n" : std::string(1, c);
  return out;
}

// Every line outside `may_change` must be in the result, in order. The exceptions are blank lines,
// aliases, and lines that a dash leaves or joins.
void expect_same_lines(const std::string& file, const std::string& result,
                       Generator::Extent may_change) {
  const auto lines = tandem::detail::split(result, '\n');
  auto next = lines.begin();
  for (const auto line : tandem::detail::split(file, '\n')) {
    const auto from = static_cast<std::size_t>(line.data() - file.data());
    if ((from < may_change.to && from + line.size() >= may_change.from) ||
        line.find_first_not_of(' ') == std::string::npos || line.find('*') != std::string::npos) {
      continue;
    }
    next = std::find(next, lines.end(), line);
    ASSERT_NE(next, lines.end()) << "this line changed: " << line << "\n" << result;
    ++next;
  }
}

TEST(YamlProperties, AnEditReadsAsMeantAndLeavesOtherLinesAndCommentsAlone) {
  for (unsigned seed = 0; seed < cases(1500) && !HasFailure(); ++seed) {
    Generator random(seed);
    auto value = random.document();
    const auto& file = random.text;
    ASSERT_EQ(unordered(read(file)), unordered(value)) << file;
    const auto place = some_place(random, value);
    const bool held_more = value[place].is_structured();
    const Json siblings = value[place.parent_pointer()];
    const Kind kind = edit_at(random, value, place, false);
    SCOPED_TRACE(testing::Message() << "seed " << seed << ", at " << place.to_string() << ", kind "
                                    << static_cast<int>(kind) << '\n'
                                    << file << value.dump());
    std::string result;
    ASSERT_NO_THROW(result = edited(file, value));
    ASSERT_EQ(unordered(read(result)), unordered(value)) << result;
    EXPECT_EQ(edited(with_crlf(file), value), with_crlf(result));

    // Nothing says which of two equal elements was edited.
    if (siblings.is_array() && (has_twins(siblings) || has_twins(value[place.parent_pointer()])))
      continue;

    const auto extent_of = [&](const Pointer& at) {
      const auto found = random.extents.find(at.to_string());
      return found == random.extents.end() ? Generator::Extent{} : found->second;
    };
    const auto own = extent_of(place);
    const auto parent = extent_of(place.parent_pointer());
    const bool in_list = value[place.parent_pointer()].is_array();
    // An element with a wholly new value counts as removed.
    const bool removes = kind == Kind::remove || (kind == Kind::replace && (held_more || in_list));
    auto kept = file;
    if (removes && own.to != 0) kept.erase(own.from, file.find('\n', own.to - 1) - own.from);
    EXPECT_THAT(comments_of(result), testing::IsSupersetOf(comments_of(kept))) << result;

    auto may_change = kind == Kind::insert && !own.in_flow ? Generator::Extent{} : own;
    const bool shares_line = own.from > 0 && file[own.from - 1] != '\n';
    const bool moves_neighbours =
        own.in_flow || shares_line || value[place.parent_pointer()].empty();
    if (kind != Kind::retype && (removes || kind == Kind::insert) && moves_neighbours)
      may_change = place.parent_pointer().empty() && value.empty() ? own : parent;
    expect_same_lines(file, result, may_change);
    if (kind == Kind::retype && own.to != 0 && file.find('*') == std::string::npos) {
      const auto old_lines = tandem::detail::split(file, '\n');
      const auto new_lines = tandem::detail::split(result, '\n');
      EXPECT_LE(std::ranges::count_if(
                    new_lines, [&](auto line) { return std::ranges::count(old_lines, line) == 0; }),
                2)
          << result;
    }
  }
}

TEST(YamlProperties, ManyEditsAtOnceReadAsMeant) {
  for (unsigned seed = 0; seed < cases(400) && !HasFailure(); ++seed) {
    Generator random(seed);
    random.document();
    auto file = random.text;
    if (random.one_in(3)) file.pop_back();
    auto value = read(file);
    for (int round = 0; round < 3; ++round) {
      for (int count = 0; count < 4; ++count)
        edit_at(random, value, some_place(random, value), true);
      SCOPED_TRACE(testing::Message() << "seed " << seed << '\n' << file << '\n' << value.dump());
      ASSERT_NO_THROW(file = edited(file, value));
      ASSERT_EQ(unordered(read(file)), unordered(value)) << file;
    }
  }
}

TEST(YamlProperties, ConvertingKeepsEveryValueAndEveryComment) {
  for (unsigned seed = 0; seed < cases(400) && !HasFailure(); ++seed) {
    Generator random(seed);
    const auto value = random.document();
    SCOPED_TRACE(testing::Message() << "seed " << seed << '\n' << random.text);
    const auto json = text::json_syntax.convert(random.text, text::yaml_syntax, {});
    EXPECT_EQ(nlohmann::json::parse(json, nullptr, true, true), unordered(value));
    EXPECT_EQ(comments_of(json), comments_of(random.text)) << json;
    const auto back = text::yaml_syntax.convert(json, text::json_syntax, {});
    EXPECT_EQ(unordered(read(back)), unordered(value));
    EXPECT_EQ(comments_of(back), comments_of(random.text)) << json << back;
  }
}

TEST(YamlProperties, AMergeTakesTheOtherSidesComments) {
  for (unsigned seed = 0; seed < cases(400) && !HasFailure(); ++seed) {
    Generator random(seed);
    auto value = random.document();
    const auto& base = random.text;
    auto theirs = base;
    for (auto at = theirs.find("# c"); at != std::string::npos; at = theirs.find("# c", at + 1)) {
      if (random.one_in(2)) theirs.insert(at + 3, "hanged");
    }
    value["added"] = random.new_value();
    const auto ours = edited(base, value);
    SCOPED_TRACE(testing::Message() << "seed " << seed << '\n' << ours << theirs);
    const auto merged = text::yaml_syntax.merge_comments(ours, base, ours, theirs);
    EXPECT_EQ(comments_of(merged), comments_of(theirs)) << merged;
    EXPECT_EQ(unordered(read(merged)), unordered(value));
    EXPECT_EQ(text::yaml_syntax.merge_comments(ours, base, ours, base), ours);
  }
}

// PyYAML follows YAML 1.1, where the library's own reading follows 1.2.
TEST(YamlProperties, PyYamlAgreesWithAllThatIsWritten) {
  Json samples = Json::array();
  for (unsigned seed = 0; seed < cases(600); ++seed) {
    Generator random(seed);
    Json value{{random.awkward_text(), random.new_value()},
               {"list", {random.awkward_text(), random.new_value()}}};
    auto file = text::yaml_syntax.new_file(value.dump());
    ASSERT_EQ(read(file), value) << file;
    samples.push_back({file, value});
    if (seed % 3 != 0) continue;
    value = random.document();
    for (int count = 0; count < 4; ++count) edit_at(random, value, some_place(random, value), true);
    samples.push_back({edited(random.text, value), value});
  }
  const tandem::test::TempDir folder;
  tandem::test::write_file(folder / "samples.json", samples.dump());
  const std::string script = R"(
import json, sys, yaml
samples = json.load(open(sys.argv[1], encoding="utf-8"))
for text, value in samples:
    if json.dumps(yaml.safe_load(text), sort_keys=True) != json.dumps(value, sort_keys=True):
        sys.exit(f"{text!r} is not {value!r}")
print(len(samples))
)";
  const auto result =
      tandem::test::run({tandem::test::python_with("yaml"), "-c", script, folder / "samples.json"});
  EXPECT_EQ(result.out, std::to_string(samples.size()) + '\n') << result.err;
}

}  // namespace
}  // namespace yaml_text
