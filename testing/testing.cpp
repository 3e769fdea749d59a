#include "tandem/testing.hpp"

#include <array>
#include <atomic>

#include "support/os/files.hpp"
#include "unitofwork/runtime/runtime.hpp"

namespace tandem::testing {
namespace {

StorageOptions placed_in(const std::filesystem::path& folder, StorageOptions options) {
  if (options.database.empty()) options.database = "sqlite:" + (folder / "tandem.db").string();
  if (options.cache.empty()) options.cache = folder / "cache";
  return options;
}

}  // namespace

std::string_view to_string(Step step) {
  constexpr std::array<std::string_view, 11> names{
      "changes_found",  "objects_written", "claimed",     "validated",
      "branch_moved",   "before_commit",   "committed",   "claim_abandoned",
      "revert_written", "reverted",        "before_adopt"};
  return names.at(static_cast<std::size_t>(step));
}

TimePoint ManualClock::now() const {
  const std::scoped_lock lock(mutex_);
  return now_;
}

void ManualClock::sleep_until(TimePoint time, std::stop_token stop) {
  std::unique_lock lock(mutex_);
  moved_.wait(lock, stop, [&] { return now_ >= time; });
}

void ManualClock::advance(std::chrono::nanoseconds duration) {
  const std::scoped_lock lock(mutex_);
  now_ += duration;
  moved_.notify_all();
}

TemporaryFolder::TemporaryFolder() : folder_(detail::make_temporary_folder()) {}
TemporaryFolder::~TemporaryFolder() { detail::remove_tree(folder_); }

TemporaryStorage::TemporaryStorage(const Schema& schema, StorageOptions options)
    : Storage(schema, placed_in(folder(), std::move(options))) {}

Hook::Hook(const Storage& storage, std::function<void(const StepContext&)> action)
    : runtime_(detail::PrivateAccess::runtime(storage)),
      number_(runtime_->test_hooks.add(
          [action = std::move(action)](Step step, detail::Connection& connection) {
            action(StepContext(step, [&connection] { connection.sever(); }));
          })) {}

Hook::Hook(const Storage& storage, Step step, std::function<void()> action)
    : Hook(storage, [step, action = std::move(action),
                     fired = std::make_shared<std::atomic<bool>>()](const StepContext& context) {
        if (context.step() == step && !fired->exchange(true)) action();
      }) {}

Hook::~Hook() { runtime_->test_hooks.remove(number_); }

}  // namespace tandem::testing
