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

/// The document of a sharded collection at schema version 2. It has the kinds of field that the
/// fixture's other documents lack.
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

/// Matches a run of the command that exits with this code and prints this message on standard
/// error.
MATCHER_P2(exits, code, message, "") {
  return arg.status == code && arg.err.find(message) != std::string::npos;
}

using Words = std::vector<std::string>;

/// An application's store, with three runbooks in acme/web and an empty acme/billing in the
/// database, and the installed command pointed at it.
class CommandTest : public ::testing::Test {
 protected:
  explicit CommandTest(Backend backend = {.place = Place::monorepository});

  /// The environment to run the command in, with TANDEM_PROJECT set to acme/web.
  [[nodiscard]] RunOptions environment() const;
  [[nodiscard]] static Words command(Words words);
  [[nodiscard]] RunResult attempt(const Words& words, const std::string& input = {}) const;
  /// Runs the command and returns its standard output. Throws unless the command succeeds.
  std::string output(const Words& words,  // NOLINT(modernize-use-nodiscard)
                     const std::string& input = {}) const;
  [[nodiscard]] nlohmann::json result(Words words, const std::string& input = {}) const;
  /// Runs the command and returns the value of one key from each row of its result.
  [[nodiscard]] Words column(const std::string& key, const Words& words) const;
  /// Runs the command on a terminal, and returns standard output and standard error together.
  /// `shell_tail` is appended, unquoted, to the shell command.
  [[nodiscard]] std::string on_terminal(const Words& words, const std::string& shell_tail = {},
                                        const std::string& no_color = {}) const;

  /// Reads a runbook through the library, as the application would.
  [[nodiscard]] Runbook runbook(const std::string& id, const std::string& ref = {}) const;

  World world;
  StorageOptions options;
  Storage storage;
};

/// Runs each test on both databases, and with each place that a project can be stored in.
class EveryBackend : public CommandTest, public ::testing::WithParamInterface<Backend> {
 protected:
  EveryBackend() : CommandTest(GetParam()) {}
};

}  // namespace tandem::test
