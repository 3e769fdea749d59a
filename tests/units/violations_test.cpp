#include "tests/units/fixture.hpp"

namespace tandem::test {
namespace {

UNITS_SUITE(Violations, rows_and_files);
UNITS_SUITE(ViolationsInGit, repositories);

void constrain(CollectionSchema<Release>& releases, CollectionSchema<Note>& notes) {
  releases.unique(&Release::code)
      .validate("not negative", [](const Release& r) { return r.size >= 0; }, &Release::size);
  notes.references(&Note::release, "releases");
}

/// `collection/id field other`, for each violation.
Words outline(const std::vector<Violation>& violations) {
  Words lines;
  for (const auto& each : violations) {
    lines.push_back(each.collection + '/' + each.id);
    for (const auto& field : each.fields) lines.back() += ' ' + field;
    if (each.other) lines.back() += ' ' + each.other->collection + '/' + each.other->id;
  }
  return lines;
}

TEST_P(Violations, ACommitListsEveryOneAsData) {
  constrain(release_schema, note_schema);
  open();
  put({{"holder", "", 0, "x"}, {"used"}});
  run([&] {
    for (const auto* id : {"n1", "n2"}) notes().add({id, "used"});
  });
  const auto found = violations_of([&] {
    for (const auto& release :
         std::vector<Release>{{"a", "", -1, "x"}, {"b", "", -1, "y"}, {"c", "", 0, "y"}})
      releases().add(release);
    releases().remove("used");
    for (const auto* id : {"n3", "n4"}) notes().add({id, "none"});
  });
  ASSERT_THAT(outline(found),
              ElementsAre("releases/a size", "releases/b size", "releases/a code releases/holder",
                          "releases/b code releases/c", "releases/c code releases/b",
                          "notes/n1 release releases/used", "notes/n2 release releases/used",
                          "notes/n3 release releases/none", "notes/n4 release releases/none"));
  EXPECT_EQ(found[0].rule, "not negative");
  EXPECT_EQ(found[0].path, (ProjectPath{"acme", "web", world.in_git() ? "main" : ""}));
  EXPECT_EQ(found[2].kind, Violation::Kind::unique);
  EXPECT_EQ(found[5].kind, Violation::Kind::references);
  EXPECT_THAT([&] { put(std::vector<Release>(12, {"", "", -1})); },
              ThrowsMessage<ConstraintViolation>(HasSubstr("not negative; and 2 more")));
}

TEST_P(Violations, VerifyFindsWhatWasStoredBeforeTheConstraintWasDeclared) {
  auto shared = schema.add<Release>("shared").per_space();
  open();
  const auto store = storage->store<Release>("releases");
  run([&] {
    // The two with one code are in different batches.
    for (int i = 0; i < 1001; ++i) store.add({"m" + std::to_string(i)});
    store.add({"a", "", -1, "x"});
    store.add({"z", "", 0, "x"});
    notes().add({"fine", "a"});
    notes().add({"dangling", "none"});
    const auto pushed = storage->scope().push({"empty"});
    storage->store<Release>("shared").add({"s"});
  });
  EXPECT_THAT(storage->verify(), IsEmpty());
  constrain(release_schema, note_schema);
  shared.validate("never", [](const Release& /*release*/) { return false; });
  open();
  Words expected{"releases/a size", "releases/a code releases/z", "releases/z code releases/a",
                 "notes/dangling release releases/none"};
  EXPECT_EQ(outline(storage->verify({"acme"})), expected);
  expected.emplace_back("shared/s");
  EXPECT_EQ(outline(storage->verify()), expected);
  EXPECT_THROW(std::ignore = storage->verify({"acme", "typo"}), NotFound);
}

TEST_P(ViolationsInGit, AdoptingAPushThatBreaksOneTellsTheListener) {
  constrain(release_schema, note_schema);
  open();
  push({{"releases/a.json", R"({"code": "x"})"}, {"releases/used.json", "{}"}});
  run([&] { notes().add({"n", "used"}); });
  EXPECT_THAT(reports->take(Activity::Kind::violation), IsEmpty());
  push({{"releases/b.json", R"({"code": "x", "size": -1})"},
        {"releases/c.json", "{"},
        {"releases/used.json", ""}});
  EXPECT_THAT(reports->take(Activity::Kind::violation),
              ElementsAre(::testing::AllOf(::testing::StartsWith("acme/web@main: "),
                                           HasSubstr("not negative"), HasSubstr("must be unique"),
                                           HasSubstr("c.json:1"), HasSubstr("notes \"n\""))));
  const auto found = storage->verify({"acme", "web", "main"});
  EXPECT_THAT(outline(found),
              ElementsAre("releases/c", "releases/b size", "releases/a code releases/b",
                          "releases/b code releases/a", "notes/n release releases/used"));
  EXPECT_EQ(found.at(0).kind, Violation::Kind::unreadable);
}

TEST_P(ViolationsInGit, ARuleThatThrowsOrANewerFileDoesNotHideTheRestOfAPush) {
  constrain(release_schema, note_schema);
  release_schema.validate("a first tag", [](const Release& r) { return !r.tags.at(0).empty(); });
  open();
  push({{"releases/untagged.json", "{}"}});
  EXPECT_THAT(storage->verify().at(0).message, HasSubstr("a first tag (its test threw"));
  push({{"releases/a.json", R"({"$version": 9})"},
        {"releases/b.json", R"({"size": -1, "code": "x"})"}});
  EXPECT_THAT(reports->take(Activity::Kind::violation),
              ElementsAre(HasSubstr("untagged"),
                          ::testing::AllOf(HasSubstr("version 9"), HasSubstr("not negative"))));
}

}  // namespace
}  // namespace tandem::test
