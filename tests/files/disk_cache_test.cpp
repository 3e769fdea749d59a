#include <future>

#include "tests/files/fixture.hpp"

// What a node keeps on disk spares the next node from reading, and never changes an answer.
namespace tandem::test::files {
namespace {

struct Gauge {
  std::string id;
  int level = 0;
  int grade = 0;
};
TANDEM_FIELDS(Gauge, id, level, grade)

struct OtherGauge {
  std::string id;
  int level = 3;
};
TANDEM_FIELDS(OtherGauge, id, level)

class KeptOnDisk : public ::testing::Test {
 protected:
  static constexpr int size = 600;

  KeptOnDisk() {
    const auto storage = open();
    storage.projects().create({"acme", "web"}, world.settings("web"));
    in(storage, [&] {
      for (int i = 0; i < size; ++i) storage.store<Gauge>().add({std::to_string(i), i % 100, i});
    });
  }

  template <class T = Gauge>
  Storage open() {
    Schema schema;
    schema.add<T>("gauges").version_controlled().index(&T::level);
    return {schema, options};
  }
  template <class Work>
  static std::invoke_result_t<Work> in(const Storage& storage, const Work& work) {
    const auto pushed = storage.scope().push({"acme", "web"});
    return storage.executor().run(work);
  }
  template <class T = Gauge>
  std::vector<std::string> at_level(int level) {
    const auto storage = open<T>();
    return in(storage, [&] {
      return storage.template store<T>().query() | where(field("level") == level) | select(&T::id) |
             to_vector();
    });
  }
  std::vector<std::string> history_of(const std::string& id) {
    const auto storage = open();
    std::vector<std::string> messages;
    for (const auto& revision : in(storage, [&] { return storage.store<Gauge>().history(id); }))
      messages.push_back(revision.message);
    return messages;
  }
  void commit_many(int count) {
    const auto storage = open();
    const auto pushed = storage.scope().push({"acme", "web"});
    for (int i = 0; i < count; ++i) {
      storage.executor().run([&] { ++storage.store<Gauge>().get(i == 20 ? "1" : "2")->grade; },
                             {.message = "Edit " + std::to_string(i)});
    }
  }

  [[nodiscard]] std::vector<std::filesystem::path> kept() const {
    if (!exists(folder)) return {};
    return {std::filesystem::directory_iterator(folder), {}};
  }
  /// Deletes an object, so that reading it fails.
  void lose(const std::string& revision) {
    const auto id = tip_of(repository, revision);
    ASSERT_TRUE(remove(repository / "objects" / id.substr(0, 2) / id.substr(2))) << revision;
  }

  World world{{Sql::sqlite, Place::repository}};
  StorageOptions options = world.options();
  std::filesystem::path repository = world.repository("web");
  std::filesystem::path folder = options.cache / "indexes";
  std::vector<std::string> sevens{"107", "207", "307", "407", "507", "7"};
};

TEST_F(KeptOnDisk, ANewNodeReadsOnlyTheDocumentsThatMatchOrHaveChanged) {
  const Checkout person(repository);
  person.write("gauges/odd.json", R"({"level": 50})");
  person.push();
  EXPECT_EQ(at_level(7), sevens);
  person.write("gauges/107.json", R"({"level": 8})");
  person.write("gauges/new.json", R"({"level": 7})");
  person.push();
  lose("main:gauges/odd.json");
  EXPECT_THAT(at_level(7), ElementsAre("207", "307", "407", "507", "7", "new"));
  remove_all(folder);
  EXPECT_THROW(at_level(7), Error) << "without the index, every document is read";
}

TEST_F(KeptOnDisk, ALoadedIndexServesEveryOrderAndCanBeStoredAgain) {
  std::ignore = at_level(7);
  const auto first = read_file(kept().at(0));
  for (int round = 0; round < 2; ++round) {
    const auto storage = open();
    const auto gauges = storage.store<Gauge>();
    in(storage, [&] {
      const auto levels = gauges.query() | order_by(&Gauge::level, descending) |
                          select(&Gauge::level) | to_vector();
      EXPECT_EQ(levels.size(), size);
      EXPECT_TRUE(std::ranges::is_sorted(levels, std::greater()));
      for (const auto& gauge : gauges.query() | take(150)) gauge->level += 1000;
    });
    EXPECT_EQ(in(storage, [&] { return gauges.query() | where(field("level") >= 1000) | count(); }),
              150);
  }
  EXPECT_NE(read_file(kept().at(0)), first);
}

TEST_F(KeptOnDisk, FilesThatCannotBeReadAreStillReported) {
  const Checkout person(repository);
  person.write("gauges/broken.json", "{");
  person.push();
  for (int node = 0; node < 2; ++node)
    EXPECT_THAT([&] { at_level(7); }, fails_with<InvalidDocument>("broken.json"));
  EXPECT_EQ(kept().size(), 1);
}

TEST_F(KeptOnDisk, AProgramWithOtherDefaultsHasItsOwnIndex) {
  const Checkout person(repository);
  person.write("gauges/bare.json", "{}");
  person.push();
  EXPECT_THAT(at_level(0), ::testing::Contains("bare"));
  EXPECT_THAT(at_level<OtherGauge>(3), ::testing::Contains("bare"));
}

TEST_F(KeptOnDisk, ANewNodeSkipsTheCommitsThatLeftADocumentAlone) {
  commit_many(40);
  EXPECT_EQ(history_of("3").size(), 1);
  lose("main~5");
  commit_many(2);
  EXPECT_THAT(history_of("1"), ElementsAre("Edit 20", HasSubstr("600 documents")));
  remove_all(folder);
  EXPECT_THROW(history_of("1"), Error) << "without the filters, every commit is read";
}

TEST_F(KeptOnDisk, DamagedFilesAreMadeAgainEvenByManyNodesAtOnce) {
  commit_many(40);
  const auto read = [&] {
    EXPECT_EQ(at_level(7), sevens);
    EXPECT_EQ(history_of("1").size(), 2);
  };
  read();
  ASSERT_EQ(kept().size(), 2);
  const std::vector<std::function<void(std::string&)>> damages{
      [](std::string& bytes) { bytes.clear(); },
      [](std::string& bytes) { bytes.resize(bytes.size() / 2); },
      [](std::string& bytes) { bytes[bytes.size() / 3] ^= 1; }};
  for (const auto& damage : damages) {
    std::map<std::filesystem::path, std::string> whole;
    for (const auto& path : kept()) {
      auto bytes = whole[path] = read_file(path);
      damage(bytes);
      write_file(path, bytes);
    }
    auto other = std::async(std::launch::async, read);
    read();
    other.get();
    for (const auto& [path, bytes] : whole) EXPECT_TRUE(read_file(path) == bytes) << path;
  }
}

TEST_F(KeptOnDisk, TheOldestFilesGoWhenTheBudgetIsSpent) {
  std::ignore = at_level(7);
  const auto first = kept().at(0);
  options.disk_budget = file_size(first) * 3 / 2;
  std::ignore = at_level<OtherGauge>(7);
  EXPECT_THAT(kept(), ElementsAre(Not(first)));
  remove_all(folder);
  options.disk_budget = 0;
  EXPECT_EQ(at_level(7), sevens);
  EXPECT_TRUE(kept().empty());
}

TEST_F(KeptOnDisk, WithoutACacheFolderALocalRepositoryKeepsThemUnlessItIsReadOnly) {
  options.cache.clear();
  folder = repository / "tandem-indexes";
  options.read_only = true;
  EXPECT_EQ(at_level(7), sevens);
  EXPECT_FALSE(exists(folder));
  options.read_only = false;
  write_file(folder, "a file is in the way");
  EXPECT_EQ(at_level(7), sevens);
  remove(folder);
  EXPECT_EQ(at_level(7), sevens);
  EXPECT_EQ(kept().size(), 1);
  git(repository, {"fsck", "--strict"});
}

TEST_F(KeptOnDisk, AConversionPastTheLimitIsRefusedBeforeItReadsADocument) {
  const auto storage = open();
  storage.projects().create({"acme", "large"});
  const auto filled =
      run({"sqlite3", options.database.substr(7),
           "INSERT INTO tandem_doc_gauges SELECT 'acme/large', value, 'v', '{}' FROM "
           "generate_series(1000000, 2000000)"});
  ASSERT_EQ(filled.status, 0) << filled.err;
  const auto convert = [&] {
    storage.projects().convert({"acme", "large"}, world.settings("large"));
  };
  EXPECT_THAT(convert, fails_with<UsageError>("more than 1000000 documents"));
  EXPECT_FALSE(storage.projects().get({"acme", "large"}).in_git());
}

}  // namespace
}  // namespace tandem::test::files
