#include "backends/git/program.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <charconv>
#include <csignal>
#include <cstdlib>
#include <optional>
#include <system_error>

#include "support/os/files.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"

namespace tandem::detail {
namespace {

constexpr int trace_descriptor = 3;

/// Adds settings after those that the inherited environment gives in the same way.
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
  // With no terminal and no askpass program, ssh fails rather than asks, whatever its command is.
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
  // Git's other variables aim it at another repository, or trace secrets into its messages.
  constexpr std::array kept{"GIT_SSH",           "GIT_SSL_",          "GIT_PROXY_",
                            "GIT_HTTP_",         "GIT_EXEC_PATH=",    "GIT_ALLOW_PROTOCOL=",
                            "GIT_CONFIG_GLOBAL", "GIT_CONFIG_SYSTEM", "GIT_CONFIG_NOSYSTEM",
                            "GIT_CONFIG_COUNT",  "GIT_CONFIG_KEY_",   "GIT_CONFIG_VALUE_"};
  for (char* const* entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    const std::string_view variable = *entry;
    const auto name = variable.substr(0, variable.find('=') + 1);
    const auto is_kept = [&](const char* start) { return name.starts_with(start); };
    const auto overrides = [&](const std::string& set) { return set.starts_with(name); };
    if (name.starts_with("GIT_") && std::ranges::none_of(kept, is_kept)) continue;
    if (std::none_of(variables.begin(), variables.begin() + own, overrides)) {
      variables.emplace_back(variable);
    }
  }
  return variables;
}

std::vector<char*> as_c_strings(std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  std::ranges::transform(strings, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

void conceal(std::string& text, std::string_view secret) {
  constexpr std::string_view mask = "***";
  if (secret.empty()) return;
  for (auto at = text.find(secret); at != std::string::npos;
       at = text.find(secret, at + mask.size())) {
    text.replace(at, secret.size(), mask);
  }
}

/// One of the child's outputs.
struct Capture {
  explicit Capture(std::size_t most) : limit(most) {
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw_file_error("make a pipe for", "git");
    reader = Descriptor(ends[0]);
    writer = Descriptor(ends[1]);
    (void)::fcntl(reader.get(), F_SETFL, O_NONBLOCK);
  }

  /// Takes what is waiting, up to about one full pipe.
  void drain() {
    std::array<char, 16384> buffer{};
    for (int round = 0; reader && round < 64; ++round) {
      const auto count = ::read(reader.get(), buffer.data(), buffer.size());
      if (count == 0) reader = Descriptor();
      if (count <= 0) return;
      if (text.size() < limit) text.append(buffer.data(), static_cast<std::size_t>(count));
    }
  }

  std::size_t limit;
  Descriptor reader;
  Descriptor writer;
  std::string text;
};

class SpawnSettings {
 public:
  SpawnSettings(const GitCommand& command, const Capture& output, const Capture& errors,
                const Capture& trace) {
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output.writer.get(), STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, errors.writer.get(), STDERR_FILENO);
    posix_spawn_file_actions_adddup2(&actions, trace.writer.get(), trace_descriptor);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, command.input.c_str(), O_RDONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&actions,
                                             trace_descriptor + (command.traces_http ? 1 : 0));
    posix_spawnattr_init(&attributes);
    sigset_t signals;
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(&attributes, &signals);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    // A session of its own is a process group to kill, and has no terminal to prompt on.
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  }
  SpawnSettings(const SpawnSettings&) = delete;
  SpawnSettings& operator=(const SpawnSettings&) = delete;
  ~SpawnSettings() {
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
  }

  posix_spawn_file_actions_t actions{};
  posix_spawnattr_t attributes{};
};

class GitProcess {
 public:
  GitProcess(const GitCommand& command, const SpawnSettings& settings) {
    std::vector<std::string> arguments{"git"};
    for (const char* setting : {"core.hooksPath=/dev/null", "core.fsmonitor=false", "gc.auto=0",
                                "maintenance.auto=false", "color.ui=false", "color.remote=false"}) {
      arguments.insert(arguments.end(), {"-c", setting});
    }
    // Git streams a file above this size, where it would otherwise hold it whole.
    arguments.insert(arguments.end(),
                     {"-c", concat("core.bigFileThreshold=", limits::document_bytes)});
    arguments.insert(arguments.end(), command.arguments.begin(), command.arguments.end());
    auto environment = child_environment(command);
    const int error =
        posix_spawnp(&id_, "git", &settings.actions, &settings.attributes,
                     as_c_strings(arguments).data(), as_c_strings(environment).data());
    if (error == ENOENT && FileStamp::of(command.input)) {
      throw UsageError("cannot run the git program; install it and put it on the PATH");
    }
    if (error != 0) {
      throw Unavailable("cannot run the git program: " + std::generic_category().message(error));
    }
  }
  GitProcess(const GitProcess&) = delete;
  GitProcess& operator=(const GitProcess&) = delete;

  ~GitProcess() {
    if (!has_ended()) {
      // Git removes its lock files on SIGTERM. Until it is reaped, the group's id cannot be reused.
      ::kill(-id_, SIGTERM);
      for (int waits = 0; waits < 100 && !has_ended(); ++waits) ::poll(nullptr, 0, 1);
      ::kill(-id_, SIGKILL);
    }
    while (::waitpid(id_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }

  [[nodiscard]] bool has_ended() {
    siginfo_t info{};
    if (::waitid(P_PID, static_cast<id_t>(id_), &info, WEXITED | WNOHANG | WNOWAIT) != 0) {
      return errno == ECHILD;
    }
    if (info.si_pid != 0) succeeded_ = info.si_code == CLD_EXITED && info.si_status == 0;
    return info.si_pid != 0;
  }
  /// Nothing if the host program ignores SIGCHLD, or reaped the child itself.
  [[nodiscard]] std::optional<bool> succeeded() const { return succeeded_; }

 private:
  pid_t id_ = 0;
  std::optional<bool> succeeded_;
};

GitOutcome run_any_git(const GitCommand& command, const Deadline& deadline) {
  if (deadline.over()) deadline.give_up(command.purpose);
  Capture output(std::size_t{256} << 20U);
  Capture errors(std::size_t{64} << 10U);
  Capture trace(std::size_t{1} << 20U);
  GitProcess process(command, SpawnSettings(command, output, errors, trace));
  output.writer = Descriptor();
  errors.writer = Descriptor();
  trace.writer = Descriptor();
  // The end of the pipes proves nothing: a shared ssh connection keeps them open after Git exits.
  for (bool ended = false; !ended;) {
    std::array<pollfd, 3> pipes{{{output.reader.get(), POLLIN, 0},
                                 {errors.reader.get(), POLLIN, 0},
                                 {trace.reader.get(), POLLIN, 0}}};
    const timespec tick{0, output.reader || errors.reader ? 10'000'000 : 100'000};
    ::ppoll(pipes.data(), pipes.size(), &tick, nullptr);
    ended = process.has_ended();
    output.drain();
    errors.drain();
    trace.drain();
    if (!ended && deadline.over()) deadline.give_up(command.purpose);
  }
  if (output.text.size() >= output.limit) {
    throw Unavailable(concat("too long an answer came from ", command.purpose));
  }
  GitOutcome outcome{
      false, std::move(output.text), std::move(errors.text), {}, std::move(trace.text)};
  outcome.succeeded = process.succeeded().value_or(!outcome.mentions({"fatal:", "error:"}));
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
  // `git repack --geometric` is the newest of the commands in use.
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
    // If it fails, as it does on a broken configuration, the command itself will say why.
    const auto version = run_any_git({{"version"}, {}, command.purpose}, deadline);
    if (version.succeeded) check_git_version(version.output);
    is_recent_enough = version.succeeded;
  }
  return run_any_git(command, deadline);
}

}  // namespace tandem::detail
