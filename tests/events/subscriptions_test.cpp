#include <atomic>
#include <cmath>
#include <future>
#include <nlohmann/json.hpp>
#include <stdexcept>

#include "tests/events/fixture.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/tcp_proxy.hpp"
#include "unitofwork/runtime/runtime.hpp"

namespace tandem::test {
namespace {

using enum ChangeKind;
using ::testing::Field;
using testing::Hook;
using testing::Step;

struct Shipped {
  static constexpr auto event_name = "shipped";
  std::string order;
  double weight = 0;
};
TANDEM_FIELDS(Shipped, order, weight)

struct OddlyShipped {
  static constexpr auto event_name = "shipped";
  int order = 0;
};
TANDEM_FIELDS(OddlyShipped, order)

class Subscribing : public Events {
 protected:
  /// Logs and counts each change, and fails on the note that `poison` is set for.
  Worker subscribe(const Storage& node, const SubscriptionOptions& options = {}) {
    return node.subscribe<Note>(
        "log",
        [this, &node](const Change<Note>& change, UnitOfWork& unit) {
          count(node);
          calls.add(change.id);
          if (poison && change.id == "bad") throw std::runtime_error("cannot digest it");
          unit.after_commit([this, change] { handled.add(change); });
        },
        options);
  }
  [[nodiscard]] std::vector<ParkedChange> parked() const {
    return storage.subscriptions().parked("log");
  }

  std::atomic<bool> poison = true;
  Log<std::string> calls;
  Log<DocumentChange> handled;
};
INSTANTIATE_TEST_SUITE_P(On, Subscribing, each_database(), ::testing::PrintToStringParamName());

TEST_P(Subscribing, DeliversEachLaterChangeInOrderWithItsProjectInScope) {
  put("before");
  const auto worker =
      storage.subscribe<Note>("log", [&](const Change<Note>& change, UnitOfWork& unit) {
        EXPECT_EQ(storage.scope().current(), change.path);
        EXPECT_EQ(change.time, clock->now());
        const auto now = storage.store<Note>().find(change.id);
        if (change.id == "b") {
          EXPECT_EQ(now.version(), change.version);
        }
        unit.after_commit([this, change] { handled.add(change); });
      });
  put("a");
  put("a", 1);
  in(storage, web, [](const auto& notes) {
    notes.remove("a");
    notes.put({"b"});
  });
  worker.wait_until_idle();
  EXPECT_THAT(handled.all(), ElementsAre(note("a", added), note("a", modified), note("a", removed),
                                         note("b", added)));
}

TEST_P(Subscribing, ResumesOnAnotherNodeInTheMiddleOfAUnitsChanges) {
  {
    const auto first = subscribe(storage);
    in(storage, web, [](const auto& notes) {
      for (const auto* id : {"a", "bad", "c"}) notes.put({id});
    });
    calls.wait_for(2);
  }
  EXPECT_EQ(storage.subscriptions().list().at(0).behind_since, clock->now());
  poison = false;
  clock->advance(1min);
  const auto node = open();
  subscribe(node).wait_until_idle();
  EXPECT_THAT(handled.all(), ElementsAre(note("a", added), note("bad", added), note("c", added)));
  EXPECT_EQ(counted(), 3);
  EXPECT_FALSE(storage.subscriptions().list().at(0).behind_since);
}

TEST_P(Subscribing, RunsOnOneNodeAtATime) {
  std::atomic<int> running = 0;
  const auto node = open();
  const auto work_on = [&](const Storage& each) {
    return each.subscribe<Note>("log", [&](const Change<Note>& change) {
      EXPECT_EQ(++running, 1);
      count(each);
      calls.add(change.id);
      --running;
    });
  };
  const auto one = work_on(storage);
  const auto other = work_on(node);
  std::vector<std::string> ids;
  for (int i = 0; i < 30; ++i) put(ids.emplace_back(std::to_string(i)));
  one.wait_until_idle();
  EXPECT_EQ(calls.all(), ids);
  EXPECT_EQ(counted(), 30);
}

TEST_P(Subscribing, DeliversAgainOnlyIfTheUnitDidNotCommit) {
  const auto worker = subscribe(storage);
  std::atomic<bool> cut = false;
  const Hook hook(storage, [&](const testing::StepContext& at) {
    if (at.step() == Step::before_commit && !cut.exchange(true)) at.drop_connection();
  });
  in(open(), web, [](const auto& notes) { notes.put({"a"}); });
  EXPECT_NE(recorder->await(Activity::Kind::job, "log").error, "");
  clock->advance(1s);
  worker.wait_until_idle();
  EXPECT_THAT(handled.all(), ElementsAre(note("a", added)));
  EXPECT_EQ(counted(), 1);
}

TEST_P(Subscribing, BacksOffByTheClockAndThenParks) {
  const auto worker = subscribe(storage, {.park_after = 3, .backoff = 1s});
  put("bad");
  put("good");
  std::size_t failures = 1;
  for (const auto backoff : {1s, 2s}) {
    calls.wait_for(failures);
    const auto expect_stuck = [&] {
      EXPECT_THAT([&] { worker.wait_until_idle(100ms); },
                  ThrowsMessage<Unavailable>(HasSubstr("cannot digest it")));
    };
    recorder->await(Activity::Kind::job, "log", failures);
    clock->advance(backoff - 1ns);
    expect_stuck();
    EXPECT_EQ(calls.all().size(), failures++);
    clock->advance(1ns);
  }
  worker.wait_until_idle();
  EXPECT_THAT(calls.all(), ElementsAre("bad", "bad", "bad", "good"));
  EXPECT_EQ(counted(), 1);
  EXPECT_FALSE(worker.error());
  const auto list = parked();
  ASSERT_EQ(list.size(), 1);
  EXPECT_EQ(list[0].change, note("bad", added));
  EXPECT_EQ(list[0].error, "cannot digest it");
  EXPECT_EQ(storage.subscriptions().list().at(0).parked, 1);
}

TEST_P(Subscribing, KeepsADocumentsOrderThroughParkingAndRetrying) {
  const auto worker = subscribe(storage, {.park_after = 1});
  put("bad");
  put("bad", 1);
  worker.wait_until_idle();
  EXPECT_THROW(std::rethrow_exception(worker.error()), std::runtime_error);
  storage.subscriptions().retry("log");
  worker.wait_until_idle();
  EXPECT_THAT(calls.all(), ElementsAre("bad", "bad"));

  poison = false;
  remove("bad");
  put("good");
  worker.wait_until_idle();
  ASSERT_EQ(parked().size(), 3);
  EXPECT_THAT(parked()[1].error, HasSubstr("waits behind"));
  storage.subscriptions().retry("log", parked()[0].number);
  worker.wait_until_idle();
  EXPECT_THAT(handled.all(), ElementsAre(note("good", added), note("bad", added),
                                         note("bad", modified), note("bad", removed)));
  EXPECT_THAT(parked(), IsEmpty());
}

TEST_P(Subscribing, DiscardingReleasesWhatWaits) {
  const auto worker = subscribe(storage, {.park_after = 1});
  put("bad");
  put("bad", 1);
  worker.wait_until_idle();
  poison = false;
  const auto number = parked().at(0).number;
  open().subscriptions().discard("log", number);
  worker.wait_until_idle();
  EXPECT_THAT(handled.all(), ElementsAre(note("bad", modified)));
  EXPECT_THROW(storage.subscriptions().retry("log", number), NotFound);
}

TEST_P(Subscribing, ParksWhateverIsThrown) {
  const auto worker =
      storage.subscribe<nlohmann::json>("log",
                                        [](const auto& change) {
                                          if (change.id == "a")
                                            throw 1;  // NOLINT(*-exception-baseclass)
                                          throw std::runtime_error("bytes \xff");
                                        },
                                        {.collection = "notes", .park_after = 1});
  put("a");
  put("b");
  worker.wait_until_idle();
  EXPECT_THAT(parked(), ElementsAre(Field(&ParkedChange::error, HasSubstr("unknown type")),
                                    Field(&ParkedChange::error, HasSubstr("bytes"))));
}

TEST_P(Subscribing, ReplayMeetsTheFeedWithNoGapAndNoOverlap) {
  std::atomic<int> written = 0;
  std::optional<Worker> worker;
  {
    const std::jthread writer([&](const std::stop_token& stop) {
      for (; !stop.stop_requested() && written < 200; written.notify_all()) {
        put(std::to_string(written));
        ++written;
      }
    });
    for (int now = 0; now < 5; now = written) written.wait(now);
    worker = subscribe(storage, {.start = SubscriptionOptions::Start::replay});
  }
  put("last");
  worker->wait_until_idle(generous);
  EXPECT_EQ(counted(), written + 1);
}

/// These tests commit while another write transaction is open, which SQLite does not allow.
using SubscribingOnPostgres = Subscribing;
INSTANTIATE_TEST_SUITE_P(, SubscribingOnPostgres, ::testing::Values(Backend{Sql::postgres}),
                         ::testing::PrintToStringParamName());

TEST_P(SubscribingOnPostgres, OneThatIsBeingMadeHoldsUpNoWatcherAndMissesNothing) {
  struct Stops final : Listener {
    void on_activity(const Activity& /*activity*/) noexcept override {
      if (std::this_thread::get_id() == thread && meanwhile) meanwhile();
    }
    std::thread::id thread = std::this_thread::get_id();
    std::function<void()> meanwhile;
  };
  const auto stops = std::make_shared<Stops>();
  const auto node = open([&](StorageOptions& options) { options.listener = stops; });
  int written = 0;
  stops->meanwhile = [&] {
    put(std::to_string(written++));
    EXPECT_NO_THROW(let_watchers_catch_up(storage));
    // Nothing has read the feed since this change, so the change has no feed position yet.
    put(std::to_string(written++));
  };
  const auto worker = subscribe(node, {.start = SubscriptionOptions::Start::replay});
  stops->meanwhile = {};
  worker.wait_until_idle(generous);
  EXPECT_GT(written, 4);
  EXPECT_EQ(counted(), written);
}

TEST_P(Subscribing, RemovingStopsItsWorkersAndFreesTheName) {
  const auto worker = subscribe(storage, {.park_after = 1});
  put("bad");
  worker.wait_until_idle();
  const auto ignore = [](const auto&) {};
  EXPECT_THROW(std::ignore = storage.subscribe<Tally>("log", ignore), AlreadyExists);
  open().subscriptions().remove("log");
  EXPECT_THAT(storage.subscriptions().list(), IsEmpty());
  const auto successor = storage.subscribe<Tally>("log", ignore);
  EXPECT_THROW(worker.wait_until_idle(), NotFound);
  EXPECT_THROW(std::rethrow_exception(worker.error()), NotFound);
  EXPECT_THAT(parked(), IsEmpty());
  EXPECT_THROW(storage.subscriptions().remove("nope"), NotFound);
}

TEST_P(Subscribing, RefusesFaultyNamesAndOptions) {
  const auto ignore = [](const auto&) {};
  EXPECT_THROW(std::ignore = storage.subscribe<Note>("", ignore), UsageError);
  EXPECT_THROW(std::ignore = storage.subscribe<Note>("a\nb", ignore), UsageError);
  EXPECT_THROW(std::ignore = subscribe(storage, {.park_after = 0}), UsageError);
  EXPECT_THROW(std::ignore = subscribe(storage, {.unit = {.attempts = 0}}), UsageError);
  EXPECT_THROW(std::ignore = storage.subscribe<Shipped>(
                   "log", ignore, {.start = SubscriptionOptions::Start::replay}),
               UsageError);
  EXPECT_THAT(storage.subscriptions().list(), IsEmpty());
}

TEST_P(Subscribing, WorksWithOneConnection) {
  const auto node = open([](StorageOptions& options) { options.connections = 1; });
  const auto worker = node.subscribe<Note>("log", [&](const auto&, UnitOfWork& unit) {
    unit.after_commit([&] { node.executor().run([&] { count(node); }); });
  });
  put("a");
  worker.wait_until_idle();
  EXPECT_EQ(counted(), 1);
}

TEST_P(Subscribing, AHandlerMayStopItsOwnWorker) {
  std::promise<Worker*> self;
  auto worker = storage.subscribe<Note>("log", [&](const Change<Note>& change) {
    count(storage);
    self.get_future().get()->stop();
    calls.add(change.id);
  });
  self.set_value(&worker);
  put("a");
  calls.wait_for(1);
  worker.stop();
  EXPECT_THROW(worker.wait_until_idle(), Cancelled);
  EXPECT_FALSE(worker.error());
  EXPECT_EQ(counted(), 0);
}

TEST_P(Subscribing, DeliversAnEventIfAndOnlyIfItsUnitCommits) {
  const auto worker = storage.subscribe<Shipped>("mail", [&](const Shipped& event) {
    calls.add(event.order + " in " + to_string(storage.scope().current().value_or(ProjectPath{})));
  });
  const auto executor = storage.executor();
  executor.begin().publish(Shipped{"abandoned"});
  int attempts = 0;
  executor.run([&](UnitOfWork& unit) {
    unit.publish(Shipped{"attempt " + std::to_string(++attempts)});
    if (attempts == 1) throw Conflict("staged");
    const auto of_thread = storage.scope().push(web);
    unit.publish(Shipped{"one"});
    const auto of_unit = unit.scope().push({"acme"});
    unit.publish(Shipped{"two"});
    EXPECT_THAT([&] { unit.publish(Shipped{"x", std::nan("")}); },
                ThrowsMessage<InvalidDocument>(HasSubstr("weight")));
  });
  worker.wait_until_idle();
  EXPECT_THAT(calls.all(), ElementsAre("attempt 2 in ", "one in acme/web", "two in acme"));
  EXPECT_EQ(storage.subscriptions().list().at(0).event, "shipped");
}

TEST_P(Subscribing, ParksAnEventThatItCannotReadAndGoesOn) {
  const auto worker = storage.subscribe<Shipped>(
      "log", [&](const Shipped& event) { calls.add(event.order); }, {.park_after = 1});
  storage.executor().run([](UnitOfWork& unit) {
    unit.publish(OddlyShipped{7});
    unit.publish(Shipped{"fine"});
  });
  worker.wait_until_idle();
  EXPECT_THAT(calls.all(), ElementsAre("fine"));
  ASSERT_EQ(parked().size(), 1);
  EXPECT_EQ(parked()[0].event, R"({"order":7})");
  EXPECT_THAT(parked()[0].error, HasSubstr("order"));
}

TEST_P(Subscribing, GetsPastALongRunOfOtherChanges) {
  const auto worker = subscribe(storage);
  storage.executor().run([](UnitOfWork& unit) {
    for (int i = 0; i < 1500; ++i) unit.publish(Shipped{});
  });
  recorder->await(Activity::Kind::statement, "UPDATE tandem_subscriptions SET position");
  put("a");
  worker.wait_until_idle();
  EXPECT_THAT(handled.all(), ElementsAre(note("a", added)));
}

class OnPostgres : public Subscribing {};
INSTANTIATE_TEST_SUITE_P(Only, OnPostgres, ::testing::Values(Backend{Sql::postgres}),
                         ::testing::PrintToStringParamName());

TEST_P(OnPostgres, ALateCommitIsNotSkippedAndARollbackStallsNothing) {
  const auto worker = subscribe(storage);
  auto watcher = watching(storage, {web});
  const auto slow = open();
  const auto overtaken_by = [&](const std::string& id, bool fails) {
    const auto rival = [&, id, fails](Step step, detail::Connection& connection) {
      if (step != Step::before_commit) return;
      connection.flush();  // Its row of the feed now has an id.
      put(id);
      worker.wait_until_idle();
      EXPECT_THAT(next_changes(watcher), ElementsAre(note(id, added)));
      if (fails) throw Unavailable("staged");
    };
    auto& test_hooks = detail::PrivateAccess::runtime(slow)->test_hooks;
    const auto number = test_hooks.add(rival);
    try {
      in(slow, web, [&](const auto& notes) { notes.put({"behind " + id}); });
    } catch (const Unavailable&) {
      EXPECT_TRUE(fails);
    }
    test_hooks.remove(number);
  };
  overtaken_by("a", true);
  overtaken_by("b", false);
  worker.wait_until_idle();
  EXPECT_THAT(handled.all(),
              ElementsAre(note("a", added), note("b", added), note("behind b", added)));
  EXPECT_THAT(next_changes(watcher), ElementsAre(note("behind b", added)));
}

TEST_P(OnPostgres, NothingIsLostWhileTheDatabaseIsOutOfReach) {
  auto& server = PostgresServer::shared();
  TcpProxy proxy(server.port());
  const auto node = open([&](StorageOptions& options) {
    options.database = server.through(proxy.port(), options.database);
  });
  const auto worker = subscribe(node);
  auto watcher = watching(node, {web});
  proxy.go_silent();
  put("a");
  server.execute(
      "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
      "WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()");
  proxy.resume();
  EXPECT_THAT(next_changes(watcher), ElementsAre(note("a", added)));
  EXPECT_THAT(handled.wait_for(1), ElementsAre(note("a", added)));
}

}  // namespace
}  // namespace tandem::test
