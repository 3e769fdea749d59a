#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/deadline.hpp"

namespace tandem::detail {

struct GitCommand {
  std::vector<std::string> arguments;
  /// Added to the inherited environment, as NAME=value.
  std::vector<std::string> environment{};
  /// For the message when it takes too long.
  std::string purpose{};
  /// Configuration that is passed in the environment, where other accounts cannot see it.
  std::vector<std::pair<std::string, std::string>> secret_settings{};
  /// The file to give it as its standard input.
  std::string input = "/dev/null";
  /// Whether to fill GitOutcome::http_trace.
  bool traces_http = false;
};

struct GitOutcome {
  bool succeeded = false;
  std::string output{};
  std::string errors{};
  /// Left out of the summary, should a server repeat it.
  std::string secret{};
  /// The HTTP headers that were sent and received. They may hold secrets, so no message shows them.
  std::string http_trace{};

  /// Whether Git's complaints hold one of these phrases.
  [[nodiscard]] bool mentions(std::initializer_list<std::string_view> phrases) const;
  /// The complaints as one printable line of moderate length.
  [[nodiscard]] std::string summary() const;
};

/// Throws UsageError if this output of `git version` names one that is too old.
void check_git_version(std::string_view version);

/// Runs the `git` program with no terminal, hook or background work. At the deadline, or on a stop
/// request, ends it with all its children and throws Unavailable or Cancelled. Throws UsageError
/// if the program is missing or too old.
[[nodiscard]] GitOutcome run_git(const GitCommand& command, const Deadline& deadline);

}  // namespace tandem::detail
