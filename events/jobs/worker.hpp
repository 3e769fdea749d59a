#pragma once

#include <algorithm>
#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <string_view>
#include <thread>

#include "unitofwork/coordination/locking_connection.hpp"

namespace tandem::detail {

/// Throws UsageError unless the name can be that of `what`: "a job".
void check_worker_name(std::string_view what, std::string_view name);
/// Empty for null.
[[nodiscard]] std::string error_text(const std::exception_ptr& error);
/// `time + duration`, or the end of time.
[[nodiscard]] TimePoint later_by(TimePoint time, std::chrono::nanoseconds duration);

/// In nanoseconds, and no more than a century.
template <class Duration>
[[nodiscard]] std::chrono::nanoseconds within_range(Duration duration) {
  return std::min<Duration>(duration, std::chrono::years(100));
}

/// Runs steps, and holds the first failure back until the rest have had their turn.
class Steps {
 public:
  explicit Steps(std::stop_token stop) : stop_(std::move(stop)) {}

  /// Throws Cancelled after a stop.
  void run(const std::function<void()>& step);
  /// Throws the first failure.
  void finish() const;

 private:
  std::stop_token stop_;
  std::exception_ptr failure_;
};

/// A thread that any thread may join, itself included. Its function must own what it uses.
class SharedThread {
 public:
  explicit SharedThread(std::function<void()> function)
      : thread_(std::move(function)), id_(thread_.get_id()) {}
  SharedThread(const SharedThread&) = delete;
  SharedThread& operator=(const SharedThread&) = delete;
  ~SharedThread();

  [[nodiscard]] bool is_current() const { return id_ == std::this_thread::get_id(); }
  /// Does nothing on the thread itself.
  void join() noexcept;

 private:
  std::mutex mutex_;
  std::thread thread_;
  std::thread::id id_;
};

/// What a Worker does. work() and rest() alternate on its thread; the others are thread-safe.
class Task {
 public:
  /// `title` is for messages: `the job "purge"`.
  Task(std::shared_ptr<Runtime> runtime, std::string name, std::string title)
      : runtime_(std::move(runtime)), name_(std::move(name)), title_(std::move(title)) {}
  virtual ~Task() = default;

  /// Until a stop is requested.
  void run();
  void request_stop() { stop_.request_stop(); }
  void wait_until_idle(std::chrono::milliseconds timeout);
  [[nodiscard]] std::exception_ptr error() const;
  [[nodiscard]] const std::shared_ptr<Runtime>& runtime() const { return runtime_; }
  [[nodiscard]] const std::string& title() const { return title_; }

 protected:
  /// Does one piece of what is due, if anything is. After a throw it is called again soon.
  virtual void work() = 0;
  /// Returns when more may be due.
  virtual void rest() = 0;
  /// A test of whether all that is due now has been done.
  [[nodiscard]] virtual std::function<bool(LockingConnection&)> goal(
      LockingConnection& locking) = 0;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] std::stop_token stop() const { return stop_.get_token(); }
  /// For the task's own thread, outside a unit.
  [[nodiscard]] LockingConnection own_connection() const {
    return {*runtime_, {runtime_->options.timeout, stop()}, 0};
  }
  /// How the user's code last fared.
  void set_outcome(std::exception_ptr failure);
  /// Stops for good.
  void give_up(std::exception_ptr reason);

 private:
  std::shared_ptr<Runtime> runtime_;
  std::string name_;
  std::string title_;
  std::stop_source stop_;
  mutable std::mutex mutex_;
  std::exception_ptr outcome_;
  /// What work() last threw.
  std::exception_ptr trouble_;
  std::exception_ptr end_;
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
