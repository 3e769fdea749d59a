#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tandem/tandem.hpp"

// The documents and schema that this suite shares with tests/programs/runbook_tool.cpp.
namespace tandem::test::files {

enum class Risk { low, high };
TANDEM_ENUM(Risk, low, high)

struct Task {
  std::string script{};
  int timeout = 60;
  bool operator==(const Task&) const = default;
};
TANDEM_FIELDS(Task, script, timeout)

struct Runbook {
  std::string id;
  std::string name{};
  int priority = 0;
  Risk risk = Risk::low;
  std::optional<std::chrono::sys_seconds> due{};
  std::vector<Task> tasks{};
  nlohmann::json extra{};
  bool operator==(const Runbook&) const = default;
};
TANDEM_FIELDS(Runbook, id, name, priority, risk, due, tasks, extra)

struct Note {
  std::string id;
  std::string runbook{};
};
TANDEM_FIELDS(Note, id, runbook)

/// Runbooks and the sharded notes are version-controlled; logs are always in the database.
inline Schema runbook_schema() {
  Schema schema;
  schema.add<Runbook>("runbooks").version_controlled().index(&Runbook::priority);
  schema.add<Note>("notes").version_controlled().sharded().references(&Note::runbook, "runbooks");
  schema.add<Note>("logs").references(&Note::runbook, "runbooks");
  return schema;
}

inline const ProjectId web{"acme", "web"};

/// A Storage, with short ways to use the project acme/web.
class App : public Storage {
 public:
  explicit App(StorageOptions options, const Schema& schema = runbook_schema())
      : Storage(schema, std::move(options)) {}
  explicit App(Storage storage) : Storage(std::move(storage)) {}

  template <class F>
  auto run(F function, const std::string& ref = {}) const {
    const auto pushed = scope().push({web.space, web.project, ref});
    return executor().run(function);
  }
  [[nodiscard]] DocumentStore<Runbook> runbooks() const { return store<Runbook>(); }
  [[nodiscard]] DocumentStore<nlohmann::json> untyped(std::string_view name = "runbooks") const {
    return store<nlohmann::json>(name);
  }
  [[nodiscard]] Runbook get(const std::string& id) const {
    return run([&] { return *runbooks().get(id); });
  }
  /// Every document of a collection by id, unknown keys included.
  [[nodiscard]] nlohmann::json dump(std::string_view name = "runbooks") const {
    return run([&] {
      auto all = nlohmann::json::object();
      for (const auto& each : untyped(name).query()) all[each->at("id").get<std::string>()] = *each;
      return all;
    });
  }
};

}  // namespace tandem::test::files
