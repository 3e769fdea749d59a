#include "benchmarks/runbook.hpp"

namespace bench {
namespace {

std::string id_of(std::size_t number) { return "r" + std::to_string(10'000'000 + number); }

/// Maps consecutive calls to scattered indexes. The stride is prime, so every index is visited.
std::size_t scattered(std::size_t call, std::size_t size) { return call * 611'953 % size; }

}  // namespace

Runbook Data::at(std::size_t number) const {
  const auto text = std::to_string(number * 2'654'435'761 % 1'000'000'007);
  Runbook runbook{
      .id = id_of(number),
      .name = "Restart the service " + text,
      .team = "team-" + std::to_string(number % (size / team_size)),
      .summary = "Drains node " + text +
                 ", restarts its workers one at a time, and waits until the health check passes.",
      .priority = static_cast<int>(number % 7),
      .weight = static_cast<double>(number % 1000) / 8,
      .contact = {"#operations-" + text, static_cast<int>(number % 5)},
      .labels = {{"region", "north-" + std::to_string(number % 9)},
                 {"service", "checkout-" + text},
                 {"tier", "production"}}};
  for (int step = 0; step < 5; ++step) {
    runbook.steps.push_back(
        {"bin/rollout --stage " + std::to_string(step) + " --target node-" + text, 30 * (step + 1),
         step != 3});
  }
  return runbook;
}

std::vector<Runbook> Data::all() const {
  std::vector<Runbook> runbooks;
  runbooks.reserve(size);
  for (std::size_t number = 0; number < size; ++number) runbooks.push_back(at(number));
  return runbooks;
}

std::string Data::some_id(std::size_t call) const { return id_of(scattered(call, size)); }

std::string Data::some_team(std::size_t call) const {
  return "team-" + std::to_string(scattered(call, size / team_size));
}

std::uint64_t digest(const Runbook& runbook) {
  std::uint64_t sum = 1;
  const auto add = [&]<class... T>(const T&... values) {
    ((sum = sum * 1'000'003 + std::hash<T>()(values)), ...);
  };
  add(runbook.id, runbook.name, runbook.team, runbook.summary, runbook.priority, runbook.weight,
      runbook.contact.channel, runbook.contact.rota);
  for (const auto& step : runbook.steps) add(step.script, step.timeout, step.required);
  for (const auto& [key, value] : runbook.labels) add(key, value);
  return sum;
}

Runbook parse(std::string id, std::string_view text) {
  auto runbook = nlohmann::json::parse(text).get<Runbook>();
  runbook.id = std::move(id);
  return runbook;
}

}  // namespace bench
