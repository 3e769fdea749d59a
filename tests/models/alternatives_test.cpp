#include "tests/models/model.hpp"

namespace models {
namespace {

MODEL_SUITE(Alternatives);

Process process_with(const std::string& id, Action action, std::unique_ptr<Trigger> trigger = {}) {
  return {.id = Id<Process>(id),
          .steps = {{{"one"}, std::move(action)}},
          .trigger = std::move(trigger)};
}

TEST_P(Alternatives, AreStoredWithTheirTags) {
  run([&] {
    auto either = std::make_unique<EitherOf>();
    either->parts.push_back(nightly(3));
    either->parts.emplace_back();
    processes.add({.id = Id<Process>("a"),
                   .steps = {{{"x"}, RunScript{"go"}}, {{"y"}, std::monostate()}, {{"z"}, 5}},
                   .trigger = std::move(either)});
  });
  const auto stored = saved("processes", "a");
  EXPECT_EQ(stored["steps"], json::parse(R"([
      {"name": "x", "action": {"type": "script", "body": "go", "timeout": 60}, "retries": 0},
      {"name": "y", "action": {"type": "nothing"}, "retries": 0},
      {"name": "z", "action": {"type": "wait", "value": 5}, "retries": 0}])"));
  EXPECT_EQ(stored["trigger"], json::parse(R"({"on": "either", "enabled": true,
      "parts": [{"on": "night", "enabled": true, "hour": 3}, null]})"));
  EXPECT_EQ(run([&] { return processes.get("a")->trigger->fires(); }), 3);
}

TEST_P(Alternatives, EditsThroughPointersAreSavedOnlyByTheUnitThatCommits) {
  const auto chain = std::make_shared<Link>(Link{1, std::make_shared<Link>()});
  run([&] {
    const auto added =
        processes.add({.id = Id<Process>("a"), .trigger = nightly(1), .chain = chain});
    added->hooks.push_back(std::make_unique<RunScript>());
    added->chain->next->value = 2;
  });
  EXPECT_EQ(chain->next->value, 0);
  const auto edit = [](const Process& process) {
    as<Nightly>(process.trigger)->hour += 1;
    process.hooks[0]->body += "!";
    process.chain->next->value += 1;
  };
  {
    const auto abandoned = executor.begin();
    edit(*(processes.query() | untracked() | first()));
    edit(*processes.get("a"));
  }
  run([&](const UnitOfWork& unit) {
    const auto process = processes.get("a");
    EXPECT_THAT(unit.pending_changes(), IsEmpty());
    edit(*process);
  });
  const auto stored = saved("processes", "a");
  EXPECT_EQ(stored["trigger"]["hour"], 2);
  EXPECT_EQ(stored["hooks"][0]["body"], "!");
  EXPECT_EQ(stored["chain"]["next"]["value"], 3);
}

TEST_P(Alternatives, AnUnlistedSubtypeOrACycleIsAnError) {
  run([&] { processes.add(process_with("a", 1, nightly(2))); });
  EXPECT_THAT([&] { run([&] { processes.get("a")->trigger = std::make_unique<Weekly>(); }); },
              throws("\"trigger\" points to an object of the class models::Weekly"));
  EXPECT_THAT(
      [&] { run([&] { processes.add(process_with("b", 1, std::make_unique<Weekly>())); }); },
      throws("TANDEM_SUBTYPES"));
  const auto loop = std::make_shared<Link>();
  loop->next = loop;
  EXPECT_THAT([&] { run([&] { processes.add({.chain = loop}); }); }, throws("nested deeper"));
  loop->next.reset();
}

TEST_P(Alternatives, ChangingOneDropsItsKeysAndEditingOneKeepsThem) {
  run([&] {
    storage.store<json>("processes").put(json::parse(R"({"id": "a",
        "fallback": {"type": "script", "body": "x", "note": 1},
        "steps": [{"name": "one", "why": 2, "action": {"type": "script", "note": 3}}]})"));
  });
  run([&] {
    const auto process = processes.get("a");
    as<RunScript>(process->fallback)->body = "y";
    process->steps[0].action = Approve{};
  });
  const auto stored = saved("processes", "a");
  EXPECT_EQ(stored["fallback"],
            json::parse(R"({"type": "script", "body": "y", "timeout": 60, "note": 1})"));
  EXPECT_EQ(stored["steps"][0], json::parse(R"({"name": "one", "why": 2, "retries": 0,
      "action": {"type": "approval", "teams": [], "timeout": "never"}})"));
}

TEST_P(Alternatives, UnknownKeysFollowTheKeyOfTheirElement) {
  run([&] {
    storage.store<json>("processes")
        .put(json::parse(
            R"({"id": "a", "steps": [{"name": "x", "why": 1}, {"name": "y", "why": 2}]})"));
  });
  run([&] { processes.get("a")->steps = {{{"z"}}, {{"x"}, 7, 9}}; });
  const auto steps = saved("processes", "a")["steps"];
  EXPECT_FALSE(steps[0].contains("why"));
  EXPECT_EQ(steps[1]["why"], 1);
}

TEST_P(Alternatives, AreQueriedAsTheSameLambdaTestsThem) {
  run([&] {
    processes.add(process_with("a", RunScript{"", 301s}, nightly(4)));
    processes.add(process_with("b", RunScript{"", 300s}, std::make_unique<EitherOf>()));
    processes.add(process_with("c", Approve{{Id<Team>("ops")}}));
    processes.add(process_with("d", 7, nightly(1)))->trigger->enabled = false;
  });
  const auto expect = [&](const std::string& wanted, const auto& test) {
    std::string found;
    std::string plain;
    run([&] {
      for (const auto& process : processes.query() | where(test)) found += process->id.str();
      for (const auto& process : processes.query())
        plain += test(*process) ? process->id.str() : "";
    });
    EXPECT_EQ(found, wanted);
    EXPECT_EQ(plain, wanted);
  };
  const auto any_action = [](auto test) {
    return [=](const auto& p) {
      return any_of(p.steps, [&](const auto& s) { return test(s.action); });
    };
  };
  expect("c", any_action([](const auto& a) { return holds<Approve>(a); }));
  expect("bcd", any_action([](const auto& a) {
           return !any_of(as<RunScript>(a), [](const auto& r) { return r.timeout > 5min; });
         }));
  expect("c", any_action([](const auto& a) {
           return any_of(as<Approve>(a),
                         [](const auto& r) { return contains(r.teams, Id<Team>("ops")); });
         }));
  expect("d", any_action([](const auto& a) {
           return any_of(as<int>(a), [](const auto& n) { return n > 6; });
         }));
  expect("bc", [](const auto& p) { return !holds<Nightly>(p.trigger); });
  expect("c", [](const auto& p) { return p.trigger == nullptr && !p.chain; });
  expect("ab",
         [](const auto& p) { return any_of(p.trigger, [](const auto& t) { return t.enabled; }); });
  expect("ad", [](const auto& p) { return as<Nightly>(p.trigger) != nullptr; });
}

TEST(Json, EncodeAndDecodeAreAsStrictAsAStore) {
  const auto process = process_with("a", RunScript{"go"}, nightly(5));
  const auto body = encode(process);
  EXPECT_EQ(body["id"], "a");
  EXPECT_EQ(encode(*process.trigger),
            json::parse(R"({"on": "night", "enabled": true, "hour": 5})"));
  EXPECT_EQ(decode<Process>(body).trigger->fires(), 5);
  EXPECT_EQ(decode<std::vector<Step>>(body["steps"]), process.steps);
  EXPECT_EQ(decode<Account>(json{{"id", "x"}, {"balance", 3}, {"more", 1}}).balance(), 3);
  const auto reading = [](const char* text) {
    return [=] { std::ignore = decode<Process>(json::parse(text)); };
  };
  EXPECT_THAT(
      reading(R"({"fallback": {"type": "scirpt"}})"),
      throws(R"("fallback.type" is the text "scirpt"; expected one of "script", "approval")"));
  EXPECT_THAT(reading(R"({"trigger": {"hour": 1}})"), throws(R"("trigger" lacks the key "on")"));
  EXPECT_THAT(reading(R"({"steps": [{"retries": 1.5}]})"), throws("steps.0.retries"));
  EXPECT_THAT(reading("[]"), throws("expected an object"));
  EXPECT_THAT([] { std::ignore = encode(Slug{"\xFF"}); }, throws("UTF-8"));
}

struct Formula;
struct Sum {
  std::vector<Formula> terms;
};
struct Formula : std::variant<int, Sum> {
  using variant::variant;
};
TANDEM_VARIANT(Formula, "op", int, Sum)
TANDEM_FIELDS(Sum, terms)

TEST(Json, AVariantMayBeRecursive) {
  const auto text = json::parse(R"({"op": "Sum", "terms": [{"op": "int", "value": 1}]})");
  const auto formula = decode<Formula>(text);
  EXPECT_TRUE(holds<int>(as<Sum>(formula)->terms.at(0)));
  EXPECT_EQ(encode(formula), text);
}

struct Shape {
  virtual ~Shape() = default;
  int layer = 0;
};
TANDEM_FIELDS(Shape, layer)
struct Circle : Shape {
  int radius = 0;
};
TANDEM_FIELDS(Circle, radius)
TANDEM_SUBTYPES(Shape, "type", Circle)

TEST(Json, ASubtypeMustListWhatItsBaseLists) {
  EXPECT_THAT([] { std::ignore = encode<Shape>(Circle()); },
              throws<UsageError>("Circle lacks \"layer\""));
}

struct Typed {
  std::string type;
};
TANDEM_FIELDS(Typed, type)
using Clashing = std::variant<Typed>;
TANDEM_VARIANT(Clashing, "type", Typed)

TEST(Json, AMemberUnderTheKeyOfItsTagIsRefused) {
  EXPECT_THAT([] { std::ignore = encode(Clashing()); }, throws<UsageError>("the key of its tag"));
}

}  // namespace
}  // namespace models
