#include <gmock/gmock.h>

#include <atomic>
#include <future>
#include <latch>
#include <mutex>
#include <set>
#include <thread>

#include "tandem/testing.hpp"
#include "tests/support/bank.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/grouping.hpp"
#include "tests/support/pair_node.hpp"

namespace tandem::test {
namespace {

using namespace std::chrono_literals;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using testing::Hook;
using ::testing::SizeIs;
using ::testing::StartsWith;
using testing::Step;
using testing::StepContext;

struct GroupPlace {
  Sql sql;
  std::string project;
};
std::ostream& operator<<(std::ostream& out, const GroupPlace& place) {
  return out << place.sql << '_' << place.project;
}

struct CommitCounter final : Listener {
  void on_activity(const Activity& activity) noexcept override {
    if (activity.kind == Activity::Kind::statement && activity.name.ends_with("COMMIT")) ++commits;
  }
  std::atomic<int> commits = 0;
};

class Grouping : public ::testing::TestWithParam<GroupPlace> {
 protected:
  Grouping() {
    bank.executor.run([&] {
      const auto pushed = bank.in(project);
      for (const auto* id : {"c", "d"}) bank.accounts.add({id, opening_balance});
    });
  }
  void TearDown() override {
    if (project != "rows") world.expect_git_agrees_with(bank);
  }

  StorageOptions options() {
    auto chosen = world.options();
    chosen.listener = counter;
    chosen.signer = [this](std::string_view) {
      if (on_signing) on_signing();
      return "-----BEGIN PGP SIGNATURE-----\n\nAAAA\n-----END PGP SIGNATURE-----\n";
    };
    return chosen;
  }

  /// A unit that adds 1 to an account, and records a payment with the account's name.
  std::function<void()> paying(const std::string& account, UnitOptions unit = {}) {
    return paying({account, {{project, account, 1}}}, std::move(unit));
  }
  std::function<void()> paying(const Payment& payment, UnitOptions unit = {}) {
    if (unit.message.empty()) unit.message = "Pay " + payment.id;
    return [this, payment, unit] { bank.pay(payment, unit); };
  }
  std::vector<std::string> together(const std::vector<std::function<void()>>& units,
                                    const std::function<void()>& once_queued = {}) {
    return run_as_group(bank.storage, {"bank", project}, units, once_queued);
  }

  /// The accounts that have been paid, a letter for each 1. The payments must agree.
  std::string paid() {
    return bank.executor.run([&] {
      std::string letters;
      int recorded = 0;
      for (const auto& [account, balance] : bank.balances({project}))
        letters.append(static_cast<std::size_t>(balance - opening_balance), account.back());
      for (const auto& payment : bank.payments.query()) recorded += payment->legs.front().amount;
      EXPECT_EQ(recorded, letters.size());
      return letters;
    });
  }
  std::string log(const std::string& format, int count) {
    return git(world.repository(project),
               {"log", "--reverse", "--format=" + format, "-" + std::to_string(count), "main"});
  }
  /// The units that were pushed after the first of their groups.
  int followers_pushed() {
    return std::stoi(git(world.repository(project),
                         {"rev-list", "--count", "--grep=^Tandem-Unit: .*-[0-9]", "main"}));
  }

  std::string project = GetParam().project;
  BankWorld world{GetParam().sql, {project, "rows"}};
  std::shared_ptr<CommitCounter> counter = std::make_shared<CommitCounter>();
  std::function<void()> on_signing;
  Bank bank{options()};
};

const GroupPlace sqlite_rows{Sql::sqlite, "rows"};
const GroupPlace sqlite_branch{Sql::sqlite, "one"};
const GroupPlace postgres_remote{Sql::postgres, "far"};
INSTANTIATE_TEST_SUITE_P(Any, Grouping,
                         ::testing::Values(sqlite_rows, sqlite_branch, postgres_remote),
                         ::testing::PrintToStringParamName());
class GroupingInGit : public Grouping {};
INSTANTIATE_TEST_SUITE_P(, GroupingInGit, ::testing::Values(sqlite_branch, postgres_remote),
                         ::testing::PrintToStringParamName());
class GroupingOnAServer : public Grouping {};
INSTANTIATE_TEST_SUITE_P(, GroupingOnAServer, ::testing::Values(postgres_remote),
                         ::testing::PrintToStringParamName());

TEST_P(Grouping, UnitsThatWaitShareOneTransaction) {
  EXPECT_THAT(together({paying("a"), paying("b"), paying("c")}, [&] { counter->commits = 0; }),
              Each("ok"));
  EXPECT_EQ(counter->commits, project == "rows" ? 1 : 2) << "a branch's claim takes one more";
  EXPECT_EQ(paid(), "abc");
}

TEST_P(Grouping, AUnitThatConflictsWithAnEarlierMemberFailsAloneOrRunsAgain) {
  const auto rival = [&](const std::string& id, int attempts) {
    return paying({id, {{project, "a", 1}}}, {.attempts = attempts});
  };
  EXPECT_THAT(together({paying("a"), rival("once", 1), paying("b"), rival("twice", 2)}),
              ElementsAre("ok", HasSubstr("conflicted in each of its 1"), "ok", "ok"));
  EXPECT_EQ(paid(), "aab");
}

TEST_P(Grouping, OfTwoMembersThatAddOneRowOnlyOneSucceeds) {
  const auto outcomes = together({paying("a"), paying({"a", {{project, "d", 1}}}), paying("c")});
  EXPECT_THAT(outcomes, ::testing::UnorderedElementsAre("ok", StartsWith("AlreadyExists"), "ok"));
  EXPECT_EQ(paid(), outcomes[0] == "ok" ? "ac" : "cd");
}

TEST_P(GroupingInGit, TheCommitOfAUnitWhoseRowsConflictIsNeverPushed) {
  const auto with_row = [&](const std::string& account) {
    return paying({account, {{project, account, 1}, {"rows", "b", 5}}}, {.attempts = 1});
  };
  EXPECT_THAT(together({with_row("a"), with_row("b"), paying("c")}),
              ElementsAre("ok", HasSubstr("conflicted"), "ok"));
  EXPECT_EQ(paid(), "ac");
  EXPECT_EQ(log("%s", 2), "Pay a\nPay c\n");
}

TEST_P(Grouping, ALeaderThatFailsHandsOver) {
  std::stop_source stop;
  EXPECT_THAT(together({paying("a", {.stop = stop.get_token()}), paying("b"), paying("c")},
                       [&] { stop.request_stop(); }),
              ElementsAre(StartsWith("Cancelled"), "ok", "ok"));
  EXPECT_EQ(paid(), "bc");
}

TEST_P(Grouping, AFollowerKeepsItsOwnTimeout) {
  std::latch has_ended(1);
  const auto impatient = [&] {
    EXPECT_THAT(outcome_of(paying("c", {.timeout = 500ms})), HasSubstr("timed out"));
    has_ended.count_down();
  };
  EXPECT_THAT(together({paying("a"), paying("b"), impatient}, [&] { has_ended.wait(); }),
              Each("ok"));
  EXPECT_EQ(paid(), "ab");
}

TEST_P(Grouping, AFollowerCanBeCancelledUntilThePushAndNoLater) {
  for (const auto step : {Step::validated, Step::before_commit}) {
    std::stop_source stop;
    const Hook hook(bank.storage, step, [&] { stop.request_stop(); });
    const auto round = std::string(to_string(step));
    EXPECT_THAT(together({paying({round + "a", {{project, "a", 1}}}),
                          paying({round + "b", {{project, "b", 1}}}, {.stop = stop.get_token()}),
                          paying({round + "c", {{project, "c", 1}}})}),
                ElementsAre("ok", StartsWith(step == Step::validated ? "Cancelled" : "ok"), "ok"));
  }
  EXPECT_EQ(paid(), "aabcc");
}

TEST_P(Grouping, AFailureAfterThePushFailsEveryMember) {
  {
    const Hook hook(bank.storage, Step::before_commit, [] { throw Unavailable("a staged fault"); });
    EXPECT_THAT(together({paying("a"), paying("b"), paying("c")}),
                Each("Unavailable: a staged fault"));
  }
  EXPECT_EQ(paid(), "");
  if (project == "rows") return;
  EXPECT_EQ(log("%s", 6),
            "Pay a\nPay b\nPay c\nRevert \"Pay c\"\nRevert \"Pay b\"\nRevert \"Pay a\"\n");
  EXPECT_THAT(bank.storage.repairs(), SizeIs(3));
  const auto pushed = bank.in(project);
  EXPECT_THAT(bank.executor.run([&] { return bank.accounts.history("b"); }), SizeIs(1));
}

TEST_P(Grouping, ManyThreadsLoseNothing) {
  constexpr int threads = 8;
  const int each = soaking() ? 200 : 4;
  std::vector<std::function<void()>> payers;
  payers.reserve(threads);
  for (int thread = 0; thread < threads; ++thread) {
    payers.emplace_back([&, thread] {
      for (int i = 0; i < each; ++i) {
        const std::string account(1, static_cast<char>('a' + ((thread + i) % 4)));
        bank.pay({std::to_string((thread * each) + i), {{project, account, 1}}}, {.attempts = 50});
      }
    });
  }
  EXPECT_THAT(together(payers), Each("ok"));
  EXPECT_THAT(paid(), SizeIs(threads * each));
  if (project != "rows") {
    EXPECT_GE(followers_pushed(), 3);
  }
}

TEST_P(GroupingInGit, EachUnitHasItsOwnCommitAuthorReceiptAndThread) {
  std::mutex mutex;
  std::map<std::thread::id, std::string> seen;
  const auto note = [&](std::string_view what) {
    const std::scoped_lock lock(mutex);
    (seen[std::this_thread::get_id()] += what) += ' ';
  };
  on_signing = [&] { note("signed"); };
  const Hook hook(bank.storage,
                  [&](const StepContext& context) { note(to_string(context.step())); });
  std::array<std::string, 3> commits;
  const auto editing = [&](std::size_t number) {
    return [&, number] {
      const std::string name(1, static_cast<char>('a' + number));
      auto unit =
          bank.executor.begin({.message = "Own " + name, .author = {name, name + "@example.com"}});
      bank.account(project, name)->owner = name;
      commits.at(number) = unit.commit().commits.at(0).commit;
    };
  };
  EXPECT_THAT(together({editing(0), editing(1), editing(2)}), Each("ok"));
  EXPECT_EQ(log("%H %an %s", 3),
            commits[0] + " a Own a\n" + commits[1] + " b Own b\n" + commits[2] + " c Own c\n");
  EXPECT_EQ(followers_pushed(), 2);
  EXPECT_THAT(seen, SizeIs(3));
  EXPECT_THAT(seen, Each(::testing::Pair(::testing::_,
                                         "changes_found signed objects_written claimed validated "
                                         "branch_moved before_commit committed ")));
}

TEST_P(GroupingInGit, ASignerThatFailsOrHangsTakesNoOtherUnitWithIt) {
  thread_local std::function<void()> own_signing;
  on_signing = [] {
    if (own_signing) std::exchange(own_signing, {})();
  };
  const auto with_signer = [&](const std::string& account, std::function<void()> signing) {
    return [this, account, signing = std::move(signing)] {
      own_signing = signing;
      paying(account)();
    };
  };
  EXPECT_THAT(
      together({paying("a"), with_signer("b", [] { throw Rejected("no key"); }), paying("c")}),
      ElementsAre("ok", HasSubstr("no key"), "ok"));

  std::stop_source stop;
  std::latch leader_has_left(1);
  const auto leader = [&] {
    EXPECT_THAT(outcome_of(paying("d", {.stop = stop.get_token()})), StartsWith("Cancelled"));
    leader_has_left.count_down();
  };
  const auto hang = [&] {
    stop.request_stop();
    leader_has_left.wait();
  };
  EXPECT_THAT(together({leader, with_signer("b", hang)}), Each("ok"));
  EXPECT_EQ(paid(), "abc");
}

TEST_P(GroupingInGit, APersonsPushFailsOnlyTheUnitThatReadWhatItChanged) {
  const Checkout person(world.repository(project));
  const auto file = project + "/accounts/b.json";
  person.write(file, R"({"balance": 100, "owner": "by hand"})");
  const Hook hook(bank.storage, Step::validated, [&] { person.push(); });
  EXPECT_THAT(together({paying("a"), paying("b", {.attempts = 1}), paying("c")}),
              ElementsAre("ok", HasSubstr("conflicted"), "ok"));
  EXPECT_EQ(log("%s", 3), "Edit by hand\nPay a\nPay c\n");
  // The check of the files reads one member on each line.
  paying("b")();
  person.pull();
  person.write(file, "{\n\"balance\": 101\n}\n");
  person.push();
  bank.storage.projects().refresh({"bank", project});
  EXPECT_EQ(paid(), "abc");
}

TEST_P(GroupingInGit, RevertingARebasedGroupKeepsAPersonsEdit) {
  const Checkout person(world.repository(project));
  const Hook hook(bank.storage, Step::before_commit, [&] {
    person.pull();
    person.git({"rebase", "--quiet", "--force-rebase", "HEAD~3"});
    person.write(project + "/accounts/b.json", "{\n\"balance\": 101,\n\"owner\": \"by hand\"\n}\n");
    person.git({"commit", "--quiet", "--all", "--message=Edit by hand"});
    person.git({"push", "--quiet", "--force"});
    throw Unavailable("a staged fault");
  });
  EXPECT_THAT(together({paying("a"), paying("b"), paying("c")}), Each(is_unavailable()));
  EXPECT_EQ(paid(), "");
  EXPECT_EQ(bank.executor.run([&] { return bank.account(project, "b")->owner; }), "by hand");
}

TEST_P(GroupingOnAServer, AGroupIsOnePush) {
  std::atomic<int> pushes = 0;
  world.server().intercept([&](const GitServer::Request& request) {
    if (request.is_push && request.has_credentials) ++pushes;
    return std::nullopt;
  });
  EXPECT_THAT(together({paying("a"), paying("b"), paying("c"), paying("d")}), Each("ok"));
  world.server().intercept(nullptr);
  EXPECT_EQ(pushes, 1);
}

TEST_P(GroupingOnAServer, AUnitThatAHookRefusesFailsAlone) {
  const auto hook = world.repository(project) / "hooks/pre-receive";
  write_file(
      hook,
      "#!/bin/sh\nread old new ref\ngit log --format=%s $old..$new | grep -q Forbidden || exit 0\n"
      "echo that is forbidden\nexit 1\n");
  permissions(hook, std::filesystem::perms::owner_all);
  const UnitOptions forbidden{.message = "Forbidden"};
  EXPECT_THAT(together({paying("a"), paying("b"), paying("c", forbidden), paying("d")}),
              ElementsAre("ok", "ok", is_rejected("that is forbidden"), "ok"));
  EXPECT_GE(followers_pushed(), 1);
  EXPECT_THAT(together({paying("c", forbidden), paying({"e", {{project, "a", 1}}})}),
              ElementsAre(is_rejected("that is forbidden"), "ok"));
  EXPECT_EQ(paid(), "aabd");
}

TEST_P(GroupingOnAServer, APushThatLandsAfterItsGroupFailedIsRevertedWhole) {
  world.server().hold_next_push();
  const UnitOptions brief{.timeout = 3s};
  EXPECT_THAT(together({paying("a", brief), paying("b", brief)}), Each(is_unavailable()));
  world.server().wait_until_push_is_held();
  world.server().release_push();
  bank.storage.recover();
  EXPECT_EQ(paid(), "");
  EXPECT_EQ(world.reverts(), 2);
}

}  // namespace
}  // namespace tandem::test
