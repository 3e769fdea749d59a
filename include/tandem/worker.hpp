#pragma once

#include <chrono>
#include <cstddef>
#include <exception>
#include <functional>
#include <future>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>

#include "tandem/unit_of_work.hpp"

namespace tandem {
namespace detail {
class WorkerThread;
class Queue;

struct Submission {
  /// One attempt.
  std::function<void(UnitOfWork&)> attempt;
  /// Called once: with null after the commit, or with the error.
  std::function<void(std::exception_ptr)> finish;
};
}  // namespace detail

/// The thread of a subscription or a periodic job. It carries on after a failure, and holds no
/// connection while it is idle. Safe to share between threads.
class [[nodiscard]] Worker {
 public:
  explicit Worker(std::unique_ptr<detail::WorkerThread> thread);
  Worker(Worker&& other) noexcept;
  Worker& operator=(Worker&& other) noexcept;
  /// Stops it, and waits for its thread.
  ~Worker();

  /// Returns once some node has handled or parked all that was committed before the call; for a
  /// job, once no run is due. After the timeout (StorageOptions::timeout unless given) it throws
  /// Unavailable, which quotes error(). If the worker has stopped, it throws the reason.
  void wait_until_idle(std::optional<std::chrono::milliseconds> timeout = {}) const;
  /// Cancels the unit under way, and waits for the thread unless called from it.
  void stop() noexcept;
  /// Its latest failure; null if there was none, or its work has succeeded since.
  [[nodiscard]] std::exception_ptr error() const;

 private:
  std::unique_ptr<detail::WorkerThread> thread_;
};

struct JobOptions {
  /// When a job that no node has scheduled before is first due.
  enum class First { after_interval, now };

  First first = First::after_interval;
};

struct VisitOptions {
  /// The projects of one space; empty is all.
  std::string space{};
  /// For each project's unit. Its stop token ends the whole visit.
  UnitOptions unit{};
};

struct QueueOptions {
  std::size_t threads = 1;
  /// How many units may wait for a thread.
  std::size_t capacity = 1000;
};

/// Runs units of work in the background, starting them in the order submitted. Safe to share
/// between threads.
class WorkQueue {
 public:
  explicit WorkQueue(std::unique_ptr<detail::Queue> queue);
  WorkQueue(WorkQueue&& other) noexcept;
  WorkQueue& operator=(WorkQueue&& other) noexcept;
  /// Cancels the units under way and those that wait, whose futures then throw Cancelled.
  ~WorkQueue();

  /// As UnitOfWorkExecutor::run_independent, on one of the queue's threads, with the caller's
  /// scope. The future is ready once the unit has committed or failed. While the queue is full this
  /// waits, and throws Unavailable after the unit's timeout.
  template <UnitFunction F>
  auto submit(F function, const UnitOptions& options = {}) const {
    using Result = decltype(detail::call_in_unit(function, std::declval<UnitOfWork&>()));
    struct Task {
      F function;
      std::promise<Result> promise{};
      std::optional<std::conditional_t<std::is_void_v<Result>, bool, Result>> result{};
    };
    const auto task = std::make_shared<Task>(Task{std::move(function)});
    auto future = task->promise.get_future();
    const auto attempt = [task](UnitOfWork& unit) {
      if constexpr (std::is_void_v<Result>) {
        detail::call_in_unit(task->function, unit);
      } else {
        task->result.emplace(detail::call_in_unit(task->function, unit));
      }
    };
    const auto finish = [task](std::exception_ptr error) {
      if (error) {
        task->promise.set_exception(std::move(error));
      } else if constexpr (std::is_void_v<Result>) {
        task->promise.set_value();
      } else {
        task->promise.set_value(std::move(task->result).value());
      }
    };
    enqueue({attempt, finish}, options);
    return future;
  }

 private:
  void enqueue(detail::Submission submission, const UnitOptions& options) const;

  std::unique_ptr<detail::Queue> queue_;
};

}  // namespace tandem
