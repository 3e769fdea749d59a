#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tandem/testing.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

namespace iso {

using namespace tandem;

struct Subdivision {
  std::string id;
  std::string name{};
  std::string type{};
  std::optional<std::string> parent{};
};
TANDEM_FIELDS(Subdivision, id, name, type, parent)

std::vector<Subdivision> read_source() {
  const auto file =
      nlohmann::json::parse(test::read_file("/usr/share/iso-codes/json/iso_3166-2.json"));
  std::vector<Subdivision> all;
  for (const auto& entry : file.at("3166-2")) {
    all.push_back({entry.at("code"), entry.at("name"), entry.at("type")});
    if (entry.contains("parent")) all.back().parent = entry.at("parent");
  }
  std::ranges::sort(all, {}, [](const Subdivision& s) { return std::tie(s.name, s.id); });
  return all;
}

TEST(IsoCodes, MeanTheSameInTheDatabaseInGitAndInTheSourceFile) {
  const auto source = read_source();
  ASSERT_GT(source.size(), 5000U);
  Schema schema;
  schema.add<Subdivision>("subdivisions").version_controlled().index(&Subdivision::type);
  const tandem::testing::TemporaryStorage storage(schema);
  const auto repository = storage.folder() / "world.git";
  storage.projects().create({"iso", "sql"});
  storage.projects().create({"iso", "git"}, {.repository = repository});
  const auto subdivisions = storage.store<Subdivision>();
  const auto executor = storage.executor();
  executor.run([&] {
    for (const auto* project : {"sql", "git"}) {
      const auto pushed = storage.scope().push({"iso", project});
      for (const auto& each : source) subdivisions.add(each);
    }
  });

  const auto agree = [&](const auto& passes) {
    std::vector<std::tuple<std::string, std::string>> expected;
    for (const auto& each : source) {
      if (passes(each)) expected.emplace_back(each.id, each.name);
    }
    EXPECT_FALSE(expected.empty());
    for (const auto* project : {"sql", "git"}) {
      const auto pushed = storage.scope().push({"iso", project});
      const auto found = executor.run([&] {
        return subdivisions.query() | where(passes) | order_by(&Subdivision::name) |
               select(&Subdivision::id, &Subdivision::name) | to_vector();
      });
      EXPECT_EQ(found, expected) << project;
    }
  };
  agree([](const auto& s) { return !s.id.empty(); });
  agree([](const auto& s) { return s.type == "Province" && s.parent.has_value(); });
  agree([](const auto& s) { return s.id.starts_with("FR-") && s.parent != "IDF"; });
  agree([](const auto& s) { return s.name > "Z" || contains(s.name, "'"); });
  agree([](const auto& s) { return contains_ignoring_case(s.name, "ÎLE"); });

  const test::Checkout clone(repository);
  auto file = clone.read("subdivisions/NZ-AUK.json");
  clone.write("subdivisions/NZ-AUK.json", file.replace(file.find("Auckland"), 8, "Tāmaki"));
  clone.push();
  const auto pushed = storage.scope().push({"iso", "git"});
  executor.run([&] {
    EXPECT_EQ(subdivisions.get("NZ-AUK")->name, "Tāmaki");
    EXPECT_EQ(subdivisions.query() | where(field("name") == "Tāmaki") | count(), 1U);
  });
  const auto fsck = test::try_git(repository, {"fsck", "--strict", "--no-progress"});
  EXPECT_EQ(fsck.status, 0);
  EXPECT_EQ(fsck.out + fsck.err, "");
}

}  // namespace iso
