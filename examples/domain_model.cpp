// The code of docs/models.md: a deployment service's types, stored as they are.
#include <chrono>
#include <iostream>
#include <memory>
#include <stdexcept>
#include <string>
#include <tandem/tandem.hpp>
#include <tandem/testing.hpp>
#include <variant>
#include <vector>

// Stands in for a type from another library.
struct Uuid {
  std::string digits = std::string(32, '0');
  bool operator==(const Uuid&) const = default;
};

template <>
struct tandem::Converter<Uuid> {
  static std::string to(const Uuid& uuid) { return uuid.digits; }
  static Uuid from(const std::string& text) {
    if (text.size() != 32) throw std::invalid_argument("a UUID has 32 digits");
    return {text};
  }
};

namespace deploy {

struct Slug {
  std::string text;
  auto operator<=>(const Slug&) const = default;
};
TANDEM_VALUE(Slug, text)

struct Team {
  tandem::Id<Team> id;
  Uuid directory_entry{};
};
TANDEM_FIELDS(Team, id, directory_entry)

struct RunScript {
  std::string body;
  std::chrono::seconds timeout{60};
};
TANDEM_FIELDS(RunScript, body, timeout)

struct Approve {
  std::vector<tandem::Id<Team>> teams;
};
TANDEM_FIELDS(Approve, teams)

using Action = std::variant<RunScript, Approve>;
TANDEM_VARIANT(Action, "type", (RunScript, "script"), (Approve, "approval"))

struct Step {
  Slug name;
  Action action;
};
TANDEM_FIELDS(Step, name, action)
TANDEM_KEY(Step, name)

struct Trigger {
  virtual ~Trigger() = default;
  [[nodiscard]] virtual std::string describe() const = 0;
};
struct Nightly : Trigger {
  int hour = 2;
  [[nodiscard]] std::string describe() const override { return "at " + std::to_string(hour); }
};
TANDEM_FIELDS(Nightly, hour)
struct OnPush : Trigger {
  [[nodiscard]] std::string describe() const override { return "on each push"; }
};
TANDEM_FIELDS(OnPush)
TANDEM_SUBTYPES(Trigger, "type", (Nightly, "nightly"), (OnPush, "push"))

struct Process {
  tandem::Id<Process> id;
  tandem::Id<Team> owner;
  std::vector<Step> steps{};
  std::unique_ptr<Trigger> trigger{};
};
TANDEM_FIELDS(Process, id, owner, steps, trigger)

class Account {
 public:
  explicit Account(std::string id) : id_(std::move(id)) {}
  void deposit(int amount) { balance_ += amount; }
  [[nodiscard]] int balance() const { return balance_; }

 private:
  TANDEM_FRIEND(Account)
  Account() = default;

  std::string id_;
  int balance_ = 0;
};
TANDEM_FIELDS(Account, (id_, "id"), (balance_, "balance", balance))

void require(bool holds) {
  if (!holds) throw std::logic_error("the example gave an unexpected result");
}

tandem::Schema make_schema() {
  tandem::Schema schema;
  schema.add<Team>("teams").unique(&Team::directory_entry);
  schema.add<Process>("processes").version_controlled().references(&Process::owner);
  schema.add<Account>("accounts").index(&Account::balance);
  return schema;
}

void query(const tandem::DocumentStore<Process>& processes,
           const tandem::DocumentStore<Account>& accounts) {
  using namespace tandem;
  using namespace std::chrono_literals;
  const auto rich = where([](const auto& a) { return a.balance() > 100; });
  const auto needs_approval = where([](const auto& p) {
    return any_of(p.steps, [](const auto& s) { return holds<Approve>(s.action); });
  });
  const auto is_slow = [](const auto& s) {
    return any_of(as<RunScript>(s.action), [](const auto& r) { return r.timeout > 5min; });
  };
  const auto slow = where([&](const auto& p) { return any_of(p.steps, is_slow); });

  require((accounts.query() | rich | count()) == 1);
  require((processes.query() | needs_approval | slow | count()) == 1);
}

void run() {
  const tandem::testing::TemporaryStorage storage(make_schema());
  storage.projects().create({"acme", "web"}, {.repository = "config.git"});
  const auto pushed = storage.scope().push({"acme", "web"});
  const auto teams = storage.store<Team>();
  const auto processes = storage.store<Process>();
  const auto accounts = storage.store<Account>();

  storage.executor().run([&] {
    const auto ops = teams.add({tandem::Id<Team>("ops")})->id;
    processes.add({.id = tandem::Id<Process>("shop"),
                   .owner = ops,
                   .steps = {{{"migrate"}, RunScript{"./migrate", std::chrono::minutes(10)}},
                             {{"sign-off"}, Approve{{ops}}}},
                   .trigger = std::make_unique<Nightly>()});
    accounts.add(Account("web"))->deposit(150);
  });

  storage.executor().run([&] {
    const auto process = processes.get("shop");
    if (auto* nightly = tandem::as<Nightly>(process->trigger)) nightly->hour = 4;
    const auto owner = teams.get(process->owner);  // processes.get(process->owner) does not compile
    require(owner->id.str() == "ops");
    query(processes, accounts);

    const nlohmann::json body = tandem::encode(*process);
    const Process copy = tandem::decode<Process>(body);
    require(copy.trigger->describe() == "at 4");
    std::cout << body.dump(2) << '\n';
  });
}

}  // namespace deploy

int main() { deploy::run(); }
