#include <sqlite3.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <clocale>
#include <csignal>
#include <cstdlib>
#include <future>

#include "tests/sql/fixture.hpp"
#include "tests/support/process.hpp"

namespace tandem::detail {
namespace {

class Sqlite : public DatabaseTest {
 protected:
  void SetUp() override { open(Engine::sqlite); }

  /// How many writers have ever had to queue: the sum of the lock file's ticket counters.
  [[nodiscard]] int tickets_drawn() const {
    int sum = 0;
    for (const char byte : test::read_file(folder / "test.db-locks").substr(2048)) sum += byte;
    return sum;
  }
};

/// An application's own file system for SQLite, which is the default while it lives.
struct WatchedFiles : sqlite3_vfs {
  WatchedFiles() : sqlite3_vfs(*sqlite3_vfs_find("unix")) {
    zName = "watched";
    xOpen = open;
    sqlite3_vfs_register(this, 1);
  }
  WatchedFiles(const WatchedFiles&) = delete;
  WatchedFiles& operator=(const WatchedFiles&) = delete;
  ~WatchedFiles() { sqlite3_vfs_unregister(this); }

  static int open(sqlite3_vfs* system, const char* name, sqlite3_file* file, int flags, int* out) {
    const int code = sqlite3_vfs_find("unix")->xOpen(system, name, file, flags, out);
    if (code != SQLITE_OK || (flags & SQLITE_OPEN_WAL) == 0) return code;
    plain = watched = *file->pMethods;
    watched.xWrite = [](sqlite3_file* log, const void* bytes, int size, sqlite3_int64 offset) {
      largest_log_write = std::max(largest_log_write, size);
      return plain.xWrite(log, bytes, size, offset);
    };
    file->pMethods = &watched;
    return code;
  }

  static inline sqlite3_io_methods plain{};
  static inline sqlite3_io_methods watched{};
  static inline int largest_log_write = 0;
};

TEST_F(Sqlite, CommitsDurablyThroughAWriteAheadLog) {
  EXPECT_EQ(show(b->query("SELECT * FROM pragma_journal_mode, pragma_synchronous")), "wal,2");
}

TEST_F(Sqlite, RefusesWhatIsNotADatabaseFile) {
  for (const char* name : {"sqlite::memory:", "sqlite:", "sqlite:file:x?mode=memory", "x.db"})
    EXPECT_THROW((void)open_sqlite({.url = name}), UsageError) << name;
  const auto in_folder = [&](const char* name) { return "sqlite:" + (folder / name).string(); };
  EXPECT_THROW((void)open_sqlite({.url = in_folder("no/such.db")}), NotFound);
  EXPECT_THROW((void)open_sqlite({.url = in_folder("new.db"), .if_absent = IfAbsent::fail}),
               NotFound);
  EXPECT_FALSE(exists(folder / "new.db"));

  const std::string prose(200, 'p');
  test::write_file(folder / "notes", prose);
  EXPECT_THAT([&] { (void)open_sqlite({.url = in_folder("notes")}); },
              ThrowsMessage<Unavailable>(HasSubstr("not a database")));
  EXPECT_EQ(test::read_file(folder / "notes"), prose);
}

TEST_F(Sqlite, OpensANewFileFromManyThreadsAtOnce) {
  std::vector<std::future<void>> openers;
  openers.reserve(24);
  for (int i = 0; i < 24; ++i) {
    openers.push_back(std::async(std::launch::async, [&, i] {
      open_sqlite({.url = concat(url, i / 8)})
          ->connect({})
          ->execute_ddl("CREATE TABLE IF NOT EXISTS t (x)");
    }));
  }
  for (auto& opener : openers) EXPECT_NO_THROW(opener.get());
}

TEST_F(Sqlite, SharesLocksAmongAllSpellingsOfAPath) {
  create_symlink(folder / "test.db", folder / "link.db");
  ASSERT_TRUE(a->lock(1, {}));
  const auto linked = open_sqlite({.url = "sqlite:" + (folder / "link.db").string()});
  EXPECT_FALSE(linked->connect({})->lock(1, no_wait));
}

TEST_F(Sqlite, ServesWritersInOrderOfArrival) {
  const auto append = [](Connection& connection, std::string_view name) {
    connection.execute("UPDATE t SET v = v || $1", {name});
  };
  put(*a, 1, "");
  a->begin_write({});
  std::vector<std::jthread> writers;
  for (int i = 1; i <= 5; ++i) {
    writers.emplace_back([&, i] { append(*open_sqlite({.url = url})->connect({}), concat(i)); });
    spin_until([&] { return tickets_drawn() == i; });
  }
  b->set_wait_limit(brief);
  EXPECT_THROW(append(*b, "gave up"), Unavailable);
  a->commit();
  append(*a, "a");
  EXPECT_EQ(show(a->query("SELECT v FROM t")), "12345a");
}

TEST_F(Sqlite, FreesTheLocksOfAKilledProcess) {
  ASSERT_TRUE(a->lock(2, {}));
  const pid_t child = ::fork();
  if (child == 0) {
    const auto own = database->connect({});
    ::_exit(own->lock(1, {}) && own->lock(2, {}) ? 0 : 1);
  }
  spin_until([&] { return tickets_drawn() == 1; });
  EXPECT_FALSE(b->lock(1, no_wait));
  ::kill(child, SIGKILL);
  a->unlock(2);
  EXPECT_TRUE(b->lock(1, {}));
  EXPECT_TRUE(b->lock(2, {}));
  ::waitpid(child, nullptr, 0);
}

TEST_F(Sqlite, WaitsForAnotherProgramThatIsWriting) {
  test::Process shell({"sqlite3", folder / "test.db"},
                      {.input = "BEGIN IMMEDIATE; INSERT INTO t VALUES (1, 'x') RETURNING id;\n"});
  ASSERT_EQ(shell.read_line(), "1");
  a->set_wait_limit(brief);
  EXPECT_THAT([&] { a->begin_write({}); },
              ThrowsMessage<Unavailable>(HasSubstr("another program")));
  EXPECT_EQ(count(*a), "0");
  shell.write_line("COMMIT;");
  put(*b, 2);
  EXPECT_EQ(count(*a), "2");
}

TEST_F(Sqlite, ReportsAFullDiskAndWritesNothingAfterIt) {
  a->execute_ddl("PRAGMA max_page_count=20");
  a->begin_write({});
  put(*a, 1);
  EXPECT_THAT([&] { put(*a, 2, std::string(1 << 20, 'x')); },
              ThrowsMessage<Unavailable>(HasSubstr("full")));
  EXPECT_THROW(put(*a, 3), Unavailable);
  a->rollback();
  EXPECT_EQ(count(*b), "0");
  put(*a, 4);
  EXPECT_EQ(count(*b), "1");
}

TEST_F(Sqlite, KeepsEveryPageOfACommitThatOutgrewItsCache) {
  a->execute_ddl("PRAGMA cache_size=20");
  a->begin_write({});
  fill(20'000);
  // These pages are in the log already, so the commit writes over them and reads them back.
  a->execute("UPDATE t SET v = upper(v) WHERE id % 100 = 0");
  a->commit();
  // From a copy of the files, as after a crash.
  for (const std::string suffix : {"", "-wal"})
    copy_file(folder / ("test.db" + suffix), folder / ("copy.db" + suffix));
  const auto recovered =
      open_sqlite({.url = "sqlite:" + (folder / "copy.db").string()})->connect({});
  for (auto* reader : {b.get(), recovered.get()}) {
    EXPECT_EQ(show(reader->query("SELECT count(*), sum(v = upper(v)) FROM t")), "20000,200");
    EXPECT_EQ(show(reader->query("SELECT * FROM pragma_integrity_check")), "ok");
  }
}

TEST_F(Sqlite, FailsACommitWhoseLogCannotBeWritten) {
  rlimit usual{};
  ASSERT_EQ(::getrlimit(RLIMIT_FSIZE, &usual), 0);
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  // A small commit and a large one.
  for (const std::int64_t rows : {1000, 20'000}) {
    a->begin_write({});
    fill(rows);
    const rlimit tight{file_size(folder / "test.db-wal") + 10'000, usual.rlim_max};
    ASSERT_EQ(::setrlimit(RLIMIT_FSIZE, &tight), 0);
    EXPECT_THROW(a->commit(), Unavailable);
    ASSERT_EQ(::setrlimit(RLIMIT_FSIZE, &usual), 0);
    a->rollback();
    EXPECT_EQ(count(*b), "0");
  }
  std::ignore = std::signal(SIGXFSZ, handler);
  put(*a, 1);
  EXPECT_EQ(count(*b), "1");
}

TEST_F(Sqlite, HandsAnApplicationsFileSystemOnePageAtATime) {
  const WatchedFiles files;
  const auto reopened = open_again({.url = url});
  const auto connection = reopened->connect({});
  connection->begin_write({});
  put(*connection, 1, std::string(100'000, 'x'));
  connection->commit();
  EXPECT_EQ(std::to_string(WatchedFiles::largest_log_write),
            show(a->query("SELECT * FROM pragma_page_size")));
}

TEST_F(Sqlite, ReadsJsonNumbersAlikeInEveryLocale) {
  ASSERT_EQ(test::run({"localedef", "-i", "de_DE", "-f", "ISO-8859-1", folder / "comma"}).status,
            0);
  // NOLINTBEGIN(concurrency-mt-unsafe): no other thread is running.
  ::setenv("LOCPATH", folder.path().c_str(), 1);
  ASSERT_NE(std::setlocale(LC_NUMERIC, "comma"), nullptr);
  ::unsetenv("LOCPATH");
  EXPECT_EQ(show(a->query("SELECT json_extract($1, '$[0]') = $2", {"[1.5]", 1.5})), "1");
  EXPECT_EQ(std::strtod("2,5", nullptr), 2.5);
  std::setlocale(LC_NUMERIC, "C");
  // NOLINTEND(concurrency-mt-unsafe)
}

}  // namespace
}  // namespace tandem::detail
