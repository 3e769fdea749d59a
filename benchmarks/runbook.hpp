#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "tandem/fields.hpp"

namespace bench {

struct Step {
  std::string script{};
  int timeout = 60;
  bool required = true;
};
TANDEM_FIELDS(Step, script, timeout, required)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Step, script, timeout, required)

struct Contact {
  std::string channel{};
  int rota = 0;
};
TANDEM_FIELDS(Contact, channel, rota)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Contact, channel, rota)

/// The benchmarks' document: about 800 bytes as compact JSON. Tandem and the hand-written code both
/// store the id outside the JSON.
struct Runbook {
  std::string id;
  std::string name{};
  std::string team{};
  std::string summary{};
  int priority = 0;
  double weight = 1;
  Contact contact{};
  std::vector<Step> steps{};
  std::map<std::string, std::string> labels{};
};
TANDEM_FIELDS(Runbook, id, name, team, summary, priority, weight, contact, steps, labels)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Runbook, name, team, summary, priority, weight, contact, steps,
                                   labels)

/// A made-up collection, whose teams are spread evenly over the ids.
struct Data {
  std::size_t size = 10'000;
  std::size_t team_size = 1'000;

  [[nodiscard]] Runbook at(std::size_t number) const;
  [[nodiscard]] std::vector<Runbook> all() const;
  /// The id, or the team, that a numbered call uses. The ids are scattered over the whole
  /// collection.
  [[nodiscard]] std::string some_id(std::size_t call) const;
  [[nodiscard]] std::string some_team(std::size_t call) const;
};

/// A checksum of every field of the runbook.
[[nodiscard]] std::uint64_t digest(const Runbook& runbook);
[[nodiscard]] Runbook parse(std::string id, std::string_view text);

}  // namespace bench
