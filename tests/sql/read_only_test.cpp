#include <sys/fsuid.h>
#include <unistd.h>

#include <array>
#include <filesystem>
#include <map>
#include <string>
#include <system_error>
#include <utility>

#include "tests/sql/fixture.hpp"

namespace tandem::detail {
namespace {

namespace fs = std::filesystem;

class ReadOnly : public DatabaseTest, public testing::WithParamInterface<Engine> {
 protected:
  void SetUp() override {
    open(GetParam());
    put(*a, 1);
    read_only = open_again({.url = url, .writes = Writes::refused});
    reader = read_only->connect({});
  }

  std::unique_ptr<Database> read_only;
  std::unique_ptr<Connection> reader;
};

INSTANTIATE_TEST_SUITE_P(, ReadOnly, testing::Values(Engine::sqlite, Engine::postgres),
                         engine_name);

TEST_P(ReadOnly, RefusesEveryWriteAndGoesOnReading) {
  EXPECT_THAT([&] { reader->begin_write({}); }, ThrowsMessage<UsageError>(HasSubstr("read-only")));
  EXPECT_THROW(put(*reader, 2), UsageError);
  EXPECT_THROW(reader->execute_ddl("DROP TABLE t"), UsageError);
  EXPECT_THROW((void)reader->lock(1, {}), UsageError);
  EXPECT_FALSE(reader->lock(1, no_wait));
  put(*a, 3);
  EXPECT_EQ(count(*reader), "2");
  EXPECT_EQ(reader->identity(), a->identity());
}

TEST_P(ReadOnly, SeesTheLocksOfWriters) {
  const std::array<LockKey, 1> key{1};
  EXPECT_FALSE(reader->any_locked(key));
  ASSERT_TRUE(a->lock(1, {}));
  EXPECT_TRUE(reader->any_locked(key));
}

TEST_P(ReadOnly, CreatesNothingThatIsAbsent) {
  const bool sqlite = GetParam() == Engine::sqlite;
  const DatabaseSettings absent{.url = sqlite ? url + ".absent" : url,
                                .schema = sqlite ? "" : "absent",
                                .writes = Writes::refused};
  EXPECT_THROW((void)open_again(absent), NotFound);
  EXPECT_THROW((void)open_again(absent), NotFound);
}

/// While it lives, this thread cannot write in the folder, even if it runs as root.
class WriteProtection {
 public:
  explicit WriteProtection(fs::path folder) : folder_(std::move(folder)) {
    fs::permissions(folder_, static_cast<fs::perms>(0555));
    constexpr uid_t nobody = 65534;
    if (::geteuid() == 0) ::setfsuid(nobody);
  }
  ~WriteProtection() {
    ::setfsuid(::geteuid());
    std::error_code ignored;
    fs::permissions(folder_, fs::perms::owner_all, ignored);
  }
  WriteProtection(const WriteProtection&) = delete;
  WriteProtection& operator=(const WriteProtection&) = delete;

 private:
  fs::path folder_;
};

/// A copy of an SQLite database with one row, in a folder of its own.
class ReadOnlyFile : public DatabaseTest {
 protected:
  void SetUp() override {
    open(Engine::sqlite);
    put(*a, 1);
    a->execute_ddl("PRAGMA wal_checkpoint(TRUNCATE)");
    fs::copy_file(folder / "test.db", backup / name);
  }

  /// Copies the write-ahead log too, as a disk snapshot would. A second row exists only in that
  /// log.
  void copy_the_log_too() {
    put(*a, 2);
    fs::copy_file(folder / "test.db-wal", backup / (name + "-wal"));
  }
  [[nodiscard]] std::unique_ptr<Connection> open_copy(Writes writes = Writes::refused) const {
    return open_sqlite({.url = "sqlite:" + (backup / name).string(), .writes = writes})
        ->connect({});
  }
  [[nodiscard]] std::map<std::string, std::string> files() const {
    std::map<std::string, std::string> found;
    for (const auto& file : fs::directory_iterator(backup.path()))
      found[file.path().filename()] = test::read_file(file.path());
    return found;
  }

  test::TempDir backup;
  std::string name = "100% #1.db";
};

TEST_F(ReadOnlyFile, LeavesItsFolderAsItWas) {
  const auto before = files();
  EXPECT_EQ(count(*open_copy()), "1");
  EXPECT_FALSE(open_copy()->any_locked(std::array<LockKey, 1>{1}));
  EXPECT_TRUE(files() == before);
}

TEST_F(ReadOnlyFile, ReadsALogWithoutMovingItIntoTheDatabase) {
  copy_the_log_too();
  const auto before = files();
  EXPECT_EQ(count(*open_copy()), "2");
  auto after = files();
  after.erase(name + "-shm");
  EXPECT_TRUE(after == before);
}

TEST_F(ReadOnlyFile, NeedsNoRightToWrite) {
  {
    const WriteProtection protection(backup.path());
    EXPECT_EQ(count(*open_copy()), "1");
  }
  copy_the_log_too();
  const WriteProtection protection(backup.path());
  EXPECT_EQ(count(*open_copy()), "2");
}

TEST_F(ReadOnlyFile, GivesUpASessionWithoutLocksOnceAWriterComes) {
  const auto reader = [&] {
    const WriteProtection protection(backup.path());
    return open_copy();
  }();
  EXPECT_EQ(count(*reader), "1");
  const auto writer = open_copy(Writes::allowed);
  put(*writer, 2);
  EXPECT_FALSE(reader->usable());
  EXPECT_THROW(count(*reader), Unavailable);
  const WriteProtection protection(backup.path());
  EXPECT_EQ(count(*open_copy()), "2");
}

}  // namespace
}  // namespace tandem::detail
