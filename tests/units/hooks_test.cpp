#include "tests/units/fixture.hpp"

namespace tandem::test {
namespace {

UNITS_SUITE(Hooks, rows_and_files);
UNITS_SUITE(HooksInGit, repositories);

TEST_P(Hooks, RunOnceForEachChangedDocumentInItsProjectAndBeforeTheConstraints) {
  Words calls;
  release_schema.keep_history()
      .validate("it has a time", [](const Release& r) { return r.updated != TimePoint(); })
      .before_save([&](Release& release, const Save<Release>& save) {
        release.updated = save.time;
        clock->advance(1s);
        calls.push_back(storage->scope().current()->project + ' ' + release.id + ' ' +
                        save.author.name +
                        (save.original != nullptr ? " was " + save.original->team : " new"));
      })
      .before_remove([&](const Release& release) { calls.push_back("remove " + release.id); });
  open();
  storage->projects().create({"acme", "api"});
  put({{"edited", "x"}, {"read"}, {"same"}, {"gone"}});
  const auto same = stored("same");
  const auto time = clock->now();
  calls.clear();
  run(
      [&] {
        releases().get("edited")->team = "y";
        std::ignore = releases().get("read");
        releases().put(same);
        releases().get("gone")->id.clear();
        releases().remove("gone");
        releases().remove(releases().add({"fleeting"}));
        const auto pushed = storage->scope().push({"acme", "api"});
        storage->store<json>("releases").add({{"id", "added"}});
      },
      {.author = {"Ops", "ops@example.com"}});
  EXPECT_THAT(calls, ElementsAre("web edited Ops was x", "remove gone", "api added Ops new"));
  EXPECT_EQ(stored("edited").updated, time);
  EXPECT_EQ(run([&] { return releases().history("edited").front().time; }), time);
}

TEST_P(Hooks, MayUseStoresAndPublishInADetachedUnitAndTheirChangesGetHooksToo) {
  int note_hooks = 0;
  release_schema.before_save([&](Release& release, const Save<Release>& save) {
    notes().add({"injected-" + release.id});
    save.unit.store<Note>().add({"bound-" + release.id});
    save.unit.publish(Shipped{static_cast<int>(save.unit.changed_fields(save.change).size())});
  });
  note_schema.before_save([&](Note& /*note*/) {
    ++note_hooks;
    releases().get("a")->size += 1;
  });
  open();
  in_web.reset();
  Words heard;
  auto worker = storage->subscribe<Shipped>("all", [&](const Shipped& event) {
    heard.push_back(storage->scope().current()->project + std::to_string(event.number));
  });
  auto unit = storage->executor().begin_detached();
  {
    const auto pushed = unit.scope().push({"acme", "web"});
    unit.store<Release>().add({"a"});
  }
  EXPECT_EQ(unit.commit().changes.size(), 3);
  EXPECT_FALSE(storage->scope().current());
  EXPECT_EQ(note_hooks, 2);
  worker.wait_until_idle();
  EXPECT_THAT(heard, ElementsAre("web1"));
  in_web = storage->scope().push({"acme", "web"});
  EXPECT_EQ(stored("a").size, 2);
}

TEST_P(Hooks, AChainMayBeAsLongAsTheLimitAndNoLonger) {
  note_schema.before_save([&](Note& note) {
    if (*note.count > 1) notes().add({.id = "", .count = std::make_shared<int>(*note.count - 1)});
  });
  open();
  const auto chain = [&](std::size_t length) {
    run([&] { notes().add({.id = "", .count = std::make_shared<int>(length)}); });
  };
  EXPECT_THAT([&] { chain(limits::hook_depth + 1); },
              ThrowsMessage<UsageError>(HasSubstr("limit of 32")));
  chain(limits::hook_depth);
  EXPECT_EQ(ids_in(notes()).size(), limits::hook_depth);
}

TEST_P(Hooks, CascadeBeforeReferencesAreCheckedAndAThrowEndsTheUnit) {
  note_schema.references(&Note::release, "releases");
  release_schema.before_remove([](const Release& release, UnitOfWork& unit) {
    unit.store<Note>().query() | where(field("release") == release.id) | remove_all();
    if (release.team == "keep") throw Refusal();
  });
  open();
  put({{"a"}, {"b"}, {"c", "keep"}});
  run([&] {
    for (const auto* id : {"a", "b", "c"}) notes().add({id, id});
  });
  auto unit = storage->executor().begin();
  EXPECT_EQ(releases().query() | remove_all(), 3);
  EXPECT_THROW(unit.commit(), Refusal);
  EXPECT_THROW(unit.commit(), UsageError);
  EXPECT_EQ(run([&] { return releases().query() | of_team("") | remove_all(); }), 2);
  EXPECT_THAT(ids_in(notes()), ElementsAre("c"));
}

TEST_P(HooksInGit, RunForAMergeButNotForAPushAConversionOrATool) {
  Words saved;
  release_schema.before_save([&](Release& release) { saved.push_back(release.id); });
  open();
  put({{"a"}, {"b"}});
  storage->branches().create("side");
  const Checkout checkout(world.repository("web"), "side");
  const bool is_yaml = GetParam().format == FileFormat::yaml;
  const auto commented = world.file("web", is_yaml ? "releases/a.yaml" : "releases/a.json");
  checkout.write(commented, (is_yaml ? "# why\n" : "// why\n") + checkout.read(commented));
  checkout.write(world.file("web", "releases/c.json"), "{}");
  checkout.push();
  saved.clear();
  push({{"releases/d.json", "{}"}});
  ASSERT_TRUE(storage->branches().merge("side"));
  const auto tool = Storage::open_existing(world.options());
  const auto pushed = tool.scope().push({"acme", "web"});
  tool.executor().run([&] { tool.store<json>("releases").add({{"id", "e"}}); });
  storage->projects().convert({"acme", "web"}, {});
  EXPECT_THAT(saved, ElementsAre("c"));
}

}  // namespace
}  // namespace tandem::test
