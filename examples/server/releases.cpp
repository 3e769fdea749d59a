#include "releases.hpp"

#include <limits>

namespace example {

Reply Releases::create(const Request& request) const {
  // Each branch has its own counter, but all branches share the rows, so their numbers would clash.
  if (!request.target.path.ref.empty())
    throw Problem(400, "releases are made on the default branch; leave out /refs/");
  // A pin names the branch as it is committed, so it is taken before the unit changes the branch.
  auto pin = branches_.pin();
  const auto process = processes_.get(request.target.id);
  if (process->next_release == std::numeric_limits<int>::max())
    throw Problem(422, "\"next_release\" is too large");
  const auto release =
      releases_.add({.id = process->id + '-' + std::to_string(process->next_release),
                     .process = process->id,
                     .pin = std::move(pin)});
  process->next_release += 1;
  return {.status = 201,
          .body = tandem::encode(*release),
          .location = request.target.link("releases", release->id)};
}

Reply Releases::deploy(const Request& request) const {
  const auto deployment = deployments_.add({.release = releases_.get(request.target.id)->id});
  return {.status = 201,
          .body = tandem::encode(*deployment),
          .location = request.target.link("deployments", deployment->id)};
}

Reply Releases::approve(const Request& request) const {
  const auto deployment = deployments_.get(request.target.id);
  if (!deployment->waiting_since) throw Problem(409, "this deployment awaits no approval");
  deployment->waiting_since.reset();
  deployment->steps_done += 1;
  deployment->log.emplace_back("approved");
  deployment->state = State::queued;
  return {.body = tandem::encode(*deployment)};
}

Reply SetSecret::operator()(const Request& request) const {
  const auto value = request.object("application/json").value("value", Json());
  if (!value.is_string()) throw Problem(422, "the body must have a \"value\" that is text");
  variables_.get(request.target.id)->secret = tandem::Secret(value.get<std::string>());
  return {.status = 204};
}

}  // namespace example
