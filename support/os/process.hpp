#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "support/deadline.hpp"

namespace tandem::detail {

/// The descriptor on which a child process can write a third output, beside the standard two.
inline constexpr int trace_descriptor = 3;

struct ChildCommand {
  /// The name of the program, which is looked up on the PATH, followed by its arguments.
  std::vector<std::string> arguments;
  /// The child's whole environment, as NAME=value.
  std::vector<std::string> environment;
  /// The path of the file that the child reads as its standard input.
  std::string input;
  /// Whether the child gets `trace_descriptor`.
  bool traces = false;
  /// Names the work in error messages, as in "timed out waiting for <purpose>".
  std::string purpose;
};

struct ChildResult {
  /// Whether the child exited with status 0. The status is unknown if the application ignores
  /// SIGCHLD or reaped the child itself.
  std::optional<bool> succeeded;
  std::string output;
  std::string errors;
  /// What the child wrote to `trace_descriptor`.
  std::string trace;
};

/// Returns the environment variables of this process, as NAME=value.
[[nodiscard]] std::vector<std::string_view> current_environment();

/// Runs a program to its end and collects its outputs. The child has no terminal, and inherits no
/// open file or signal setting. At the deadline or on a stop request, kills the child with all its
/// descendants and throws Unavailable or Cancelled. Throws UsageError if the program is missing.
[[nodiscard]] ChildResult run_child(ChildCommand command, const Deadline& deadline);

}  // namespace tandem::detail
