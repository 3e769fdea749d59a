#include <gtest/gtest.h>

#include "documentstore/codec/codec.hpp"
#include "tandem/tandem.hpp"
#include "tests/compatibility/released_stores.hpp"
#include "tests/support/world.hpp"
#include "unitofwork/api/current_unit.hpp"

namespace stored_formats {

using namespace tandem;

struct Runbook {
  std::string id;
  std::string name{};
  int priority = 0;
};
TANDEM_FIELDS(Runbook, id, name, priority)

struct Deployment {
  std::string id;
  std::string runbook{};
};
TANDEM_FIELDS(Deployment, id, runbook)

// The sample files are what the quick start stored in format 1. Every later release must open them,
// so never regenerate them.
TEST(StoredFormats, TheFirstStillOpensAndTakesCommits) {
  const test::TempDir folder;
  const std::string repository = folder / "config.git";
  const auto database = first_release::restore_sqlite(folder);

  Schema schema;
  schema.add<Runbook>("runbooks").version_controlled();
  schema.add<Deployment>("deployments");
  const Storage storage(schema, {.database = database});
  EXPECT_EQ(storage.projects().list("acme").size(), 2U);
  EXPECT_EQ(storage.status().at(0).head, test::git_line(repository, {"rev-parse", "main"}));
  const auto runbooks = storage.store<Runbook>();
  const auto pushed = storage.scope().push({"acme", "web"});
  storage.executor().run([&] {
    const auto runbook = runbooks.get(storage.store<Deployment>().get("d-1")->runbook);
    EXPECT_EQ(runbook->name, "Restart the web tier");
    EXPECT_EQ(runbooks.history("restart").at(0).message, "Start restart");
    runbook->priority += 1;
    storage.store<Deployment>().add({"d-2", "restart"});
  });
  EXPECT_EQ(storage.executor().run([&] { return runbooks.get("restart")->priority; }), 2);
}

TEST(StoredFormats, ARunningNodeRefusesANewerOneThatHasOtherTables) {
  Schema schema;
  schema.add<Deployment>("deployments").global();
  const std::string dropped = "DROP TABLE tandem_doc_deployments";
  const auto raising = [](const std::string& condition) {
    return "CREATE FUNCTION refuse() RETURNS bool IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RAISE " +
           condition +
           "; END'; ALTER TABLE tandem_doc_deployments RENAME TO moved;"
           "CREATE VIEW tandem_doc_deployments AS SELECT * FROM moved WHERE refuse()";
  };
  for (const auto& [sql, upgrade] : {std::pair{test::Sql::sqlite, dropped},
                                     {test::Sql::postgres, dropped},
                                     {test::Sql::postgres, raising("insufficient_privilege")},
                                     {test::Sql::postgres, raising("serialization_failure")}}) {
    test::World world({sql});
    const Storage storage(schema, world.options());
    const auto find = [&] {
      storage.executor().run([&] { return storage.store<Deployment>().find("d"); });
    };
    find();
    detail::borrow_connection(detail::PrivateAccess::runtime(storage))
        .connection()
        .execute_ddl("UPDATE tandem_meta SET format = format + 1; " + upgrade);
    EXPECT_THROW(find(), NewerFormat) << sql << ": " << upgrade;
  }
}

TEST(StoredFormats, TextIsEscapedOrRefusedWhereverTheOddByteStands) {
  const auto encode = [](const std::string& text) {
    return detail::encode(detail::type_of<std::string>, &text);
  };
  for (std::size_t size = 1; size <= 17; ++size) {
    for (std::size_t at = 0; at < size; ++at) {
      std::string text(size, 'a');
      for (int byte = 1; byte < 0x80; ++byte) {
        text[at] = static_cast<char>(byte);
        ASSERT_EQ(encode(text), nlohmann::json(text).dump());
      }
      for (const char bad : {'\0', '\x80', '\xa2', '\xff'}) {
        text[at] = bad;
        EXPECT_THROW(encode(text), detail::Fault);
      }
    }
  }
}

}  // namespace stored_formats
