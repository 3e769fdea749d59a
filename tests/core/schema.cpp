#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tandem/testing.hpp"
#include "tests/support/world.hpp"

namespace schemas {

using namespace tandem;
using tandem::testing::TemporaryStorage;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

struct Note {
  std::string id;
  int size = 0;
  int unlisted = 0;
};
TANDEM_FIELDS(Note, id, size)

// NOLINTBEGIN(readability-isolate-declaration)
struct Wide {
  std::string id;
  int f1, f2, f3, f4, f5, f6, f7, f8, f9, f10, f11, f12, f13, f14, f15, f16, f17, f18, f19, f20,
      f21, f22, f23, f24, f25, f26, f27, f28, f29, f30, f31, f32, f33, f34, f35, f36, f37, f38, f39,
      f40, f41, f42, f43, f44, f45, f46, f47, f48, f49, f50, f51, f52, f53, f54, f55, f56, f57, f58,
      f59, f60, f61, f62, f63, f64, f65, f66, f67, f68, f69, f70, f71, f72, f73, f74, f75, f76, f77,
      f78, f79, f80, f81, f82, f83, f84, f85, f86, f87, f88, f89, f90, f91, f92, f93, f94, f95, f96,
      f97, f98, f99;
};
// NOLINTEND(readability-isolate-declaration)
TANDEM_FIELDS(Wide, id, f1, f2, f3, f4, f5, f6, f7, f8, f9, f10, f11, f12, f13, f14, f15, f16, f17,
              f18, f19, f20, f21, f22, f23, f24, f25, f26, f27, f28, f29, f30, f31, f32, f33, f34,
              f35, f36, f37, f38, f39, f40, f41, f42, f43, f44, f45, f46, f47, f48, f49, f50, f51,
              f52, f53, f54, f55, f56, f57, f58, f59, f60, f61, f62, f63, f64, f65, f66, f67, f68,
              f69, f70, f71, f72, f73, f74, f75, f76, f77, f78, f79, f80, f81, f82, f83, f84, f85,
              f86, f87, f88, f89, f90, f91, f92, f93, f94, f95, f96, f97, f98, f99)

TEST(Schemas, TakeAStructOfAHundredFields) {
  Schema schema;
  schema.add<Wide>("wide").global();
  const TemporaryStorage storage(schema);
  const auto wide = storage.store<Wide>();
  storage.executor().run([&] { wide.add({})->f99 = 99; });
  storage.executor().run([&] {
    EXPECT_EQ((wide.query() | where([](const auto& w) { return w.f99 > w.f1; }) | first())->f99,
              99);
  });
}

TEST(Schemas, ThatAreFaultyAreRefusedBeforeADatabaseIsMade) {
  const test::TempDir folder;
  const auto refuses = [&](const std::function<void(Schema&)>& declare, const char* cause) {
    const auto open = [&] {
      Schema schema;
      declare(schema);
      const Storage storage(schema, {.database = "sqlite:" + (folder / "app.db").string()});
    };
    EXPECT_THAT(open, ThrowsMessage<UsageError>(HasSubstr(cause)));
  };
  refuses([](Schema& s) { s.add<Note>("Notes; --"); }, "a name is up to 40");
  refuses([](Schema& s) { s.add<Note>("notes").index(&Note::unlisted); }, "not listed");
  refuses([](Schema& s) { s.add<Note>("notes").global().version_controlled(); }, "cannot be");
  refuses([](Schema& s) { s.add<Note>("notes").references(&Note::id, "none"); }, "unknown");
  refuses(
      [](Schema& s) {
        s.add<Note>("notes");
        s.add<Wide>("notes");
      },
      "added twice");
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
  EXPECT_THAT([] { Storage(Schema(), {.database = "mysql://u:secret@localhost"}); },
              ThrowsMessage<UsageError>(Not(HasSubstr("secret"))));
}

TEST(Storages, NeverMeetInOneProcess) {
  Schema schema;
  schema.add<Note>("notes");
  const TemporaryStorage one(schema);
  const TemporaryStorage other(schema);
  one.projects().create({"acme", "web"});
  const auto pushed = one.scope().push({"acme", "web"});
  EXPECT_EQ(other.scope().current(), std::nullopt);
  one.executor().run([&] {
    EXPECT_THAT([&] { other.store<Note>().add({}); },
                ThrowsMessage<UsageError>(HasSubstr("no unit of work")));
  });
  EXPECT_THROW(std::ignore = other.projects().get({"acme", "web"}), NotFound);
  EXPECT_THROW(std::ignore = one.store<Wide>(), UsageError);
}

TEST(Storages, LeaveWhatTheyHandedOutUsable) {
  test::World world;
  Schema schema;
  schema.add<Note>("notes").global();
  std::optional<Storage> storage(std::in_place, schema, world.options());
  Tracked<Note> note;
  EXPECT_THROW(std::ignore = note->size, UsageError);
  {
    const auto notes = storage->store<Note>();
    const auto executor = storage->executor();
    storage.reset();
    note = executor.run([&] { return notes.add({"n", 3}); });
  }
  EXPECT_EQ(note->size, 3);
  EXPECT_NE(note.version(), "");
}

}  // namespace schemas
