#pragma once

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>

#include "tandem/commit_step.hpp"
#include "tandem/tandem.hpp"

namespace tandem::testing {

/// A Clock for tests, which moves only when advance() is called.
class ManualClock : public Clock {
 public:
  /// Makes a clock that stands at `start`.
  explicit ManualClock(TimePoint start = std::chrono::sys_days(std::chrono::year(2030) / 1 / 1))
      : now_(start) {}

  /// Returns the time at which the clock stands.
  [[nodiscard]] TimePoint now() const override;
  void sleep_until(TimePoint time, std::stop_token stop) override;
  /// Moves the clock on, and wakes the threads whose sleep has thereby ended.
  void advance(std::chrono::nanoseconds duration);

 private:
  mutable std::mutex mutex_;
  std::condition_variable_any moved_;
  TimePoint now_;
};

/// Creates an empty temporary folder, and removes it with its contents on destruction.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  /// Returns the folder's path.
  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }

 private:
  std::filesystem::path folder_;
};

/// A real Storage in a temporary folder, which is removed on destruction. If `options` names no
/// database or no cache, a SQLite database or a cache is created in that folder. Tests may put
/// repositories in folder() too. Upkeep is manual if `options` is omitted; options that are passed
/// keep their own `upkeep`, which defaults to background.
class TemporaryStorage : public TemporaryFolder, public Storage {
 public:
  /// Opens a new store with the schema's collections.
  explicit TemporaryStorage(const Schema& schema,
                            StorageOptions options = {.upkeep = Upkeep::manual});
};

/// Tells a Hook's action which step has been reached, and lets the action inject a fault.
class StepContext {
 public:
  /// For Tandem's own use.
  StepContext(Step step, std::function<void()> drop) : step_(step), drop_(std::move(drop)) {}

  /// Returns the step that has been reached.
  [[nodiscard]] Step step() const { return step_; }
  /// Breaks the database connection in use, as a network fault would.
  void drop_connection() const { drop_(); }

 private:
  Step step_;
  std::function<void()> drop_;
};

/// Runs test code in the middle of commits. While the Hook exists, it calls `action` at each Step
/// of every commit in the Storage, on the committing thread. The action may throw, to simulate a
/// fault, or run other units of work, to force a race. From Step::objects_written on, those units
/// must not need a lock that the committing unit holds.
class [[nodiscard]] Hook {
 public:
  /// Calls `action` at every step.
  Hook(const Storage& storage, std::function<void(const StepContext&)> action);
  /// Calls `action` only once: the first time that any commit reaches `step`.
  Hook(const Storage& storage, Step step, std::function<void()> action);
  Hook(const Hook&) = delete;
  Hook& operator=(const Hook&) = delete;
  ~Hook();

 private:
  std::shared_ptr<detail::Runtime> runtime_;
  std::uint64_t number_;
};

}  // namespace tandem::testing
