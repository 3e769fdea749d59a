#include <future>

#include "tests/units/fixture.hpp"

namespace tandem::test {
namespace {

UNITS_SUITE(Purging, rows_and_files);
UNITS_SUITE(PurgingRows, databases);

TEST_P(Purging, ReachesTheReceiptTheHistoryAndTheFeed) {
  open();
  put({{"a", "old", 1}, {"b", "old"}, {"c", "old"}, {"d", "new"}});
  release_schema.keep_history();
  open();
  Words removed;
  auto worker = storage->subscribe<Release>("all", [&](const Change<Release>& change) {
    removed.push_back(change.id + (change.kind == ChangeKind::removed ? "-" : "~"));
  });
  auto unit = storage->executor().begin({.message = "Tidy"});
  EXPECT_EQ(releases().query() | of_team("old") | remove_all(), 3);
  releases().add({"b", "old", 5});
  releases().add({"c", "old"});
  EXPECT_EQ(unit.commit().changes.size(), 2);
  worker.wait_until_idle();
  EXPECT_THAT(removed, ElementsAre("a-", "b~"));
  EXPECT_THAT(ids_in(releases()), ElementsAre("b", "c", "d"));
  run([&] {
    const auto history = releases().history("a");
    ASSERT_EQ(history.size(), 2);
    EXPECT_EQ(history[0].message, "Tidy");
    EXPECT_EQ(releases().get_version("a", history[1].version)->size, 1);
  });
}

TEST_P(Purging, HonoursReferencesAndFreesUniqueValues) {
  release_schema.unique(&Release::code);
  note_schema.references(&Note::release, "releases");
  open();
  put({{"a", "", 0, "x"}, {"b"}});
  run([&] { notes().add({"n", "a"}); });
  const auto purge = [&] { releases().query() | remove_all(); };
  EXPECT_EQ(violations_of(purge).size(), 1);
  EXPECT_EQ(violations_of([&] {
              purge();
              notes().get("n")->release = "b";
            })
                .at(0)
                .other->id,
            "b");
  run([&] {
    purge();
    notes().query() | remove_all();
    releases().add({"c", "", 0, "x"});
  });
  EXPECT_THAT(ids_in(releases()), ElementsAre("c"));
}

TEST_P(Purging, LeavesItsDocumentsOutOfAnIterationThatIsUnderWay) {
  open();
  put({{"a"}, {"b", "old"}, {"c"}, {"d"}});
  run([&] {
    Words seen;
    for (const auto& release : releases().query() | untracked()) {
      seen.push_back(release->id);
      releases().query() | of_team("old") | remove_all();
    }
    EXPECT_THAT(seen, ElementsAre("a", "c", "d"));
    EXPECT_EQ(releases().query() | skip(1) | take(1) | remove_all(), 1);
  });
  EXPECT_THAT(ids_in(releases()), ElementsAre("a", "d"));
}

TEST_P(PurgingRows, LoadsNoDocumentAndTakesAFewStatements) {
  release_schema.keep_history();
  open();
  put(std::vector<Release>(1500));
  reports->take(Activity::Kind::statement);
  EXPECT_EQ(run([&] { return releases().query() | remove_all(); }), 1500);
  const auto statements = reports->take(Activity::Kind::statement);
  EXPECT_LT(statements.size(), 30);
  EXPECT_THAT(statements, ::testing::Contains(HasSubstr("SELECT id, '' FROM")));
  EXPECT_THAT(statements, ::testing::Each(::testing::Not(HasSubstr("version, doc FROM"))));
  EXPECT_THAT(ids_in(releases()), IsEmpty());
}

TEST_P(PurgingRows, UpkeepRemovesWhatIsDueInBatchesAndPassesOverWhatMustStay) {
  note_schema.expire_at(&Note::until);
  release_schema.references(&Release::code, "notes");
  open();
  storage->projects().create({"acme", "api"});
  const auto soon = clock->now() + 1h;
  run([&] {
    for (int i = 0; i < 1100; ++i) notes().add({.id = "", .until = soon});
    notes().add({.id = "held", .until = soon - 1s});
    notes().add({.id = "later", .until = soon + 1ns});
    notes().add({"never"});
    releases().add({"r", "", 0, "held"});
    const auto pushed = storage->scope().push({"acme", "api"});
    notes().add({.id = "elsewhere", .until = soon});
  });
  const auto all = [&] {
    return run(
        [&] { return notes().query() | across_projects() | select(&Note::id) | to_vector(); });
  };
  storage->run_upkeep();
  EXPECT_EQ(all().size(), 1104);
  clock->advance(1h);
  EXPECT_THAT([&] { storage->run_upkeep(); },
              ThrowsMessage<ConstraintViolation>(HasSubstr("held")));
  EXPECT_THAT(all(), ElementsAre("held", "later", "never"));
}

TEST_P(PurgingRows, DueDocumentsThatOnlyReferToEachOtherExpireInOneRun) {
  note_schema.expire_at(&Note::until).references(&Note::release, "notes");
  open();
  const auto past = clock->now() - 1h;
  run([&] {
    for (int i = 0; i < 600; ++i) {
      notes().add(
          {.id = "", .release = notes().add({.id = "", .until = past})->id, .until = past + 1s});
    }
    for (const auto& note : std::vector<Note>{
             {"x", "y", past}, {"y", "x", past}, {"held", {}, past}, {"live", "held"}})
      notes().add(note);
  });
  EXPECT_THROW(storage->run_upkeep(), ConstraintViolation);
  EXPECT_THAT(ids_in(notes()), ElementsAre("held", "live"));
}

TEST_P(PurgingRows, ADocumentThatAHookKeepsDoesNotStopTheOthersExpiring) {
  note_schema.expire_at(&Note::until).before_remove([](const Note& note) {
    if (note.id == "b") throw Refusal();
  });
  open();
  run([&] {
    for (const auto* id : {"a", "b", "c", "d", "e"}) notes().add({id, {}, clock->now()});
  });
  EXPECT_THROW(storage->run_upkeep(), Refusal);
  EXPECT_THAT(ids_in(notes()), ElementsAre("b"));
}

TEST_P(PurgingRows, BackgroundUpkeepExpiresOnTheInjectedClockAndRunsHooks) {
  std::promise<std::string> removed;
  note_schema.expire_at(&Note::until).before_remove([&](const Note& note, UnitOfWork& unit) {
    unit.after_commit([&removed, id = note.id] { removed.set_value(id); });
  });
  open();
  run([&] { notes().add({.id = "due", .until = clock->now() + 1h}); });
  auto options = world.options();
  options.clock = clock;
  options.upkeep = Upkeep::background;
  const Storage background(schema, options);
  clock->advance(1h);
  auto id = removed.get_future();
  ASSERT_EQ(id.wait_for(60s), std::future_status::ready);
  EXPECT_EQ(id.get(), "due");
}

TEST_P(PurgingRows, ExpiryNeedsATimeAndACollectionInTheDatabase) {
  note_schema.expire_at(&Note::release);
  EXPECT_THAT([&] { open(); }, ThrowsMessage<UsageError>(HasSubstr("needs a time point")));
  release_schema.expire_at(&Release::updated);
  EXPECT_THAT([&] { open(); }, ThrowsMessage<UsageError>(HasSubstr("in the database")));
}

}  // namespace
}  // namespace tandem::test
