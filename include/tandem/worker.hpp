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

/// A function that was submitted to a WorkQueue, with its result type erased.
struct Submission {
  /// Runs the function in a unit of work. It is called again after a conflict.
  std::function<void(UnitOfWork&)> attempt;
  /// Called once at the end: with null if the unit committed, and otherwise with the error.
  std::function<void(std::exception_ptr)> finish;
};
}  // namespace detail

/// Owns the thread that runs a subscription or a periodic job. The thread carries on after a
/// failure, and holds no database connection while it is idle. Safe to share between threads.
class [[nodiscard]] Worker {
 public:
  /// For Tandem's own use; get one from Storage::subscribe() or Storage::schedule().
  explicit Worker(std::unique_ptr<detail::WorkerThread> thread);
  /// Takes over the other object, which must not be used afterwards.
  Worker(Worker&& other) noexcept;
  /// Takes over the other object, which must not be used afterwards.
  Worker& operator=(Worker&& other) noexcept;
  /// Stops the worker, and waits for its thread to end.
  ~Worker();

  /// Blocks until the worker has caught up. For a subscription, that is when every change committed
  /// before this call has been handled or parked, by any node. For a job, it is when no run is due.
  /// After the timeout, which defaults to StorageOptions::timeout, this throws Unavailable, with
  /// the text of error(). If the worker has stopped, this throws the reason that it stopped.
  void wait_until_idle(std::optional<std::chrono::milliseconds> timeout = {}) const;
  /// Stops the worker, cancelling any unit of work in progress. It waits for the worker's thread to
  /// end, unless it is called from that thread.
  void stop() noexcept;
  /// Returns the worker's latest failure, or null if there was none or its work has succeeded
  /// since.
  [[nodiscard]] std::exception_ptr error() const;

 private:
  std::unique_ptr<detail::WorkerThread> thread_;
};

/// The options of Storage::schedule().
struct JobOptions {
  /// When a new job first runs. It has no effect if any node has scheduled the job before.
  enum class First { after_interval, now };

  /// When a job that has never run is first due.
  First first = First::after_interval;
};

/// The options of Storage::for_each_project().
struct VisitOptions {
  /// The space whose projects are visited. If it is empty, the projects of all spaces are visited.
  std::string space{};
  /// The options for each project's unit of work. A request on their stop token ends the whole
  /// visit.
  UnitOptions unit{};
};

/// The options of Storage::work_queue().
struct QueueOptions {
  /// How many units the queue runs at once.
  std::size_t threads = 1;
  /// The most submitted functions that may wait for a free thread.
  std::size_t capacity = 1000;
};

/// Runs units of work in the background, starting them in the order submitted. Safe to share
/// between threads.
class WorkQueue {
 public:
  /// For Tandem's own use; get one from Storage::work_queue().
  explicit WorkQueue(std::unique_ptr<detail::Queue> queue);
  /// Takes over the other object, which must not be used afterwards.
  WorkQueue(WorkQueue&& other) noexcept;
  /// Takes over the other object, which must not be used afterwards.
  WorkQueue& operator=(WorkQueue&& other) noexcept;
  /// Cancels the running and the waiting units of work. Their futures then throw Cancelled.
  ~WorkQueue();

  /// Queues a function to run on one of the queue's threads, as
  /// UnitOfWorkExecutor::run_independent() would run it, with the caller's current scope. The
  /// future becomes ready when the unit has committed or failed. While the queue is full this call
  /// waits, and it throws Unavailable if the unit's timeout passes first.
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
