#pragma once

#include <algorithm>
#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <thread>

#include "unitofwork/runtime/runtime.hpp"

// The thread behind a Worker, and the loop that jobs and subscriptions share. The loop outlives any
// error: it reports the error, waits a little, and tries again until it is stopped.
namespace tandem::detail {

/// The message of an exception, or empty if the pointer is null.
[[nodiscard]] std::string error_text(const std::exception_ptr& error);
/// Adds a duration to a time, and gives the latest time there is if the sum would overflow.
[[nodiscard]] TimePoint later_by(TimePoint time, std::chrono::nanoseconds duration);

/// Converts a duration to nanoseconds, and caps it at a century so that it cannot overflow.
template <class Duration>
[[nodiscard]] std::chrono::nanoseconds within_range(Duration duration) {
  return std::min<Duration>(duration, std::chrono::years(100));
}

/// A thread that any thread may join or destroy, even the thread itself, as happens when a handler
/// stops its own Worker. Its function must own everything that it uses.
class SharedThread {
 public:
  explicit SharedThread(std::function<void()> function)
      : thread_(std::move(function)), id_(thread_.get_id()) {}
  SharedThread(const SharedThread&) = delete;
  SharedThread& operator=(const SharedThread&) = delete;
  ~SharedThread();

  [[nodiscard]] bool is_current() const { return id_ == std::this_thread::get_id(); }
  /// Waits for the thread to finish, unless it is the calling thread.
  void join() noexcept;

 private:
  std::mutex mutex_;
  std::thread thread_;
  std::thread::id id_;
};

/// What a Worker does: a job or a subscription. work() and wait_for_work() are called in turn on
/// the Worker's thread. The other functions are thread-safe.
class Task {
 public:
  /// `title` names the task in messages: `the job "purge"`.
  Task(std::shared_ptr<Runtime> runtime, std::string name, std::string title)
      : runtime_(std::move(runtime)), name_(std::move(name)), title_(std::move(title)) {}
  virtual ~Task() = default;

  /// Runs the loop until a stop is requested.
  void run();
  void request_stop() { stop_.request_stop(); }
  void wait_until_idle(std::chrono::milliseconds timeout);
  [[nodiscard]] std::exception_ptr error() const;
  [[nodiscard]] const std::shared_ptr<Runtime>& runtime() const { return runtime_; }
  [[nodiscard]] const std::string& title() const { return title_; }

 protected:
  /// Does one piece of work, if any is due. If it throws, it is called again after a short pause.
  virtual void work() = 0;
  /// Blocks until more work may be due.
  virtual void wait_for_work() = 0;
  /// Returns a function that tells whether all the work that is due at this moment has been done.
  [[nodiscard]] virtual std::function<bool(LockingConnection&)> idle_test(
      LockingConnection& locking) = 0;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::stop_token stop() const { return stop_.get_token(); }
  /// A connection for the task's own thread to use outside a unit.
  [[nodiscard]] LockingConnection own_connection() const {
    return {runtime_->pool, {runtime_->options.timeout, stop()}, 0};
  }
  /// Records the exception of the latest call of the user's function, or null after a success.
  void set_user_error(std::exception_ptr failure);
  /// Stops the task for good, and makes error() return this reason.
  void give_up(std::exception_ptr reason);

 private:
  std::shared_ptr<Runtime> runtime_;
  std::string name_;
  std::string title_;
  std::stop_source stop_;
  mutable std::mutex mutex_;
  std::exception_ptr user_error_;
  /// The exception that work() itself last threw, such as a lost database connection.
  std::exception_ptr task_error_;
  std::exception_ptr fatal_error_;
};

class WorkerThread {
 public:
  explicit WorkerThread(const std::shared_ptr<Task>& work)
      : task(work), thread([work] { work->run(); }) {}
  ~WorkerThread() { task->request_stop(); }

  const std::shared_ptr<Task> task;
  SharedThread thread;
};

}  // namespace tandem::detail
