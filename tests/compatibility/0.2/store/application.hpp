// The documents and the schema of the application that wrote these stores. Never edited.
#pragma once

#include <chrono>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <tandem/tandem.hpp>
#include <utility>
#include <variant>
#include <vector>

namespace second_release {

/// What the application's clock said throughout.
inline constexpr std::chrono::sys_days written_on = std::chrono::year(2026) / 12 / 31;
/// The key of the secrets, which protects nothing but these samples.
inline const std::string sample_key(64, '7');

struct Slug {
  std::string text;
  auto operator<=>(const Slug&) const = default;
};
TANDEM_VALUE(Slug, text)

struct RunScript {
  std::string body{};
  std::chrono::seconds timeout{60};
  bool operator==(const RunScript&) const = default;
};
TANDEM_FIELDS(RunScript, body, timeout)

using Action = std::variant<RunScript, int, std::monostate>;
TANDEM_VARIANT(Action, "type", (RunScript, "script"), (int, "pause"), (std::monostate, "approval"))

struct Stage {
  Slug name{};
  Action action{};
  bool operator==(const Stage&) const = default;
};
TANDEM_FIELDS(Stage, name, action)
TANDEM_KEY(Stage, name)

struct Trigger {
  virtual ~Trigger() = default;
};
struct Nightly : Trigger {
  int hour = 2;
};
TANDEM_FIELDS(Nightly, hour)
TANDEM_SUBTYPES(Trigger, "type", (Nightly, "nightly"))

struct Plan {
  std::vector<Stage> stages{};
  std::set<std::string> countries{};
  std::map<Slug, double> weights{};
  std::chrono::year_month_day review{};
  std::vector<std::byte> icon{};
  bool operator==(const Plan&) const = default;
};
TANDEM_FIELDS(Plan, stages, countries, weights, review, icon)

/// The plan of the process "shop" in each project.
inline Plan plan() {
  return {.stages = {{{"sign-off"}, std::monostate()},
                     {{"wait"}, 5},
                     {{"migrate"}, RunScript{"set -e\n./migrate é\n", std::chrono::minutes(5)}}},
          .countries = {"007", "1.10", "NO"},
          .weights = {{{"a.b"}, 0.1}, {{"n"}, 1e19}},
          .review = std::chrono::year(2030) / 1 / 31,
          .icon = {std::byte{0}, std::byte{255}}};
}

struct Process {
  tandem::Id<Process> id;
  int runs = 0;
  Plan plan{};
  std::shared_ptr<Trigger> trigger{};
  tandem::Secret password{};
};
TANDEM_FIELDS(Process, id, runs, plan, trigger, password)

class Launch {
 public:
  Launch(std::string id, std::string config) : id_(std::move(id)), config_(std::move(config)) {}
  /// A pin, or nothing.
  [[nodiscard]] const std::string& config() const { return config_; }

  // NOLINTBEGIN(misc-non-private-member-variables-in-classes)
  tandem::Id<Process> process{"shop"};
  std::string state = "running";
  std::optional<tandem::TimePoint> until{};
  // NOLINTEND(misc-non-private-member-variables-in-classes)

 private:
  TANDEM_FRIEND(Launch)
  Launch() = default;

  std::string id_;
  std::string config_;
};
TANDEM_FIELDS(Launch, (id_, "id"), (config_, "config", config), process, state, until)

inline tandem::Schema make_schema() {
  tandem::Schema schema;
  schema.add<Process>("processes")
      .version_controlled()
      .publish_values()
      .before_save([](Process& process, const tandem::Save<Process>& save) {
        if (save.original == nullptr) process.runs = 1;
      });
  schema.add<Launch>("launches")
      .index(&Launch::state)
      .references(&Launch::process)
      .publish_values()
      .expire_at(&Launch::until);
  return schema;
}

}  // namespace second_release
