#include "tests/units/fixture.hpp"

namespace tandem::test {
namespace {

/// Ordered by its length alone.
struct Label {
  std::string text;
  bool operator<(const Label& other) const { return text.size() < other.text.size(); }
};
TANDEM_VALUE(Label, text)

struct Parcel {
  std::string id;
  Label label{};
  std::int64_t weight = 0;
  std::chrono::seconds wait{};
};
TANDEM_FIELDS(Parcel, id, label, weight, wait)

UNITS_SUITE(Groups, rows_and_files);

TEST_P(Groups, KeepUnitsAndExactTotalsAndNeverLoseAGroup) {
  schema.add<Parcel>("parcels").version_controlled();
  open();
  const auto parcels = storage->store<Parcel>();
  constexpr auto most = std::numeric_limits<std::int64_t>::max();
  run([&] {
    for (const auto& parcel :
         std::vector<Parcel>{{"a", {"x"}, most, 1s}, {"b", {"x"}, 5, 2s}, {"c", {"x"}, -5, 6s}})
      parcels.add(parcel);
  });
  run([&] {
    const auto by_label = parcels.query() | group_by(&Parcel::label);
    EXPECT_EQ((by_label | sum(&Parcel::weight)).at({"x"}), most);
    EXPECT_EQ(parcels.query() | sum(&Parcel::weight), most);
    EXPECT_EQ((by_label | sum(&Parcel::wait)).at({"x"}), 9s);
    EXPECT_EQ(parcels.query() | average(&Parcel::wait), 3s);
    parcels.add({"d", {"y"}});
    EXPECT_THAT([&] { by_label | count(); }, ThrowsMessage<UsageError>(HasSubstr("operator<")));
  });
}

TEST_P(Groups, AreFormedByTheDatabaseEvenBesideTheUnitsOwnChanges) {
  open();
  run([&] {
    for (const auto* id : {"a", "b", "c"}) notes().add({id, "old"});
  });
  run([&] {
    notes().get("a")->release = "new";
    reports->take(Activity::Kind::statement);
    const std::map<std::optional<std::string>, std::size_t> expected{{"new", 1}, {"old", 2}};
    EXPECT_EQ(notes().query() | group_by(&Note::release) | count(), expected);
    EXPECT_THAT(reports->take(Activity::Kind::statement), ElementsAre(HasSubstr("GROUP BY")));
  });
}

}  // namespace
}  // namespace tandem::test
