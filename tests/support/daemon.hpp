#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/process.hpp"

namespace tandem::test {

/// Polls until `done` returns true. Throws after two minutes, and names `what` in the error.
void wait_for(const std::string& what, const std::function<bool()>& done);

/// Runs a program to its end, and returns its output. Throws if it fails.
std::string run_checked(const std::vector<std::string>& argv, const RunOptions& options = {});

/// Replaces the file with an executable `sh` script.
void write_script(const std::filesystem::path& file, const std::string& commands);

/// A port on 127.0.0.1 that the system gives to nobody else while this object lives. A server
/// that sets SO_REUSEADDR can listen on it, any number of times.
class ReservedPort {
 public:
  ReservedPort();

  [[nodiscard]] int number() const { return number_; }
  [[nodiscard]] bool accepts_connections() const;

 private:
  Descriptor socket_;
  int number_ = 0;
};

/// A server program that stays in the foreground. Like a Process, it is killed when this object is
/// destroyed.
class Daemon {
 public:
  /// Starts the program, which must listen on `port`. Its output goes to the file `log` in
  /// `options.cwd`. The port must outlive this object.
  Daemon(std::vector<std::string> argv, RunOptions options, const ReservedPort& port);

  /// Returns once the port accepts connections; does nothing if the program is running. Throws,
  /// with the log, if the program ends instead.
  void start();
  /// Kills the listening process. Connections that it has handed to its children go on.
  void stop() { process_.reset(); }

 private:
  std::vector<std::string> argv_;
  RunOptions options_;
  const ReservedPort* port_;
  std::optional<Process> process_;
};

}  // namespace tandem::test
