#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <chrono>
#include <memory>
#include <set>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

#include "tandem/testing.hpp"
#include "tandem/tooling.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

// A deployment service's domain model, and a fixture that stores it.
namespace vendor {

/// A type from another library, with no default constructor. Its text is lower case.
class Host {
 public:
  explicit Host(std::string name) : name_(std::move(name)) {
    std::ranges::replace(name_, 'W', 'w');
  }
  [[nodiscard]] const std::string& name() const { return name_; }
  bool operator==(const Host&) const = default;

 private:
  std::string name_;
};

struct Cents {
  long amount = 0;
  bool operator==(const Cents&) const = default;
};

}  // namespace vendor

template <>
struct tandem::Converter<vendor::Host> {
  static std::string to(const vendor::Host& host) { return host.name(); }
  static vendor::Host from(const std::string& text) {
    if (text.find(' ') != std::string::npos) throw std::invalid_argument("a host has no spaces");
    return vendor::Host(text);
  }
};
template <>
struct tandem::Converter<vendor::Cents> {
  static long to(vendor::Cents cents) { return cents.amount; }
  static vendor::Cents from(long amount) { return {amount}; }
};

namespace models {

using namespace tandem;
using namespace std::chrono_literals;
using nlohmann::json;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::ThrowsMessage;
using vendor::Host;

struct Slug {
  std::string text;
  auto operator<=>(const Slug&) const = default;
};
TANDEM_VALUE(Slug, text)

struct Team {
  Id<Team> id;
  std::optional<Host> host{};
};
TANDEM_FIELDS(Team, id, host)

struct RunScript {
  std::string body;
  std::chrono::seconds timeout{60};
  bool operator==(const RunScript&) const = default;
};
TANDEM_FIELDS(RunScript, body, timeout)

struct Approve {
  std::vector<Id<Team>> teams{};
  /// The same key as RunScript's, with another type.
  std::string timeout = "never";
  bool operator==(const Approve&) const = default;
};
TANDEM_FIELDS(Approve, teams, timeout)

using Action = std::variant<RunScript, Approve, std::monostate, int>;
TANDEM_VARIANT(Action, "type", (RunScript, "script"), (Approve, "approval"),
               (std::monostate, "nothing"), (int, "wait"))

struct Step {
  Slug name;
  Action action{};
  int retries = 0;
  bool operator==(const Step&) const = default;
};
TANDEM_FIELDS(Step, name, action, retries)
TANDEM_KEY(Step, name)

struct Trigger {
  virtual ~Trigger() = default;
  [[nodiscard]] virtual int fires() const = 0;
  bool enabled = true;
};
TANDEM_FIELDS(Trigger, enabled)

struct Nightly : Trigger {
  [[nodiscard]] int fires() const override { return hour; }
  int hour = 2;
};
TANDEM_FIELDS(Nightly, enabled, hour)

/// Its destructor takes away its move constructor, and its copy constructor would not compile.
struct EitherOf : Trigger {
  ~EitherOf() override = default;
  [[nodiscard]] int fires() const override { return parts.empty() ? 0 : parts[0]->fires(); }
  std::vector<std::unique_ptr<Trigger>> parts;
};
TANDEM_FIELDS(EitherOf, enabled, parts)
TANDEM_SUBTYPES(Trigger, "on", (Nightly, "night"), (EitherOf, "either"))

struct Weekly : Nightly {};

struct Link {
  int value = 0;
  std::shared_ptr<Link> next{};
};
TANDEM_FIELDS(Link, value, next)

/// A set takes two with one name for one element.
struct Quota {
  std::string name;
  int limit = 0;
  bool operator<(const Quota& other) const { return name < other.name; }
};
TANDEM_FIELDS(Quota, name, limit)

struct Process {
  Id<Process> id;
  std::vector<Step> steps{};
  std::unique_ptr<Trigger> trigger{};
  std::vector<std::unique_ptr<RunScript>> hooks{};
  std::shared_ptr<Link> chain{};
  Action fallback = Approve{};
  std::set<Slug> labels{};
  std::optional<Id<Team>> owner{};
  std::vector<Id<Team>> watchers{};
  std::pair<Slug, int> window{};
  std::set<Quota> quotas{};
};
TANDEM_FIELDS(Process, id, steps, trigger, hooks, chain, fallback, labels, owner, watchers, window,
              quotas)

class Entity {
 protected:
  Slug code_;
};

class Account : Entity {
 public:
  explicit Account(std::string code) { code_ = {std::move(code)}; }
  void deposit(int amount) { balance_ += amount; }
  [[nodiscard]] const Slug& id() const { return code_; }
  [[nodiscard]] int balance() const noexcept { return balance_; }
  [[nodiscard]] int doubled() const { return balance_ * 2; }

 private:
  TANDEM_FRIEND(Account)
  Account() = default;

  int balance_ = 0;
};
TANDEM_FIELDS(Account, (code_, "id", id), (balance_, "balance", balance))

struct Machine {
  Host id{"localhost"};
  std::vector<Host> peers{};
  std::map<Id<Team>, vendor::Cents> bills{};
  std::vector<Account> accounts{};
};
TANDEM_FIELDS(Machine, id, peers, bills, accounts)

inline Schema model_schema() {
  Schema schema;
  schema.add<Team>("teams").version_controlled().unique(&Team::host);
  schema.add<Process>("processes")
      .version_controlled()
      .keep_history()
      .index(field("trigger.on"))
      .references(&Process::owner)
      .references(&Process::watchers);
  schema.add<Account>("accounts").version_controlled().index(&Account::balance);
  schema.add<Machine>("machines").version_controlled().references(&Machine::peers, "machines");
  return schema;
}

inline std::unique_ptr<Trigger> nightly(int hour) {
  auto trigger = std::make_unique<Nightly>();
  trigger->hour = hour;
  return trigger;
}

template <class Error = InvalidDocument>
auto throws(const std::string& part) {
  return ThrowsMessage<Error>(HasSubstr(part));
}

class Stored : public ::testing::TestWithParam<test::Backend> {
 protected:
  explicit Stored(test::Backend backend = GetParam()) : world(backend) {
    storage.projects().create({"acme", "web"}, world.settings("web"));
  }

  template <class F>
  auto run(F function) {
    return executor.run(function);
  }
  /// The stored JSON, read by a Storage that lacks the types, as the `tandem` command does.
  json saved(const std::string& collection, const std::string& id) {
    const auto other = Storage::open_existing(world.options());
    const auto pushed = other.scope().push({"acme", "web"});
    return other.executor().run([&] { return *other.store<json>(collection).get(id); });
  }

  test::World world;
  Storage storage{model_schema(), world.options()};
  UnitOfWorkExecutor executor = storage.executor();
  DocumentStore<Team> teams = storage.store<Team>();
  DocumentStore<Process> processes = storage.store<Process>();
  DocumentStore<Account> accounts = storage.store<Account>();
  DocumentStore<Machine> machines = storage.store<Machine>();
  ScopeGuard in_web = storage.scope().push({"acme", "web"});
};

inline auto three_backends() {
  return ::testing::Values(test::Backend{test::Sql::sqlite}, test::Backend{test::Sql::postgres},
                           test::Backend{test::Sql::sqlite, test::Place::repository});
}

#define MODEL_SUITE(Name) \
  using Name = Stored;    \
  INSTANTIATE_TEST_SUITE_P(On, Name, three_backends(), ::testing::PrintToStringParamName())

}  // namespace models
