#pragma once

#include <csignal>
#include <optional>
#include <string>
#include <vector>

#include "tandem/testing.hpp"
#include "tests/support/bank.hpp"
#include "tests/support/process.hpp"

namespace tandem::test {

struct Fault {
  /// The number of the step or sync at which the fault happens, counting from 1.
  int at = 0;
  /// The kind of fault: `error`, `kill`, `stop`, `full` (no file may grow) or `drop` (the database
  /// connection is lost).
  std::string kind{};
  /// What `at` counts: `step` for the steps of a commit, or `sync` for calls of fsync.
  std::string point = "step";
};

struct Outcome {
  std::vector<std::string> steps{};
  std::size_t faults = 0;
  /// The node's final reply, which is empty if the node was killed.
  std::string answer{};
};

/// Drives the program `teller`, and opens another node when one has died.
class Teller {
 public:
  /// `command`, if given, is a program such as strace to run `teller` under.
  explicit Teller(const StorageOptions& options, std::vector<std::string> command = {})
      : command_(std::move(command)) {
    command_.insert(command_.end(),
                    {TANDEM_TEST_PROGRAMS "/teller", options.database, options.cache});
    command_.insert(command_.end(), options.secret_keys.begin(), options.secret_keys.end());
  }

  Process& process() { return process_ ? *process_ : process_.emplace(command_); }
  /// Starts a node if none is running. Opening the store settles its branches, so a test of
  /// recover() must call this before its first fault.
  void open() {
    if (node_ != 0) return;
    process().write_line("open");
    const auto line = next_line();
    if (!line.starts_with("ready ")) throw std::runtime_error("the teller said: " + line);
    node_ = std::stoi(line.substr(line.find(' ')));
  }
  std::string next_line() {
    if (auto line = process().read_line(std::chrono::minutes(5))) return std::move(*line);
    throw std::runtime_error("the teller ended with status " + std::to_string(process().wait()));
  }
  void signal(int number) const {
    if (node_ != 0) ::kill(node_, number);
  }

  /// The payment must be one from payment_across().
  void start_paying(const Payment& payment, const std::vector<Fault>& faults = {}) {
    auto command = "pay " + payment.id;
    for (const auto& leg : payment.legs) command += " " + leg.project;
    send(command, faults);
  }
  Outcome finish() {
    Outcome outcome;
    for (auto line = next_line(); line != "killed"; line = next_line()) {
      if (line == "fault") {
        ++outcome.faults;
      } else if (line.starts_with("at ")) {
        outcome.steps.push_back(line.substr(3));
      } else {
        outcome.answer = line;
        return outcome;
      }
    }
    node_ = 0;
    return outcome;
  }
  void kill() {
    signal(SIGKILL);
    finish();
  }

  Outcome pay(const Payment& payment, const std::vector<Fault>& faults = {}) {
    start_paying(payment, faults);
    return finish();
  }
  /// Runs any of the program's commands.
  Outcome tell(const std::string& command, const std::vector<Fault>& faults = {}) {
    send(command, faults);
    return finish();
  }
  /// The answer is `paid`, followed by each of the accounts a, b and c whose unit succeeded.
  Outcome pay_together(const std::string& id, const std::string& project,
                       const std::vector<Fault>& faults) {
    return tell("pay-together " + id + " " + project, faults);
  }
  Outcome recover(const std::vector<Fault>& faults = {}) { return tell("recover", faults); }

 private:
  void send(const std::string& command, const std::vector<Fault>& faults) {
    open();
    for (const auto& [at, kind, point] : faults) {
      process().write_line("fault " + point + " " + std::to_string(at) + " " + kind);
    }
    process().write_line(command);
  }

  std::vector<std::string> command_;
  std::optional<Process> process_;
  pid_t node_ = 0;
};

/// The number of the step `before_commit` in a commit that writes this many branches.
constexpr int last_step_before_commit(int branches) { return 5 + branches; }

}  // namespace tandem::test
