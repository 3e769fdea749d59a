#include <functional>
#include <ranges>
#include <sstream>

#include "tests/models/model.hpp"

namespace models {
namespace {

MODEL_SUITE(Values);

TEST_P(Values, AreIds) {
  const auto generated = run([&] {
    accounts.add(Account("cash"))->deposit(5);
    machines.add({.id = Host("Web")});
    return teams.add({})->id;
  });
  EXPECT_FALSE(generated.empty());
  run([&] {
    EXPECT_EQ(teams.get(generated)->id, generated);
    EXPECT_TRUE(teams.get_many({generated, Id<Team>("none")})[0]);
    EXPECT_TRUE(teams.get_many(std::vector{generated})[0]);
    EXPECT_EQ(accounts.get(Slug{"cash"})->balance(), 5);
    EXPECT_EQ(accounts.get(Id<Account>("cash"))->id().text, "cash");
    EXPECT_EQ(std::bind_front(&DocumentStore<Machine>::get, machines)("web")->id, Host("web"));
    EXPECT_TRUE(machines.remove(Host("Web")));
  });
  EXPECT_EQ(saved("accounts", "cash"), (json{{"id", "cash"}, {"balance", 5}}));
  const auto untyped = storage.store<json>("machines");
  EXPECT_THAT([&] { run([&] { untyped.add({{"id", "Web"}}); }); },
              throws("another spelling of \"web\""));
  EXPECT_THAT([&] { run([&] { machines.add({.id = Host("a b")}); }); },
              throws("a host has no spaces"));
  EXPECT_THAT([&] { run([&] { teams.get(generated)->id = Id<Team>("x"); }); },
              throws<UsageError>("was changed"));
}

TEST_P(Values, AreElementsAndKeys) {
  run([&] {
    machines.add({Host("a"), {Host("a")}, {{Id<Team>("ops"), {250}}}, {Account("cash")}});
  });
  EXPECT_EQ(saved("machines", "a"),
            json::parse(R"({"id": "a", "peers": ["a"], "bills": {"ops": 250},
      "accounts": [{"id": "cash", "balance": 0}]})"));
  const auto billed = [](const auto& m) {
    return contains(m.peers, m.id) && any_of(m.bills, [](const auto& bill) {
             return bill.first.str() == "ops" && bill.second == vendor::Cents{250};
           });
  };
  EXPECT_EQ(run([&] { return machines.query() | where(billed) | count(); }), 1U);
  EXPECT_THAT([&] { run([&] { machines.get("a")->peers.emplace_back("a b"); }); },
              throws("\"peers.1\" could not be read back"));
}

TEST_P(Values, ServeConstraints) {
  run([&] {
    teams.add({Id<Team>("ops"), Host("web")});
    processes.add({.id = Id<Process>("a"), .watchers = {Id<Team>("ops")}});
  });
  const auto broken = [](const char* part) { return throws<ConstraintViolation>(part); };
  EXPECT_THAT([&] { run([&] { teams.add({Id<Team>("dev"), Host("Web")}); }); }, broken("unique"));
  EXPECT_THAT([&] { run([&] { processes.get("a")->owner = Id<Team>("dev"); }); },
              broken("does not exist"));
  EXPECT_THAT([&] { run([&] { teams.remove("ops"); }); }, broken("cannot be removed"));
  EXPECT_THAT([&] { run([&] { machines.add({Host("a"), {Host("b")}}); }); },
              broken("does not exist"));
}

TEST_P(Values, GettersNameFields) {
  run([&] {
    for (const auto* code : {"a", "b", "c"}) accounts.add(Account(code))->deposit('d' - *code);
  });
  run([&] {
    const auto some = accounts.query() |
                      where([](const auto& a) { return a.balance() > 1 && a.id() >= Slug{"a"}; });
    EXPECT_EQ((some | order_by(&Account::balance) | first())->id().text, "b");
    EXPECT_EQ(some | sum(&Account::balance), 5);
    EXPECT_EQ(some | max(&Account::id), Slug{"b"});
    EXPECT_THAT(accounts.query() | order_by(&Account::balance) | explain(), HasSubstr("balance"));
    EXPECT_THAT([&] { some | order_by(&Account::doubled); }, throws<UsageError>("no getter"));
  });
}

TEST_P(Values, StandardAdaptorsJoinTandemsInAStoredClosure) {
  const auto names = where([](const auto& a) { return a.id().text.contains("a"); }) |
                     std::views::transform([](const auto& a) { return a->id().text; });
  const auto two = std::views::take(2) | to_vector();
  run([&] {
    for (const auto* code : {"bar", "cat", "dog", "hat"}) accounts.add(Account(code));
    EXPECT_THAT(accounts.query() | (names | two), ElementsAre("bar", "cat"));
  });
}

TEST(References, NeedANameUnlessTheTypeHasOneCollection) {
  const auto describing = [](const std::string& name, int team_collections) {
    return [=] {
      Schema schema;
      for (int i = 0; i < team_collections; ++i) schema.add<Team>("teams" + std::to_string(i));
      schema.add<Process>("processes").references(&Process::owner, name);
      std::ignore = describe(schema);
    };
  };
  EXPECT_THAT(describing("", 2), throws<UsageError>("models::Team, which has 2 collection(s)"));
  EXPECT_THAT(describing("processes", 1), throws<UsageError>("must name one of them"));
  EXPECT_NO_THROW(describing("teams1", 2)());
}

template <class Low, class High>
struct Range {
  Low low{};
  High high{};
};
TANDEM_FIELDS((Range<int, float>), low, high)

TEST(Lists, TakeATemplateWithCommas) {
  EXPECT_EQ(encode(Range<int, float>{1, 0.1F}).dump(), R"({"high":0.1,"low":1})");
}

struct Frozen {
  const int number = 0;
  Id<Team> team;
};
TANDEM_FIELDS(Frozen, number, team)

TEST(Lists, TakeAConstMember) {
  EXPECT_EQ(decode<Frozen>({{"number", 3}, {"team", Id<Team>("ops")}}).number, 3);
  EXPECT_EQ(json("ops").get<Id<Team>>(), Id<Team>("ops"));
}

#define TEN(x) x##0, x##1, x##2, x##3, x##4, x##5, x##6, x##7, x##8, x##9
#define HUNDRED(x)                                                                        \
  TEN(x##0), TEN(x##1), TEN(x##2), TEN(x##3), TEN(x##4), TEN(x##5), TEN(x##6), TEN(x##7), \
      TEN(x##8), TEN(x##9)
#define THOUSAND                                                                                  \
  HUNDRED(a), HUNDRED(b), HUNDRED(c), HUNDRED(d), HUNDRED(e), HUNDRED(f), HUNDRED(g), HUNDRED(h), \
      HUNDRED(i), HUNDRED(j)
enum class Long { THOUSAND, TEN(x), TEN(y), z0, z1, z2, z3 };
TANDEM_ENUM(Long, THOUSAND, TEN(x), TEN(y), z0, z1, z2, (z3, "last"))

TEST(Lists, TakeAnEnumOf1024Values) {
  std::set<std::string> names;
  for (int value = 0; value < 1024; ++value)
    names.insert(encode(static_cast<Long>(value)).get<std::string>());
  EXPECT_EQ(names.size(), 1024U);
  EXPECT_EQ(decode<Long>("last"), Long::z3);
}

TEST(Formatting, PublicValuesPrintAsText) {
  EXPECT_EQ((std::ostringstream() << Id<Team>("ops")).str(), "ops");
#ifdef __cpp_lib_format
  EXPECT_EQ(std::format("{:>4} {} {} {}", Id<Team>("ops"), ProjectPath{"acme", "web", "main"},
                        Author{"Ops", "ops@example.com"}, SourceLocation{"a.json", 1, 2}),
            " ops acme/web@main Ops <ops@example.com> a.json:1:2");
#endif
}

}  // namespace
}  // namespace models
