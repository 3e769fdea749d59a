#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "tests/crashes/teller.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/tcp_proxy.hpp"

// Each test injects a fault at point N of a commit, checks the store, and repeats with N + 1 until
// the commit ends before the fault is reached.
namespace tandem::test {
namespace {

using ::testing::IsSupersetOf;
using ::testing::StartsWith;

struct Layout {
  Sql sql;
  /// The name of the second project with a repository of its own; the first is `one`.
  std::string second;
};

std::ostream& operator<<(std::ostream& out, const Layout& layout) {
  return out << layout.sql << (layout.second == "far" ? "_remote" : "_local");
}

std::vector<Layout> layouts(const std::vector<Sql>& databases) {
  std::vector<Layout> all;
  for (const auto sql : databases) {
    all.push_back({sql, "two"});
    if (soaking()) all.push_back({sql, "far"});
  }
  return all;
}

class Sweep : public ::testing::TestWithParam<Layout> {
 protected:
  /// A unit that moves several branches settles a remote one first, which is one more step.
  const int before_commit = last_step_before_commit(3) + (GetParam().second == "far" ? 1 : 0);
  static constexpr std::array kinds{"error", "drop", "full", "kill"};

  void TearDown() override {
    world.expect_git_agrees_with(reader);
    for (const auto& path : world.repositories()) git(path, {"fsck", "--strict"});
  }

  Payment next_payment() { return payment_across(std::to_string(++payments), world.projects()); }

  /// In tests with two faults, the earliest step at which to inject the first. The quick run uses
  /// only the last step, which leaves the most to revert.
  [[nodiscard]] int earliest_first_fault() const {
    return soaking() && GetParam().second != "far" ? 1 : before_commit;
  }
  /// The soak run tries each kind of second fault at each step. The quick run tries one kind.
  static std::size_t rounds() { return soaking() ? kinds.size() : 1; }
  static const char* kind_in(std::size_t round, int at) {
    return kinds.at((round + static_cast<std::size_t>(at + (at / 4))) % kinds.size());
  }

  /// Each payment sets a secret in Git and one in a row. A reference that a reader meets must have
  /// its value, and a payment that failed must leave none.
  void expect_last_pin() const {
    for (const auto* project : {"one", "rows"}) {
      const auto pushed = reader.in(project);
      const auto card = reader.cards.find("card");
      EXPECT_EQ(card ? card->pin.reveal() : "", pins.empty() ? "" : pins.back());
    }
    EXPECT_EQ(reader.storage.secrets().list().size(), 2 * pins.size());
  }

  StorageOptions with_key() {
    auto options = world.options();
    options.secret_keys = {std::string(64, '1')};
    return options;
  }

  /// A reader must see all of the payment or none, and after recovery so must plain Git.
  void expect_whole(const Payment& payment, bool applied) {
    if (applied) {
      balances = after(balances, payment);
      pins.push_back(std::string(marked_pin) + payment.id);
    }
    const auto expect_read = [&] {
      reader.executor.run([&] {
        EXPECT_EQ(reader.balances(world.projects()), balances);
        EXPECT_EQ(static_cast<bool>(reader.payments.find(payment.id)), applied);
        expect_last_pin();
      });
    };
    expect_read();
    reader.storage.recover();
    expect_read();
    for (const auto& branch : reader.storage.status()) {
      const auto path = branch.repository.starts_with("http")
                            ? world.repository("far")
                            : std::filesystem::path(branch.repository);
      EXPECT_FALSE(branch.claimed);
      EXPECT_EQ(read_file(path / "refs/heads/main"), branch.head + "\n");
    }
  }

  void expect_whole(const Payment& payment, const Outcome& outcome) {
    SCOPED_TRACE(::testing::PrintToString(outcome.steps) + " " + outcome.answer);
    const bool committed = std::ranges::count(outcome.steps, "committed") != 0;
    if (!outcome.answer.empty()) {
      EXPECT_THAT(outcome.answer, StartsWith(committed ? "ok" : "failed Unavailable"));
    }
    expect_whole(payment, committed);
  }

  BankWorld world{GetParam().sql, {"one", GetParam().second, "left", "right", "rows"}};
  Bank reader{with_key()};
  Teller payer{with_key()};
  std::vector<std::string> pins;
  Balances balances = reader.balances(world.projects());
  int payments = 0;
};

INSTANTIATE_TEST_SUITE_P(, Sweep, ::testing::ValuesIn(layouts({Sql::sqlite, Sql::postgres})),
                         ::testing::PrintToStringParamName());

TEST_P(Sweep, AFaultAtAnyStepOfACommitLeavesAllOrNothing) {
  for (const auto* kind : kinds) {
    for (int at = 1; !HasFailure(); ++at) {
      SCOPED_TRACE(kind + (" at step " + std::to_string(at)));
      const auto payment = next_payment();
      const auto outcome = payer.pay(payment, {{at, kind}});
      expect_whole(payment, outcome);
      if (outcome.faults != 0) continue;
      EXPECT_EQ(outcome.answer, "ok");
      EXPECT_EQ(at, before_commit + 2);
      break;
    }
  }
}

TEST_P(Sweep, ASecondFaultWhileAUnitTakesItselfBackLeavesNothing) {
  std::set<std::string> steps;
  for (int first = earliest_first_fault(); first <= before_commit; ++first) {
    for (std::size_t round = 0; round < 2 * rounds(); ++round) {
      const auto* first_kind = round < rounds() ? "error" : "drop";
      for (int at = first + 1; !HasFailure(); ++at) {
        SCOPED_TRACE(::testing::Message() << first_kind << " at step " << first << ", then "
                                          << kind_in(round, at) << " at step " << at);
        const auto payment = next_payment();
        const auto outcome = payer.pay(payment, {{first, first_kind}, {at, kind_in(round, at)}});
        expect_whole(payment, outcome);
        steps.insert(outcome.steps.begin(), outcome.steps.end());
        if (outcome.faults < 2) break;
      }
    }
  }
  EXPECT_THAT(steps,
              IsSupersetOf({"claim_abandoned", "revert_written", "reverted", "before_adopt"}));
}

TEST_P(Sweep, AFaultAtAnyStepOfRecoveryFromAKillLeavesNothing) {
  Teller recoverer(world.options());
  for (int first = earliest_first_fault(); first <= before_commit; ++first) {
    for (std::size_t round = 0; round < rounds(); ++round) {
      for (int at = 1; !HasFailure(); ++at) {
        SCOPED_TRACE(::testing::Message() << "kill at step " << first << ", then "
                                          << kind_in(round, at) << " at step " << at);
        recoverer.open();
        const auto payment = next_payment();
        const auto killed = payer.pay(payment, {{first, "kill"}});
        const auto outcome = recoverer.recover({{at, kind_in(round, at)}});
        expect_whole(payment, killed);
        if (outcome.faults != 0) continue;
        EXPECT_EQ(outcome.answer, "ok");
        EXPECT_TRUE(first < before_commit || at == 13) << "three branches, four steps each";
        break;
      }
    }
  }
}

TEST_P(Sweep, ASyncThatFailsLeavesAllOrNothing) {
  const int stride = soaking() ? 1 : 3;
  for (int at = 1; !HasFailure(); at += stride) {
    SCOPED_TRACE("error at sync " + std::to_string(at));
    const auto payment = next_payment();
    const auto outcome = payer.pay(payment, {{at, "error", "sync"}});
    expect_whole(payment, outcome);
    if (outcome.faults == 0) break;
  }
  EXPECT_GT(payments * stride, 20);
}

TEST_P(Sweep, AKillInsideASyncLeavesAllOrNothingAndNoLockThatStopsTheNextUnit) {
  const auto repositories = world.repositories();
  int stale_locks = 0;
  // The first thirty or so fsync calls are for Git objects, and the quick run only samples those.
  for (int at = 1; !HasFailure(); at += soaking() || at > 30 ? 1 : 10) {
    SCOPED_TRACE("kill at sync " + std::to_string(at));
    const auto payment = next_payment();
    const auto outcome = payer.pay(payment, {{at, "kill", "sync"}});
    for (const auto& path : repositories) {
      if (exists(path / "refs/heads/main.lock")) ++stale_locks;
    }
    expect_whole(payment, outcome);
    if (outcome.faults == 0) break;
  }
  EXPECT_GT(stale_locks, 0);
  for (const auto& path : repositories) EXPECT_FALSE(exists(path / "refs/heads/main.lock"));
}

TEST_P(Sweep, AStoppedUnitBlocksNoReaderAndCommitsWhenItGoesOn) {
  for (int at = 1; at <= before_commit; ++at) {
    SCOPED_TRACE("stop at step " + std::to_string(at));
    const auto payment = next_payment();
    ASSERT_EQ(payer.pay(payment, {{at, "stop"}}).answer, "stopped");
    EXPECT_EQ(reader.balances(world.projects()), balances);
    if (at == before_commit) {
      EXPECT_EQ(Bank(world.options()).balances(world.projects()), balances);
    }
    payer.signal(SIGCONT);
    const auto outcome = payer.finish();
    EXPECT_EQ(outcome.answer, "ok");
    expect_whole(payment, outcome);
  }
  EXPECT_EQ(world.reverts(), 0);
}

struct Countdown : Listener {
  void on_activity(const Activity& activity) noexcept override {
    if (activity.kind == Activity::Kind::statement && --left == 0) action();
  }
  int left = 0;
  std::function<void()> action;
};

class NetworkSweep : public Sweep {
 protected:
  StorageOptions through_proxy() {
    auto options = with_key();
    options.database = PostgresServer::shared().through(proxy.port(), options.database);
    options.listener = countdown;
    return options;
  }

  TcpProxy proxy{PostgresServer::shared().port()};
  std::shared_ptr<Countdown> countdown = std::make_shared<Countdown>();
  Bank node{through_proxy()};
};

INSTANTIATE_TEST_SUITE_P(, NetworkSweep, ::testing::ValuesIn(layouts({Sql::postgres})),
                         ::testing::PrintToStringParamName());

// PostgreSQL is not told of the lost connection, so its session keeps its locks until the node
// terminates that session.
TEST_P(NetworkSweep, ALostRequestOrReplyLeavesAllOrNothingAndTheCallerKnowsWhich) {
  const std::string any_message(1, '\0');
  for (const auto drop : {&TcpProxy::drop_request, &TcpProxy::drop_reply_to}) {
    countdown->action = [&] { (proxy.*drop)(any_message); };
    int failures = 0;
    for (int at = 1; !HasFailure(); ++at) {
      SCOPED_TRACE("after statement " + std::to_string(at));
      const auto payment = next_payment();
      countdown->left = at;
      bool applied = true;
      try {
        node.pay(payment);
      } catch (const Unavailable&) {
        applied = false;
        ++failures;
      }
      const bool fired = std::exchange(countdown->left, 0) <= 0;
      proxy.drop_request({});
      expect_whole(payment, applied);
      if (!fired) break;
    }
    EXPECT_GT(failures, 10);
  }
}

TEST_P(NetworkSweep, ACommitInDoubtIsNeitherRetriedNorRevertedUntilTheDatabaseCanBeAsked) {
  for (const bool delivered : {true, false}) {
    const auto payment = next_payment();
    const int reverts = world.reverts();
    {
      const testing::Hook hook(node.storage, testing::Step::before_commit, [&] {
        delivered ? proxy.drop_reply_to("COMMIT") : proxy.drop_request("COMMIT");
        countdown->action = [&] { proxy.go_silent(); };
        countdown->left = 1;
      });
      EXPECT_THROW(node.pay(payment, {.timeout = std::chrono::seconds(2)}), OutcomeUnknown);
    }
    EXPECT_EQ(world.reverts(), reverts);
    proxy.resume();
    // Terminate the lost sessions now, as the server's TCP keepalives would after a minute.
    PostgresServer::shared().execute(
        "SET client_min_messages = error; SELECT pg_terminate_backend(pid, 30000) "
        "FROM (SELECT DISTINCT pid FROM pg_locks WHERE locktype = 'advisory') AS holders");
    expect_whole(payment, delivered);
  }
}

}  // namespace
}  // namespace tandem::test
