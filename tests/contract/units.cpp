#include <future>
#include <thread>

#include "tests/contract/contract.hpp"

namespace contract {

using tandem::testing::Hook;
using tandem::testing::Step;

struct Boom : std::runtime_error {
  Boom() : runtime_error("boom") {}
};

CONTRACT_SUITE(Units);

TEST_P(Units, LeaveNothingWhenTheyThrowOrAreDropped) {
  bool notified = false;
  const auto work = [&](UnitOfWork& unit) {
    runbooks.add({.id = "a"});
    deployments.add({.id = "d"});
    unit.after_commit([&] { notified = true; });
  };
  EXPECT_THROW(run([&](UnitOfWork& unit) {
                 work(unit);
                 throw Boom();
               }),
               Boom);
  {
    auto unit = executor.begin();
    work(unit);
  }
  {
    const Hook fault(storage, Step::before_commit, [] { throw Boom(); });
    EXPECT_THROW(run(work), Boom);
  }
  EXPECT_FALSE(notified);
  EXPECT_FALSE(run([&] { return runbooks.find("a") || deployments.find("d"); }));
  run(work);
  EXPECT_TRUE(notified);
  EXPECT_TRUE(run([&] { return runbooks.find("a") && deployments.find("d"); }));
}

TEST_P(Units, ListTheirChangesAndHandOverAReceipt) {
  store({.id = "a"});
  std::vector<DocumentChange> pending;
  Receipt receipt;
  run([&](UnitOfWork& unit) {
    runbooks.get("a")->priority = 1;
    deployments.add({.id = "d"});
    pending = unit.pending_changes();
    unit.after_commit([](const Receipt&) { throw Boom(); });
    unit.after_commit([&](const Receipt& given) {
      receipt = given;
      EXPECT_EQ(stored("a").priority, 1);
    });
    EXPECT_THROW(unit.commit(), UsageError);
  });
  ASSERT_EQ(pending.size(), 2U);
  EXPECT_EQ(pending[0].kind, ChangeKind::modified);
  EXPECT_EQ(pending[1], (DocumentChange{"deployments", "d", ChangeKind::added, {"acme", "web"}}));
  EXPECT_EQ(receipt.changes, pending);
}

TEST_P(Units, JoinWhenNestedAndAreDoomedByAThrow) {
  const auto doomed = [&] {
    const auto outer = runbooks.add({.id = "a"});
    run([&] { EXPECT_EQ(runbooks.get("a"), outer); });
    meanwhile([&] {
      EXPECT_FALSE(runbooks.find("a"));
      deployments.add({.id = "audit"});
    });
    EXPECT_THROW(run([] { throw Boom(); }), Boom);
  };
  EXPECT_THROW(run(doomed), Boom);
  EXPECT_TRUE(run([&] { return !runbooks.find("a") && deployments.find("audit"); }));
}

TEST_P(Units, ReadOneSnapshot) {
  store({.id = "a"});
  run([&] {
    EXPECT_FALSE(deployments.find("other"));
    meanwhile([&] {
      runbooks.get("a")->priority = 1;
      runbooks.add({.id = "b"});
      deployments.add({.id = "d"});
    });
    EXPECT_EQ(runbooks.get("a")->priority, 0);
    EXPECT_EQ(runbooks.query() | count(), 1U);
    EXPECT_FALSE(deployments.find("d"));
  });
}

TEST_P(Units, RunAgainOnlyIfWhatTheyReadHasChanged) {
  store({.id = "a"});
  const auto calls_when = [&](const std::function<void()>& read, const std::string& changed) {
    int calls = 0;
    run([&] {
      read();
      deployments.add({});
      if (++calls == 1) meanwhile([&] { runbooks.put({.id = changed, .priority = 7}); });
    });
    return calls;
  };
  const auto urgent = where([](const auto& r) { return r.priority == 7; });
  EXPECT_EQ(calls_when([&] { runbooks.get("a")->name = "mine"; }, "unrelated"), 1);
  EXPECT_EQ(calls_when([&] { runbooks.get("a")->priority += 1; }, "a"), 2);
  EXPECT_EQ(stored("a").priority, 8);
  EXPECT_EQ(calls_when([&] { std::ignore = runbooks.find("absent"); }, "absent"), 2);
  EXPECT_EQ(calls_when([&] { std::ignore = runbooks.query() | urgent | count(); }, "phantom"), 2);
}

TEST_P(Units, GiveUpAfterTheirAttempts) {
  store({.id = "a"});
  const auto loser = [&] {
    runbooks.get("a")->name = "mine";
    meanwhile([&] { runbooks.get("a")->priority += 1; });
  };
  EXPECT_THAT([&] { run(loser, {.attempts = 3}); },
              ThrowsMessage<ExcessiveContention>(HasSubstr("runbooks \"a\"")));
  auto unit = executor.begin();
  loser();
  EXPECT_THROW(unit.commit(), Conflict);
  EXPECT_EQ(stored("a").priority, 4);
  EXPECT_EQ(stored("a").name, "");
}

TEST_P(Units, StopWhenCancelled) {
  std::stop_source source;
  const Hook cancel(storage, Step::validated, [&] { source.request_stop(); });
  EXPECT_THROW(run([&] { runbooks.add({.id = "a"}); }, {.stop = source.get_token()}), Cancelled);
  EXPECT_THROW(run([] { ADD_FAILURE(); }, {.stop = source.get_token()}), Cancelled);
  EXPECT_THAT(stored_ids(), IsEmpty());
  EXPECT_THAT(storage.repairs(), IsEmpty());
}

TEST_P(Units, CanHopThreads) {
  auto unit = executor.begin_detached();
  const auto own = unit.store<Runbook>();
  EXPECT_THROW(std::ignore = runbooks.find("a"), UsageError);
  std::async(std::launch::async, [&] { own.add({.id = "a"}); }).get();
  const auto query = own.query();
  auto position = query.begin();
  std::async(std::launch::async, [&] { unit.commit(); }).get();
  EXPECT_THAT([&] { ++position; }, ThrowsMessage<UsageError>(HasSubstr("has ended")));
  EXPECT_THROW(std::ignore = own.find("a"), UsageError);
  EXPECT_THROW(unit.commit(), UsageError);

  std::jthread(scope.carry([&] { EXPECT_TRUE(scope.current()); })).join();
  EXPECT_THAT(std::async(std::launch::async, scope.carry([&] { return stored_ids(); })).get(),
              ElementsAre("a"));
  EXPECT_THAT([&] { std::async(std::launch::async, [&] { return stored_ids(); }).get(); },
              ThrowsMessage<UsageError>(HasSubstr("needs a project in scope")));
}

CONTRACT_SUITE(Scopes);

TEST_P(Scopes, SaveEachDocumentWhereItWasLoaded) {
  storage.projects().create({"acme", "api"}, world.settings("api"));
  storage.projects().create({"other", "web"});
  const auto settings = storage.store<Setting>("settings");
  const auto flags = storage.store<Setting>("flags");
  run([&] {
    const auto web = runbooks.add({.id = "a"});
    settings.add({"s", 1});
    flags.add({"f", 2});
    const auto in_api = scope.push({"acme", "api"});
    runbooks.add({.id = "a", .name = "api"});
    EXPECT_EQ(settings.get("s")->value, 1);
    const auto in_other = scope.push({"other", "web"});
    runbooks.add({.id = "a", .name = "other"});
    EXPECT_FALSE(settings.find("s"));
    EXPECT_EQ(flags.get("f")->value, 2);
    web->name = "web";
  });
  EXPECT_EQ(scope.current(), (ProjectPath{"acme", "web"}));
  EXPECT_THAT(run([&] {
                return runbooks.query() | across_projects() | select(&Runbook::name) | to_vector();
              }),
              ElementsAre("api", "web"));
  const auto nowhere = scope.push({});
  EXPECT_EQ(run([&] { return flags.get("f")->value; }), 2);
  EXPECT_THROW(run([&] { return settings.find("s"); }), UsageError);
}

TEST_P(Scopes, NeverFallBackToAnotherProjectOrRef) {
  store({.id = "a"});
  const auto missing = [&](const ProjectPath& path, const auto& documents) {
    const auto pushed = scope.push(path);
    try {
      run([&] { documents.put({.id = "b"}); });
    } catch (const NotFound& error) {
      return error.missing();
    }
    return Missing::other;
  };
  EXPECT_EQ(missing({"acme", "Web"}, runbooks), Missing::project);
  EXPECT_EQ(missing({"acme", "web", "mian"}, runbooks), Missing::ref);
  EXPECT_EQ(missing({"acme", "web", "mian"}, deployments), Missing::ref);
  EXPECT_THROW(std::ignore = scope.push({"acme", "web", "--upload-pack=x"}), UsageError);
  EXPECT_THROW(std::ignore = scope.push({"acme", "a/b"}), UsageError);
  run([&] {
    const auto by_default = runbooks.get("a");
    const auto named = scope.push({"acme", "web", "main"});
    EXPECT_EQ(runbooks.get("a"), by_default);
    EXPECT_EQ(runbooks.query() | count(), 1U);
  });
}

TEST_P(Scopes, FollowTheCatalogue) {
  const auto projects = storage.projects();
  projects.create({"acme", "web"}, world.settings("web"));
  auto other = world.settings("web");
  other.default_branch = "main";
  EXPECT_THROW(projects.create({"acme", "web"}, other), AlreadyExists);
  projects.change({"acme", "web"}, other);
  ASSERT_EQ(projects.list("acme").size(), 1U);
  EXPECT_EQ(projects.list().at(0).settings.default_branch, "main");

  run([&] { deployments.add({.id = "d"}); });
  const auto overtaken = [&] {
    deployments.add({.id = "late"});
    projects.remove({"acme", "web"});
  };
  EXPECT_THROW(run(overtaken), NotFound);
  EXPECT_FALSE(projects.find({"acme", "web"}));
  projects.create({"acme", "web"}, other);
  EXPECT_EQ(run([&] { return deployments.query() | count(); }), 0U);
}

}  // namespace contract
