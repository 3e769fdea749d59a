#include "background.hpp"

#include <algorithm>

#include "model.hpp"

namespace example {
namespace {

/// Describes the environment that a script would get, with the size of each secret for its value.
std::string environment(const tandem::DocumentStore<Variable>& variables) {
  std::string text;
  for (const auto& variable : variables.query()) {
    text += ' ' + variable->id + '=' +
            (variable->secret.has_value()
                 ? '(' + std::to_string(variable->secret.reveal().size()) + " secret bytes)"
                 : variable->text);
  }
  return text;
}

void advance(Deployment& deployment, const Process& process,
             const tandem::DocumentStore<Variable>& variables) {
  for (; deployment.steps_done < process.steps.size(); ++deployment.steps_done) {
    const auto& step = process.steps[deployment.steps_done];
    if (const auto* approval = std::get_if<Approve>(&step.action)) {
      deployment.log.push_back(step.name + ": waiting for " + approval->team);
      deployment.waiting_since = std::chrono::system_clock::now();
      deployment.state = State::running;
      return;
    }
    deployment.log.push_back(step.name + ':' + environment(variables) + ' ' +
                             std::get<RunScript>(step.action).body);
  }
  deployment.state = State::succeeded;
}

}  // namespace

tandem::Worker start_deployer(const tandem::Storage& storage) {
  return storage.subscribe<Deployment>("deploy", [](const tandem::Change<Deployment>& change,
                                                    tandem::UnitOfWork& unit) {
    const auto deployment = unit.store<Deployment>().find(change.id);
    if (!deployment || !deployment->release || deployment->state != State::queued) return;
    const auto release = unit.store<Release>().get(*deployment->release);
    // Whatever has been merged since, the pin opens the process and the variables as released.
    const auto pinned = unit.scope().push({change.path.space, change.path.project, release->pin});
    advance(*deployment, *unit.store<Process>().get(release->process), unit.store<Variable>());
  });
}

tandem::Worker start_approval_expiry(const tandem::Storage& storage,
                                     std::chrono::seconds patience) {
  const auto expire = [deployments = storage.store<Deployment>(),
                       patience](const tandem::Project&) {
    const tandem::TimePoint limit = std::chrono::system_clock::now() - patience;
    const auto overdue = tandem::where([&](const auto& each) {
      return each.waiting_since.has_value() && each.waiting_since < limit;
    });
    for (const auto& deployment : deployments.query() | overdue) {
      deployment->waiting_since.reset();
      deployment->log.emplace_back("not approved in time");
      deployment->state = State::failed;
    }
  };
  return storage.schedule("expire-approvals", std::min(patience, std::chrono::seconds(60)),
                          [&storage, expire](const std::stop_token& stop) {
                            storage.for_each_project(expire, {.unit = {.stop = stop}});
                          });
}

}  // namespace example
