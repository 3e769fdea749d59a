#include <gtest/gtest.h>

#include <clocale>
#include <cstdlib>
#include <iostream>
#include <locale>

#include "tests/queries/aggregate_check.hpp"
#include "tests/queries/oracle.hpp"
#include "tests/support/process.hpp"
#include "tests/support/world.hpp"

namespace tandem::test {
namespace {

/// An older form of Sample. Writing through it stores JSON with only the keys given, so that
/// documents can lack keys.
struct Bare {
  std::string id;
};
TANDEM_FIELDS(Bare, id)

constexpr std::array sample_collections{"plain", "indexed"};
constexpr std::array sample_projects{"main", "other"};

/// Gives the process a locale with a decimal comma and a linguistic order.
class CommaLocale {
 public:
  CommaLocale() {
    static const TempDir folder;
    static const auto made = run({"localedef", "-i", "de_DE", "-f", "ISO-8859-1", folder / "de"});
    EXPECT_EQ(made.status, 0) << made.err;
    // NOLINTBEGIN(concurrency-mt-unsafe): no other thread is running.
    ::setenv("LOCPATH", folder.path().c_str(), 1);
    std::locale::global(std::locale("de"));
    ::unsetenv("LOCPATH");
    // NOLINTEND(concurrency-mt-unsafe)
    EXPECT_EQ(std::to_string(1.5), "1,500000");
  }
  CommaLocale(const CommaLocale&) = delete;
  CommaLocale& operator=(const CommaLocale&) = delete;
  ~CommaLocale() { std::locale::global(std::locale::classic()); }
};

/// The expected documents, keyed by id and then by project.
using Model = std::map<std::pair<std::string, std::string>, Sample>;
using Row = const Model::value_type*;

struct Tally {
  std::size_t queries = 0;
  /// How many queries returned some documents, but not all.
  std::size_t telling = 0;
};

/// Random documents in two projects, of which the second is always in the database.
class Round {
 public:
  Round(World& world, std::uint64_t seed, Tally& tally)
      : dice_(seed), oracle_(dice_), tally_(tally), storage_(populated(world)) {}

  /// Runs one unit that mixes random queries with random changes, and may commit the changes.
  void run_unit(std::size_t queries) {
    const auto in_main = storage_.scope().push({"acme", "main"});
    const auto before = model_;
    const bool changes = dice_.one_in(2);
    auto unit = storage_.executor().begin();
    for (; queries > 0 && !::testing::Test::HasFailure(); --queries) {
      if (changes && dice_.one_in(3)) change();
      check_query(sample_collections[dice_.below(2)]);
    }
    if (dice_.one_in(3)) {
      unit.commit();
    } else {
      model_ = before;
    }
  }

 private:
  struct Key {
    const Column* column;
    Direction direction;
  };

  Model::key_type random_place() {
    std::string id = dice_.among({"a", "A", "b", "B", "é", "10", "9", "%", "😀", "\uFFFD"});
    id += dice_.among({"", "", " b", "-b", "/", "Z"});
    return {id, sample_projects[dice_.one_in(5) ? 1 : 0]};
  }

  Storage populated(World& world) {
    Schema old;
    old.add<Bare>("plain").version_controlled();
    old.add<Bare>("indexed").version_controlled().sharded();
    const Storage storage(old, world.options());
    storage.projects().create({"acme", "main"}, world.settings("main"));
    storage.projects().create({"acme", "other"});
    storage.executor().run([&] {
      for (int i = 0; i < 30; ++i) {
        const auto place = random_place();
        auto json = dice_.fill(model_[place]);
        json["id"] = model_[place].id = place.first;
        const auto pushed = storage.scope().push({"acme", place.second});
        for (const auto* name : sample_collections) storage.store<nlohmann::json>(name).put(json);
      }
    });

    Schema schema;
    schema.add<Sample>("plain").version_controlled();
    auto indexed = schema.add<Sample>("indexed").version_controlled().sharded();
    for (const auto* key :
         {"whole",  "real",         "text",        "at",          "day",         "maybe",
          "nick",   "rank",         "due",         "part.it's é", "spare.ratio", "spare.weight",
          "single", "pause",        "word",        "peer",        "code",        "date",
          "pair.1", "tuple.0.tags", "choice.kind", "figure.is"}) {
      indexed.index(field(key));
    }
    indexed.index(field("flag"), field("text")).index(field("agreed"), field("natural"));
    indexed.index(field("level"), field("flag"), field("whole"));
    return {schema, world.options()};
  }

  void change() {
    const auto place = random_place();
    const auto pushed = storage_.scope().push({"acme", place.second});
    const bool removes = dice_.one_in(3);
    auto& document = model_[place];
    dice_.fill(document);
    document.id = place.first;
    for (const auto* name : sample_collections) {
      const auto store = storage_.store<Sample>(name);
      if (removes) {
        store.remove(place.first);
      } else if (const auto found = store.find(place.first)) {
        *found = document;
      } else {
        store.add(document);
      }
    }
    if (removes) model_.erase(place);
  }

  void sort(std::vector<Row>& rows, const std::vector<Key>& keys) {
    const auto value = [&](const Key& key, Row row) {
      oracle_.look_at(row->second);
      return key.column->value();
    };
    std::sort(rows.begin(), rows.end(), [&](Row one, Row other) {
      for (const auto& key : keys) {
        const auto a = value(key, one);
        const auto b = value(key, other);
        if (a != b) return key.direction == ascending ? a < b : b < a;
      }
      return one->first < other->first;
    });
  }

  /// Adds one adaptor to the query, and does the same to the rows.
  void adapt(char adaptor, Query<Sample>& query, std::vector<Row>& rows, std::vector<Key>& keys) {
    if (adaptor == 'w') {
      query = query | where(narrow(rows));
    } else if (adaptor == 'o' || adaptor == 'b') {
      const Key key{&oracle_.column(), dice_.among({ascending, descending})};
      query = adaptor == 'o' ? query | order_by(key.column->field, key.direction)
                             : query | then_by(key.column->field, key.direction);
      if (adaptor == 'o') keys.clear();
      keys.push_back(key);
      sort(rows, keys);
    } else if (adaptor == 's') {
      const auto count = dice_.below(5);
      query = query | skip(count);
      rows.erase(rows.begin(), rows.begin() + std::ptrdiff_t(std::min(count, rows.size())));
    } else {
      const auto count = dice_.below(16);
      query = query | take(count);
      rows.resize(std::min(count, rows.size()));
    }
  }

  /// Identifies a document, with enough of its content to tell its old value from its new.
  static std::string title(const std::string& project, const Sample& document) {
    return project + ':' + document.id + ':' + document.text + std::to_string(document.whole);
  }
  static std::vector<std::string> titles(const auto& documents) {
    std::vector<std::string> all;
    // NOLINTNEXTLINE(performance-inefficient-vector-operation): a query has no size.
    for (const auto& document : documents) all.push_back(title(document.path().project, *document));
    return all;
  }

  std::vector<std::string> read(const Query<Sample>& query, std::size_t expected) {
    if (dice_.one_in(3)) return titles(query | untracked());
    if (!dice_.one_in(8)) return titles(query);
    std::vector<Tracked<Sample>> all;
    const auto size = 1 + (expected / 4) + dice_.below(2);
    Page<Sample> last;
    do {
      last = query | page(size, last.next);
      EXPECT_TRUE(last.next.empty() ? last.items.size() <= size : last.items.size() == size);
      all.insert(all.end(), last.items.begin(), last.items.end());
    } while (!last.next.empty() && all.size() <= expected);
    return titles(all);
  }

  void check_summary(const Query<Sample>& query, const std::vector<Row>& rows) {
    std::int64_t weight = 0;
    std::optional<double> least;
    std::optional<std::string> greatest;
    for (const auto* row : rows) {
      const auto& sample = row->second;
      weight += sample.spare.weight;
      if (sample.part.ratio && (!least || sample.part.ratio < least)) least = sample.part.ratio;
      greatest = std::max(greatest, sample.nick);
    }
    switch (dice_.below(24)) {
      case 0:
        EXPECT_EQ(query | sum([](const auto& s) { return s.spare.weight; }), weight);
        break;
      case 1:
        EXPECT_EQ(query | min([](const auto& s) { return s.part.ratio; }), least);
        break;
      case 2:
        EXPECT_EQ(query | max(&Sample::nick), greatest);
        break;
      case 3:
        EXPECT_EQ(query | exists(), !rows.empty());
        break;
      case 4:
      case 5:
      case 6:
        EXPECT_EQ(query | count(), rows.size());
        break;
      default:
        if (dice_.one_in(2)) check_aggregates(query, rows);
    }
  }

  void check_aggregates(const Query<Sample>& query, const std::vector<Row>& rows) {
    std::vector<const Sample*> samples(rows.size());
    std::ranges::transform(rows, samples.begin(), [](Row row) { return &row->second; });
    const auto number = dice_.below(AggregateCheck::cases);
    SCOPED_TRACE("aggregate " + std::to_string(number));
    AggregateCheck(query, samples).run(number);
  }

  /// Returns a random test, and drops the rows that fail it.
  Predicate narrow(std::vector<Row>& rows) {
    const auto check = oracle_.check();
    std::erase_if(rows, [&](Row row) {
      oracle_.look_at(row->second);
      return !check.holds();
    });
    return check.predicate;
  }

  /// Adds a random filter to the store, and checks which ids it then finds.
  DocumentStore<Sample> filter(const DocumentStore<Sample>& store, std::vector<Row>& rows) {
    auto filtered = store.filtered(where(narrow(rows)));
    for (int i = 0; i < 3; ++i) {
      const Model::key_type place{random_place().first, "main"};
      EXPECT_EQ(static_cast<bool>(filtered.find(place.first)),
                std::ranges::count(rows, place, &Model::value_type::first) == 1)
          << place.first;
    }
    return filtered;
  }

  /// Removes the results in a savepoint, checks a query on what is left, and undoes the removal.
  void check_removal(const char* collection, const Query<Sample>& query,
                     const std::vector<Row>& rows) {
    const auto before = std::pair(model_, tally_);
    const auto remove = [&] {
      EXPECT_EQ(query | remove_all(), rows.size());
      for (const auto* row : rows) model_.erase(model_.find(row->first));
      check_query(collection);
      throw std::domain_error("undo");
    };
    EXPECT_THROW(storage_.executor().run_nested(remove), std::domain_error);
    std::tie(model_, tally_) = before;
  }

  void check_query(const char* collection) {
    const bool across = dice_.one_in(6);
    std::vector<Row> rows;
    for (const auto& row : model_) {
      if (across || row.first.second == "main") rows.push_back(&row);
    }
    const auto all = rows.size();

    // Each letter stands for an adaptor: w is where, o order_by, b then_by, s skip and t take.
    std::string adaptors = dice_.among({"w", "w", "w", "ww", "wo", "wot", "wobst", "obb", "", ""});
    for (auto more = adaptors.empty() ? 2 + dice_.below(4) : 0; more > 0; --more) {
      adaptors += dice_.among({'w', 'o', 'b', 's', 't'});
    }
    auto store = storage_.store<Sample>(collection);
    for (; adaptors.starts_with('w') && dice_.one_in(3); adaptors.erase(0, 1))
      store = filter(store, rows);
    auto query = across ? store.query() | across_projects() : store.query();
    std::vector<Key> keys;
    for (const char adaptor : adaptors) adapt(adaptor, query, rows, keys);

    std::vector<std::string> expected;
    expected.reserve(rows.size());
    for (const auto* row : rows) expected.push_back(title(row->first.second, row->second));
    EXPECT_NO_THROW({
      EXPECT_EQ(read(query, rows.size()), expected);
      check_summary(query, rows);
    });
    ASSERT_FALSE(::testing::Test::HasFailure())
        << "query " << tally_.queries << ", " << adaptors << '\n'
        << (query | explain());
    ++tally_.queries;
    if (!rows.empty() && rows.size() < all) ++tally_.telling;
    if (dice_.one_in(6)) check_removal(collection, query, rows);
  }

  Dice dice_;
  Oracle oracle_;
  Tally& tally_;
  Model model_;
  Storage storage_;
};

class OneMeaning : public ::testing::TestWithParam<Backend> {};

TEST_P(OneMeaning, RandomQueriesGiveWhatPlainCppGives) {
  const bool soak = std::getenv("TANDEM_SOAK") != nullptr;
  const auto backend = GetParam();
  const std::uint64_t first_seed =
      (backend.sql == Sql::postgres ? 1000 : 0) + (backend.place == Place::database ? 0 : 2000);
  Tally tally;
  for (auto seed = first_seed; tally.queries < (soak ? 334'000 : 1000); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    World world(backend);
    const CommaLocale locale;
    Round round(world, seed, tally);
    for (int unit = 0; unit < 20; ++unit) {
      round.run_unit(25);
      if (HasFailure()) return;
    }
  }
  std::cout << tally.queries << " queries; " << tally.telling << " gave some but not all\n";
  EXPECT_GT(tally.telling, tally.queries / 2);
}

INSTANTIATE_TEST_SUITE_P(Queries, OneMeaning,
                         ::testing::Values(Backend{Sql::sqlite, Place::database},
                                           Backend{Sql::postgres, Place::database},
                                           Backend{Sql::sqlite, Place::repository}),
                         ::testing::PrintToStringParamName());

}  // namespace
}  // namespace tandem::test
