#pragma once

#include <gmock/gmock.h>

#include <chrono>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "tandem/tandem.hpp"
#include "tandem/tooling.hpp"
#include "tests/support/process.hpp"
#include "tests/support/world.hpp"

namespace tandem::test {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::StartsWith;

enum class Risk { low, high };
TANDEM_ENUM(Risk, low, high)

struct Task {
  std::string script;
  int timeout = 60;
};
TANDEM_FIELDS(Task, script, timeout)

struct Runbook {
  std::string id;
  std::string name{};
  int priority = 0;
  std::optional<std::string> owner{};
  std::vector<Task> steps{};
};
TANDEM_FIELDS(Runbook, id, name, priority, owner, steps)

/// Sharded, at schema version 2, with a field of each remaining kind.
struct Policy {
  std::string id;
  std::optional<std::string> slug{};
  Risk risk = Risk::low;
  bool active = true;
  double weight = 1;
  std::optional<std::chrono::sys_seconds> due{};
  std::vector<std::string> runbooks{};
  std::map<std::string, std::string> labels{};
  Task fallback{};
  nlohmann::json extra{};
};
TANDEM_FIELDS(Policy, id, slug, risk, active, weight, due, runbooks, labels, fallback, extra)

struct Deployment {
  std::string id;
  std::string runbook;
};
TANDEM_FIELDS(Deployment, id, runbook)

struct Team {
  std::string id;
  int size = 0;
};
TANDEM_FIELDS(Team, id, size)

[[nodiscard]] Schema application_schema();

void PrintTo(const RunResult& result, std::ostream* out);

/// Ends with this code, and says this on standard error.
MATCHER_P2(exits, code, message, "") {
  return arg.status == code && arg.err.find(message) != std::string::npos;
}

using Words = std::vector<std::string>;

/// An application's store, with three runbooks in acme/web and an empty acme/billing in the
/// database, and the installed command pointed at it.
class CommandTest : public ::testing::Test {
 protected:
  explicit CommandTest(Backend backend = {.place = Place::monorepository});

  /// With TANDEM_PROJECT set to acme/web.
  [[nodiscard]] RunOptions environment() const;
  [[nodiscard]] static Words command(Words words);
  [[nodiscard]] RunResult attempt(const Words& words, const std::string& input = {}) const;
  /// The standard output. Throws unless the command succeeds.
  std::string output(const Words& words,  // NOLINT(modernize-use-nodiscard)
                     const std::string& input = {}) const;
  [[nodiscard]] nlohmann::json result(Words words, const std::string& input = {}) const;
  /// One key of each row of a result.
  [[nodiscard]] Words column(const std::string& key, const Words& words) const;
  /// Both streams, as a terminal receives them. `shell_tail` follows the command as it is.
  [[nodiscard]] std::string on_terminal(const Words& words, const std::string& shell_tail = {},
                                        const std::string& no_color = {}) const;

  /// What the application reads.
  [[nodiscard]] Runbook runbook(const std::string& id, const std::string& ref = {}) const;

  World world;
  StorageOptions options;
  Storage storage;
};

/// Both databases, and each place that a project can be in.
class EveryBackend : public CommandTest, public ::testing::WithParamInterface<Backend> {
 protected:
  EveryBackend() : CommandTest(GetParam()) {}
};

}  // namespace tandem::test
