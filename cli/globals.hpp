#pragma once

#include <chrono>
#include <string>

// What all commands share: the global options and the exit codes.
namespace tandem::cli {

/// The exit code of the process. A command reports failure by returning one, or by throwing.
enum class Exit {
  success = 0,
  failure = 1,
  usage = 2,
  not_found = 3,
  invalid = 4,
  conflict = 5,
  rejected = 6,
  unavailable = 7,
  outcome_unknown = 8,
  newer_format = 9,
};

/// The options that every command takes. An empty string is an option that was not given.
struct Globals {
  std::string database;
  std::string database_schema;
  std::string project;
  std::string ref;
  std::string format;
  std::string message;
  std::string author;
  std::string committer;
  std::string cache;
  std::string secret_keys_file;
  double timeout_seconds = 30;
  bool read_only = false;
};

[[nodiscard]] inline std::chrono::milliseconds as_duration(double seconds) {
  return std::chrono::ceil<std::chrono::milliseconds>(std::chrono::duration<double>(seconds));
}

}  // namespace tandem::cli
