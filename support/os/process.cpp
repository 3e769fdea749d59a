#include "support/os/process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>
#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <system_error>

#include "support/os/files.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

std::vector<char*> as_c_strings(std::vector<std::string>& strings) {
  std::vector<char*> pointers(strings.size() + 1);
  std::ranges::transform(strings, pointers.begin(), [](std::string& text) { return text.data(); });
  return pointers;
}

/// A pipe that collects one of a child process's outputs, up to a limit in bytes.
struct OutputPipe {
  OutputPipe(std::string_view program, std::size_t most) : limit(most) {
    std::array<int, 2> ends{};
    if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw_file_error("make a pipe for", program);
    reader = Descriptor(ends[0]);
    writer = Descriptor(ends[1]);
    (void)::fcntl(reader.get(), F_SETFL, O_NONBLOCK);
  }

  /// Reads the bytes that are waiting in the pipe without blocking, up to about one full pipe.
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

/// Owns a running child process. The destructor kills the child if need be, and reaps it.
class ChildProcess {
 public:
  ChildProcess(ChildCommand& command, const OutputPipe& output, const OutputPipe& errors,
               const OutputPipe& trace) {
    const auto arguments = as_c_strings(command.arguments);
    const auto environment = as_c_strings(command.environment);
    posix_spawn_file_actions_t actions{};
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output.writer.get(), STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, errors.writer.get(), STDERR_FILENO);
    posix_spawn_file_actions_adddup2(&actions, trace.writer.get(), trace_descriptor);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, command.input.c_str(), O_RDONLY, 0);
    posix_spawn_file_actions_addclosefrom_np(&actions, trace_descriptor + (command.traces ? 1 : 0));
    posix_spawnattr_t attributes{};
    posix_spawnattr_init(&attributes);
    sigset_t signals;
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(&attributes, &signals);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(&attributes, &signals);
    // setsid() puts the child in a new process group, which can be killed as a whole, and leaves
    // the child no terminal to prompt on.
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    const int error = posix_spawnp(&id_, arguments[0], &actions, &attributes, arguments.data(),
                                   environment.data());
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    if (error == 0) return;
    const auto failure = concat("cannot run the ", command.arguments[0], " program");
    if (error == ENOENT && FileStamp::of(command.input)) {
      throw UsageError(failure + "; install it and put it on the PATH");
    }
    throw Unavailable(concat(failure, ": ", std::generic_category().message(error)));
  }
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;

  ~ChildProcess() {
    if (!has_ended()) {
      // SIGTERM comes before SIGKILL so that a program such as Git can remove its lock files. The
      // process group's id cannot be reused until the child is reaped, so no other group is
      // signalled.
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
  [[nodiscard]] std::optional<bool> succeeded() const { return succeeded_; }

 private:
  pid_t id_ = 0;
  std::optional<bool> succeeded_;
};

}  // namespace

std::vector<std::string_view> current_environment() {
  std::vector<std::string_view> variables;
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry)
    variables.emplace_back(*entry);
  return variables;
}

ChildResult run_child(ChildCommand command, const Deadline& deadline) {
  if (deadline.over()) deadline.give_up(command.purpose);
  OutputPipe output(command.arguments[0], std::size_t{256} << 20U);
  OutputPipe errors(command.arguments[0], std::size_t{64} << 10U);
  OutputPipe trace(command.arguments[0], std::size_t{1} << 20U);
  ChildProcess process(command, output, errors, trace);
  output.writer = Descriptor();
  errors.writer = Descriptor();
  trace.writer = Descriptor();
  // The loop waits for the child to exit, not for its pipes to close, because a descendant such as
  // a shared ssh connection can keep the pipes open after the child has exited.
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
  return {process.succeeded(), std::move(output.text), std::move(errors.text),
          std::move(trace.text)};
}

}  // namespace tandem::detail
