#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/deadline.hpp"

namespace tandem::detail {

/// Describes one run of the `git` program.
struct GitCommand {
  std::vector<std::string> arguments;
  /// Variables to add to the environment that Git inherits, as NAME=value.
  std::vector<std::string> environment{};
  /// Names the work in error messages, as in "timed out waiting for <purpose>".
  std::string purpose{};
  /// Git settings that may hold secrets. They are passed in the environment, because other users of
  /// the machine can see a command line.
  std::vector<std::pair<std::string, std::string>> secret_settings{};
  /// The path of the file that Git reads as its standard input.
  std::string input = "/dev/null";
  /// Whether to record Git's HTTP headers in GitOutcome::http_trace.
  bool traces_http = false;
};

struct GitOutcome {
  bool succeeded = false;
  std::string output{};
  std::string errors{};
  /// The password that Git was given. summary() masks it in case a server echoes it.
  std::string secret{};
  /// The HTTP headers that Git sent and received. The headers may hold secrets, so they must never
  /// appear in an error message.
  std::string http_trace{};

  /// Whether Git's standard error contains any of the phrases.
  [[nodiscard]] bool mentions(std::initializer_list<std::string_view> phrases) const;
  /// Returns Git's standard error as one printable line of limited length, for an error message.
  [[nodiscard]] std::string summary() const;
};

/// Throws UsageError if the given output of `git version` names a release that is too old.
void check_git_version(std::string_view version);

/// Runs the `git` program with prompts, hooks and background maintenance disabled. At the deadline
/// or on a stop request, kills Git with all its children and throws Unavailable or Cancelled.
/// Throws UsageError if the program is missing or too old.
[[nodiscard]] GitOutcome run_git(const GitCommand& command, const Deadline& deadline);

}  // namespace tandem::detail
