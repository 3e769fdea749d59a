// The documents and the schema of the application that wrote this store. Never edited.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <deque>
#include <list>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <tandem/tandem.hpp>
#include <tuple>
#include <utility>
#include <vector>

namespace first_release {

/// What the application's clock said throughout.
inline constexpr std::chrono::sys_days written_on = std::chrono::year(2026) / 12 / 1;

enum class Tier { staging, production };
TANDEM_ENUM(Tier, staging, (production, "prod"))

struct Service {
  std::string id;
  Tier tier = Tier::staging;
  int replicas = 1;
  std::optional<std::string> host{};
  std::vector<std::string> owners{};

  bool operator==(const Service&) const = default;
};
TANDEM_FIELDS(Service, id, tier, replicas, host, owners)

struct Deployment {
  std::string id;
  std::string service{};
  std::string state = "running";
  /// A pin.
  std::string config{};
};
TANDEM_FIELDS(Deployment, id, service, state, config)

/// At schema version 1 this had `minutes`.
struct Task {
  std::string id;
  int seconds = 0;
};
TANDEM_FIELDS(Task, id, seconds)

struct Setting {
  std::string id;
  std::string value{};
};
TANDEM_FIELDS(Setting, id, value)

/// Stored as "WIDTHxHEIGHT".
struct Size {
  int width = 0;
  int height = 0;

  bool operator==(const Size&) const = default;
};
inline void to_json(nlohmann::json& json, const Size& size) {
  json = std::to_string(size.width) + "x" + std::to_string(size.height);
}
inline void from_json(const nlohmann::json& json, Size& size) {
  const auto text = json.get<std::string>();
  size = {std::stoi(text), std::stoi(text.substr(text.find('x') + 1))};
}

struct Specimen {
  std::string id;
  Size size{};
  std::vector<Size> sizes{};
  std::array<std::uint8_t, 3> array{};
  std::pair<std::string, int> pair{};
  std::tuple<bool, std::string, double> tuple{};
  std::deque<std::int64_t> deque{};
  std::list<std::string> list{};
  std::map<int, std::string> by_number{};
  std::map<int, std::string> by_number_empty{};
  std::array<float, 2> singles{};
  std::list<Size> nested{};
  std::set<int> set{};
  std::map<std::string, double> by_name{};
  std::chrono::sys_time<std::chrono::milliseconds> time{};
  nlohmann::json any{};

  bool operator==(const Specimen&) const = default;
};
TANDEM_FIELDS(Specimen, id, size, sizes, array, pair, tuple, deque, list, by_number,
              by_number_empty, singles, nested, set, by_name, time, any)

/// Each project has this document.
inline Specimen specimen() {
  return {.id = "Zoë/1: 100%",
          .size = {640, 480},
          .sizes = {{1, 2}, {3, 4}},
          .array = {0, 128, 255},
          .pair = {"port", 8080},
          .tuple = {true, "tab\t\"quote\" \\ é", 1e19},
          .deque = {-1, 9007199254740993},
          .list = {"b", "a", "b"},
          .by_number = {{-4, "minus four"}, {10, "ten"}},
          .singles = {0.1F, 16777216.0F},
          .nested = {{5, 6}},
          .set = {3, 1, 2},
          .by_name = {{"a.b", 0.1}, {"", 2}},
          .time = written_on + std::chrono::milliseconds(1234),
          .any = {{"list", {1, nullptr, "x"}}}};
}

struct Deployed {
  static constexpr auto event_name = "deployed";
  std::string deployment;
};
TANDEM_FIELDS(Deployed, deployment)

inline tandem::Schema make_schema() {
  tandem::Schema schema;
  schema.add<Service>("services")
      .version_controlled()
      .index(&Service::tier, &Service::replicas)
      .unique(&Service::host);
  schema.add<Deployment>("deployments")
      .index(&Deployment::state)
      .references(&Deployment::service, "services")
      .keep_history();
  schema.add<Task>("tasks")
      .version_controlled()
      .index(&Task::seconds)
      .migration(2, [](nlohmann::json& task) {
        task["seconds"] = task.value("minutes", 0) * 60;
        task.erase("minutes");
      });
  schema.add<Specimen>("specimens").version_controlled().sharded();
  schema.add<Setting>("quotas").per_space();
  schema.add<Setting>("flags").global();
  return schema;
}

}  // namespace first_release
