#include <cmath>

#include "tests/contract/contract.hpp"

namespace contract {

CONTRACT_SUITE(Documents);

TEST_P(Documents, AreAddedReplacedAndRemoved) {
  run([&] {
    EXPECT_FALSE(runbooks.find("a"));
    EXPECT_THAT([&] { std::ignore = runbooks.get("a"); },
                ThrowsMessage<NotFound>(HasSubstr("runbooks \"a\" in acme/web")));
    runbooks.add({.id = "a", .name = "first"});
    runbooks.put({.id = "b", .name = "second"});
    EXPECT_THROW(runbooks.add({.id = "a"}), AlreadyExists);
  });
  run([&] {
    EXPECT_THROW(runbooks.add({.id = "b"}), AlreadyExists);
    runbooks.put({.id = "a", .priority = 2});
    EXPECT_TRUE(runbooks.remove("b"));
    EXPECT_FALSE(runbooks.remove("b"));
    const auto many = runbooks.get_many({"b", "a", "zz", "a"});
    ASSERT_EQ(many.size(), 4U);
    EXPECT_FALSE(many[0] || many[2]);
    EXPECT_EQ(many[1], many[3]);
  });
  EXPECT_THAT(stored_ids(), ElementsAre("a"));
  EXPECT_EQ(stored("a").name, "");
  EXPECT_EQ(stored("a").priority, 2);
}

TEST_P(Documents, FindATakenIdInTheMiddleOfABulkAdd) {
  store({.id = "n-57"});
  run([&] {
    for (int i = 0; i < 100; ++i) {
      const auto add = [&] { runbooks.add({.id = "n-" + std::to_string(i)}); };
      if (i == 57) {
        EXPECT_THROW(add(), AlreadyExists);
      } else {
        add();
      }
    }
  });
  EXPECT_EQ(stored_ids().size(), 100U);
}

TEST_P(Documents, GetAnIdWhenTheyHaveNone) {
  const auto ids = run([&] { return Ids{runbooks.add({})->id, runbooks.add({})->id}; });
  EXPECT_NE(ids[0], "");
  EXPECT_THAT(stored_ids(), ::testing::UnorderedElementsAreArray(ids));
}

TEST_P(Documents, AreCopiedFromAVariable) {
  Runbook original{.id = "", .name = "kept"};
  json untyped{{"name", "kept"}};
  run([&] {
    runbooks.add(original)->name = "changed";
    storage.store<json>("runbooks").put(untyped)->at("name") = "changed";
  });
  EXPECT_EQ(original.id + original.name, "kept");
  EXPECT_EQ(untyped, (json{{"name", "kept"}}));
  EXPECT_EQ(stored_ids().size(), 2U);
}

TEST_P(Documents, CanBePutInTheirOwnPlace) {
  const std::string name(100, 'n');
  store({.id = "a", .name = name, .steps = {{name}}});
  run([&] {
    const auto runbook = runbooks.get("a");
    runbooks.put(*runbook)->priority += 1;
    runbooks.put(std::move(*runbook))->priority += 1;
    const auto untyped = storage.store<json>("runbooks");
    untyped.put(std::move(*untyped.get("a")));
  });
  const auto after = stored("a");
  EXPECT_EQ(after.name + after.steps.at(0).script, name + name);
  EXPECT_EQ(after.priority, 2);
}

TEST_P(Documents, KeepEveryKindOfFieldExactly) {
  using namespace std::chrono;
  const Sample sample{{"s"},
                      false,
                      -128,
                      65535,
                      std::numeric_limits<std::int64_t>::min(),
                      std::numeric_limits<std::int64_t>::max(),
                      0x1p60,
                      "quote \" slash \\ line \n é 😀 %s $1",
                      Colour::dark_green,
                      std::nullopt,
                      {true, false},
                      {3, -1},
                      {{"", {0.1 + 0.2, 5e-324, -0.0}}, {"a\"b", {}}},
                      {1, {{2, {{3}}}}},
                      sys_days(2030y / 1 / 2) + 3h + 1ns,
                      sys_days(1y / 1 / 1),
                      {{"list", {1, 2.5, nullptr, "x"}}},
                      {4, 5}};
  const auto samples = storage.store<Sample>();
  run([&] { samples.add(sample); });
  const Storage other_node(contract_schema(), world.options());
  const auto pushed = other_node.scope().push({"acme", "web"});
  other_node.executor().run([&](UnitOfWork& unit) {
    const auto read = unit.store<Sample>().get("s");
    EXPECT_TRUE(*read == sample);
    EXPECT_TRUE(std::signbit(read->table.at("").back()));
    const auto text = *unit.store<json>("samples").get("s");
    EXPECT_EQ(text["colour"], "dark-green");
    EXPECT_EQ(text["moment"], "2030-01-02T03:00:00.000000001Z");
    EXPECT_EQ(text["the text"], sample.text);
    EXPECT_THAT(unit.pending_changes(), IsEmpty());
  });
}

TEST_P(Documents, ThatNoBackendCouldHoldAreRefusedWithNothingWritten) {
  const auto samples = storage.store<Sample>();
  const auto refuses = [&](const std::function<void(Sample&)>& spoil, const char* cause) {
    const auto attempt = [&] {
      run([&] {
        deployments.add({.id = "d"});
        spoil(*samples.add({{"s"}}));
      });
    };
    EXPECT_THAT(attempt, ThrowsMessage<InvalidDocument>(HasSubstr(cause)));
  };
  refuses([](Sample& s) { s.real = std::nan(""); }, "\"real\" is NaN");
  refuses([](Sample& s) { s.free["x"] = HUGE_VAL; }, "\"free.x\" is infinite");
  refuses([](Sample& s) { s.text = "\xff"; }, "UTF-8");
  refuses([](Sample& s) { s.text = std::string("a\0b", 3); }, "NUL");
  refuses([](Sample& s) { s.natural = std::uint64_t{1} << 63U; }, "2^63");
  refuses([](Sample& s) { s.colour = Colour{3}; }, "TANDEM_ENUM");
  refuses([](Sample& s) { s.text.assign(limits::document_bytes, 'x'); }, "limit");
  refuses(
      [](Sample& s) {
        for (std::size_t i = 0; i < limits::nesting; ++i) s.free = json::array({s.free});
      },
      "nested");
  EXPECT_THAT([&] { store({.id = "r", .owner = std::string(limits::indexed_bytes + 1, 'x')}); },
              ThrowsMessage<InvalidDocument>(HasSubstr("\"owner\" is indexed")));
  EXPECT_FALSE(
      run([&] { return deployments.find("d") || samples.find("s") || runbooks.find("r"); }));
}

TEST_P(Documents, RoundTripAnyIdOrRefuseIt) {
  Ids odd{
      "../x",   "a/b",       ".git", "CON",     "con",        "a b ",
      "é",      "e\xCC\x81", "Case", "case",    "CASE",       "%41",
      "x.json", "-rf",       "a\\b", "a\nb",    "'; DROP --", ".",
      "~",      "😀",        "$1",   "{a,\"b}", "NULL",       std::string(limits::id_bytes, 'x')};
  run([&] {
    for (const auto& id : odd) runbooks.add({.id = id, .name = id});
    for (const auto& id : {std::string("a\0b", 3), std::string("\xC3"), odd.back() + "x"}) {
      EXPECT_THROW(runbooks.add({.id = id}), InvalidDocument);
      EXPECT_FALSE(runbooks.find(id));
    }
    EXPECT_FALSE(runbooks.find(""));
  });
  std::ranges::sort(odd);
  EXPECT_EQ(stored_ids(), odd);
  run([&] {
    for (const auto& runbook : runbooks.get_many(odd)) EXPECT_EQ(runbook->name, runbook->id);
    for (const auto& id : odd) EXPECT_TRUE(runbooks.remove(id));
  });
  EXPECT_THAT(stored_ids(), IsEmpty());
}

TEST_P(Documents, KeepTheKeysThatTheirStructLacks) {
  const auto untyped = storage.store<json>("runbooks");
  run([&] {
    untyped.add(
        json::parse(R"({"id": "a", "later": [1], "steps": [{"script": "x", "retry": 2}]})"));
  });
  run([&] {
    const auto runbook = runbooks.get("a");
    EXPECT_EQ(runbook->steps.at(0).timeout, 60);
    runbook->steps.insert(runbook->steps.begin(), {.script = "new"});
  });
  const auto saved = run([&] { return *untyped.get("a"); });
  EXPECT_EQ(saved["later"], json::array({1}));
  EXPECT_EQ(saved["steps"][1]["retry"], 2);
  EXPECT_FALSE(saved["steps"][0].contains("retry"));
  run([&] {
    runbooks.remove("a");
    runbooks.add({.id = "a"});
  });
  EXPECT_FALSE(run([&] { return untyped.get("a")->contains("later"); }));
}

TEST_P(Documents, AreOneDocumentTypedAndUntyped) {
  const auto untyped = storage.store<json>("runbooks");
  store({.id = "a"});
  run([&] {
    const auto typed = runbooks.get("a");
    const auto tree = untyped.get("a");
    typed->priority = 4;
    (*tree)["name"] = "both";
    EXPECT_EQ(runbooks.get("a")->name, "both");
    EXPECT_EQ((*untyped.get("a"))["priority"], 4);
    EXPECT_EQ(untyped.query() | where(field("priority") == 4) | count(), 1U);
  });
  EXPECT_EQ(stored("a").name, "both");
  EXPECT_EQ(stored("a").priority, 4);
  for (const auto& wrong : {json("high"), json(1.5), json(std::int64_t{1} << 40U)}) {
    EXPECT_THAT([&] { run([&] { (*untyped.get("a"))["priority"] = wrong; }); },
                ThrowsMessage<InvalidDocument>(HasSubstr("\"priority\" is")));
  }
  EXPECT_THROW(run([&] { untyped.add(json::array()); }), InvalidDocument);
}

TEST_P(Documents, MustMeetTheirConstraintsAtCommit) {
  const auto hosts = storage.store<Host>();
  const auto violates = [&](const std::function<void()>& work, const char* cause) {
    EXPECT_THAT([&] { run(work); }, ThrowsMessage<ConstraintViolation>(HasSubstr(cause)));
  };
  run([&] {
    hosts.add({.id = "one", .address = "10", .runbooks = {"a"}});
    hosts.add({.id = "two", .address = "20"});
    hosts.add({.id = "nowhere"});
    hosts.add({.id = "nowhere-else"});
    runbooks.add({.id = "a"});
  });
  violates([&] { hosts.get("one")->port = 0; }, "the port is positive");
  violates([&] { hosts.add({.id = "three", .address = "10"}); }, "hosts(address) as \"one\"");
  violates([&] { hosts.get("two")->runbooks.insert("ghost"); }, "\"ghost\"");
  violates([&] { runbooks.remove("a"); }, "hosts \"one\"");
  run([&] {
    std::swap(hosts.get("one")->address, hosts.get("two")->address);
    hosts.get("one")->runbooks.clear();
    runbooks.remove("a");
  });
  EXPECT_EQ(run([&] { return hosts.get("one")->address; }), "20");
}

CONTRACT_SUITE(Tracking);

TEST_P(Tracking, SavesAnEditInsideANestedMap) {
  store({.id = "a", .steps = {{.env = {{"k", "old"}}}}});
  const auto handle = run([&] {
    auto runbook = runbooks.get("a");
    EXPECT_EQ(runbook, runbooks.query() | first());
    runbook->steps[0].env["k"] = "new";
    return runbook;
  });
  EXPECT_EQ(stored("a").steps.at(0).env.at("k"), "new");
  EXPECT_EQ(handle->steps[0].env.at("k"), "new");
  EXPECT_EQ(handle.version(), run([&] { return runbooks.get("a").version(); }));
}

TEST_P(Tracking, WritesNothingForADocumentThatEndsAsItBegan) {
  store({.id = "a", .priority = 1});
  const auto version = run([&] { return runbooks.get("a").version(); });
  auto unit = executor.begin();
  runbooks.get("a")->priority = 2;
  runbooks.remove("a");
  runbooks.put({.id = "a", .priority = 1});
  runbooks.add({.id = "brief"});
  runbooks.remove("brief");
  const auto receipt = unit.commit();
  EXPECT_THAT(receipt.changes, IsEmpty());
  EXPECT_THAT(receipt.commits, IsEmpty());
  EXPECT_EQ(run([&] { return runbooks.get("a").version(); }), version);
}

TEST_P(Tracking, RefusesAChangedId) {
  store({.id = "a"});
  EXPECT_THAT([&] { run([&] { runbooks.get("a")->id = "b"; }); },
              ThrowsMessage<UsageError>(HasSubstr("was changed to \"b\"")));
  EXPECT_THROW(run([&] { (*storage.store<json>("runbooks").get("a"))["id"] = "b"; }), UsageError);
  EXPECT_THAT(stored_ids(), ElementsAre("a"));
}

TEST_P(Tracking, RefusesAStaleVersionWithoutRetrying) {
  store({.id = "a"});
  const auto shown = run([&] { return runbooks.get("a").version(); });
  int calls = 0;
  const auto save = [&] {
    const auto runbook = runbooks.get("a");
    ++calls;
    runbook.require_version(shown);
    runbook->priority += 1;
  };
  run(save);
  EXPECT_THROW(run(save), StaleVersion);
  EXPECT_EQ(calls, 2);
  EXPECT_EQ(stored("a").priority, 1);
}

TEST_P(Tracking, ShowsTheUnitsOwnChangesInQueries) {
  run([&] {
    for (int i = 1; i <= 5; ++i) runbooks.add({.id = std::to_string(i), .priority = i});
  });
  run([&] {
    runbooks.get("1")->priority = 9;
    runbooks.get("5")->priority = 0;
    runbooks.remove("4");
    runbooks.add({.id = "0", .priority = 3, .owner = "dev"});
    runbooks.add({.id = "ops", .priority = 8, .owner = "ops"});
    const auto urgent =
        runbooks.query() | where([](const auto& r) { return r.priority > 1 && r.owner != "ops"; });
    const auto ranked = urgent | order_by(&Runbook::priority, descending);
    EXPECT_THAT(ids_of(urgent), ElementsAre("0", "1", "2", "3"));
    EXPECT_THAT(ids_of(ranked), ElementsAre("1", "0", "3", "2"));
    EXPECT_THAT(ids_of(ranked | skip(1) | take(2) | to_vector()), ElementsAre("0", "3"));
    EXPECT_EQ(urgent | count(), 4U);
    EXPECT_FALSE(urgent | skip(4) | exists());
  });
}

}  // namespace contract
