#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/world.hpp"

namespace tandem::test {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

enum class Risk { low, medium, high };
TANDEM_ENUM(Risk, low, medium, high)

struct Step {
  std::string script;
  int timeout = 60;
};
TANDEM_FIELDS(Step, script, timeout)

struct Runbook {
  std::string id;
  std::string name{};
  int priority = 0;
  std::optional<std::string> owner{};
  Risk risk = Risk::low;
  bool paused = false;
  double cost = 0;
  std::chrono::sys_seconds edited{};
  Step check{};
  std::vector<Step> steps{};
  std::map<std::string, std::string> labels{};
};
TANDEM_FIELDS(Runbook, id, name, priority, owner, risk, paused, cost, edited, check, steps, labels)

/// The ids of a query's results, with spaces between.
template <class Documents>
std::string ids(Documents&& documents) {
  std::string all;
  for (const auto& document : documents) all += (all.empty() ? "" : " ") + document->id;
  return all;
}

inline auto refused(const std::string& cause) {
  return ::testing::ThrowsMessage<UsageError>(HasSubstr(cause));
}

inline const std::vector<Backend> engines{
    {Sql::sqlite}, {Sql::postgres}, {Sql::sqlite, Place::repository}};

/// A fixture with four runbooks in acme/web, that project in scope, and an open unit of work.
class Runbooks : public ::testing::TestWithParam<Backend> {
 protected:
  static Schema plain_schema() {
    Schema schema;
    schema.add<Runbook>("runbooks").version_controlled();
    return schema;
  }

  Runbooks() {
    using namespace std::chrono;
    storage.projects().create({"acme", "web"}, world.settings("web"));
    executor.run([&] {
      runbooks.add({.id = "backup",
                    .name = "Back up 100%",
                    .priority = 10,
                    .owner = "ops",
                    .cost = 0.5,
                    .steps = {{"dump", 600}, {"upload"}}});
      runbooks.add({.id = "deploy",
                    .name = "Déployer",
                    .priority = 9,
                    .risk = Risk::high,
                    .edited = sys_days(2030y / 1 / 31),
                    .labels = {{"tier", "web"}}});
      runbooks.add({.id = "restart", .name = "restart", .priority = 9, .owner = "dev", .cost = 2});
      runbooks.add({.id = "rotate", .name = "Rotate", .risk = Risk::medium, .paused = true});
    });
    unit = executor.begin();
  }

  void commit() {
    unit->commit();
    unit = executor.begin();
  }
  template <class F>
  std::string passing(const F& test) const {
    return ids(runbooks.query() | where(test));
  }

  World world{GetParam()};
  Storage storage{plain_schema(), world.options()};
  UnitOfWorkExecutor executor = storage.executor();
  DocumentStore<Runbook> runbooks = storage.store<Runbook>();
  ScopeGuard in_web = storage.scope().push({"acme", "web"});
  std::optional<UnitOfWork> unit;
};

}  // namespace tandem::test
