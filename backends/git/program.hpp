#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <vector>

#include "support/deadline.hpp"

namespace tandem::detail {

struct GitCommand {
  std::vector<std::string> arguments;
  /// Added to the inherited environment, as NAME=value.
  std::vector<std::string> environment{};
  /// For the message when it takes too long.
  std::string purpose{};
};

struct GitOutcome {
  bool succeeded = false;
  std::string output{};
  std::string errors{};
  /// Left out of the summary, should a server repeat it.
  std::string secret{};

  /// Whether Git's complaints hold one of these phrases.
  [[nodiscard]] bool mentions(std::initializer_list<std::string_view> phrases) const;
  /// The complaints as one printable line of moderate length.
  [[nodiscard]] std::string summary() const;
};

/// Runs the `git` program with no terminal, hook or background work. At the deadline, or on a stop
/// request, ends it with all its children and throws Unavailable or Cancelled.
[[nodiscard]] GitOutcome run_git(const GitCommand& command, const Deadline& deadline);

}  // namespace tandem::detail
