// Nodes of the test bank that suffer faults on request: `teller DATABASE CACHE [KEY...]`.
//
// The command `open` forks a node, which is much quicker than starting a program. It says
// `ready PID`, and then takes these commands, one a line:
//   fault step|sync N KIND    In the next command, at its Nth step or its Nth sync of a file.
//   pay ID PROJECT...
//   pay-together ID PROJECT   Three units, as a group. It answers `paid ACCOUNT...`, not `ok`.
//   create PROJECT [REPOSITORY]
//   open-accounts ID PROJECT ACCOUNT...
//   branch +NAME|-NAME PROJECT [FROM]
//   merge|pin REF PROJECT
//   recover, upkeep, upgrade
// It says `at STEP` at each step and `fault` at each fault, and then `ok` or `failed KIND: WHY`.
// The node of `open SEED` makes random payments, saying `paid ID`, until a timer kills it.
// The parent says `stopped` or `killed` when that happens to the node.

#include <git2.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <ctime>
#include <iostream>
#include <iterator>
#include <map>
#include <mutex>
#include <random>
#include <sstream>

#include "tandem/testing.hpp"
#include "tests/support/bank.hpp"
#include "tests/support/grouping.hpp"
#include "tests/support/pair_node.hpp"

namespace {

using namespace tandem;
using tandem::testing::Hook;
using tandem::testing::StepContext;

/// Guards the output and the faults.
std::recursive_mutex mutex;

void say(const std::string& line) {
  const std::scoped_lock lock(mutex);
  std::cout << line + '\n' << std::flush;
}

void limit_file_size(bool to_nothing) {
  rlimit limit{};
  ::getrlimit(RLIMIT_FSIZE, &limit);
  limit.rlim_cur = to_nothing ? 0 : limit.rlim_max;
  ::setrlimit(RLIMIT_FSIZE, &limit);
}

/// The faults scheduled at one kind of point (commit steps or file syncs), by the point's number.
struct Points {
  std::map<int, std::string> faults;
  int passed = 0;

  /// Counts one more point, and triggers the fault that is due there. Returns the fault's kind, so
  /// that the caller can trigger the kinds that this function cannot; empty if none is due.
  std::string pass() {
    const std::scoped_lock lock(mutex);
    const auto due = faults.find(++passed);
    if (due == faults.end()) return {};
    say("fault");
    if (due->second == "kill") std::ignore = std::raise(SIGKILL);
    if (due->second == "stop") std::ignore = std::raise(SIGSTOP);
    if (due->second == "full") limit_file_size(true);
    return due->second;
  }
};

Points steps;
Points syncs;

int sync_file(long call, int file) {
  if (syncs.pass() != "error") return static_cast<int>(::syscall(call, file));
  errno = EIO;
  return -1;
}

void at_step(const StepContext& context) {
  say("at " + std::string(to_string(context.step())));
  const auto kind = steps.pass();
  if (kind == "error") throw Unavailable("a staged fault");
  if (kind == "drop") context.drop_connection();
}

std::string pay_together(const test::Bank& bank, const std::string& id,
                         const std::string& project) {
  const std::vector<std::string> accounts{"a", "b", "c"};
  std::vector<std::function<void()>> units;
  units.reserve(accounts.size());
  for (const auto& account : accounts)
    units.emplace_back([&] { bank.pay({id + account, {{project, account, 1}}}); });
  const auto outcomes = test::run_as_group(bank.storage, {"bank", project}, units);
  std::string answer = "paid";
  for (std::size_t i = 0; i < accounts.size(); ++i) {
    if (outcomes[i] == "ok") {
      answer += ' ' + accounts[i];
    } else if (!::testing::Value(outcomes[i], test::is_unavailable())) {
      answer += ' ' + outcomes[i];
    }
  }
  return answer;
}

std::string obey(const test::Bank& bank, const std::vector<std::string>& words) {
  const auto& command = words.at(0);
  if (command == "pay-together") return pay_together(bank, words.at(1), words.at(2));
  if (command == "recover") {
    bank.storage.recover();
  } else if (command == "upkeep") {
    bank.storage.run_upkeep();
  } else if (command == "upgrade") {
    bank.storage.upgrade();
  } else if (command == "create") {
    bank.create(words.at(1), words.size() > 2 ? words[2] : "");
  } else if (command == "open-accounts") {
    bank.open_accounts(words.at(1), words.at(2), {words.begin() + 3, words.end()});
  } else if (command == "merge") {
    const auto scope = bank.in(words.at(2));
    std::ignore = bank.storage.branches().merge(words.at(1));
  } else if (command == "pin") {
    const auto scope = bank.storage.scope().push({"bank", words.at(2), words.at(1)});
    std::ignore = bank.storage.branches().pin();
  } else if (command == "branch") {
    bank.change_branch(words.at(1), words.at(2), words.size() > 3 ? words[3] : "");
  } else {
    bank.pay(test::payment_across(words.at(1), {words.begin() + 2, words.end()}));
  }
  return "ok";
}

void serve(const test::Bank& bank) {
  const Hook hook(bank.storage, at_step);
  say("ready " + std::to_string(::getpid()));
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream text(line);
    const std::vector<std::string> words{std::istream_iterator<std::string>(text), {}};
    if (words.at(0) == "fault") {
      (words.at(1) == "step" ? steps : syncs).faults[std::stoi(words.at(2))] = words.at(3);
      continue;
    }
    steps.passed = syncs.passed = 0;
    std::string answer;
    try {
      answer = obey(bank, words);
    } catch (const Unavailable& error) {
      answer = std::string("failed Unavailable: ") + error.what();
    } catch (const Error& error) {
      answer = std::string("failed otherwise: ") + error.what();
    }
    limit_file_size(false);
    steps = syncs = {};
    std::ranges::replace(answer, '\n', ' ');
    say(answer);
  }
}

/// Kills this process after the delay. A kernel timer sends the signal, so it can arrive at any
/// instruction.
void die_after(std::chrono::nanoseconds delay) {
  sigevent event{};
  event.sigev_notify = SIGEV_SIGNAL;
  event.sigev_signo = SIGKILL;
  timer_t timer{};
  const itimerspec when{.it_interval = {}, .it_value = {0, delay.count()}};
  if (::timer_create(CLOCK_MONOTONIC, &event, &timer) != 0 ||
      ::timer_settime(timer, 0, &when, nullptr) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot set a timer");
  }
}

[[noreturn]] void pay_until_killed(const StorageOptions& options, const std::string& seed) {
  std::seed_seq sequence(seed.begin(), seed.end());
  std::mt19937 random(sequence);
  const auto up_to = [&](int most) { return std::uniform_int_distribution(1, most)(random); };
  // One node in twenty is killed early, while opening the store settles what other nodes left.
  if (up_to(20) == 1) die_after(std::chrono::microseconds(up_to(10000)));
  const test::Bank bank(options);
  const bool in_groups = up_to(2) == 1;
  std::atomic<int> steps_to_live = up_to(in_groups ? 32 : 16);
  const std::chrono::microseconds last_moments(up_to(16 << up_to(8)));
  const Hook hook(bank.storage, [&](const StepContext& context) {
    at_step(context);
    if (--steps_to_live == 0) die_after(last_moments);
  });
  std::vector<std::string> projects{"one", "two", "rows"};
  for (int number = 1;; ++number) {
    if (in_groups) {
      const auto project = up_to(2) == 1 ? "one" : "two";
      const auto paying = [&](const char* account) {
        return [&, account] {
          const auto id = seed + "-" + std::to_string(number) + account;
          bank.pay({id, {{project, account, -1}, {"rows", account, 1}}});
          say("paid " + id);
        };
      };
      // The branch is held while the units queue. They may be waiting for another node's fairness
      // lock, whose owner waits for the branch, so the hold must be short.
      for (const auto& outcome :
           test::run_as_group(bank.storage, {"bank", project}, {paying("a"), paying("b")}, {},
                              std::chrono::milliseconds(50))) {
        if (outcome != "ok") say(outcome);
      }
      continue;
    }
    std::ranges::shuffle(projects, random);
    auto payment = test::payment_across(seed + "-" + std::to_string(number),
                                        {projects.begin(), projects.begin() + 1 + up_to(2)});
    for (auto& leg : payment.legs) leg.account = up_to(2) == 1 ? "a" : "b";
    bank.pay(payment);
    say("paid " + payment.id);
  }
}

[[noreturn]] void be_a_node(const StorageOptions& options, const std::string& seed) {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  try {
    if (!seed.empty()) pay_until_killed(options, seed);
    serve(test::Bank(options));
  } catch (const std::exception& error) {
    say(std::string("failed: ") + error.what());
  }
  ::_exit(0);
}

}  // namespace

// These functions replace the C library's fsync and fdatasync, for SQLite too.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" int fsync(int file) { return sync_file(SYS_fsync, file); }
extern "C" int fdatasync(int file) { return sync_file(SYS_fdatasync, file); }
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

int main(int count, char** values) {
  const std::vector<std::string> arguments(values, values + count);
  std::ignore = std::signal(SIGXFSZ, SIG_IGN);
  const StorageOptions options{.database = arguments.at(1),
                               .cache = arguments.at(2),
                               .credentials = test::GitServer::credentials(),
                               .upkeep = Upkeep::manual,
                               .secret_keys = {arguments.begin() + 3, arguments.end()}};
  // Initialize libgit2 once, before forking the nodes, because it is slow to read the system's
  // certificates.
  git_libgit2_init();
  for (std::string line; std::getline(std::cin, line);) {
    const pid_t node = ::fork();
    if (node < 0) return 1;
    if (node == 0) be_a_node(options, line == "open" ? "" : line.substr(line.find(' ') + 1));
    int status = 0;
    while (::waitpid(node, &status, WUNTRACED) == node && WIFSTOPPED(status)) say("stopped");
    if (!WIFSIGNALED(status) || WTERMSIG(status) != SIGKILL) return status == 0 ? 0 : 1;
    say("killed");
  }
}
