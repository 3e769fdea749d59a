#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tandem/testing.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

// The contract suite tests behaviour that must be the same on every backend. No test in it may ask
// which backend it is on.
namespace contract {

using namespace tandem;
using nlohmann::json;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;
using Ids = std::vector<std::string>;

struct Action {
  std::string script{};
  int timeout = 60;
  std::map<std::string, std::string> env{};
};
TANDEM_FIELDS(Action, script, timeout, env)

struct Runbook {
  std::string id;
  std::string name{};
  int priority = 0;
  std::optional<std::string> owner{};
  std::vector<Action> steps{};
  double weight = 1;
};
TANDEM_FIELDS(Runbook, id, name, priority, owner, steps, weight)

struct Deployment {
  std::string id;
  std::string runbook{};
};
TANDEM_FIELDS(Deployment, id, runbook)

struct Setting {
  std::string id;
  int value = 0;
};
TANDEM_FIELDS(Setting, id, value)

struct Host {
  std::string id;
  std::optional<std::string> address{};
  std::set<std::string> runbooks{};
  int port = 80;
};
TANDEM_FIELDS(Host, id, address, runbooks, port)

enum class Colour : std::uint8_t { red, dark_green = 7 };
TANDEM_ENUM(Colour, red, (dark_green, "dark-green"))

struct Node {
  int value = 0;
  std::vector<Node> children{};
  bool operator==(const Node&) const = default;
};
TANDEM_FIELDS(Node, value, children)

struct Point {
  int x = 0;
  int y = 0;
  bool operator==(const Point&) const = default;
};
inline void to_json(json& out, const Point& point) { out = {point.x, point.y}; }
inline void from_json(const json& in, Point& point) { point = {in.at(0), in.at(1)}; }

struct Named {
  std::string id;
  bool operator==(const Named&) const = default;
};
struct Sample : Named {
  bool flag = true;
  std::int8_t tiny = 0;
  std::uint16_t small = 0;
  std::int64_t big = 0;
  std::uint64_t natural = 0;
  double real = 0;
  std::string text = "default";
  Colour colour = Colour::red;
  std::optional<int> maybe = 5;
  std::vector<bool> bits{};
  std::set<int> numbers{};
  std::unordered_map<std::string, std::vector<double>> table{};
  Node tree{};
  std::chrono::system_clock::time_point moment{};
  std::chrono::sys_days day{};
  json free = json::object();
  Point point{};
  bool operator==(const Sample&) const = default;
};
TANDEM_FIELDS(Sample, id, flag, tiny, small, big, natural, real, (text, "the text"), colour, maybe,
              bits, numbers, table, tree, moment, day, free, point)

inline Schema contract_schema() {
  Schema schema;
  schema.add<Runbook>("runbooks").version_controlled().index(&Runbook::owner);
  schema.add<Deployment>("deployments");
  schema.add<Setting>("settings").per_space();
  schema.add<Setting>("flags").global();
  schema.add<Sample>("samples").version_controlled().sharded();
  schema.add<Host>("hosts")
      .version_controlled()
      .unique(&Host::address)
      .references(&Host::runbooks, "runbooks")
      .validate("the port is positive", [](const Host& host) { return host.port > 0; });
  return schema;
}

class Contract : public ::testing::TestWithParam<test::Backend> {
 protected:
  Contract() { storage.projects().create({"acme", "web"}, world.settings("web")); }

  template <class F>
  auto run(F function, const UnitOptions& options = {}) {
    return executor.run(function, options);
  }
  /// Runs the function in a separate unit that commits while the calling unit is still open, as a
  /// concurrent request would.
  template <class F>
  void meanwhile(F function) {
    executor.run_independent(function);
  }
  void store(const Runbook& runbook) {
    run([&] { runbooks.put(runbook); });
  }
  Runbook stored(const std::string& id) {
    return run([&] { return *runbooks.get(id); });
  }
  Ids stored_ids() {
    return run([&] { return ids_of(runbooks.query()); });
  }
  template <class Range>
  static Ids ids_of(Range&& documents) {
    Ids ids;
    for (const auto& document : documents) ids.push_back(document->id);
    return ids;
  }

  test::World world{GetParam()};
  Storage storage{contract_schema(), world.options()};
  UnitOfWorkExecutor executor = storage.executor();
  ProjectScope scope = storage.scope();
  DocumentStore<Runbook> runbooks = storage.store<Runbook>();
  DocumentStore<Deployment> deployments = storage.store<Deployment>();
  ScopeGuard in_web = scope.push({"acme", "web"});
};

#define CONTRACT_SUITE(Name)                                                            \
  using Name = Contract;                                                                \
  INSTANTIATE_TEST_SUITE_P(On, Name, ::testing::ValuesIn(tandem::test::all_backends()), \
                           ::testing::PrintToStringParamName())

}  // namespace contract
