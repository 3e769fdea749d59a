// `record_disk JOURNAL FOLDER PROGRAM [ARG...]` runs a program under ptrace, and appends to JOURNAL
// each change and each sync that the program or its descendants make in FOLDER. Only one such
// system call runs at a time, so the journal has them in their true order. Writes to mapped memory
// are not seen.

#include <fcntl.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <climits>
#include <csignal>
#include <deque>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>

#include "support/strings.hpp"
#include "tests/power/journal.hpp"

namespace {

namespace fs = std::filesystem;
using tandem::detail::concat;
using tandem::test::DiskEvent;
using Kind = DiskEvent::Kind;

/// The positions, among a call's arguments, of a path and of the folder that it is relative to.
struct PathArgument {
  int path = 0;
  int folder = -1;
};

struct CallType {
  enum Effect { renames, creates, opens, writes, writes_at, resizes, sets_mode, syncs, syncs_all };
  Effect effect;
  /// A call with no path acts on the descriptor that is its first argument.
  std::vector<PathArgument> paths{};
};

const std::map<std::uint64_t, CallType> call_types{
#ifdef SYS_open  // Newer architectures have only the calls that end in "at".
    {SYS_open, {CallType::opens, {{0}}}},
    {SYS_mkdir, {CallType::creates, {{0}}}},
    {SYS_symlink, {CallType::creates, {{1}}}},
    {SYS_link, {CallType::renames, {{1}}}},
    {SYS_rename, {CallType::renames, {{1}, {0}}}},
    {SYS_unlink, {CallType::renames, {{0}}}},
    {SYS_rmdir, {CallType::renames, {{0}}}},
#endif
#ifdef SYS_renameat
    {SYS_renameat, {CallType::renames, {{3, 2}, {1, 0}}}},
#endif
    {SYS_renameat2, {CallType::renames, {{3, 2}, {1, 0}}}},
    {SYS_linkat, {CallType::renames, {{3, 2}}}},
    {SYS_unlinkat, {CallType::renames, {{1, 0}}}},
    {SYS_mkdirat, {CallType::creates, {{1, 0}}}},
    {SYS_symlinkat, {CallType::creates, {{2, 1}}}},
    {SYS_openat, {CallType::opens, {{1, 0}}}},
    {SYS_write, {CallType::writes}},
    {SYS_writev, {CallType::writes}},
    {SYS_pwrite64, {CallType::writes_at}},
    {SYS_ftruncate, {CallType::resizes}},
    {SYS_fallocate, {CallType::resizes}},
    {SYS_fchmod, {CallType::sets_mode}},
    {SYS_fsync, {CallType::syncs}},
    {SYS_fdatasync, {CallType::syncs}},
    {SYS_syncfs, {CallType::syncs_all}},
};

/// All zero if nothing is at the path.
struct stat status_of(const fs::path& path, int flags = AT_SYMLINK_NOFOLLOW) {
  struct stat status{};
  ::fstatat(AT_FDCWD, path.c_str(), &status, flags);
  return status;
}

std::string read_bytes(const fs::path& path, std::uint64_t offset, std::size_t size) {
  std::string bytes(size, '\0');
  const int file = ::open(path.c_str(), O_RDONLY);
  const auto count = ::pread(file, bytes.data(), size, static_cast<off_t>(offset));
  ::close(file);
  return bytes.substr(0, count < 0 ? 0 : static_cast<std::size_t>(count));
}

/// A system call that a thread has entered.
class Call {
 public:
  Call(pid_t thread, const CallType& type, const __ptrace_syscall_info& entry)
      : thread_(thread),
        type_(&type),
        arguments_(std::begin(entry.entry.args), std::end(entry.entry.args)) {}

  [[nodiscard]] pid_t thread() const { return thread_; }

  /// Notes the state of the paths before the call runs. Returns whether it may change `root`.
  bool prepare(const std::string& root) {
    const auto is_inside = [&](const fs::path& path) {
      return (path.native() + '/').starts_with(root + '/');
    };
    std::error_code error;
    if (type_->paths.empty()) return is_inside(fs::read_symlink(descriptor(argument(0)), error));
    if (type_->effect == CallType::opens && !opens_with(O_CREAT) && !opens_with(O_TRUNC) &&
        !opens_with(O_TMPFILE)) {
      return false;
    }
    for (const auto& each : type_->paths) {
      const auto given = path_in(each);
      const auto path = fs::canonical(given.parent_path(), error) / given.filename();
      if (!error && is_inside(path)) before_.emplace_back(path, status_of(path).st_ino);
    }
    return !before_.empty();
  }

  /// What the call did, given that it succeeded with this result.
  [[nodiscard]] std::vector<DiskEvent> effects(std::int64_t result) const {
    if (type_->paths.empty()) return {effect_on_descriptor(static_cast<std::uint64_t>(result))};
    std::vector<DiskEvent> events;
    for (const auto& [path, old_inode] : before_) {
      const auto now = status_of(path);
      if (now.st_ino == old_inode) continue;
      if (type_->effect != CallType::renames) {
        events.push_back({Kind::created, now.st_ino, now.st_mode,
                          S_ISLNK(now.st_mode) ? fs::read_symlink(path) : ""});
      }
      events.push_back(
          {Kind::named, status_of(path.parent_path()).st_ino, now.st_ino, path.filename()});
    }
    if (type_->effect != CallType::opens || !events.empty()) return events;
    const auto opened = status_of(descriptor(static_cast<int>(result)), 0);
    if (opens_with(O_TMPFILE)) return {{Kind::created, opened.st_ino, opened.st_mode}};
    if (opens_with(O_TRUNC)) return {{Kind::resized, opened.st_ino, 0}};
    return {};
  }

 private:
  [[nodiscard]] int argument(int position) const {
    return static_cast<int>(arguments_.at(static_cast<std::size_t>(position)));
  }
  [[nodiscard]] bool opens_with(int flag) const {
    return (argument(type_->paths.front().path + 1) & flag) == flag;
  }
  [[nodiscard]] fs::path descriptor(int number) const {
    return concat("/proc/", thread_, number == AT_FDCWD ? "/cwd" : concat("/fd/", number));
  }
  [[nodiscard]] fs::path path_in(const PathArgument& where) const {
    auto text = read_bytes(concat("/proc/", thread_, "/mem"),
                           arguments_.at(static_cast<std::size_t>(where.path)), PATH_MAX);
    text = text.substr(0, text.find('\0'));
    while (text.ends_with('/')) text.pop_back();
    return descriptor(where.folder < 0 ? AT_FDCWD : argument(where.folder)) / text;
  }

  [[nodiscard]] DiskEvent effect_on_descriptor(std::uint64_t result) const {
    const auto file = descriptor(argument(0));
    const auto status = status_of(file, 0);
    auto offset = arguments_[3];
    switch (type_->effect) {
      case CallType::writes:
        std::ifstream(concat("/proc/", thread_, "/fdinfo/", argument(0))).ignore(4) >> offset;
        offset -= result;
        [[fallthrough]];
      case CallType::writes_at:
        return {Kind::wrote, status.st_ino, offset, read_bytes(file, offset, result)};
      case CallType::resizes:
        return {Kind::resized, status.st_ino, static_cast<std::uint64_t>(status.st_size)};
      case CallType::sets_mode:
        return {Kind::changed_mode, status.st_ino, status.st_mode};
      default:
        return {type_->effect == CallType::syncs ? Kind::synced : Kind::synced_all, status.st_ino};
    }
  }

  pid_t thread_;
  const CallType* type_;
  std::vector<std::uint64_t> arguments_;
  std::vector<std::pair<fs::path, std::uint64_t>> before_;
};

class Tracer {
 public:
  Tracer(const std::string& journal, const std::string& root)
      : journal_(journal, std::ios::app | std::ios::binary), root_(fs::canonical(root)) {}

  /// Returns the exit status of `child`, once it and all its descendants have ended.
  int run(pid_t child) {
    int result = 1;
    int status = 0;
    ::waitpid(child, &status, 0);
    ::ptrace(PTRACE_SETOPTIONS, child, 0,
             PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACECLONE | PTRACE_O_TRACEFORK |
                 PTRACE_O_TRACEVFORK | PTRACE_O_TRACEEXEC | PTRACE_O_EXITKILL);
    resume(child);
    for (pid_t thread = 0; (thread = ::waitpid(-1, &status, __WALL)) > 0; start_next_call()) {
      if (!WIFSTOPPED(status)) {
        if (running_ && running_->thread() == thread) running_.reset();
        if (thread == child && WIFEXITED(status)) result = WEXITSTATUS(status);
      } else if (const int signal = WSTOPSIG(status); signal == (SIGTRAP | 0x80)) {
        at_system_call(thread);
      } else {
        // ptrace itself sends these two, at each new thread and each exec.
        resume(thread, signal == SIGTRAP || signal == SIGSTOP ? 0 : signal);
      }
    }
    return result;
  }

 private:
  static void resume(pid_t thread, long signal = 0) { ::ptrace(PTRACE_SYSCALL, thread, 0, signal); }

  void at_system_call(pid_t thread) {
    __ptrace_syscall_info info{};
    ::ptrace(PTRACE_GET_SYSCALL_INFO, thread, sizeof info, &info);
    if (info.op == PTRACE_SYSCALL_INFO_ENTRY && call_types.contains(info.entry.nr)) {
      waiting_.emplace_back(thread, call_types.at(info.entry.nr), info);
      return;
    }
    if (running_ && running_->thread() == thread) {
      if (info.op == PTRACE_SYSCALL_INFO_EXIT && info.exit.is_error == 0) {
        for (const auto& event : running_->effects(info.exit.rval)) journal_ << event.encode();
        journal_.flush();
      }
      running_.reset();
    }
    resume(thread);
  }

  void start_next_call() {
    for (; !running_ && !waiting_.empty(); waiting_.pop_front()) {
      auto& call = waiting_.front();
      if (call.prepare(root_)) running_ = call;
      resume(call.thread());
    }
  }

  std::ofstream journal_;
  std::string root_;
  std::deque<Call> waiting_;
  std::optional<Call> running_;
};

}  // namespace

int main(int count, char** values) {
  if (count < 4) return 2;
  const pid_t child = ::fork();
  if (child < 0) return 1;
  if (child > 0) return Tracer(values[1], values[2]).run(child);
  if (::ptrace(PTRACE_TRACEME, 0, 0, 0) == 0) ::execvp(values[3], values + 3);
  std::perror(values[3]);
  return 127;
}
