#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <tandem/tandem.hpp>
#include <variant>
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

struct RunScript {
  std::string body;
};
TANDEM_FIELDS(RunScript, body)

struct Approve {
  std::string team;
};
TANDEM_FIELDS(Approve, team)

using Action = std::variant<RunScript, Approve>;
TANDEM_VARIANT(Action, "type", (RunScript, "script"), (Approve, "approval"))

struct ProcessStep {
  std::string name;
  Action action;
};
TANDEM_FIELDS(ProcessStep, name, action)
TANDEM_KEY(ProcessStep, name)

struct Process {
  std::string id;
  int next_release = 1;
  std::vector<ProcessStep> steps{};
};
TANDEM_FIELDS(Process, id, next_release, steps)

struct Variable {
  std::string id;
  std::string text{};
  /// If it is set, it takes the place of `text`.
  tandem::Secret secret{};
};
TANDEM_FIELDS(Variable, id, text, secret)

struct Release {
  std::string id;
  std::string process;
  /// Opens the project's configuration as it was when the release was made.
  std::string pin;
};
TANDEM_FIELDS(Release, id, process, pin)

enum class State { queued, running, succeeded, failed };
TANDEM_ENUM(State, queued, running, succeeded, failed)

/// A run of either a runbook or a release.
struct Deployment {
  std::string id{};
  std::string runbook{};
  int run = 0;
  State state = State::queued;
  std::optional<std::string> release{};
  std::size_t steps_done = 0;
  /// Set while an approval step holds the deployment up.
  std::optional<tandem::TimePoint> waiting_since{};
  std::vector<std::string> log{};
};
TANDEM_FIELDS(Deployment, id, runbook, run, state, release, steps_done, waiting_since, log)

struct AuditEntry {
  std::string id{};
  tandem::TimePoint time{};
  std::string author{};
  std::string action{};
  std::string document{};
};
TANDEM_FIELDS(AuditEntry, id, time, author, action, document)

/// A hook that records a change in the same unit as the change itself.
template <tandem::Storable T>
void audit(T& /*document*/, const tandem::Save<T>& save) {
  save.unit.template store<AuditEntry>().add(
      {.time = save.time,
       .author = save.author.name,
       .action = save.original == nullptr ? "added" : "modified",
       .document = save.change.collection + '/' + save.change.id + '@' + save.change.path.ref});
}

inline tandem::Schema make_schema() {
  tandem::Schema schema;
  schema.add<Runbook>("runbooks")
      .version_controlled()
      .index(&Runbook::priority)
      .validate(
          "a runbook has a name", [](const Runbook& r) { return !r.name.empty(); }, &Runbook::name);
  schema.add<Process>("processes").version_controlled().before_save(audit<Process>);
  schema.add<Variable>("variables").version_controlled().before_save(audit<Variable>);
  schema.add<Release>("releases");
  schema.add<Deployment>("deployments")
      .index(&Deployment::runbook, &Deployment::run)
      .references(&Deployment::release, "releases");
  schema.add<AuditEntry>("audit").index(&AuditEntry::time);
  return schema;
}

}  // namespace example
