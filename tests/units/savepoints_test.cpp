#include "tests/units/fixture.hpp"

namespace tandem::test {
namespace {

struct Shared {
  std::shared_ptr<int> value = std::make_shared<int>(0);
};
void to_json(json& out, const Shared& shared) { out = *shared.value; }
void from_json(const json& in, Shared& shared) { shared.value = std::make_shared<int>(in); }

struct Entry {
  int stored = 0;
  int unstored = 0;
};
TANDEM_FIELDS(Entry, stored)

struct Cached {
  std::string id;
  int size = 0;
  Shared shared{};
  std::vector<Entry> entries{};
};
TANDEM_FIELDS(Cached, id, size, shared, entries)

UNITS_SUITE(Savepoints, rows_and_files);
UNITS_SUITE(SavepointsInGit, repositories);

TEST_P(Savepoints, WhatAnUndoneFunctionReadIsStillValidated) {
  open();
  put({{"read"}, {"listed", "web"}, {"purged", "old"}});
  const std::vector<std::pair<std::function<void()>, Release>> cases{
      {[&] { releases().get("read")->size = 9; }, {"read", "", 1}},
      {[&] { releases().query() | of_team("web") | to_vector(); }, {"new", "web"}},
      {[&] { releases().query() | of_team("old") | remove_all(); }, {"newer", "old"}}};
  for (const auto& each : cases) {
    int runs = 0;
    run([&] {
      undone(each.first);
      if (++runs == 1) storage->executor().run_independent([&] { releases().put(each.second); });
      notes().add({});
    });
    EXPECT_EQ(runs, 2) << each.second.id;
  }
}

TEST_P(Savepoints, AConflictReachesTheOuterRunEvenIfItIsCaught) {
  open();
  int runs = 0;
  const auto conflict = [&] {
    if (++runs == 1) throw Conflict("lost");
  };
  run([&] {
    releases().put({"a", "", runs});
    try {
      storage->executor().run_nested(conflict);
    } catch (const Error&) {
      return;
    }
  });
  EXPECT_EQ(stored("a").size, 1);
}

TEST_P(Savepoints, AFunctionThatSwallowsTheFailureOfAPlainNestedRunIsUndone) {
  open();
  const auto half_done = [&] {
    releases().add({"half"});
    EXPECT_THROW(run([] { throw Refusal(); }), Refusal);
  };
  run([&] {
    EXPECT_THROW(storage->executor().run_nested(half_done), Refusal);
    releases().add({"whole"});
  });
  EXPECT_THAT(ids_in(releases()), ElementsAre("whole"));
}

TEST_P(Savepoints, RestoreSecretsPointersAndJsonThatWasBrokenInside) {
  open();
  put({{"a", "web"}});
  const auto note = run([&] {
    auto added = notes().add({.id = "n", .count = std::make_shared<int>(1)});
    added->key = Secret("outer");
    const auto untyped = storage->store<json>("releases").get("a");
    (*untyped)["unknown"] = 1;
    undone([&] {
      added->key = Secret("inner");
      *added->count = 2;
      *untyped = {{"id", "other"}, {"size", "huge"}};
    });
    EXPECT_EQ(untyped->at("team"), "web");
    return added;
  });
  EXPECT_EQ(*note->count, 1);
  EXPECT_EQ(run([&] { return notes().get("n")->key.reveal(); }), "outer");
  EXPECT_EQ(run([&] { return storage->store<json>("releases").get("a")->at("unknown"); }), 1);
  EXPECT_EQ(storage->secrets().list().size(), 1);
}

TEST_P(Savepoints, RestoreAnIdAndLeaveUnchangedMembersAlone) {
  schema.add<Cached>("cached").version_controlled();
  open();
  const auto store = storage->store<Cached>();
  run([&] { store.add({"a"}); });
  run([&] {
    const auto document = store.get("a");
    undone([&] { document->id = "b"; });
    auto& entry = document->entries.emplace_back(Entry{1, 7});
    undone([&] { document->size = 3; });
    EXPECT_EQ(&entry, document->entries.data());
    EXPECT_EQ(document->entries.at(0).unstored, 7);
  });
  EXPECT_EQ(run([&] { return store.get("a")->size; }), 0);
}

TEST_P(Savepoints, WorkInADetachedUnitAndOutsideAnyAndCannotCommitHalfway) {
  open();
  EXPECT_EQ(storage->executor().run_nested([&] { return releases().add({"a"})->id; }), "a");
  auto unit = storage->executor().begin_detached();
  const auto commits = [&] {
    unit.store<Release>().remove("a");
    unit.commit();
  };
  EXPECT_THAT([&] { unit.run_nested(commits); },
              ThrowsMessage<UsageError>(HasSubstr("run_nested")));
  EXPECT_THAT(unit.commit().changes, IsEmpty());
}

TEST_P(Savepoints, ExcessiveContentionNamesAUnitsOwnIndependentRunAsTheCause) {
  open();
  put({{"a"}});
  const auto other = node();
  int number = 0;
  const auto message = [&](const Storage& writer, const std::function<void(const Storage&)>& work) {
    try {
      run(
          [&] {
            ++number;
            work(*storage);
            const auto pushed = writer.scope().push({"acme", "web"});
            writer.executor().run_independent([&] { work(writer); });
          },
          {.attempts = 2});
    } catch (const ExcessiveContention& error) {
      return std::string(error.what());
    }
    return std::string();
  };
  const auto edit = [](const Storage& node) { node.store<Release>().get("a")->size += 1; };
  const auto add = [&](const Storage& node) { node.store<Note>().add({std::to_string(number)}); };
  EXPECT_THAT(message(*storage, edit), HasSubstr("run_independent"));
  EXPECT_THAT(message(*storage, add), HasSubstr("run_independent"));
  EXPECT_THAT(message(other, edit), HasSubstr("2 attempts; the last time"));
}

TEST_P(SavepointsInGit, UndoAMergeSoThatItCanBeMadeAgain) {
  open();
  put({{"a"}});
  const auto branches = storage->branches();
  branches.create("side");
  {
    const auto pushed = storage->scope().push({"acme", "web", "side"});
    put({{"a", "web"}, {"b"}});
  }
  const auto before = branches.list();
  run([&] { undone([&] { ASSERT_TRUE(branches.merge("side")); }); });
  EXPECT_EQ(branches.list(), before);
  run([&] {
    undone([&] { ASSERT_TRUE(branches.merge("side")); });
    EXPECT_FALSE(releases().find("b"));
    ASSERT_TRUE(branches.merge("side"));
    undone([&] { releases().remove("b"); });
  });
  EXPECT_THAT(ids_in(releases()), ElementsAre("a", "b"));
  EXPECT_EQ(branches.merge("side").outcome, MergeOutcome::nothing_to_do);
}

}  // namespace
}  // namespace tandem::test
