#include "tests/support/process.hpp"

#include <grp.h>
#include <poll.h>
#include <pwd.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <stdexcept>
#include <system_error>
#include <utility>

#include "tests/support/temp_dir.hpp"

namespace tandem::test {
namespace {

constexpr int cannot_start = 127;

/// The result of a system call, repeated while signals interrupt it.
auto system_call(const char* name, const auto& call) {
  const auto result = TEMP_FAILURE_RETRY(call());
  if (result < 0) throw std::system_error(errno, std::generic_category(), name);
  return result;
}

std::vector<std::string> environment_with(const RunOptions& options) {
  std::vector<std::string> entries;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string text = *entry;
    if (!options.env.contains(text.substr(0, text.find('=')))) entries.push_back(text);
  }
  for (const auto& [name, value] : options.env)
    if (value) entries.push_back(name + "=" + *value);
  return entries;
}

std::vector<char*> null_terminated(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (auto& string : strings) pointers.push_back(string.data());
  pointers.push_back(nullptr);
  return pointers;
}

std::optional<std::pair<uid_t, gid_t>> account_of(const std::string& user) {
  if (user.empty()) return std::nullopt;
  passwd entry{};
  passwd* found = nullptr;
  std::array<char, 4096> buffer{};
  ::getpwnam_r(user.c_str(), &entry, buffer.data(), buffer.size(), &found);
  if (found == nullptr) throw std::runtime_error("there is no user " + user);
  return std::pair(entry.pw_uid, entry.pw_gid);
}

pid_t start_child(std::vector<std::string> argv, const RunOptions& options, int in, int out,
                  int err) {
  // The child of a threaded process must not allocate, so everything is prepared here.
  auto environment = environment_with(options);
  const auto arguments = null_terminated(argv);
  const auto variables = null_terminated(environment);
  const auto account = account_of(options.user);
  const auto complaint = "cannot start " + argv.at(0) + "\n";
  const pid_t parent = ::getpid();

  const auto child = static_cast<pid_t>(system_call("fork", ::fork));
  if (child != 0) return child;

  // Changing the user clears the parent-death signal, so the signal is set after the user.
  const bool ready = ::dup2(in, STDIN_FILENO) >= 0 && ::dup2(out, STDOUT_FILENO) >= 0 &&
                     ::dup2(err, STDERR_FILENO) >= 0 &&
                     (options.cwd.empty() || ::chdir(options.cwd.c_str()) == 0) &&
                     (!account || (::setgroups(0, nullptr) == 0 && ::setgid(account->second) == 0 &&
                                   ::setuid(account->first) == 0)) &&
                     ::prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && ::getppid() == parent;
  if (ready) {
    // A child that kept a socket or a lock of the test's would hide that the test closed it.
    ::close_range(STDERR_FILENO + 1, ~0U, 0);
    ::execvpe(arguments.front(), arguments.data(), variables.data());
  }
  [[maybe_unused]] const auto written = ::write(STDERR_FILENO, complaint.data(), complaint.size());
  ::_exit(cannot_start);
}

using Instant = std::chrono::steady_clock::time_point;

Instant after(std::chrono::milliseconds timeout) {
  return std::chrono::steady_clock::now() + timeout;
}

/// False if the deadline comes before any of poll's `events`.
bool ready_by(const Descriptor& file, short events, Instant deadline) {
  pollfd watched{.fd = file.get(), .events = events, .revents = 0};
  return system_call("poll", [&] {
           const auto left = std::chrono::ceil<std::chrono::milliseconds>(
               deadline - std::chrono::steady_clock::now());
           return ::poll(&watched, 1, std::max(0, static_cast<int>(left.count())));
         }) > 0;
}

bool ends_within(pid_t child, std::chrono::milliseconds timeout) {
  const Descriptor process(static_cast<int>(::syscall(SYS_pidfd_open, child, 0)));
  return ready_by(process, POLLIN, after(timeout));
}

/// Waits for a child that has ended or has been sent SIGKILL, and returns its exit status.
int reap(pid_t child) {
  int status = 0;
  system_call("waitpid", [&] { return ::waitpid(child, &status, 0); });
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

void send_all(const Descriptor& socket, std::string_view bytes, Instant deadline) {
  while (!bytes.empty()) {
    if (!ready_by(socket, POLLOUT, deadline))
      throw std::runtime_error("a process did not take its input in time");
    const auto sent = system_call("send", [&] {
      return ::send(socket.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
    });
    bytes.remove_prefix(static_cast<std::size_t>(sent));
  }
}

std::string path_of(const Descriptor& file) {
  return "/proc/self/fd/" + std::to_string(file.get());
}

}  // namespace

Descriptor::Descriptor(int fd) : fd_(fd) {
  if (fd < 0) throw std::system_error(errno, std::generic_category(), "cannot open a descriptor");
}

Descriptor::~Descriptor() { ::close(fd_); }

RunResult run(const std::vector<std::string>& argv, const RunOptions& options) {
  // Files in memory, unlike pipes, never fill up.
  const Descriptor in(::memfd_create("in", MFD_CLOEXEC));
  const Descriptor out(::memfd_create("out", MFD_CLOEXEC));
  const Descriptor err(::memfd_create("err", MFD_CLOEXEC));
  write_file(path_of(in), options.input);
  const pid_t child = start_child(argv, options, in.get(), out.get(), err.get());
  const bool ended = ends_within(child, options.timeout);
  if (!ended) ::kill(child, SIGKILL);
  RunResult result{
      .status = reap(child), .out = read_file(path_of(out)), .err = read_file(path_of(err))};
  if (!ended)
    throw std::runtime_error(argv[0] + " did not end in time: " + result.out + result.err);
  return result;
}

Process::Process(const std::vector<std::string>& argv, const RunOptions& options)
    : name_(argv.at(0)), timeout_(options.timeout) {
  // A socket, unlike a pipe, can be written to without the risk of SIGPIPE.
  std::array<int, 2> ends{};
  system_call("socketpair",
              [&] { return ::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()); });
  channel_.emplace(ends[0]);
  const Descriptor theirs(ends[1]);
  pid_ = start_child(argv, options, theirs.get(), theirs.get(), STDERR_FILENO);
  send_all(*channel_, options.input, after(timeout_));
}

Process::~Process() {
  if (status_) return;
  signal(SIGKILL);
  TEMP_FAILURE_RETRY(::waitpid(pid_, nullptr, 0));
}

std::optional<std::string> Process::read_line(std::chrono::milliseconds timeout) {
  const auto deadline = after(timeout);
  while (unread_.find('\n') == std::string::npos) {
    if (!ready_by(*channel_, POLLIN, deadline))
      throw std::runtime_error(name_ + " wrote no line in time");
    std::array<char, 4096> buffer{};
    const auto size = TEMP_FAILURE_RETRY(::read(channel_->get(), buffer.data(), buffer.size()));
    if (size > 0)
      unread_.append(buffer.data(), static_cast<std::size_t>(size));
    else if (unread_.empty())
      return std::nullopt;
    else
      unread_ += '\n';
  }
  auto line = unread_.substr(0, unread_.find('\n'));
  unread_.erase(0, line.size() + 1);
  return line;
}

void Process::write_line(std::string_view line) {
  send_all(*channel_, std::string(line) + '\n', after(timeout_));
}

void Process::close_input() { ::shutdown(channel_->get(), SHUT_WR); }

void Process::signal(int number) const {
  if (!status_) ::kill(pid_, number);
}

int Process::kill() {
  signal(SIGKILL);
  return wait();
}

int Process::wait() {
  if (status_) return *status_;
  const bool ended = ends_within(pid_, timeout_);
  if (!ended) signal(SIGKILL);
  status_ = reap(pid_);
  if (!ended) throw std::runtime_error(name_ + " did not end in time");
  return *status_;
}

}  // namespace tandem::test
