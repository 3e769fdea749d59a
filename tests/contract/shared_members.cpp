#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <tuple>
#include <unordered_set>
#include <vector>

#include "tests/contract/own_json.hpp"

namespace own_json {

struct Script {
  std::string body;
};
using ScriptPtr = std::shared_ptr<Script>;

inline ScriptPtr script(std::string body) {
  return std::make_shared<Script>(Script{std::move(body)});
}

}  // namespace own_json

template <>
struct nlohmann::adl_serializer<own_json::ScriptPtr> {
  static void to_json(json& out, const own_json::ScriptPtr& in) { out = {{"body", in->body}}; }
  static void from_json(const json& in, own_json::ScriptPtr& out) {
    out = own_json::script(in.contains("legacy") ? in.at("legacy") : in.at("body"));
  }
};

namespace own_json {

class Pimpl {
 public:
  [[nodiscard]] std::string& text() const { return *text_; }
  bool operator==(const Pimpl&) const = default;

  friend void to_json(json& out, const Pimpl& in) { out = in.text(); }
  friend void from_json(const json& in, Pimpl& out) { out.text() = in; }

 private:
  std::shared_ptr<std::string> text_ = std::make_shared<std::string>();
};

/// A type whose JSON loses information: reading that JSON and writing it again gives different
/// text.
struct Digest {
  std::string text;

  friend void to_json(json& out, const Digest& in) { out = "#" + in.text; }
  friend void from_json(const json& in, Digest& out) { out.text = in; }
};

inline const ScriptPtr& usual_script() {
  static const auto usual = script("usual");
  return usual;
}

struct Stage {
  std::optional<ScriptPtr> script{};
};
TANDEM_FIELDS(Stage, script)

struct Pipeline {
  std::string id;
  int runs = 0;
  ScriptPtr main = usual_script();
  Pimpl note{};
  std::vector<Stage> stages{};
  std::map<std::string, ScriptPtr> named{};
  std::set<ScriptPtr> hooks{};
  std::deque<ScriptPtr> queue{};
  std::unordered_set<ScriptPtr> pool{};
  std::optional<Digest> digest{};
};
TANDEM_FIELDS(Pipeline, id, runs, main, note, stages, named, hooks, queue, pool, digest)

inline Pipeline pipeline_of(const std::string& text) {
  Pipeline out{
      "a",           0, script(text), {}, {{script(text)}}, {{"k", script(text)}}, {script(text)},
      {script(text)}};
  out.note.text() = text;
  return out;
}
inline std::vector<std::string*> texts_in(const Pipeline& in) {
  return {&in.main->body,
          &in.note.text(),
          &in.stages.at(0).script.value()->body,
          &in.named.at("k")->body,
          &(*in.hooks.begin())->body,
          &in.queue.at(0)->body};
}
inline void write_through(const Pipeline& in, const std::string& text) {
  for (auto* each : texts_in(in)) *each = text;
}
inline auto all_are(const std::string& text) {
  return ::testing::ResultOf(texts_in, ::testing::Each(::testing::Pointee(text)));
}

OWN_JSON_SUITE(SharedMembers, Pipeline);

TEST_P(SharedMembers, SaveEachEditThroughAPointer) {
  run([&] { things.add(pipeline_of("first")); });
  for (std::size_t i = 0; i < texts_in(pipeline_of("")).size(); ++i) {
    EXPECT_TRUE(rewrites([&] { *texts_in(*things.get("a"))[i] = "second"; })) << i;
  }
  EXPECT_THAT(saved().dump(), ::testing::Not(HasSubstr("first")));
  EXPECT_THAT(run([&] { return *things.get("a"); }), all_are("second"));
}

TEST_P(SharedMembers, ShowNoEditThatWasNotCommitted) {
  run([&] { things.add(pipeline_of("kept")); });
  const auto expect_kept = [&] {
    run([&] {
      EXPECT_THAT(*(things.query() | untracked() | first()), all_are("kept"));
      EXPECT_THAT(*things.get("a"), all_are("kept"));
    });
  };
  abandon([&] { write_through(*things.get("a"), "abandoned"); });
  expect_kept();
  abandon([&] { write_through(*(things.query() | first()), "queried"); });
  expect_kept();
  run([&] { write_through(*(things.query() | untracked() | first()), "untracked"); });
  expect_kept();
  run([&] { write_through(*things.get_version("a", things.get("a").version()), "old"); });
  expect_kept();
  write_through(*run([&] { return things.get("a"); }), "afterwards");
  expect_kept();
  run([&] {
    things.get("a")->runs = 1;
    write_through(*(things.query() | untracked() | first()), "a copy of a changed one");
  });
  expect_kept();
}

TEST_P(SharedMembers, FollowTheObjectThatWasAddedOrPutUntilTheUnitEnds) {
  const auto mine = pipeline_of("first");
  const auto read = [&] { return run([&] { return *things.get("a"); }); };
  run([&] {
    things.add(mine);
    write_through(mine, "added");
  });
  write_through(mine, "too late");
  EXPECT_THAT(read(), all_are("added"));
  run([&] {
    things.put(mine);
    write_through(mine, "put");
  });
  abandon([&] { write_through(*things.put(mine), "abandoned"); });
  EXPECT_THAT(read(), all_are("put"));
}

TEST_P(SharedMembers, AreSeparateFromTheDefault) {
  run([&] {
    untyped.add({{"id", "a"}});
    things.get("a")->main->body = "edited";
  });
  EXPECT_EQ(usual_script()->body, "usual");
  EXPECT_EQ(saved()["main"]["body"], "edited");
}

TEST_P(SharedMembers, KeepEditsMadeInBothForms) {
  run([&] { things.add(pipeline_of("first")); });
  run([&] {
    const auto view = untyped.get("a");
    things.get("a")->main->body = "typed";
    EXPECT_EQ(untyped.get("a")->at("main")["body"], "typed");
    things.get("a")->note.text() = "typed too";
    (*view)["named"]["k"]["body"] = "untyped";
  });
  const auto now = saved();
  EXPECT_EQ(now["main"]["body"], "typed");
  EXPECT_EQ(now["note"], "typed too");
  EXPECT_EQ(now["named"]["k"]["body"], "untyped");
}

TEST_P(SharedMembers, MakeNoCommitWhenOnlyReadEvenIfOrderedByAddress) {
  run([&] {
    const auto added = things.add({.id = "a"});
    for (int i = 0; i < 40; ++i) {
      added->hooks.insert(script(std::to_string(i)));
      added->pool.insert(script(std::to_string(i)));
    }
  });
  EXPECT_FALSE(rewrites([&] { std::ignore = things.get("a"); }));
  EXPECT_FALSE(rewrites([&] { EXPECT_EQ(untyped.get("a")->at("runs"), things.get("a")->runs); }));
  const auto hooks = saved()["hooks"];
  run([&] { things.get("a")->runs = 1; });
  EXPECT_EQ(saved()["hooks"], hooks);
  EXPECT_EQ(saved()["pool"].size(), 40U);
}

TEST_P(SharedMembers, KeepUnknownKeysUnlessTheyWouldHideTheEdit) {
  run([&] { untyped.add({{"id", "a"}, {"main", {{"body", "old"}, {"extra", 1}}}, {"extra", 2}}); });
  run([&] { things.get("a")->main->body = "new"; });
  EXPECT_EQ(saved()["main"], json({{"body", "new"}, {"extra", 1}}));
  run([&] { (*untyped.get("a"))["main"] = {{"legacy", "old"}}; });
  run([&] { things.get("a")->main->body = "newer"; });
  EXPECT_EQ(saved()["main"], json({{"body", "newer"}}));
  EXPECT_EQ(saved()["extra"], 2);
}

TEST_P(SharedMembers, AreStoredAsGivenIfReadingWouldChangeThem) {
  run([&] { things.add({.id = "a", .digest = Digest{"x"}}); });
  EXPECT_EQ(saved()["digest"], "#x");
}

}  // namespace own_json
