#include "backends/git/git_command.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <charconv>
#include <cstdlib>

#include "support/os/process.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

/// Passes the command's secret settings as GIT_CONFIG_KEY_n and GIT_CONFIG_VALUE_n variables,
/// numbered after any such variables that this process inherited.
void add_settings(std::vector<std::string>& variables, const GitCommand& command) {
  if (command.secret_settings.empty()) return;
  const char* given = std::getenv("GIT_CONFIG_COUNT");  // NOLINT(concurrency-mt-unsafe)
  const std::string_view inherited = given != nullptr ? given : "";
  unsigned count = 0;
  std::from_chars(inherited.data(), inherited.data() + inherited.size(), count);
  for (const auto& [key, value] : command.secret_settings) {
    variables.push_back(concat("GIT_CONFIG_KEY_", count, '=', key));
    variables.push_back(concat("GIT_CONFIG_VALUE_", count++, '=', value));
  }
  variables.push_back(concat("GIT_CONFIG_COUNT=", count));
}

std::vector<std::string> child_environment(const GitCommand& command) {
  // With no terminal and no askpass program, ssh fails instead of prompting for a password,
  // whichever ssh command the user has configured.
  std::vector<std::string> variables{"LC_ALL=C",
                                     "LANGUAGE=C",
                                     "GIT_TERMINAL_PROMPT=0",
                                     "GIT_ASKPASS=",
                                     "SSH_ASKPASS=false",
                                     "SSH_ASKPASS_REQUIRE=never",
                                     "GCM_INTERACTIVE=never",
                                     "GIT_NO_REPLACE_OBJECTS=1"};
  variables.insert(variables.end(), command.environment.begin(), command.environment.end());
  add_settings(variables, command);
  if (command.traces_http) {
    variables.insert(variables.end(),
                     {concat("GIT_TRACE_CURL=", trace_descriptor), "GIT_TRACE_CURL_NO_DATA=1"});
  }
  const auto own = static_cast<std::ptrdiff_t>(variables.size());
  // Only these GIT_* variables are inherited. The others could point Git at another repository, or
  // make Git trace secrets into its error messages.
  constexpr std::array kept{"GIT_SSH",           "GIT_SSL_",          "GIT_PROXY_",
                            "GIT_HTTP_",         "GIT_EXEC_PATH=",    "GIT_ALLOW_PROTOCOL=",
                            "GIT_CONFIG_GLOBAL", "GIT_CONFIG_SYSTEM", "GIT_CONFIG_NOSYSTEM",
                            "GIT_CONFIG_COUNT",  "GIT_CONFIG_KEY_",   "GIT_CONFIG_VALUE_"};
  for (const auto variable : current_environment()) {
    const auto name = variable.substr(0, variable.find('=') + 1);
    const auto is_kept = [&](const char* start) { return name.starts_with(start); };
    const auto overrides = [&](const std::string& set) { return set.starts_with(name); };
    // Hooks and credential helpers have no use for the command's keys.
    if (name == "TANDEM_SECRET_KEYS=") continue;
    if (name.starts_with("GIT_") && std::ranges::none_of(kept, is_kept)) continue;
    if (std::none_of(variables.begin(), variables.begin() + own, overrides)) {
      variables.emplace_back(variable);
    }
  }
  return variables;
}

void conceal(std::string& text, std::string_view secret) {
  constexpr std::string_view mask = "***";
  if (secret.empty()) return;
  for (auto at = text.find(secret); at != std::string::npos;
       at = text.find(secret, at + mask.size())) {
    text.replace(at, secret.size(), mask);
  }
}

GitOutcome run_git_unchecked(const GitCommand& command, const Deadline& deadline) {
  std::vector<std::string> arguments{"git"};
  for (const char* setting : {"core.hooksPath=/dev/null", "core.fsmonitor=false", "gc.auto=0",
                              "maintenance.auto=false", "color.ui=false", "color.remote=false"}) {
    arguments.insert(arguments.end(), {"-c", setting});
  }
  // Git streams a file that is above this size, instead of holding the whole file in memory.
  arguments.insert(arguments.end(),
                   {"-c", concat("core.bigFileThreshold=", limits::document_bytes)});
  arguments.insert(arguments.end(), command.arguments.begin(), command.arguments.end());
  auto result = run_child({std::move(arguments), child_environment(command), command.input,
                           command.traces_http, command.purpose},
                          deadline);
  GitOutcome outcome{
      false, std::move(result.output), std::move(result.errors), {}, std::move(result.trace)};
  outcome.succeeded = result.succeeded.value_or(!outcome.mentions({"fatal:", "error:"}));
  return outcome;
}

}  // namespace

bool GitOutcome::mentions(std::initializer_list<std::string_view> phrases) const {
  return std::ranges::any_of(phrases, [this](std::string_view phrase) {
    return errors.find(phrase) != std::string::npos;
  });
}

std::string GitOutcome::summary() const {
  constexpr std::size_t longest = 2000;
  std::vector<std::string> lines;
  auto complaints = errors;
  conceal(complaints, secret);
  for (const auto line : split(complaints, '\n')) {
    const auto words = line.substr(0, line.find_last_not_of(" \r") + 1);
    if (!words.empty() && !words.starts_with("hint:")) lines.emplace_back(words);
  }
  auto text = lines.empty() ? "git failed without a word" : join(lines, " | ").substr(0, longest);
  const bool readable = is_utf8(text);
  std::ranges::replace_if(
      text, [&](unsigned char c) { return c < 0x20 || c == 0x7F || (c > 0x7F && !readable); }, '?');
  return text;
}

void check_git_version(std::string_view version) {
  // Git 2.32 added `git repack --geometric`, the newest feature that Tandem uses.
  constexpr std::array least{2, 32};
  version = version.substr(0, version.find('\n'));
  const auto parts =
      split(version.substr(std::min(version.find_first_of("0123456789"), version.size())), '.');
  std::array found{0, 0};
  for (std::size_t i = 0; i < std::min(parts.size(), found.size()); ++i) {
    std::from_chars(parts[i].data(), parts[i].data() + parts[i].size(), found.at(i));
  }
  if (found < least) {
    throw UsageError(concat("Tandem needs git ", least[0], '.', least[1],
                            " or later, but the one on the PATH says ", quote(version),
                            "; upgrade it"));
  }
}

GitOutcome run_git(const GitCommand& command, const Deadline& deadline) {
  static std::atomic<bool> is_recent_enough = false;
  if (!is_recent_enough) {
    // A failure of `git version`, as with a broken configuration, is ignored here. The real command
    // will fail too, and will report the reason.
    const auto version = run_git_unchecked({{"version"}, {}, command.purpose}, deadline);
    if (version.succeeded) check_git_version(version.output);
    is_recent_enough = version.succeeded;
  }
  return run_git_unchecked(command, deadline);
}

}  // namespace tandem::detail
