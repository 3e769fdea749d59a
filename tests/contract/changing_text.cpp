#include <array>
#include <chrono>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <tuple>
#include <variant>
#include <vector>

#include "backends/postgres/database.hpp"
#include "backends/sql/transaction.hpp"
#include "backends/sqlite/database.hpp"
#include "documentstore/schema/declaration_json.hpp"
#include "tests/contract/own_json.hpp"

// Tests of members whose to_json gives different output each time, as encryption with a nonce does.
namespace own_json {

inline void to_json(json& out, const std::shared_ptr<Password>& in) { out = *in; }
inline void from_json(const json& in, std::shared_ptr<Password>& out) {
  out = std::make_shared<Password>(in.get<Password>());
}

/// An encrypted value whose == ignores `label` and `suffix`, which are stored unencrypted.
struct Labelled {
  std::string secret;
  std::string label{};
  std::string suffix{};
  bool operator==(const Labelled& other) const { return secret == other.secret; }

  friend void to_json(json& out, const Labelled& in) {
    out = {{"cipher", encrypt(in.secret) + '/' + in.suffix}};
    if (!in.label.empty()) out["label"] = in.label;
  }
  friend void from_json(const json& in, Labelled& out) {
    const std::string text = in.at("cipher");
    const auto slash = text.find('/');
    out = {decrypt(text.substr(0, slash)), in.value("label", ""), text.substr(slash + 1)};
  }
};

/// A value that serializes the same way each time, and whose == ignores its whole content.
struct Remark {
  std::string text;
  bool operator==(const Remark& /*other*/) const { return true; }

  friend void to_json(json& out, const Remark& in) { out = in.text; }
  friend void from_json(const json& in, Remark& out) { out.text = in; }
};

struct Incomparable {
  std::string text;

  friend void to_json(json& out, const Incomparable& in) { out = encrypt(in.text); }
  friend void from_json(const json& in, Incomparable& out) { out.text = decrypt(in); }
};

struct Account {
  Account() = default;
  Account(const Account&) = delete;
  Account& operator=(const Account&) = delete;
  virtual ~Account() = default;
  bool operator==(const Account& /*other*/) const { return true; }
};
struct GuardedAccount : Account {
  Password password{};
};
inline void to_json(json& out, const std::shared_ptr<Account>& in) {
  out = dynamic_cast<const GuardedAccount&>(*in).password;
}
inline void from_json(const json& in, std::shared_ptr<Account>& out) {
  auto account = std::make_shared<GuardedAccount>();
  in.get_to(account->password);
  out = account;
}

struct Login {
  std::string user{};
  Password password{};
};
TANDEM_FIELDS(Login, user, password)

struct Vault {
  std::string id;
  int size = 0;
  int shelves = 0;
  Password master{"default"};
  std::vector<Password> spares{};
  std::vector<Login> logins{};
  std::set<Password> retired{};
  std::map<std::string, std::shared_ptr<Password>> shared{};
  std::deque<std::shared_ptr<Password>> queued{};
  Labelled labelled{};
  Remark remark{};
  std::optional<Incomparable> incomparable{};
  std::optional<std::shared_ptr<Account>> account{};
};
TANDEM_FIELDS(Vault, id, size, shelves, master, spares, logins, retired, shared, queued, labelled,
              remark, incomparable, account)

inline Vault full_vault() {
  const auto pointer = std::make_shared<Password>(Password{"p"});
  return {"a",
          0,
          0,
          {"m"},
          {{"x"}, {"x"}, {"y"}},
          {{"ann", {"1"}}, {"bob", {"2"}}},
          {{"r"}, {"s"}},
          {{"k", pointer}},
          {pointer},
          {"l"}};
}

OWN_JSON_SUITE(ChangingText, Vault);

TEST_P(ChangingText, MakesNoCommitOfAReadOrOfAnEqualValue) {
  run([&] { things.add(full_vault()); });
  EXPECT_FALSE(rewrites([&] { std::ignore = things.get("a"); }));
  EXPECT_FALSE(rewrites([&] { things.put(full_vault()); }));
  EXPECT_FALSE(rewrites([&] { untyped.put(*untyped.get("a")); }));
  EXPECT_FALSE(rewrites([&] {
    const json first = *untyped.get("a");
    EXPECT_EQ(things.get("a")->master.text, "m");
    EXPECT_EQ(*untyped.get("a"), first);
  }));
  EXPECT_EQ(run([&] { return *untyped.get("a"); }), saved());
}

TEST_P(ChangingText, StaysAsStoredWhenSomethingElseIsSaved) {
  run([&] { things.add(full_vault()); });
  auto expected = saved();
  run([&] {
    const auto vault = things.get("a");
    vault->size = 1;
    vault->spares.erase(vault->spares.begin() + 1);
    std::swap(vault->logins[0], vault->logins[1]);
  });
  expected["size"] = 1;
  expected["spares"].erase(1);
  std::swap(expected["logins"][0], expected["logins"][1]);
  EXPECT_EQ(saved(), expected);

  run([&] {
    things.get("a")->size = 2;
    (*untyped.get("a"))["shelves"] = 3;
    things.get("a")->logins[0].password.text = "changed";
  });
  const auto now = saved();
  EXPECT_EQ(decrypt(now["logins"][0]["password"]), "changed");
  expected.merge_patch({{"size", 2}, {"shelves", 3}});
  expected["logins"][0] = now["logins"][0];
  EXPECT_EQ(now, expected);
}

TEST_P(ChangingText, LosesNoEditThatEqualityIgnores) {
  run([&] { things.add(full_vault()); });
  const auto read = [&] { return run([&] { return *things.get("a"); }); };
  for (const std::string text : {"one", "two", ""}) {
    run([&] { things.get("a")->labelled.label = text; });
    EXPECT_EQ(read().labelled.label, text);
    run([&] { things.get("a")->labelled.suffix = text; });
    EXPECT_EQ(read().labelled.suffix, text);
    run([&] { things.get("a")->remark.text = text; });
    EXPECT_EQ(read().remark.text, text);
    run([&] { things.get("a")->queued[0]->text = text; });
    EXPECT_EQ(read().queued[0]->text, text);
  }
}

TEST_P(ChangingText, LosesNoEditOfADerivedClassThatTheBaseCallsEqual) {
  run([&] { things.add({.id = "a", .account = std::make_shared<GuardedAccount>()}); });
  const auto password = [&]() -> std::string& {
    return dynamic_cast<GuardedAccount&>(*things.get("a")->account.value()).password.text;
  };
  run([&] { password() = "x"; });
  run([&] { password() = "y"; });
  EXPECT_EQ(run([&] { return password(); }), "y");
}

TEST_P(ChangingText, StaysAsStoredThroughAConversion) {
  run([&] { things.add(full_vault()); });
  const auto before = saved();
  storage.projects().convert(
      {"acme", "web"}, world.in_git() ? ProjectSettings{}
                                      : ProjectSettings{.repository = world.folder() / "to.git"});
  EXPECT_EQ(saved(), before);
  EXPECT_FALSE(rewrites([&] { std::ignore = things.get("a"); }));
}

TEST_P(ChangingText, IsSavedByEachTypedReadIfThereIsNoEquality) {
  run([&] { things.add({.id = "a", .master = {"m"}, .incomparable = Incomparable{"old"}}); });
  run([&] { (*untyped.get("a"))["unknown"] = 1; });
  const auto before = saved();
  EXPECT_FALSE(rewrites([&] { EXPECT_EQ(*untyped.get("a"), before); }));
  EXPECT_TRUE(rewrites([&] { std::ignore = things.get("a"); }));
  EXPECT_EQ(saved()["master"], before["master"]);
  EXPECT_EQ(saved()["unknown"], 1);
  run([&] { (*untyped.get("a"))["incomparable"] = encrypt("new"); });
  EXPECT_EQ(run([&] { return things.get("a")->incomparable.value().text; }), "new");
}

class ChangingTextInGit : public Fixture<Vault> {};
INSTANTIATE_TEST_SUITE_P(On, ChangingTextInGit,
                         ::testing::Values(test::Backend{test::Sql::sqlite,
                                                         test::Place::repository}),
                         ::testing::PrintToStringParamName());

TEST_P(ChangingTextInGit, LeavesAFileAloneThroughEditsDiffsAndMerges) {
  run([&] { things.add({.id = "other"}); });
  const test::Checkout clone(world.repository("web"));
  const auto name = world.file("web", "things/a.json");
  const auto file = [spare = json{encrypt("x"), encrypt("y")}.dump(),
                     retired = json{encrypt("s"), encrypt("r")}.dump()](int size, int shelves) {
    return "{\n  \"size\": " + std::to_string(size) + ", // by hand\n  \"spares\": " + spare +
           ",\n  \"retired\": " + retired + ",\n  \"shelves\": " + std::to_string(shelves) +
           "\n}\n";
  };
  clone.write(name, file(1, 1));
  clone.push();
  storage.recover();

  const auto branches = storage.branches();
  branches.create("side");
  run([&] { things.get("a")->size = 2; });
  {
    const auto on_side = storage.scope().push({"acme", "web", "side"});
    run([&] { things.get("a")->shelves = 3; });
  }
  const auto diff = branches.diff("main", "side");
  ASSERT_EQ(diff.size(), 1U);
  for (const auto& field : diff[0].fields) {
    EXPECT_THAT(field.field, ::testing::AnyOf("/size", "/shelves"));
  }
  EXPECT_THAT(branches.merge("side").conflicts, IsEmpty());
  clone.pull();
  EXPECT_EQ(clone.read(name), file(2, 3));
}

TEST(ChangingDefaults, KeepTheirRecordedTextUntilTheirValueChanges) {
  Schema schema;
  schema.add<Vault>("vaults");
  const detail::Collections collections(detail::PrivateAccess::declarations(schema));
  const auto& vaults = collections.get("vaults");
  const auto own = detail::describe_collection(vaults);
  EXPECT_EQ(detail::describe_collection(vaults), own);

  const auto recorded_with = [&](const std::string& master) {
    auto description = json::parse(own);
    description["/structs/0/3/default"_json_pointer] = master;
    return description.dump();
  };
  const auto by_another_process = recorded_with(encrypt("default"));
  EXPECT_EQ(detail::describe_collection(vaults, by_another_process), by_another_process);
  EXPECT_EQ(detail::describe_collection(vaults, recorded_with(encrypt("earlier"))), own);
  EXPECT_EQ(detail::describe_collection(vaults, recorded_with("")), own);
}

TEST(ChangingDefaults, AreNoSchemaChangeWhenAnotherProcessOpensTheStore) {
  Schema schema;
  schema.add<Vault>("vaults");
  test::World world;
  std::ignore = Storage(schema, world.options());
  const auto database = detail::open_sqlite({world.options().database});
  const auto connection = database->connect({std::chrono::seconds(60)});
  const auto recorded = [&] {
    const detail::ReadTransaction snapshot(*connection);
    const auto rows = connection->query("SELECT description FROM tandem_collections");
    return std::string(rows->next() ? rows->text(0) : "");
  };
  auto description = json::parse(recorded());
  description["/structs/0/3/default"_json_pointer] = encrypt("default");
  const auto by_another_process = description.dump();
  connection->begin_write({});
  connection->execute("UPDATE tandem_collections SET description = $1", {by_another_process});
  connection->commit();

  std::ignore = Storage(schema, world.options());
  EXPECT_EQ(recorded(), by_another_process);
}

// Each of these declares an == that does not compile.
struct Defaulted {
  int number = 0;
  json free{};
  std::vector<Incomparable> items{};
  bool operator==(const Defaulted&) const = default;
};
struct HoldsDefaulted {
  std::optional<Defaulted> inner{};
  bool operator==(const HoldsDefaulted&) const = default;
};
template <class T>
class Box {
 public:
  auto operator==(const Box& other) const { return held_ == other.held_; }

 private:
  T held_{};
};
template <class... T>
constexpr bool none_compares = (!detail::equality_compiles<T>() && ...);
static_assert(none_compares<Defaulted, HoldsDefaulted, Box<Incomparable>, std::list<Incomparable>,
                            std::array<Incomparable, 2>, std::map<int, std::vector<Incomparable>>,
                            std::tuple<int, Incomparable>, std::variant<int, Incomparable>>);

struct Tree {
  std::string name{};
  std::vector<Tree> children{};
  std::optional<int> weight{};
  json free{};
  std::shared_ptr<struct Hidden> hidden{};
  std::array<int, 2> pair{};
  bool operator==(const Tree&) const = default;
};
static_assert(detail::equality_compiles<Tree>() && detail::equality_compiles<Box<Password>>());

}  // namespace own_json
