#include <gtest/gtest.h>
#include <malloc.h>
#include <sqlite3.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <fstream>
#include <future>
#include <iostream>
#include <set>
#include <sstream>

#include "tests/crashes/teller.hpp"
#include "tests/support/git_cli.hpp"

namespace tandem::test {
namespace {

class Endurance : public ::testing::TestWithParam<Sql> {
 protected:
  BankWorld world{GetParam(), {"one", "two", "rows"}};
};

INSTANTIATE_TEST_SUITE_P(, Endurance, ::testing::Values(Sql::sqlite, Sql::postgres),
                         ::testing::PrintToStringParamName());

/// The results from runs of the `teller` program that made payments until they were killed.
struct Tally {
  std::vector<std::string> acknowledged;
  /// The number of killed processes, by the last commit step that each reached.
  std::map<std::string, int> deaths;
};

void watch_one_life(Teller& teller, int seed, const std::function<void()>& read, Tally& tally) {
  teller.process().write_line("open " + std::to_string(seed));
  std::string step = "(outside a commit)";
  for (auto line = teller.next_line(); line != "killed"; line = teller.next_line()) {
    if (line.starts_with("paid ")) {
      tally.acknowledged.push_back(line.substr(5));
      step = "(outside a commit)";
    } else if (line.starts_with("at ")) {
      step = line.substr(3);
      if (step == "branch_moved") read();
    } else {
      ADD_FAILURE() << "teller " << seed << ": " << line;
    }
  }
  ++tally.deaths[step];
  // Reading would repair the branch, so read after only half of the kills. The other tellers must
  // repair the rest.
  if (seed % 2 == 0) read();
}

TEST_P(Endurance, PaymentsStayWholeWhileFourProcessesAreKilledAtRandom) {
  const int kills = soaking() ? 5000 : 40;
  constexpr int kills_per_gc = 25;
  const Bank bank(world.options());
  const auto options = world.options();
  const auto repositories = world.repositories();
  auto expected = bank.balances(world.projects());

  std::atomic<int> reads = 0;
  const auto read = [&] {
    int total = 0;
    for (const auto& [account, balance] : bank.balances(world.projects())) total += balance;
    EXPECT_EQ(total, 6 * opening_balance);
    ++reads;
  };
  std::atomic<int> started = 0;
  std::atomic<int> collections = 0;
  const auto collect = [&](const std::filesystem::path& path) {
    if (try_git(path, {"gc", "--quiet"}).status == 0) ++collections;
  };
  const auto supervise = [&] {
    Teller teller(options);
    Tally tally;
    std::future<void> gc;
    for (int seed = ++started; seed <= kills && !HasFailure(); seed = ++started) {
      if (seed % kills_per_gc == 1) {
        gc = std::async(std::launch::async, collect,
                        repositories.at(static_cast<std::size_t>(seed / kills_per_gc) % 2));
      }
      watch_one_life(teller, seed, read, tally);
    }
    return tally;
  };
  std::array<std::future<Tally>, 4> supervisors;
  for (auto& supervisor : supervisors) supervisor = std::async(std::launch::async, supervise);
  Tally all;
  for (auto& supervisor : supervisors) {
    const auto tally = supervisor.get();
    std::ranges::copy(tally.acknowledged, std::back_inserter(all.acknowledged));
    for (const auto& [step, count] : tally.deaths) all.deaths[step] += count;
  }

  bank.storage.recover();
  std::set<std::string> recorded;
  const auto payments = bank.executor.run([&] { return bank.payments.query() | to_vector(); });
  for (const auto& payment : payments) {
    recorded.insert(payment->id);
    expected = after(std::move(expected), *payment);
  }
  for (const auto& id : all.acknowledged) EXPECT_TRUE(recorded.contains(id)) << id << " is lost";
  EXPECT_EQ(bank.balances(world.projects()), expected);
  world.expect_git_agrees_with(bank);
  for (const auto& path : repositories) git(path, {"fsck", "--strict", "--full"});
  EXPECT_GT(collections, 0);
  int followers = 0;
  for (const auto& path : repositories)
    followers +=
        std::stoi(git(path, {"rev-list", "--count", "--grep=^Tandem-Unit: .*-1$", "main"}));
  EXPECT_GT(followers, 0) << "no group formed";
  EXPECT_LT(all.deaths["(outside a commit)"], kills * 3 / 4);

  std::cout << kills << " kills, " << all.acknowledged.size() << " payments acknowledged, "
            << recorded.size() << " recorded, " << followers << " groups, " << world.reverts()
            << " reverts, " << reads << " reads, " << collections
            << " runs of git gc. The last step before each kill:\n";
  for (const auto& [step, count] : all.deaths) std::cout << "  " << step << ": " << count << '\n';
}

struct Usage {
  std::int64_t heap = 0;
  std::int64_t resident = 0;
  std::ptrdiff_t files = 0;
  /// SQLite's share of the heap. Its page cache grows with the database, up to 16 MiB a connection.
  std::int64_t sqlite = ::sqlite3_memory_used();

  static Usage now() {
    const auto heap = ::mallinfo2();
    std::int64_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages >> pages;
    return {static_cast<std::int64_t>(heap.uordblks + heap.hblkhd), pages * ::getpagesize(),
            std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {})};
  }
};

std::ostream& operator<<(std::ostream& out, const Usage& usage) {
  return out << "heap " << usage.heap / 1024 << " KiB, resident " << usage.resident / 1024
             << " KiB, " << usage.files << " open files, " << usage.sqlite / 1024
             << " KiB in SQLite";
}

/// Runs one unit of a mixed load. Of each twenty units, one commits to Git, four commit rows, one
/// is abandoned, and the others only read.
void run_mixed_unit(const Bank& bank, int number) {
  const int kind = number % 20;
  auto unit = bank.executor.begin();
  const auto pushed = bank.in(kind % 2 == 0 ? "one" : "rows");
  if (kind % 3 == 0) {
    const auto rich = where([&](const auto& account) { return account.balance > number; });
    std::ignore = bank.accounts.query() | rich | to_vector();
  }
  EXPECT_FALSE(bank.accounts.find(std::to_string(number)));
  const auto account = bank.accounts.get("a");
  if (kind <= 3 || kind == 5 || kind == 7) account->balance = number;
  if (kind != 2) unit.commit();
}

TEST_P(Endurance, MemoryAndOpenFilesStayFlat) {
  const int units = soaking() ? 100'000 : 1000;
  auto options = world.options();
  options.memory_budget = std::size_t{64} << 10U;
  const Bank bank(options);
  // Run some units before measuring, so that the caches are full.
  const int warm_up = std::min(units / 2, 5000);
  int number = 0;
  while (number < warm_up) run_mixed_unit(bank, ++number);
  const auto warm = Usage::now();
  while (number < warm_up + units) run_mixed_unit(bank, ++number);
  const auto last = Usage::now();

  EXPECT_EQ(last.files, warm.files);
  const auto cached = last.sqlite - warm.sqlite;
  EXPECT_LT(last.sqlite, 18 << 20);
  EXPECT_LT(last.heap - warm.heap - cached, 256 << 10);
  EXPECT_LT(last.resident - warm.resident - cached, 4 << 20);
  std::cout << "Before " << units << " units: " << warm << "\nAfter: " << last << '\n';
}

/// The system calls of one payment, as strace prints them.
class Trace {
 public:
  explicit Trace(const std::filesystem::path& file) {
    std::ifstream in(file);
    for (std::string line; std::getline(in, line);) lines_.push_back(line);
  }

  /// The index of the first line after `start` that contains all of `parts`; size() if there is
  /// none.
  [[nodiscard]] std::size_t next(std::size_t start, const std::vector<std::string>& parts) const {
    const auto has_all = [&](const std::string& line) {
      return std::ranges::all_of(
          parts, [&](const std::string& part) { return line.find(part) != std::string::npos; });
    };
    auto at = std::min(start + 1, size());
    while (at < size() && !has_all(lines_[at])) ++at;
    return at;
  }
  /// The two paths of a rename.
  [[nodiscard]] std::array<std::filesystem::path, 2> paths(std::size_t at) const {
    std::istringstream line(lines_.at(at));
    std::array<std::filesystem::path, 2> both;
    for (auto& path : both) {
      while (line && line.peek() != '"') line.ignore();
      line >> path;
    }
    return both;
  }
  [[nodiscard]] std::size_t size() const { return lines_.size(); }

 private:
  std::vector<std::string> lines_;
};

TEST_P(Endurance, ObjectsAndClaimsAreSyncedBeforeARefAndRefsBeforeTheDatabaseCommits) {
  const auto file = world.folder() / "trace";
  Teller payer(world.options(), {"strace", "-fy", "-s", "100000", "-o", file, "-e",
                                 "trace=fsync,fdatasync,/^rename,write,pwrite64,sendto"});
  ASSERT_EQ(payer.pay(payment_across("p", world.projects())).answer, "ok");
  payer.process().close_input();
  ASSERT_EQ(payer.process().wait(), 0);

  const Trace trace(file);
  const auto synced = [&](std::size_t start, const std::filesystem::path& path) {
    return trace.next(start, {"sync(", "<" + path.string() + ">"});
  };
  const auto step = [&](const std::string& name) { return trace.next(0, {"\"at " + name}); };
  const bool sqlite = GetParam() == Sql::sqlite;
  const auto commit_begins = [&](std::size_t start) {
    return sqlite ? trace.next(start, {"pwrite64(", "app.db-wal>"})
                  : trace.next(start, {"sendto(", "COMMIT"});
  };
  const auto commit_ends = [&](std::size_t start) {
    return sqlite ? trace.next(commit_begins(start), {"sync(", "app.db-wal>"})
                  : commit_begins(start);
  };
  EXPECT_LT(commit_ends(step("objects_written")), step("claimed"));
  EXPECT_LT(commit_ends(step("claimed")), trace.next(0, {"\"ok\\n"}));

  for (const auto& repository : world.repositories()) {
    const auto path = canonical(repository);
    const auto moved = trace.next(0, {"rename", path / "refs/heads/main.lock"});
    ASSERT_LT(moved, trace.size());
    int objects = 0;
    const std::vector<std::string> publishing{"rename", path / "objects"};
    for (auto at = trace.next(0, publishing); at < trace.size(); at = trace.next(at, publishing)) {
      const auto [draft, object] = trace.paths(at);
      EXPECT_LT(synced(0, draft), at);
      EXPECT_LT(synced(at, object.parent_path()), moved);
      EXPECT_LT(synced(at, path / "objects"), moved);
      ++objects;
    }
    EXPECT_EQ(objects, 5) << "a file, three trees and a commit";
    EXPECT_LT(step("claimed"), moved);
    EXPECT_LT(trace.next(0, {"sync(", path / "refs/heads/"}), moved);
    EXPECT_LT(synced(moved, path / "refs/heads"), commit_begins(step("claimed")));
  }
}

}  // namespace
}  // namespace tandem::test
