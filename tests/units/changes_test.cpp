#include "tests/units/fixture.hpp"

namespace tandem::test {
namespace {

UNITS_SUITE(WhatChanged, rows_and_files);
UNITS_SUITE(WhatChangedInGit, repositories);

/// `id size-before size-after`, with a dash for a missing value and a ! for an unreadable one.
std::string sizes_in(const Change<Release>& change) {
  const auto size = [](const auto& release) {
    return release ? std::to_string(release->size) : "-";
  };
  return change.id + ' ' + size(change.before) + ' ' + size(change.after) +
         (change.unreadable.empty() ? "" : "!");
}

Words deliver_all(const Storage& storage, const SubscriptionOptions& options = {},
                  const char* name = "sizes") {
  Words seen;
  auto worker = storage.subscribe<Release>(
      name, [&](const Change<Release>& change) { seen.push_back(sizes_in(change)); }, options);
  worker.wait_until_idle();
  return seen;
}

TEST_P(WhatChanged, OriginalIsTheDocumentAsReadEvenAfterTheStorageIsGone) {
  open();
  put({{"a", "web"}});
  run([&] { notes().add({.id = "n", .key = Secret("old"), .count = std::make_shared<int>(1)}); });
  EXPECT_EQ(run([&] { return notes().get("n").original()->key.reveal(); }), "old");
  const auto [typed, untyped] = run([&] {
    EXPECT_EQ(releases().add({"new"}).original(), nullptr);
    const auto note = notes().get("n");
    *note->count = 2;
    EXPECT_EQ(*note.original()->count, 1);
    releases().get("a")->team = "api";
    return std::pair(releases().get("a"), storage->store<json>("releases").get("a"));
  });
  in_web.reset();
  storage.reset();
  EXPECT_EQ(typed.original()->team, "web");
  EXPECT_EQ(untyped.original()->at("team"), "web");
  EXPECT_THROW(std::ignore = Tracked<Release>().original(), UsageError);
}

TEST_P(WhatChanged, ChangedFieldsGiveEachValueBeforeAndAfter) {
  open();
  put({{"edited", "web", 1, {}, {"x", "y"}}, {"gone", "old"}, {"read"}});
  run([&](UnitOfWork& unit) {
    releases().query() | of_team("old") | remove_all();
    releases().get("edited")->tags[1] = "z";
    releases().get("edited")->size = 2;
    releases().add({"new", "", 7});
    Words found;
    const auto show = [](const auto& value) {
      return !value ? "-" : value->is_object() ? value->at("size").dump() : value->dump();
    };
    for (const auto& change : unit.pending_changes()) {
      for (const auto& [field, before, after] : unit.changed_fields(change))
        found.push_back(change.id + field + ' ' + show(before) + ' ' + show(after));
    }
    EXPECT_THAT(found,
                ElementsAre("gone 0 -", "edited/size 1 2", R"(edited/tags/1 "y" "z")", "new - 7"));
    EXPECT_THAT(unit.changed_fields({"releases", "read", {}, releases().get("read").path()}),
                IsEmpty());
  });
}

TEST_P(WhatChanged, ALateDeliveryHasTheValuesOfThatVeryChangeAcrossAMigration) {
  open();
  deliver_all(*storage);
  put({{"early", "", 1}});
  release_schema.publish_values();
  open();
  put({{"a", "", 1}});
  put({{"a", "", 2}});
  const auto tool = Storage::open_existing(world.options());
  const auto pushed = tool.scope().push({"acme", "web"});
  tool.executor().run(
      [&] { tool.store<json>("releases").query() | where(field("id") == "a") | remove_all(); });
  release_schema.migration(
      2, [](json& document) { document["size"] = document.value("size", 0) * 10; });
  open();
  EXPECT_THAT(deliver_all(*storage), ElementsAre("early - -", "a - 10", "a 10 20", "a 20 -"));
  EXPECT_THAT(deliver_all(*storage, {.start = SubscriptionOptions::Start::replay}, "replay"),
              ElementsAre("early - 10"));
}

TEST_P(WhatChanged, AParkedChangeKeepsItsValuesAndTheirSecrets) {
  note_schema.publish_values();
  open();
  std::atomic<bool> refuses = true;
  Words seen;
  auto worker = storage->subscribe<Note>(
      "keys",
      [&](const Change<Note>& change) {
        if (refuses) throw Refusal();
        seen.push_back((change.before ? change.before->key.reveal() : "-") + ' ' +
                       change.after->key.reveal());
      },
      {.park_after = 1});
  json untyped;
  auto other = storage->subscribe<json>(
      "untyped", [&](const Change<json>& change) { untyped = *change.after; },
      {.collection = "notes"});
  for (const auto* key : {"one", "two"}) run([&] { notes().put({.id = "n", .key = Secret(key)}); });
  worker.wait_until_idle();
  other.wait_until_idle();
  EXPECT_EQ(untyped.at("id"), "n");
  EXPECT_EQ(storage->subscriptions().parked("keys").at(1).event, "");
  refuses = false;
  storage->subscriptions().retry("keys");
  worker.wait_until_idle();
  EXPECT_THAT(seen, ElementsAre("- one", "one two"));
}

TEST_P(WhatChangedInGit, APushHasValuesWhoeverAdoptsItAndWhateverGitKeeps) {
  release_schema.publish_values();
  open();
  deliver_all(*storage);
  const Checkout checkout(world.repository("web"));
  const Storage stranger(Schema(), world.options());
  const bool is_yaml = GetParam().format == FileFormat::yaml;
  const std::string utf16(
      "\xFF\xFE{\0\"\0s\0i\0z\0e\0\"\0:\0"
      "3\0}\0",
      22);
  for (const std::string& text :
       Words{is_yaml ? "size: 1\nteam: 1.10\n" : R"({"size": 1,})", "{", utf16}) {
    checkout.write(world.file("web", is_yaml ? "releases/a.yaml" : "releases/a.json"), text);
    checkout.push();
    stranger.recover();
  }
  checkout.git({"push", "--force", "origin", "HEAD~3:main"});
  stranger.recover();
  checkout.git({"--git-dir", world.repository("web"), "gc", "--prune=now"});
  put({{"b", "", 4}});
  storage->projects().convert({"acme", "web"}, {});
  EXPECT_THAT(deliver_all(node()),
              ElementsAre("a - 1", "a 1 -!", "a - 3!", "a 3 -", "b - 4", "b 4 4"));
}

}  // namespace
}  // namespace tandem::test
