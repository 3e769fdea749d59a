#include "tests/events/fixture.hpp"

namespace tandem::test {
namespace {

using enum ChangeKind;

class Watchers : public Events {};
INSTANTIATE_TEST_SUITE_P(On, Watchers, each_database(), ::testing::PrintToStringParamName());

TEST_P(Watchers, StartWithABaselineAndHearNothingOfThePast) {
  const auto earlier = storage.watch({});
  put("old");
  auto watcher = storage.watch({.path = web});
  const auto first = watcher.next(0ms).value();
  EXPECT_TRUE(first.baseline);
  EXPECT_THAT(first.changes, IsEmpty());
  EXPECT_FALSE(watcher.next(0ms));
  put("new");
  EXPECT_THAT(next_changes(watcher), ElementsAre(note("new", added)));
}

TEST_P(Watchers, HearOfAnotherNodesCommits) {
  auto watcher = watching(open(), {.path = web});
  put("a");
  EXPECT_THAT(next_changes(watcher), ElementsAre(note("a", added)));
  put("a", 1);
  EXPECT_THAT(next_changes(watcher), ElementsAre(note("a", modified)));
}

TEST_P(Watchers, CoalesceEachDocumentToItsNetChange) {
  put("back");
  put("gone");
  auto watcher = watching(storage, {});
  put("new");
  put("new", 1);
  put("brief");
  remove("brief");
  remove("back");
  put("back");
  put("gone", 1);
  remove("gone");
  let_watchers_catch_up(storage);
  EXPECT_THAT(next_changes(watcher), ElementsAre(note("back", modified), note("brief", removed),
                                                 note("gone", removed), note("new", added)));
}

TEST_P(Watchers, HearOnlyOfTheirDocumentCollectionProjectOrSpace) {
  const ProjectPath api{"acme", "api"};
  const ProjectPath far{"other", "web"};
  storage.projects().create({"acme", "api"});
  storage.projects().create({"other", "web"});
  auto document = watching(storage, {web, "notes", "b"});
  auto project = watching(storage, {web});
  auto space = watching(storage, {{"acme"}});
  auto global = watching(storage, {web, "tallies"});
  put("a");
  put("b");
  put("b", 0, api);
  put("b", 0, far);
  storage.executor().run([&] { count(storage); });
  let_watchers_catch_up(storage);
  EXPECT_THAT(next_changes(document), ElementsAre(note("b", added)));
  EXPECT_THAT(next_changes(project), ElementsAre(note("a", added), note("b", added)));
  EXPECT_THAT(next_changes(space), ElementsAre(DocumentChange{"notes", "b", added, api},
                                               note("a", added), note("b", added)));
  EXPECT_THAT(next_changes(global), ElementsAre(DocumentChange{"tallies", "all", added, {}}));
}

TEST_P(Watchers, ThatFallBehindGetABaselineAndHoldUpNoOther) {
  auto slow = watching(storage, {.capacity = 3});
  auto quick = watching(storage, {.capacity = 3});
  for (const auto* id : {"a", "b", "c", "d", "e"}) {
    put(id);
    EXPECT_THAT(next_changes(quick), ElementsAre(note(id, added)));
  }
  let_watchers_catch_up(storage);
  const auto event = slow.next(0ms).value();
  EXPECT_TRUE(event.baseline);
  EXPECT_THAT(event.changes, IsEmpty());
  put("f");
  EXPECT_THAT(next_changes(slow), ElementsAre(note("f", added)));
}

TEST_P(Watchers, GetABaselineWhenTheirProjectIsRemoved) {
  put("a");
  auto watcher = watching(open(), {web});
  storage.projects().remove({"acme", "web"});
  EXPECT_TRUE(watcher.next(generous).value().baseline);
}

TEST_P(Watchers, StopWaitingOnRequest) {
  auto watcher = watching(storage, {});
  const std::jthread waiter([&](const std::stop_token& stop) {
    EXPECT_FALSE(watcher.next(std::chrono::milliseconds::max(), stop));
  });
}

TEST_P(Watchers, RefuseWhatDoesNotExist) {
  EXPECT_THROW(std::ignore = storage.watch({{"acme", "nope"}}), NotFound);
  EXPECT_THROW(std::ignore = storage.watch({.collection = "nope"}), NotFound);
  EXPECT_THROW(std::ignore = storage.watch({.id = "a"}), UsageError);
  EXPECT_THROW(std::ignore = storage.watch({{"", "web"}}), UsageError);
}

}  // namespace
}  // namespace tandem::test
