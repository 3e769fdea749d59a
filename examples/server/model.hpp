#pragma once

#include <optional>
#include <string>
#include <tandem/tandem.hpp>
#include <vector>

namespace example {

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
  std::vector<Step> steps{};
  int runs = 0;
};
TANDEM_FIELDS(Runbook, id, name, priority, owner, steps, runs)

enum class State { queued, running, succeeded, failed };
TANDEM_ENUM(State, queued, running, succeeded, failed)

struct Deployment {
  std::string id{};
  std::string runbook{};
  int run = 0;
  State state = State::queued;
};
TANDEM_FIELDS(Deployment, id, runbook, run, state)

inline tandem::Schema make_schema() {
  tandem::Schema schema;
  schema.add<Runbook>("runbooks")
      .version_controlled()
      .index(&Runbook::priority)
      .validate(
          "a runbook has a name", [](const Runbook& r) { return !r.name.empty(); }, &Runbook::name);
  schema.add<Deployment>("deployments").index(&Deployment::runbook, &Deployment::run);
  return schema;
}

}  // namespace example
