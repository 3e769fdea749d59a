#pragma once

#include <sys/types.h>

#include <chrono>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tandem::test {

struct RunOptions {
  std::filesystem::path cwd{};
  /// Changes to this process's environment; an empty optional removes the variable.
  std::map<std::string, std::optional<std::string>> env{};
  /// Text that is written to the program's standard input when it starts.
  std::string input{};
  /// The account to run the program as, which requires root. Empty keeps the current account.
  std::string user{};
  /// The longest wait for the program to end, or to take its input. Past it the program is killed,
  /// or the write is given up, and the call throws.
  std::chrono::milliseconds timeout = std::chrono::minutes(4);
};

struct RunResult {
  /// The exit code, or 128 plus the fatal signal; 127 if the program could not be started.
  int status = 0;
  std::string out{};
  std::string err{};
};

/// Runs a program, found on PATH and without a shell, to its end. Throws on the timeout.
RunResult run(const std::vector<std::string>& argv, const RunOptions& options = {});

/// A Python that can import this module. The first on the PATH may not see the system's packages.
[[nodiscard]] inline std::string python_with(const std::string& module) {
  return run({"python3", "-c", "import " + module}).status == 0 ? "python3" : "/usr/bin/python3";
}

/// Owns a file descriptor.
class Descriptor {
 public:
  /// Takes the result of a system call, and throws if that failed.
  explicit Descriptor(int fd);
  ~Descriptor();
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  [[nodiscard]] int get() const { return fd_; }

 private:
  int fd_;
};

/// A program in the background, which shares this process's standard error. It is killed when the
/// object is destroyed, and when the thread that started it ends, even by a crash.
class Process {
 public:
  explicit Process(const std::vector<std::string>& argv, const RunOptions& options = {});
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  [[nodiscard]] pid_t pid() const { return pid_; }

  /// The next line of output without its newline, or nothing at the end. Throws on the timeout.
  std::optional<std::string> read_line(std::chrono::milliseconds timeout = std::chrono::minutes(1));
  void write_line(std::string_view line);
  void close_input();

  /// Does nothing once the process has been waited for.
  void signal(int number) const;
  /// Sends SIGKILL and waits.
  int kill();
  /// Waits for the end; the result is as RunResult::status. Throws on RunOptions::timeout.
  int wait();

 private:
  std::string name_;
  std::chrono::milliseconds timeout_;
  std::optional<Descriptor> channel_;
  pid_t pid_ = -1;
  std::optional<int> status_;
  std::string unread_;
};

}  // namespace tandem::test
