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

/// A clock that moves only when told to.
class ManualClock : public Clock {
 public:
  explicit ManualClock(TimePoint start = std::chrono::sys_days(std::chrono::year(2030) / 1 / 1))
      : now_(start) {}

  [[nodiscard]] TimePoint now() const override;
  void sleep_until(TimePoint time, std::stop_token stop) override;
  void advance(std::chrono::nanoseconds duration);

 private:
  mutable std::mutex mutex_;
  std::condition_variable_any moved_;
  TimePoint now_;
};

/// A new, empty folder, removed with its contents at the end.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }

 private:
  std::filesystem::path folder_;
};

/// A real Storage in a folder that goes with it. What `options` leaves empty, the database (SQLite)
/// and the cache, is put there; folder() has room for repositories too. Upkeep is manual only when
/// no options are given.
class TemporaryStorage : public TemporaryFolder, public Storage {
 public:
  explicit TemporaryStorage(const Schema& schema,
                            StorageOptions options = {.upkeep = Upkeep::manual});
};

/// Handed to a hook.
class StepContext {
 public:
  StepContext(Step step, std::function<void()> drop) : step_(step), drop_(std::move(drop)) {}

  [[nodiscard]] Step step() const { return step_; }
  /// Breaks the database connection in use, as a network fault would.
  void drop_connection() const { drop_(); }

 private:
  Step step_;
  std::function<void()> drop_;
};

/// While it lives, calls `action` at each step of every commit in this Storage, on the committing
/// thread. The action may throw, to stage a fault, or run other units, to stage a race; from
/// `objects_written` on, those must not need a lock that this unit holds.
class [[nodiscard]] Hook {
 public:
  Hook(const Storage& storage, std::function<void(const StepContext&)> action);
  /// Calls `action` the first time that this step is reached, and never again.
  Hook(const Storage& storage, Step step, std::function<void()> action);
  Hook(const Hook&) = delete;
  Hook& operator=(const Hook&) = delete;
  ~Hook();

 private:
  std::shared_ptr<detail::Runtime> runtime_;
  std::uint64_t number_;
};

}  // namespace tandem::testing
